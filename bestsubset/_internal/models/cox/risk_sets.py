"""The sums over a Cox model's risk sets, and the residuals made of them, in time about proportional to the rows.

An event time with d tied events takes d steps. Under Efron's rule, step l leaves the share l/d of each of those rows
out of the risk set. See Therneau and Grambsch, Modeling Survival Data, chapters 3 and 4.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from ...typing import Floats, Ints, Rows

_LEAST_EXPONENT = -300
"""A hazard smaller than this, beside its stratum's largest, is raised to it, so that no risk set sums to zero."""


class RiskSets:
    """Who is at risk and who fails at each event time. A row is at risk after its entry, up to and at its time.

    `strata` are codes from 0. `weights` include the `frequencies`.
    """

    def __init__(
        self,
        time: Floats,
        status: Floats,
        entry: Floats | None,
        strata: Ints | Rows | None,
        weights: Floats,
        frequencies: Floats,
        ties: str,
    ) -> None:
        self.entry, self.time, self.status, self.weights, self.frequencies = entry, time, status, weights, frequencies
        self.strata = np.zeros(len(time), dtype=np.int64) if strata is None else strata.astype(np.int64)
        self.events = np.flatnonzero(status)
        self._clock = np.unique(time[self.events])
        self.keys, self.event_places = np.unique(self.key(time)[self.events], return_inverse=True)
        self.time_strata, ticks = np.divmod(self.keys, len(self._clock) + 1)
        self.times = self._clock[ticks - 1]
        """The event times of each stratum in turn."""
        self._spans: _RunningSums | _Halves
        if entry is None:
            self._spans = _RunningSums(self._last_event_time(time), self.time_strata)
        else:
            first, past = (count_up_to(self.keys, self.key(each)) for each in (entry, time))
            self._spans = _Halves(first, past, len(self.times))
        self.failing = self._indicator(self.event_places, self.events)

        counts = np.maximum(np.rint(self.failing @ frequencies), 1).astype(np.intp)
        self.step_times = np.repeat(np.arange(len(counts)), counts)
        self._first_steps = np.cumsum(counts) - counts
        self.step_counts = counts[self.step_times]
        gone = np.arange(len(self.step_times)) - self._first_steps[self.step_times]
        self.step_gone = gone / self.step_counts * (ties == "efron")
        self.step_weights = (self.failing @ weights)[self.step_times] / self.step_counts

    @classmethod
    def of(cls, y: Floats, strata: Ints | Rows | None, weights: Floats, frequencies: Floats, ties: str) -> RiskSets:
        """From a response as `CoxFamily` encodes it."""
        *entry, time, status = y.T
        return cls(time, status, entry[0] if entry else None, strata, weights, frequencies, ties)

    def kaplan_meier(self) -> Floats:
        """The estimated survival before the first event time and after each. There must be a single stratum."""
        return np.append(1, np.cumprod(1 - (self.failing @ self.weights) / self.at_risk(self.weights)))

    def at_risk(self, values: Floats) -> Floats:
        """The sum of the rows' values over each event time's risk set."""
        return self._spans.over_rows(values)

    def at_steps(self, values: Floats) -> Floats:
        """The sum of the rows' values over each step's risk set."""
        tied = (self.failing @ values)[self.step_times]
        return self.at_risk(values)[self.step_times] - (self.step_gone * tied.T).T

    def by_time(self, step_values: Floats) -> Floats:
        return np.add.reduceat(step_values, self._first_steps) if len(step_values) else step_values

    def while_at_risk(self, step_values: Floats) -> Floats:
        """For each row, the sum of the steps' values, each times the share of the row that is at risk in it."""
        whole = self._spans.over_times(self.by_time(step_values))
        return whole - self.failing.T @ self.by_time((self.step_gone * step_values.T).T)

    def key(self, time: Floats, strata: Ints | Rows | None = None) -> Rows:
        """Whole numbers that sort the rows by stratum and then by the event times that they have reached."""
        strata = self.strata if strata is None else strata.astype(np.int64)
        return strata * (len(self._clock) + 1) + count_up_to(self._clock, time)

    def _last_event_time(self, time: Floats) -> sparse.csr_matrix:
        places = count_up_to(self.keys, self.key(time)) - 1
        rows = np.flatnonzero(np.append(self.time_strata, -1)[places] == self.strata)
        return self._indicator(places[rows], rows)

    def _indicator(self, places: Rows, rows: Rows) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(rows)), (places, rows)), (len(self.times), len(self.status)))


class _RunningSums:
    """For rows that are at risk from their stratum's first event time. `leaving` marks each row's last one."""

    def __init__(self, leaving: sparse.csr_matrix, strata: Rows) -> None:
        self._leaving, self._strata = leaving, strata

    def over_rows(self, values: Floats) -> Floats:
        return _running_sums((self._leaving @ values)[::-1], self._strata[::-1])[::-1]

    def over_times(self, values: Floats) -> Floats:
        return self._leaving.T @ _running_sums(values, self._strata)


class _Halves:
    """For rows that are at risk at the event times from `first` up to `past`.

    Differences of running sums would lose small hazards beside large ones. But for some power of two, a row's span is
    the end of one block of that length and the start of the next. So running sums within blocks need no subtraction.
    """

    def __init__(self, first: Rows, past: Rows, n_times: int) -> None:
        self._n_rows, self._n_times, last = len(first), n_times, past - 1
        levels = np.where(first <= last, np.maximum(np.frexp(first ^ last)[1] - 1, 0), -1)
        self._parts = []
        for level in np.unique(levels[levels >= 0]).tolist():
            rows = np.flatnonzero(levels == level)
            for own, ends, way in ((rows, first, -1), (rows[first[rows] < last[rows]], last, 1)):
                blocks, codes = np.unique(ends[own] >> level, return_inverse=True)
                self._parts.append((2**level, way, own, blocks, (codes << level) + ends[own] % 2**level))

    def over_rows(self, values: Floats) -> Floats:
        sums, columns = self._padded(values), values.shape[1:]
        for length, way, rows, blocks, places in self._parts:
            shape = len(blocks) * length, len(rows)
            marks = sparse.csc_matrix((np.ones(len(rows)), places, np.arange(len(rows) + 1)), shape)
            entering = (marks @ values[rows]).reshape(len(blocks), length, *columns)
            sums.reshape(len(sums) // length, length, *columns)[blocks] += entering[:, ::-way].cumsum(axis=1)[:, ::-way]
        return sums[: self._n_times]

    def over_times(self, values: Floats) -> Floats:
        padded, columns = self._padded(values), values.shape[1:]
        padded[: self._n_times] = values
        sums = np.zeros((self._n_rows, *columns))
        for length, way, rows, blocks, places in self._parts:
            running = padded.reshape(len(padded) // length, length, *columns)[blocks, ::way].cumsum(axis=1)[:, ::way]
            sums[rows] += running[places // length, places % length]
        return sums

    def _padded(self, like: Floats) -> Floats:
        """Zeros for the event times, and more to fill the last of the longest blocks."""
        length = self._parts[-1][0] if self._parts else 1
        return np.zeros((-(-self._n_times // length) * length, *like.shape[1:]))


def count_up_to(ascending: NDArray[Any], limits: NDArray[Any]) -> Rows:
    """How many values are at most each limit. Taken in order, a million limits need a fraction of the time."""
    order, counts = np.argsort(limits), np.empty(len(limits), dtype=np.intp)
    counts[order] = np.searchsorted(ascending, limits[order], side="right")
    return counts


def _running_sums(values: Floats, groups: Rows) -> Floats:
    if not values.size or groups[0] == groups[-1]:
        return np.cumsum(values, axis=0)
    # Differences of one running sum would lose a small stratum in the rounding of a large one.
    return pd.DataFrame(values).groupby(groups, sort=False).cumsum().to_numpy().reshape(values.shape)


class Hazards:
    """A Cox model at one linear predictor. Residuals are those of R's `coxph`, unweighted."""

    def __init__(self, sets: RiskSets, X: Floats, linear: Floats) -> None:
        self.sets, self._X = sets, X
        self._levels = np.full(sets.strata.max() + 1, -np.inf)
        np.maximum.at(self._levels, sets.strata, linear)
        self._log_risk = np.maximum(linear - self._levels[sets.strata], _LEAST_EXPONENT)
        self._risk = np.exp(self._log_risk)
        self._totals = sets.at_steps(sets.weights * self._risk)
        self._jumps = sets.step_weights / self._totals

    def loglik(self) -> float:
        sets = self.sets
        return float((sets.weights * sets.status) @ self._log_risk - sets.step_weights @ np.log(self._totals))

    def baseline_jumps(self) -> Floats:
        """The rise at each event time of the cumulative hazard of a row whose linear predictor is zero."""
        return self.sets.by_time(self._jumps) * np.exp(-self._levels[self.sets.time_strata])

    def survival(self, linear: Floats, strata: Ints | Rows, times: Floats) -> Floats:
        """As R's `survfit`: a row for each linear predictor, and a column for each time."""
        sets = self.sets
        totals = np.append(_running_sums(sets.by_time(self._jumps), sets.time_strata), 0)
        last = np.searchsorted(sets.keys, sets.key(times, strata[:, None]), side="right") - 1
        # Before a stratum's first event, the last event time is another stratum's, or there is none.
        has_begun = np.append(sets.time_strata, -1)[last] == strata[:, None]
        levels = self._levels[np.minimum(strata, len(self._levels) - 1)]
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = np.where(has_begun, totals[last] * np.exp(linear - levels)[:, None], 0)
        return np.where(np.isnan(linear)[:, None], np.nan, np.exp(-hazard))

    def martingale_residuals(self) -> Floats:
        """Each row's events less those expected."""
        return self.sets.status - self._risk * self.sets.while_at_risk(self._jumps)

    def schoenfeld_residuals(self) -> Floats:
        """For each of `sets.events`, its columns less their mean over those at risk."""
        return self._centred[self.sets.events] - self._time_means()[self.sets.event_places]

    def score_residuals(self) -> Floats:
        sets = self.sets
        residuals = sets.while_at_risk(self._jumps[:, None] * self._means)
        residuals -= self._centred * sets.while_at_risk(self._jumps)[:, None]
        residuals *= self._risk[:, None]
        residuals[sets.events] += self.schoenfeld_residuals()
        return residuals

    def information(self, time_weights: Floats | None = None) -> Floats:
        """The sum over the event times, each with its weight, of the columns' covariance among those at risk."""
        sets, X = self.sets, self._centred
        weights = 1.0 if time_weights is None else time_weights[sets.step_times]
        expected = sets.weights * self._risk * sets.while_at_risk(weights * self._jumps)
        return (X.T * expected) @ X - (self._means.T * (weights * sets.step_weights)) @ self._means

    def column_means(self) -> Floats:
        """At each event time, the mean of the columns over those at risk, weighted by their hazards."""
        return self._time_means() + self._X.mean(axis=0)

    def _time_means(self) -> Floats:
        return self.sets.by_time(self._means / self.sets.step_counts[:, None])

    @cached_property
    def _centred(self) -> Floats:
        return self._X - self._X.mean(axis=0)

    @cached_property
    def _means(self) -> Floats:
        return self.sets.at_steps((self.sets.weights * self._risk)[:, None] * self._centred) / self._totals[:, None]
