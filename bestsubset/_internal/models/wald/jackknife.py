"""A covariance that is steady enough to choose by.

A sandwich is too small where clusters are few or rows have much leverage, and a search among many terms finds the
directions in which it is smallest. The jackknife J is not too small, but it is noisy, and singular with fewer clusters
than columns. So J is blended with T, the model-based covariance rescaled to J's diagonal, which is definite.

Where a few clusters dominate, J can be many times the printed sandwich. That is meant: the sandwich then finds a
quarter or more of the noise terms significant at 5%.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri, stdtrit

from ...imputation.rubin import between
from ...problem.least_squares import inverse_root
from ...typing import Floats, Ints, Rows
from ..base.covariance import NONROBUST, count_clusters, hac_lags, newey_west, pulls_of, sums_by_group, two_way
from ..base.fit import Fit

_ALONE = 1 - 1e-6
"""A group with this much leverage in some direction determines it alone, and has no residual there."""
_CELLS = 2**22
"""The most numbers in the groups that are handled at once."""


def steady_covariance(fit: Fit, kind: str, n_free: int) -> Floats:
    """The covariance of the slopes. The search will choose among `n_free` of them."""
    problem, lead = fit.problem, fit.problem.layout.n_leading
    if fit.imputed_params is not None:
        return _steady_pooled(fit, fit.imputed_params[:, lead:], kind, n_free)
    if kind == NONROBUST:
        return _model_based(fit)
    deletions = _Deletions(fit)
    if kind == "cluster":
        units, jackknife = count_clusters(problem), two_way(problem, deletions.of_groups)
        if problem.second_clusters is not None and problem.clusters is not None:
            # The two-way difference can be near zero by chance. No variance goes below that under either kind alone.
            alone = [deletions.of_groups(each).diagonal() for each in (problem.clusters, problem.second_clusters)]
            jackknife += np.diag((np.maximum(*alone) - jackknife.diagonal()).clip(min=0))
    elif kind == "HAC":
        units, jackknife = problem.n_rows // (hac_lags(problem.n_rows) + 1), deletions.of_rows(serial=True)
    else:
        units, jackknife = problem.nobs, deletions.of_rows(serial=False)
    if fit.unseen_covariance is not None:
        jackknife = jackknife + fit.unseen_covariance[lead:, lead:]
    # A variance from few units is itself uncertain. This factor is that by which t's 5% point exceeds the normal's.
    widening = (stdtrit(max(units - 1, 1), 0.975) / ndtri(0.975)) ** 2
    return widening * _blended(jackknife, _model_based(fit), n_free, units)


def _model_based(fit: Fit) -> Floats:
    lead = fit.problem.layout.n_leading
    return fit.dispersion * fit.inverse_information[lead:, lead:]


def _blended(noisy: Floats, definite: Floats, n_free: int, units: int) -> Floats:
    """The variances of `noisy`. The fewer units it rests on, the more of its correlations come from `definite`."""
    ratios, share = np.sqrt(noisy.diagonal() / definite.diagonal()), min(1.0, 2 * n_free / max(units, 1))
    return (1 - share) * noisy + share * definite * np.outer(ratios, ratios)


def _steady_pooled(fit: Fit, slopes: Floats, kind: str, n_free: int) -> Floats:
    """Rubin's covariance. Its part between the imputations is noisy as J is, and is blended in the same way."""
    if kind == NONROBUST:
        within = _model_based(fit)
    else:
        within = np.mean([steady_covariance(each, kind, n_free) for each in fit.by_imputation()], axis=0)
    return within + _blended(between(slopes), within, n_free, len(slopes))


class _Deletions:
    """The change in the slopes when a group of rows is left out, by one Newton step.

    Take coordinates in which the weighted columns Q are orthonormal. Leaving out the group g then moves the estimates
    by (I - Q_g'Q_g)^-1 times the group's pull. For a model with one linear predictor that is the exact Newton step.
    In the others, Q stands in for each row's share of the information.
    """

    def __init__(self, fit: Fit) -> None:
        problem, source = fit.problem, fit.least_squares
        layout, constant = problem.layout, int(source.centre)
        columns, self._frequencies = source.by_row()[:, :-1], fit.frequencies
        root = inverse_root(columns)
        self._basis = columns @ root
        self._to_slopes = (source.restoring() @ root)[constant:]
        # A row's pull becomes a matrix with a row for each column and a column for each class. Intercepts are the
        # coefficients of the constant column, but an ordinal model's thresholds are not, and are left out.
        has_intercepts = problem.intercept and layout.n_leading == layout.per_column
        pulls = pulls_of(fit)[:, 0 if has_intercepts else layout.n_leading :]
        pulls = pulls.reshape(len(pulls), -1, layout.per_column)
        if has_intercepts or not constant:
            standard = np.linalg.inv(source.restoring()) @ pulls
        else:
            standard = np.pad(source.lengths[:, None] * pulls, ((0, 0), (1, 0), (0, 0)))
        self._pulls = np.linalg.qr(columns, mode="r") @ standard
        self._fit, self._absorption = fit, source.absorption

    def of_rows(self, serial: bool) -> Floats:
        leverage = np.einsum("ij,ij->i", self._basis, self._basis) / self._frequencies
        if self._absorption is not None:
            leverage += self._absorption.leverage / self._frequencies
        alone = leverage > _ALONE
        factors = np.where(alone, 0, 1 / (1 - np.minimum(leverage, _ALONE))) / np.sqrt(self._frequencies)
        moves = self._in_slopes(self._pulls * factors[:, None, None])
        return (newey_west(moves) if serial else moves.T @ moves) + self._unseen(self._basis[alone])

    def of_groups(self, groups: Ints | Rows) -> Floats:
        codes, basis, pulls = np.unique(groups, return_inverse=True)[1], self._basis, self._pulls
        if self._absorption is not None:
            # Absorbed effects come with least squares, whose pulls are the basis times the weighted residuals.
            source = self._fit.least_squares
            residuals = (source.y - source.X @ self._fit.params) * source.roots
            changed = self._absorption.for_deletion(codes, np.column_stack([basis, residuals]))
            basis, pulls = changed[:, :-1], (changed[:, :-1] * changed[:, -1:])[..., None]
        width, own = basis.shape[1], slice(basis.shape[1] - self._basis.shape[1], None)
        moves = sums_by_group(pulls.reshape(len(codes), -1), codes).reshape(-1, *pulls.shape[1:])
        sizes, order = np.bincount(codes), np.argsort(codes, kind="stable")
        firsts, unseen = sizes.cumsum() - sizes, [np.empty((0, width))]
        for size in np.unique(sizes).tolist():
            alike = np.flatnonzero(sizes == size)
            for some in np.array_split(alike, min(len(alike), 1 + len(alike) * size * width // _CELLS)):
                leverages, directions = _principal_axes(basis[order[firsts[some, None] + np.arange(size)]])
                alone = leverages > _ALONE
                extra = np.where(alone, -1, leverages / (1 - np.minimum(leverages, _ALONE)))
                moves[some] += directions.swapaxes(1, 2) @ (extra[..., None] * (directions @ moves[some]))
                unseen.append(directions[alone])
        moves = self._in_slopes(moves[:, own])
        return (1 - 1 / len(moves)) * moves.T @ moves + self._unseen(np.concatenate(unseen)[:, own])

    def _in_slopes(self, moves: Floats) -> Floats:
        return (self._to_slopes @ moves).reshape(len(moves), -1)

    def _unseen(self, directions: Floats) -> Floats | float:
        """The model-based covariance in the directions that one group determines alone, where residuals are zero."""
        if not len(directions):
            return 0.0
        slopes, classes = self._to_slopes @ directions.T, self._pulls.shape[2]
        # The model-based variances give the units, which are those of least squares only in a linear model.
        units = np.sqrt(_model_based(self._fit).diagonal() / np.repeat((self._to_slopes**2).sum(axis=1), classes))
        return np.kron(slopes @ slopes.T, np.eye(classes)) * np.outer(units, units)


def _principal_axes(blocks: Floats) -> tuple[Floats, Floats]:
    """For each matrix Q of a stack, the leading eigenvalues of Q'Q, and their unit eigenvectors as rows."""
    if blocks.shape[1] >= blocks.shape[2]:
        values, vectors = np.linalg.eigh(blocks.swapaxes(1, 2) @ blocks)
        return values, vectors.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(blocks @ blocks.swapaxes(1, 2))
    return values, vectors.swapaxes(1, 2) @ blocks / np.sqrt(values.clip(min=1e-14))[..., None]
