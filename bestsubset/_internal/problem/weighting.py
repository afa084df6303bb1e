"""What the weights of the rows mean, which decides the default criterion and the default standard errors."""

from __future__ import annotations

import enum

from ..storage import stored


@stored("Weighting")
class Weighting(enum.Enum):
    """A single outcome, such as a success, a class or a death, has no precision of its own and no trials.

    Beside such a response `weights` must mean something else, and the last three members say what.
    """

    PRIOR = "prior"
    """There are no weights, or they are precisions, exposures or trials."""
    SAMPLING = "sampling"
    """The weights were given as `sampling_weights`."""
    FRACTIONS = "fractions"
    """The weights are not whole, so they can only be sampling weights."""
    COUNTS = "counts"
    """The weights are whole, and the rows are the cells of a contingency table. Its outcome may be a count too."""
    UNCLEAR = "unclear"
    """The weights are whole, and may be counts or sampling weights."""
