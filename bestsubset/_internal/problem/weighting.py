"""What the weights of the rows mean, which decides the default criterion and the default standard errors."""

from __future__ import annotations

import enum

from ..storage import stored


@stored("Weighting")
class Weighting(enum.Enum):
    """A single outcome, such as a success, a class or a death, has no precision of its own and no trials.

    So the last three are the ways to read `weights` beside such a response.
    """

    PRIOR = "prior"
    """There are no weights, or they are precisions, exposures or trials."""
    SAMPLING = "sampling"
    """They were given as `sampling_weights`."""
    FRACTIONS = "fractions"
    """They are not whole, so they can only be sampling weights."""
    COUNTS = "counts"
    """They are whole, and the rows are the cells of a contingency table."""
    UNCLEAR = "unclear"
    """They are whole, and may be counts or sampling weights."""
