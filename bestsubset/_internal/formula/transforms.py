"""Transforms that learn from the training rows and apply the same to new ones, by patsy's protocol."""

from __future__ import annotations

import inspect
import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetWarning, emit, whole_number
from ..storage import name_of, stored
from ..typing import Floats, Rows
from .table import take_labelled


@stored("Learner")
class StatefulCall:
    """One call of a stateful transform in a formula. It learns when first called. A row with a gap gives a gap."""

    def __init__(self, transform: Any, fitted_rows: Rows | None = None, n_rows: int = 0) -> None:
        """`fitted_rows` holds the rows to learn from, if the arguments have `n_rows`."""
        self._transform, self._rows, self._n_rows = transform, fitted_rows, n_rows
        self._has_learnt = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not args:  # The variable was given by keyword.
            args = (kwargs.pop(next(iter(inspect.signature(self._transform.transform).parameters))),)
        count, index = len(args[0]), args[0].index if isinstance(args[0], pd.Series) else None
        # Later arguments are settings, such as knots, unless they are variables or the margins of a tensor product.
        per_row = [
            place == 0 or (np.shape(arg)[:1] == (count,) and (isinstance(arg, pd.Series) or np.ndim(arg) > 1))
            for place, arg in enumerate(args)
        ]
        data = np.hstack([np.asarray(arg).reshape(count, -1) for arg in itertools.compress(args, per_row)])
        gaps = pd.isna(data).any(axis=1)
        usable = ~gaps & (~np.isinf(data).any(axis=1) if data.dtype.kind == "f" else True)

        def on(rows: Rows) -> list[Any]:
            return [take_labelled(arg, rows) if varies else arg for arg, varies in zip(args, per_row, strict=True)]

        in_use = usable
        if not self._has_learnt:
            fitted_rows = self._rows if self._rows is not None and count == self._n_rows else np.arange(count)
            fitted_rows, self._rows = fitted_rows[usable[fitted_rows]], None
            if not len(fitted_rows):
                raise ValueError("its argument has no finite value")
            self._transform.memorize_chunk(*on(fitted_rows), **kwargs)
            self._transform.memorize_finish()
            self._has_learnt, in_use = True, np.bincount(fitted_rows, minlength=count) > 0
        if not in_use.any():
            return pd.Series(np.nan, index if index is not None else range(count))
        result = self._transform.transform(*on(np.flatnonzero(in_use)), **kwargs)
        if not in_use.all():
            partial, result = result, np.full((count, *np.shape(result)[1:]), np.inf)
            result[gaps], result[in_use] = np.nan, partial
        if len(others := np.flatnonzero(usable & ~in_use)):
            with warnings.catch_warnings():  # A row that is not in use may lie outside a spline's range.
                warnings.simplefilter("ignore", BestSubsetWarning)
                result[others] = self._transform.transform(*on(others), **kwargs)
        return pd.Series(result, index) if isinstance(result, np.ndarray) and result.ndim == 1 else result

    def __getstate__(self) -> dict[str, Any]:
        if name_of(type(self._transform)):
            return {"transform": self._transform}
        # patsy's transforms refuse to be pickled, though their state is plain data.
        return {"kind": type(self._transform), "state": vars(self._transform)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._has_learnt = True
        if "transform" in state:
            self._transform = state["transform"]
        else:
            self._transform = object.__new__(state["kind"])
            vars(self._transform).update(state["state"])


class Transform:
    """A transform that sees all its training rows at once."""

    def memorize_finish(self) -> None:
        """patsy calls this after the last chunk of rows. There is only one chunk here."""


@stored("Standardization")
class Standardization(Transform):
    """R's `scale`, which divides by the sample standard deviation."""

    def memorize_chunk(self, x: Any, center: Any = True, scale: Any = True) -> None:
        x = np.asarray(x, dtype=float)
        self.centre = x.mean(axis=0) if center is True else center
        spread = np.sqrt(((x - self.centre) ** 2).sum(axis=0) / max(len(x) - 1, 1))
        self.spread = np.where(spread > 0, spread, 1.0) if scale is True else 1.0 if scale is False else scale

    def transform(self, x: Any, *_: Any, **__: Any) -> Floats:
        return (np.asarray(x, dtype=float) - self.centre) / self.spread


@stored("Polynomials")
class Polynomials(Transform):
    """R's `poly`: polynomials that are orthonormal on the training rows, by the three-term recurrence."""

    margins: tuple[Polynomials, ...] = ()
    """For several variables, the polynomials of each. The columns are their products up to the total degree."""

    def memorize_chunk(self, x: Any, *more: Any, degree: int = 1, raw: bool = False, simple: bool = False) -> None:
        if len(more) == 1 and np.ndim(more[0]) == 0:
            degree, more = more[0], ()
        if not all(np.shape(other)[:1] == (len(x),) for other in more):
            raise ValueError("its variables come first, and then degree= and raw= by name")
        self.degree, self.raw = whole_number("the degree", degree, 1), raw
        variables = np.column_stack([x, *more]).astype(float)
        if variables.shape[1] > 1:
            self.margins = tuple(Polynomials() for _ in variables.T)
            for margin, variable in zip(self.margins, variables.T, strict=True):
                margin.memorize_chunk(variable, degree=degree, raw=raw)
            return
        x = variables[:, 0]
        if self.degree >= (distinct := len(np.unique(x))):
            raise ValueError(f"the degree must be less than the number of distinct values, which is {distinct}")
        self.mean, self.first = x.mean(), len(x) ** -0.5
        self.steps: list[tuple[float, float]] = []
        x = x - self.mean
        before, current, norm = np.zeros_like(x), np.full_like(x, self.first), 0.0
        for _ in range(self.degree):
            shift = float(x @ current**2)
            following = (x - shift) * current - norm * before
            norm = float(np.linalg.norm(following))
            before, current = current, following / norm
            self.steps.append((shift, norm))

    def transform(self, x: Any, *more: Any, **_: Any) -> Floats:
        if self.margins:
            variables = np.column_stack([x, *filter(np.ndim, more)])
            products = [(0, np.ones(len(variables)))]
            for margin, variable in zip(self.margins, variables.T, strict=True):
                powers = enumerate([1.0, *margin.transform(variable).T])
                products = [(i + j, low * high) for j, high in powers for i, low in products if i + j <= self.degree]
            return np.column_stack([column for _, column in products[1:]])
        x = np.asarray(x, dtype=float).ravel()
        if self.raw:
            return x[:, None] ** np.arange(1, self.degree + 1)
        x = x - self.mean
        columns, last_norm = [np.zeros_like(x), np.full_like(x, self.first)], 0.0
        for shift, norm in self.steps:
            columns.append(((x - shift) * columns[-1] - last_norm * columns[-2]) / norm)
            last_norm = norm
        return np.column_stack(columns[2:])


@stored("BasisSpline")
class BasisSpline(Transform):
    """R's `bs`, which takes patsy's arguments too. Beyond its range it goes on with a warning."""

    def memorize_chunk(
        self,
        x: Any,
        df: int | None = None,
        knots: Any = None,
        degree: int = 3,
        intercept: bool = False,
        Boundary_knots: Any = None,
        upper_bound: float | None = None,
        *,
        include_intercept: bool = False,
        lower_bound: float | None = None,
    ) -> None:
        self.degree, self.intercept = whole_number("the degree", degree, 0), bool(intercept or include_intercept)
        if np.ndim(Boundary_knots) == 0:  # patsy has the lower bound in this place.
            Boundary_knots = (lower_bound if Boundary_knots is None else Boundary_knots, upper_bound)
        inner, ends = _knots(x, df, knots, self.degree + self.intercept, Boundary_knots)
        if ((inner < ends[0]) | (inner > ends[1])).any():
            raise ValueError(f"the knots must lie from {ends[0]:g} to {ends[1]:g}, or Boundary.knots further out")
        self.knots = np.sort(np.concatenate([inner, ends.repeat(self.degree + 1)]))

    def transform(self, x: Any, *_: Any, **__: Any) -> Floats:
        x, knots = np.asarray(x, dtype=float).ravel(), self.knots
        if x.min() < knots[0] or x.max() > knots[-1]:
            message = (
                f"bs(): some values lie outside the spline's range, {knots[0]:g} to {knots[-1]:g}, where it is a "
                "polynomial that can stray far. ns() goes on as a straight line."
            )
            emit([BestSubsetWarning(message)])
        return self._basis(x)[:, 0 if self.intercept else 1 :]

    def _basis(self, x: Floats) -> Floats:
        from scipy.interpolate import BSpline

        # An inner knot that falls on an end makes a spline of no width, which is zero.
        low, high = (int((self.knots == end).sum()) - self.degree - 1 for end in self.knots[[0, -1]])
        knots = self.knots[low : len(self.knots) - high]
        return np.pad(BSpline(knots, np.eye(len(knots) - self.degree - 1), self.degree)(x), [(0, 0), (low, high)])


@stored("NaturalSpline")
class NaturalSpline(Transform):
    """R's `ns`: a cubic spline that is linear beyond its range."""

    def memorize_chunk(
        self, x: Any, df: int | None = None, knots: Any = None, intercept: bool = False, Boundary_knots: Any = None
    ) -> None:
        from scipy.interpolate import BSpline

        inner, self.ends = _knots(x, df, knots, 1 + bool(intercept), Boundary_knots)
        if ((inner <= self.ends[0]) | (inner >= self.ends[1])).any():
            advice = "use a smaller df" if knots is None else "move them, or give Boundary.knots"
            raise ValueError(f"the knots must lie strictly inside the range of the data; {advice}")
        self.knots = np.concatenate([self.ends[[0] * 4], inner, self.ends[[1] * 4]])
        splines = np.eye(len(inner) + 4)[:, 0 if intercept else 1 :]
        curvature = BSpline(self.knots, splines, 3)(self.ends, nu=2)
        # The combinations without curvature at the ends. Householder's QR gives the same ones as in R.
        self.coefficients = splines @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]

    def transform(self, x: Any, *_: Any, **__: Any) -> Floats:
        from scipy.interpolate import BSpline

        x = np.asarray(x, dtype=float).ravel()
        spline, inside = BSpline(self.knots, self.coefficients, 3), np.clip(x, *self.ends)
        return spline(inside) + (x - inside)[:, None] * spline(inside, nu=1)


def _knots(x: Any, df: int | None, knots: Any, least_df: int, bounds: Any) -> tuple[Floats, Floats]:
    """A spline's inner knots, by default at quantiles, and its two ends. `least_df` is its df without inner knots."""
    if np.size(x) != len(x):
        raise ValueError("a spline takes one variable")
    if bounds is not None and np.shape(bounds) != (2,):
        raise ValueError("Boundary.knots must be two numbers")
    x, (low, high) = np.asarray(x, dtype=float).ravel(), (None, None) if bounds is None else bounds
    ends = np.sort([x.min() if low is None else low, x.max() if high is None else high]).astype(float)
    inside = x[(x >= ends[0]) & (x <= ends[1])]
    if ends[0] == ends[1] or not len(inside):
        raise ValueError("its variable must vary within the spline's range")
    if knots is None:
        count = 0 if df is None else whole_number("df", df, least_df) - least_df
        return np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1]), ends
    inner = np.sort(np.ravel(knots)).astype(float)
    if not np.isfinite(inner).all():
        raise ValueError("the knots must be finite")
    return inner, ends
