"""A deviance as a quadratic in the coefficients: exact for least squares, and for a likelihood true near a fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.heuristics.products import CrossProducts
from ...kernels.heuristics.quadratic import expansion, ridges
from ...kernels.heuristics.sweep import Sweep
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...typing import Floats, Ints, Rows
from .explorer import RIDGE


class Quadratic(NamedTuple):
    """A constant - 2 gradient @ b + b @ products @ b, for the coefficients b of columns of unit length."""

    gradient: Floats
    products: Floats

    @classmethod
    def at_last_fit(cls, fitter: LikelihoodFitter, columns: Rows, slopes: Floats) -> Quadratic:
        """The fit had the first of these columns, with these slopes. The leading parameters are profiled out."""
        gradient, information = expansion(fitter, columns := np.asarray(columns, dtype=np.intp))
        for _ in range(fitter.n_leading):
            across = information[0, 1:] / math.sqrt(max(information[0, 0], 1e-300))
            gradient, information = gradient[1:], information[1:, 1:] - np.outer(across, across)
        gradient += information[:, : len(slopes)] @ slopes
        information[np.diag_indices(len(columns))] += ridges(fitter, columns)
        diagonal = information.diagonal()
        scales = 1 / np.sqrt(np.maximum(diagonal, 1e-14 * diagonal.max(initial=1e-200)))
        return cls(gradient * scales, information * scales * scales[:, None])

    def sweep(self, terms: Sequence[int], starts: Ints, n_terms: int, capacity: int) -> Sweep:
        """Over these of the problem's `n_terms` terms, for models of up to `capacity` columns."""
        labels = np.array(terms, dtype=np.int32)
        return Sweep(CrossProducts(self.products), self.gradient, starts, labels, n_terms, capacity, RIDGE)
