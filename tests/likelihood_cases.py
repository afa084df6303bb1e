"""Simulated problems for every family, slow likelihoods that share no code with the kernels, and brute force."""

import functools
import itertools
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import strategies as st
from scipy import stats

from bestsubset._internal.models import Cox, resolve_family
from bestsubset._internal.problem import Problem
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.scale import Scale, Shape
from bestsubset._internal.search.constraints import Constraints
from bestsubset._internal.search.exact.methods import Enumerate, Exhaustive
from bestsubset._internal.search.limits import size_limits
from bestsubset._internal.search.request import Objective, Request

families, links = sm.families, sm.families.links


class OwnPoisson(families.Poisson):
    """A user's subclass, which gets no kernel."""


with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    # For each: the family, the predictor at the centre of the data, and how far the terms move it.
    GLMS = {
        "logit": (families.Binomial(), 0, 1),
        "probit": (families.Binomial(links.Probit()), 0, 0.6),
        "cauchit": (families.Binomial(links.Cauchy()), 0, 0.5),
        "cloglog": (families.Binomial(links.CLogLog()), -0.4, 0.6),
        "loglog": (families.Binomial(links.LogLog()), 0.4, 0.6),
        "binomial-log": (families.Binomial(links.Log()), -1.2, 0.15),
        "binomial-logc": (families.Binomial(links.LogC(), check_link=False), -1.2, 0.15),
        "binomial-identity": (families.Binomial(links.Identity(), check_link=False), 0.5, 0.06),
        "poisson": (families.Poisson(), 1, 0.4),
        "poisson-sqrt": (families.Poisson(links.Sqrt()), 3, 0.3),
        "poisson-identity": (families.Poisson(links.Identity(), check_link=False), 9, 1),
        "gamma": (families.Gamma(), 1, 0.12),
        "gamma-log": (families.Gamma(links.Log()), 1, 0.4),
        "gamma-identity": (families.Gamma(links.Identity(), check_link=False), 5, 0.6),
        "gamma-cube-root": (families.Gamma(links.Power(1 / 3), check_link=False), 2, 0.15),
        "inverse-gaussian": (families.InverseGaussian(), 1, 0.12),
        "inverse-gaussian-log": (families.InverseGaussian(links.Log()), 0, 0.2),
        "inverse-gaussian-inverse": (families.InverseGaussian(links.InversePower()), 1, 0.12),
        "gaussian-log": (families.Gaussian(links.Log()), 2, 0.2),
        "gaussian-inverse": (families.Gaussian(links.InversePower()), 0.2, 0.02),
        "negative-binomial-fixed": (families.NegativeBinomial(alpha=0.4), 1.5, 0.5),
        "tweedie": (families.Tweedie(var_power=1.5), 1, 0.4),
        "own-family": (OwnPoisson(), 1, 0.4),
        "own-link": (families.Binomial(links.CDFLink(stats.t(5)), check_link=False), 0, 0.6),
    }
CASES = GLMS | {
    "negative-binomial": ("negative_binomial", 1.5, 0.5),
    "efron": (Cox(), 0, 0.8),
    "breslow": (Cox("breslow"), 0, 0.8),
}


def simulate(case, seed, n=120, widths=(1, 1, 1, 1), extras=False, rho=0.5):
    """A problem in which about half of the columns matter. `extras` adds weights, an offset, and for Cox strata."""
    rng = np.random.default_rng(seed)
    given, centre, reach = CASES[case]
    family, p = resolve_family(given), sum(widths)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    signal = X @ (rng.standard_normal(p) * (rng.random(p) < 0.5))
    offset = 0.2 * reach * rng.uniform(-1, 1, n) if extras else None
    weights = rng.integers(1, 5, n).astype(float) if extras else None
    mean = family.mean(centre + reach * np.clip(signal / max(signal.std(), 1), -3, 3) + (offset if extras else 0))
    strata = rng.integers(0, 3, n).astype(np.int32) if extras and family.name == "cox" else None
    y = _draw(rng, family.name, mean, np.ones(n) if weights is None else weights)
    starts = np.cumsum([0, *widths]).astype(np.int32)
    return Problem(X, starts, y, family, family.allows_intercept, weights, offset, strata)


def _draw(rng, law, mean, weights):
    n = len(mean)
    if law == "cox":
        time = np.ceil(8 * rng.exponential(1 / mean)) if rng.random() < 0.7 else 8 * rng.exponential(1 / mean)
        censoring = np.ceil(rng.uniform(0, 25, n))
        return np.column_stack([np.minimum(time, censoring), time <= censoring])
    draws = {
        "binomial": lambda: rng.binomial(weights.astype(int), mean) / weights,
        "gamma": lambda: rng.gamma(6, mean / 6),
        "inverse_gaussian": lambda: rng.wald(mean, 10),
        "gaussian": lambda: mean + rng.standard_normal(n),
        "negative_binomial": lambda: rng.poisson(rng.gamma(2.5, mean / 2.5)),
    }
    return draws.get(law, lambda: rng.poisson(mean))().astype(float)


def partial_loglik(problem, linear):
    """Cox's partial log-likelihood, from its definition."""
    time, status = problem.y.T
    w = np.ones(len(time)) if problem.weights is None else problem.weights
    strata = np.zeros(len(time)) if problem.strata is None else problem.strata
    hazard, total = w * np.exp(linear), 0.0
    for stratum, moment in set(zip(strata[status == 1], time[status == 1], strict=True)):
        at_risk = (strata == stratum) & (time >= moment)
        tied = at_risk & (time == moment) & (status == 1)
        gone = np.arange(tied.sum()) / tied.sum() * (problem.family.ties == "efron")
        total += (
            w[tied] @ linear[tied] - w[tied].mean() * np.log(hazard[at_risk].sum() - gone * hazard[tied].sum()).sum()
        )
    return total


@st.composite
def rules(draw, n_terms):
    terms = st.integers(0, n_terms - 1)
    needs = {term: [draw(st.integers(0, term - 1))] for term in draw(st.sets(st.integers(1, n_terms - 1), max_size=2))}
    forced = draw(st.sets(terms, max_size=1))
    constraints = Constraints.closed(forced, needs, draw(st.lists(st.sets(terms, min_size=2, max_size=3), max_size=1)))
    return constraints if constraints.admits(constraints.forced) else Constraints()


def ask(problem, constraints=None, *, penalty=3.0, top=4, per_size=2, min_size=0, max_size=None, prove="sizes"):
    constraints = constraints or Constraints()
    min_size, most, max_df = size_limits(problem, constraints, min_size, max_size)
    scale = problem.family.scale(problem)
    if scale.shape == Shape.GAMMA:  # brute force below knows the other two shapes
        scale = Scale(Shape.LOG, scale.factor)
    objective = Objective(scale, penalty * np.arange(max_df + 1.0))
    return Request(objective, constraints, min_size, most, True, max_df, top, per_size, prove)


def score(request, deviance, df):
    scale = request.objective.scale
    return scale.factor * (np.log(deviance) if scale.shape == Shape.LOG else deviance) + request.objective.penalty[df]


def brute_force(problem, request):
    """The score of every admissible model, each fitted from scratch."""
    fitter, scores = problem.family.fitter(problem.on_columns(np.arange(problem.n_columns))), {}
    X = problem.X - problem.centred * problem.X.mean(axis=0)
    X = np.linalg.qr(X / np.maximum(np.linalg.norm(X, axis=0), 1e-300), mode="r")

    @functools.cache
    def basis(terms):
        kept = list(basis(terms[:-1])) if terms else []
        for column in problem.columns_of(terms[-1:]).tolist():
            kept += [column] * int(np.linalg.matrix_rank(X[:, [*kept, column]], tol=5e-10) > len(kept))
        return kept

    for size in range(request.min_size, request.max_size + 1):
        for terms in filter(request.constraints.admits, itertools.combinations(range(problem.n_terms), size)):
            df = len(columns := basis(terms)) * problem.layout.per_column
            if df <= request.max_df and all(len(basis(terms[:t] + terms[t + 1 :])) < len(columns) for t in range(size)):
                deviance = fitter.estimate(columns)[0]
                scores |= {terms: score(request, deviance, df)} if deviance < np.inf else {}
    return scores


def check(problem, request, methods=(Exhaustive, Enumerate), threads=1):
    scores = brute_force(problem, request)
    for method in methods:
        findings = method()._search(problem, request, Runtime(threads=threads))
        assert findings.top_proven
        rankings = [(findings.top, list(scores), request.top)]
        if request.prove == "sizes":
            assert set(findings.by_size) == {len(terms) for terms in scores} <= findings.sizes_proven
            for size, found in findings.by_size.items():
                rankings.append((found, [terms for terms in scores if len(terms) == size], request.per_size))
        for found, rivals, count in rankings:
            wanted = sorted(scores[terms] for terms in rivals)[:count]
            assert [scores[model.terms] for model in found] == pytest.approx(wanted, rel=1e-8, abs=1e-6)
            assert [score(request, model.deviance, model.df) for model in found] == pytest.approx(wanted, abs=1e-5)
