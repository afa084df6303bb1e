"""Data with a known true model, in the designs of the papers on wide data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from ..errors import BestSubsetError, one_of, real_number, whole_number
from ..storage import stored
from ..typing import Floats

_FAMILIES = ("gaussian", "binomial", "poisson", "cox")
_DESIGNS = ("autoregressive", "bess", "jin_goh")
_MOST_ENTRIES = 2**31


@stored("Simulation")
@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What `simulate` returns.

    Attributes
    ----------
    X : DataFrame
        The columns ``x1``, ``x2``, ...
    y : Series or DataFrame
        The response. For Cox models, the columns ``time`` and ``status``.
    params : Series
        The true coefficient of every column.
    """

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    params: pd.Series

    @property
    def support(self) -> list[str]:
        """The columns whose coefficient is not zero."""
        return self.params.index[self.params != 0].tolist()

    @property
    def data(self) -> pd.DataFrame:
        """The predictors and then the response, for a formula."""
        return pd.concat([self.X, self.y], axis=1)

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.X):,} rows, {self.X.shape[1]:,} columns, {len(self.support):,} true effects>"


def simulate(
    n: int,
    p: int,
    k: int | None = None,
    *,
    family: str = "gaussian",
    design: str = "autoregressive",
    rho: float | None = None,
    sigma: float = 1,
    params: Any = None,
    censoring: float = 0.9,
    shape: float = 10,
    seed: int | np.random.Generator = 0,
) -> Simulation:
    """Draw a regression of which only some columns have an effect.

    Parameters
    ----------
    n : int
        The number of rows.
    p : int
        The number of columns.
    k : int
        The number of effects, at random columns. Give either this or `params`.
    family : {"gaussian", "binomial", "poisson", "cox"}
        The response is Gaussian by default. The link is the identity, the logit or the log, or the hazards are
        proportional. The intercept is zero.
    design : {"autoregressive", "bess", "jin_goh"}
        The default, "autoregressive", has normal columns with correlation ``rho ** abs(i - j)``, and effects as in the
        BeSS paper: with ``u = sqrt(2 log p / n)``, uniform from 5 to 500 ``sigma * u`` for linear models and from 10 to
        50 ``u`` for logistic and Cox models. Poisson effects are from 2 to 4 ``u``. "bess" has the same effects, and
        that paper's columns: each is an independent one plus `rho` times its two neighbours, standardised. "jin_goh"
        has autoregressive columns, and effects drawn from -2, -1, 1 and 2.
    rho : float, optional
        How strongly neighbouring columns are tied. The default is 0.5 for "bess", and otherwise 0.
    sigma : float
        The standard deviation of a linear model's errors, by default 1.
    params : array_like, optional
        The true coefficient of each column, in place of `k` random effects.
    censoring : float
        A Cox model's censoring times are uniform from 0 to this quantile of the event times, by default 0.9. With 0
        there is no censoring.
    shape : float
        The shape of a Cox model's Weibull baseline hazard, by default 10.
    seed : int or numpy.random.Generator
        The seed of the draws, by default 0.

    Returns
    -------
    Simulation
        It has ``X``, ``y``, ``params``, ``support`` (the names of the true columns) and ``data`` (X and y together).

    Examples
    --------
    >>> import bestsubset as bs
    >>> data = bs.simulate(200, 1000, 3, seed=1)
    >>> data
    <Simulation: 200 rows, 1,000 columns, 3 true effects>
    >>> bs.BestSubset.from_formula("y ~ .", data.data).fit().selected == data.support
    True
    """
    n, p = whole_number("n", n, 2), whole_number("p", p, 1)
    if n * p > _MOST_ENTRIES:
        raise BestSubsetError(f"{n:,} rows of {p:,} columns would take {n * p / 2**27:,.0f} GiB. Ask for fewer.")
    family, design = one_of("family", family, _FAMILIES), one_of("design", design, _DESIGNS)
    rho = (0.5 if design == "bess" else 0.0) if rho is None else real_number("rho", rho, -1, 1)
    sigma, censoring = real_number("sigma", sigma, 0, 1e100), real_number("censoring", censoring, 0, 1)
    shape = real_number("shape", shape, 1e-3, 1e3)
    if (k is None) == (params is None):
        raise BestSubsetError("Give either k, the number of effects, or params, one coefficient for each column.")
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(whole_number("seed", seed, 0))

    X = _with_neighbours(rng, n, p, rho) if design == "bess" else _autoregressive(rng, n, p, rho)
    beta = _checked(params, p) if k is None else _effects(rng, n, p, k, family, design, sigma)
    names = [f"x{j + 1}" for j in range(p)]
    y = _survival(rng, X @ beta, censoring, shape) if family == "cox" else _response(rng, X @ beta, family, sigma)
    return Simulation(pd.DataFrame(X, columns=names, copy=False), y, pd.Series(beta, names))


def _autoregressive(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    columns = rng.standard_normal((p, n))
    for j in range(1, p if rho else 0):
        columns[j] = rho * columns[j - 1] + math.sqrt(1 - rho**2) * columns[j]
    return columns.T


def _with_neighbours(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    independent = rng.standard_normal((p, n))
    columns = independent.copy()
    independent *= rho
    columns[1:] += independent[:-1]
    columns[:-1] += independent[1:]
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.sqrt(np.einsum("ij,ij->i", columns, columns) / n)[:, None]
    return columns.T


def _checked(params: Any, p: int) -> Floats:
    try:
        beta = np.array(params, dtype=float)
    except (TypeError, ValueError) as error:
        raise BestSubsetError(f"params must be {p} numbers: {error}") from None
    if beta.shape != (p,) or not np.isfinite(beta).all():
        raise BestSubsetError(f"params must be {p} finite numbers, one for each column, got the shape {beta.shape}.")
    return beta


def _effects(rng: np.random.Generator, n: int, p: int, k: int, family: str, design: str, sigma: float) -> Floats:
    k = whole_number("k", k, 0)
    if k > p:
        raise BestSubsetError(f"k={k} effects need as many columns, but p={p}.")
    beta, true = np.zeros(p), rng.choice(p, k, replace=False)
    if design == "jin_goh":
        beta[true] = rng.choice([-2, -1, 1, 2], k)
    else:
        low, high = {"gaussian": (5 * (sigma or 1), 500 * (sigma or 1)), "poisson": (2, 4)}.get(family, (10, 50))
        beta[true] = rng.uniform(low, high, k) * math.sqrt(2 * math.log(max(p, 2)) / n)
    return beta


def _response(rng: np.random.Generator, linear: Floats, family: str, sigma: float) -> pd.Series:
    if family == "gaussian":
        return pd.Series(linear + sigma * rng.standard_normal(len(linear)), name="y")
    if family == "binomial":
        return pd.Series(rng.binomial(1, expit(linear)), name="y")
    if linear.max() > 40:
        raise BestSubsetError(f"A Poisson mean of exp({linear.max():.0f}) is too large to draw. Give smaller params.")
    return pd.Series(rng.poisson(np.exp(linear)), name="y")


def _survival(rng: np.random.Generator, linear: Floats, censoring: float, shape: float) -> pd.DataFrame:
    log_time = (np.log(rng.standard_exponential(len(linear))) - linear) / shape
    if np.abs(log_time).max() > 700:
        raise BestSubsetError("These survival times are beyond floating point. Give smaller params or a larger shape.")
    time = np.exp(log_time)
    censor = rng.uniform(0, np.quantile(time, censoring), len(time)) if censoring else np.inf
    return pd.DataFrame({"time": np.minimum(time, censor), "status": (time <= censor).astype(int)})
