"""Checks of a Cox model, as R's `concordance` and `cox.zph` make them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.special import xlogy

from ...typing import Floats, Rows
from ..linear.assumptions import Test
from .fit import CoxFit
from .risk_sets import RiskSets, count_up_to


def deviance_residuals(fit: CoxFit) -> Floats:
    martingale = fit.hazards.martingale_residuals()
    return np.sign(martingale) * np.sqrt(np.maximum(-2 * (martingale + xlogy(fit.status, fit.status - martingale)), 0))


def scaled_schoenfeld_residuals(fit: CoxFit) -> Floats:
    sets = fit.hazards.sets
    return fit.params + sets.weights[sets.events].sum() * fit.hazards.schoenfeld_residuals() @ fit.inverse_information


def proportional_hazards(fit: CoxFit) -> Iterator[Test]:
    """Score tests that coefficients do not change with time: of each term, and then of all.

    Time is measured by the Kaplan-Meier curve of all rows, so that a few late events do not decide.
    """
    hazards, sets = fit.hazards, fit.hazards.sets
    pooled = RiskSets(fit.time, fit.status, fit.entry, None, fit.frequencies, fit.frequencies, "breslow")
    survival = np.cumprod(1 - (pooled.failing @ fit.frequencies) / pooled.at_risk(fit.frequencies))
    clock = 1 - np.append(1, survival)[np.searchsorted(pooled.times, sets.times)]
    weights = sets.weights[sets.events]
    clock -= np.average(clock[sets.event_places], weights=weights)
    score = (weights * clock[sets.event_places]) @ hazards.schoenfeld_residuals()
    cross, square = hazards.information(clock), hazards.information(clock**2)
    variance = square - cross @ fit.inverse_information @ cross
    for first, last in [*itertools.pairwise(fit.problem.starts), (0, len(score))]:
        own = slice(first, last)
        yield Test.chi_squared(_quadratic_form(score[own], variance[own, own], np.diag(square)[own]), last - first)


def _quadratic_form(score: Floats, variance: Floats, sizes: Floats) -> float:
    """NaN where the variance is lost in the rounding of the `sizes` that it was taken from."""
    if not (sizes > 0).all():
        return math.nan
    values, vectors = np.linalg.eigh(variance / np.sqrt(np.outer(sizes, sizes)))
    return float(((score / np.sqrt(sizes)) @ vectors) ** 2 @ (1 / values)) if values[0] > 1e-12 else math.nan


def concordance(fit: CoxFit) -> float:
    """Harrell's C: of the pairs of an event and a row of its stratum that outlasts it, the share ranked rightly."""
    sets, weights = fit.hazards.sets, fit.problem.row_weights
    ranks = np.unique(fit.linear, return_inverse=True)[1]
    # A row leaves the comparisons at its time: before the events of that time if it is one, and otherwise after.
    # Late entry takes it out of the earlier ones, as a second row of negative weight would.
    keys, signed, all_ranks = 2 * sets.key(fit.time) + (fit.status == 0), weights, ranks
    if fit.entry is not None:
        keys = np.append(keys, 2 * sets.key(fit.entry) + 1)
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
