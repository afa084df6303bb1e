"""From a design and a family to the numbers that a search works on."""

from __future__ import annotations

import numpy as np

from ..design.design import Design
from ..problem import Family, Problem
from ..problem.weighting import Weighting
from ..typing import Floats
from .absorbed.family import absorbing
from .base.responses import are_whole


def problem_of(design: Design, family: Family) -> tuple[Problem, str | None]:
    """The problem, and a remark on how the response was read."""
    family = family if design.absorbed is None else absorbing(family)
    y, weights, remark = family.encode(design.response, design.weights)
    factors = [weights, design.frequencies]
    if (sampling := design.sampling_weights) is not None:
        factors.append(sampling / np.average(sampling, weights=design.frequencies))
    given = [factor for factor in factors if factor is not None]
    problem = Problem(
        design.X,
        design.starts,
        y,
        family,
        design.intercept,
        weights=np.prod(given, axis=0) if given else None,
        offset=design.offset,
        strata=design.strata,
        frequencies=design.frequencies,
        clusters=design.clusters,
        second_clusters=design.second_clusters,
        weighting=_weighting(design, family, y),
        absorbed=design.absorbed,
    )
    family.check(problem)
    return problem, remark


def _weighting(design: Design, family: Family, y: Floats) -> Weighting:
    if design.sampling_weights is not None:
        return Weighting.SAMPLING
    if design.weights is None or (design.weights == 1).all():
        return Weighting.PRIOR
    are_classes = family.mean_range == (0, 1) and design.response.values.shape[1] == 1 and are_whole(y)
    if not are_classes and family.response_kind != "survival":
        # Exposures go with rates, so fractional weights beside whole counts are taken for sampling weights. Otherwise
        # their unit would decide the choice, unless they average about 1.
        are_counts = family.mean_range == (0, np.inf) and not family.free_scale and are_whole(y)
        if are_whole(design.weights):
            return Weighting.COUNTS if are_counts and _is_a_table(design.X, y) else Weighting.PRIOR
        is_off_scale = not 0.8 < design.weights.mean() < 1.25
        return Weighting.FRACTIONS if are_counts and is_off_scale else Weighting.PRIOR
    if not are_whole(design.weights):
        return Weighting.FRACTIONS
    return Weighting.COUNTS if are_classes and _is_a_table(design.X, y) else Weighting.UNCLEAR


def _is_a_table(X: Floats, y: Floats) -> bool:
    """In a contingency table no row repeats, yet most patterns of the predictors do, and so do most outcomes.

    Among a survey's respondents, a pattern is either unique or repeats with the same outcome. Large counts may all
    differ by chance.
    """
    codes = [np.unique(each, axis=0, return_inverse=True)[1].ravel() for each in (X, y)]
    are_shared = all((np.bincount(each)[each] > 1).mean() > 0.5 for each in codes)
    return are_shared and len(np.unique(np.column_stack(codes), axis=0)) == len(y)
