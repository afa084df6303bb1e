"""The probability of surviving to given times."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, BestSubsetWarning, emit, listing
from ..typing import Floats, Ints, Rows
from .outcome import Outcome
from .prediction import Predictors


def survival(outcome: Outcome, new: Any, which: Any, times: Any) -> pd.DataFrame:
    """A row for each of `new`, or of the search's rows, and a column for each time."""
    if not (isinstance(which, str) and which == "survival"):
        raise BestSubsetError(f'times is for which="survival", but which is {which!r}.')
    problem = outcome.problem
    if problem.family.response_kind != "survival":
        raise BestSubsetError(f'which="survival" is for Cox models, but the family is {problem.family.name}.')
    labels, at = _read_times(times)
    rows = Predictors.of(outcome.design, problem, outcome.chosen.terms, outcome.columns, new)
    strata = problem.strata if new is None else _strata_of(outcome, new)
    params, chances = outcome.fit.params, []
    for fit in outcome.fit.by_imputation():
        fit.params = params  # Each imputation gives its own baseline hazard at the pooled estimates.
        chances.append(fit.survival(rows.predict(params, "linear"), strata, at))
    followed = pd.Series(problem.y[:, -2])
    end = followed.max() if strata is None else followed.groupby(problem.strata).max()[np.unique(strata)].min()
    if (at > end).any():
        whose = "" if strata is None else " of one of the strata"
        message = (
            f"No row{whose} was followed beyond time {end:g}. Later survival is unknown, and is held at its last value."
        )
        emit([BestSubsetWarning(message)])
    return pd.DataFrame(np.mean(chances, axis=0), rows.index, labels)


def _read_times(times: Any) -> tuple[pd.Index, Floats]:
    try:
        given = np.atleast_1d(times)
    except ValueError:
        given = np.array([])
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise BestSubsetError(f'which="survival" needs times, a number or a list of numbers, got {times!r}.')
    return pd.Index(given, name="time"), given.astype(float)


def _strata_of(outcome: Outcome, new: Any) -> Ints | Rows | None:
    if outcome.problem.strata is None:
        return None
    known = outcome.design.stratum_names
    if (names := outcome.design.encoder.strata(new)) is None:
        raise BestSubsetError(
            "The strata were given as an array, so they are unknown for new rows. Fit the model with strata(...) in "
            "the formula."
        )
    if ((codes := pd.Index(known).get_indexer(pd.Index(names))) < 0).any():
        unseen = names[int(codes.argmin())]
        raise BestSubsetError(f"The model has not seen the stratum {unseen!r}. Its strata are {listing(known, 20)}.")
    return codes
