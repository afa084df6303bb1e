"""Checks of a Cox model, as R's `concordance` and `cox.zph` make them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...typing import Floats, Ints, Rows
from ..base.covariance import quadratic_form
from ..base.fit import Test
from .risk_sets import Hazards, RiskSets, count_up_to


def proportional_hazards(hazards: Hazards, inverse_information: Floats, starts: Ints) -> Iterator[Test]:
    """Score tests that coefficients do not change with time: of each term, and then of all.

    Time is measured by the Kaplan-Meier curve of all rows, so that a few late events do not decide.
    """
    sets = hazards.sets
    pooled = RiskSets(sets.time, sets.status, sets.entry, None, sets.frequencies, sets.frequencies, "breslow")
    clock = 1 - pooled.kaplan_meier()[np.searchsorted(pooled.times, sets.times)]
    weights = sets.weights[sets.events]
    clock -= np.average(clock[sets.event_places], weights=weights)
    score = (weights * clock[sets.event_places]) @ hazards.schoenfeld_residuals()
    cross, square = hazards.information(clock), hazards.information(clock**2)
    variance = square - cross @ inverse_information @ cross
    for first, last in [*itertools.pairwise(starts), (0, len(score))]:
        own = slice(first, last)
        yield Test.chi_squared(quadratic_form(score[own], variance[own, own], np.diag(square)[own]), last - first)


def concordance(sets: RiskSets, linear: Floats) -> float:
    """Harrell's C: of the pairs of an event and a row of its stratum that outlasts it, the share ranked rightly."""
    weights = sets.weights
    ranks = np.unique(linear, return_inverse=True)[1]
    # A row leaves the comparisons at its time: before the events of that time if it is one, and otherwise after.
    # Late entry takes it out of the earlier ones, as a second row of negative weight would.
    keys, signed, all_ranks = 2 * sets.key(sets.time) + (sets.status == 0), weights, ranks
    if sets.entry is not None:
        keys = np.append(keys, 2 * sets.key(sets.entry) + 1)
        signed, all_ranks = np.append(weights, -weights), np.append(ranks, ranks)
    order = np.argsort(keys, kind="stable")
    begin = count_up_to(keys[order], keys[sets.events])
    end = np.searchsorted(keys[order], 2 * sets.key(np.full(len(ranks), np.inf))[sets.events] + 1, side="right")
    lower, tied, total = _weights_by_rank(all_ranks[order], signed[order], begin, end, ranks[sets.events])
    pairs = float(weights[sets.events] @ total)
    return float(weights[sets.events] @ (lower + tied / 2)) / pairs if pairs > 0 else math.nan


def _weights_by_rank(ranks: Rows, weights: Floats, begin: Rows, end: Rows, own: Rows) -> tuple[Floats, Floats, Floats]:
    """For each range of rows, the weight of those ranked below `own`, of those that tie with it, and of all.

    The ranks are compared bit by bit from the highest, as in a wavelet matrix. Each pass moves the rows with a 0 to
    the front, and narrows each range to the rows that agree with `own` so far.
    """

    def sums(values: Floats) -> Floats:
        running = np.append(0, np.cumsum(values))
        return running[end] - running[begin]

    lower, total = np.zeros(len(own)), sums(weights)
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_zero, is_above = (ranks >> bit) & 1 == 0, (own >> bit) & 1 == 1
        lower += is_above * sums(weights * is_zero)
        zeros = np.append(0, np.cumsum(is_zero))
        begin, end = (np.where(is_above, zeros[-1] + edge - zeros[edge], zeros[edge]) for edge in (begin, end))
        order = np.argsort(~is_zero, kind="stable")
        ranks, weights = ranks[order], weights[order]
    return lower, sums(weights), total
