"""How a response of survival times is read and checked."""

from __future__ import annotations

import numpy as np

from ...design.design import Response
from ...errors import BestSubsetError, listing
from ...problem import Encoded
from ...typing import Floats
from ..base.responses import numeric_column, require

_SAME_TIME = 1.5e-8
"""Times closer than this share of their mean size are tied, as in R's `coxph`."""


def survival_times(response: Response, weights: Floats | None) -> Encoded:
    """The start times if there are any, the stop times, and a status of 1 for an event."""
    last = response.values.shape[1] - 1
    if last not in (1, 2) or response.kind == "counts":
        raise BestSubsetError(
            f"A Cox model needs a time and a status, but the response is {response.label!r}. "
            "Write Surv(time, status) or Surv(start, stop, status) in a formula, or pass those columns."
        )
    response.refuse_derived_terms()
    given = np.column_stack([numeric_column(response, column, "Survival times are numbers.") for column in range(last)])
    time = _tied(given)
    if last == 1:
        require(response, 0, given[:, 0] >= 0, "Survival times cannot be negative.")
    else:
        rule = f"A stop time must come after its start, {response.names[0]!r}, by more than rounding."
        require(response, 1, time[:, 1] > time[:, 0], rule)
    rule = "A status is 0/1, 1/2 or False/True, the second for an event."
    status, name, remark = numeric_column(response, last, rule), response.names[last], None
    seen = np.unique(status)
    if len(seen) > 2:
        values = listing([f"{value:g}" for value in seen])
        raise BestSubsetError(f"The status {name!r} has {len(seen):,} values ({values}). {rule}")
    if seen[-1] == 2 and seen[0] >= 1:
        status, remark = status - 1, f"{name}: 2 is an event, and 1 a censored time."
    require(response, last, (status == 0) | (status == 1), rule)
    if not status.any():
        raise BestSubsetError(f"There are no events: the status {name!r} marks all {len(time):,} times as censored.")
    if (time != given).any():
        remark = f"{remark or ''} Times that differ only by rounding are tied.".lstrip()
    return np.column_stack([time, status]), weights, remark


def _tied(times: Floats) -> Floats:
    """Each run of nearly equal times takes the value of its first."""
    distinct, places = np.unique(times.ravel(), return_inverse=True)
    opens = np.diff(distinct, prepend=-np.inf) > _SAME_TIME * np.abs(distinct).mean()
    return distinct[opens][np.cumsum(opens) - 1][places].reshape(times.shape)
