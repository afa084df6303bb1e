import itertools
import math

import numpy as np
import pytest
from heuristic_cases import best_by_size, linear_problem, random_constraints, search

import bestsubset as bs
from bestsubset._internal.criteria.names import default_for


def posterior(problem, model, tau=None, a=1, b=1):
    """-2 log posterior, as the paper writes it."""
    n, p = problem.X.shape
    tau = math.log(p) ** 2 if tau is None else tau
    X, y = ((part - part.mean(axis=0)) / part.std(axis=0, ddof=1) for part in (problem.X, problem.y))
    X = X[:, problem.columns_of(model)]
    k = X.shape[1]
    A = X.T @ X + np.eye(k) / tau
    rest = y @ y - y @ X @ np.linalg.solve(A, X.T @ y)
    return k * math.log(tau) + np.linalg.slogdet(A)[1] + (a + n) * math.log(rest + b) + 2 * math.log(math.comb(p, k))


def hybrid(problem, method, **settings):
    return search(problem, method, default_for(method), **settings)


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_most_probable_model_of_each_size(seed):
    problem = linear_problem(seed, 40, (1, 2, 1, 3, 1, 1, 1, 2, 1) if seed % 2 else (1,) * 9, rho=0.8)
    rules, prior = random_constraints(seed, 9) if seed > 3 else None, {"tau": 0.5, "a": 3, "b": 2} if seed == 2 else {}
    settings = {"constraints": rules} if rules else {}
    for size, found in best_by_size(hybrid(problem, bs.Hybrid(400, **prior), max_size=4, **settings)).items():
        models = [model for model in itertools.combinations(range(9), size) if not rules or rules.admits(model)]
        assert found == min(models, key=lambda model: posterior(problem, model, **prior))


@pytest.mark.parametrize("seed", range(4))
def test_the_deterministic_form_follows_the_paper(seed):
    problem = linear_problem(seed, 40, (1,) * 60, 5, rho=0.9)
    model, last = tuple(np.sort(np.argsort(-np.abs(np.corrcoef(problem.y, problem.X.T)[0, 1:]))[:5])), None
    while model != last:
        last = model
        added = [tuple(sorted({*model, term})) for term in range(60) if term not in model]
        larger = min(added, key=lambda each: posterior(problem, each))
        model = min(itertools.combinations(larger, 5), key=lambda each: posterior(problem, each))
    assert hybrid(problem, bs.Hybrid(rounds=0), min_size=5, max_size=5).top[0].terms == model


def test_the_stochastic_stage_leaves_traps_and_follows_the_seed():
    problem = linear_problem(1, 40, (1,) * 200, 8, rho=0.9)
    climbed, walked = (best_by_size(hybrid(problem, bs.Hybrid(rounds))) for rounds in (0, 100))
    gains = [posterior(problem, climbed[size]) - posterior(problem, walked[size]) for size in climbed]
    assert min(gains) > -1e-9
    assert max(gains) > 1
    first, again, other = (hybrid(problem, bs.Hybrid(10, deterministic=False), seed=seed) for seed in (1, 1, 2))
    assert first.by_size == again.by_size != other.by_size


def test_the_results_give_the_posterior_and_each_model_its_probability():
    problem = linear_problem(3, 50, (1,) * 80)
    res = bs.BestSubset(problem.y, problem.X).fit(method="hybrid", per_size=3)
    models = [tuple(int(label[1:]) - 1 for label in terms) for terms in res.path["terms"]]
    values = np.array([posterior(problem, model) for model in models])
    assert res.path["criterion"].to_numpy() == pytest.approx(values)
    assert res.path["probability"].to_numpy() == pytest.approx(np.exp(-values / 2) / np.exp(-values / 2).sum())
    assert res.Subsets.index[-1] == math.ceil(50 ** (2 / 3))
    assert res.selected == list(res.path["terms"][values.argmin()])
    assert res.average().weights.iloc[0] <= res.path["probability"].max()


def test_other_families_are_refused():
    data = bs.simulate(50, 20, 2, family="binomial")
    with pytest.raises(bs.BestSubsetError, match="for linear models, but the family is binomial"):
        bs.BestSubset(data.y, data.X, family="binomial").fit("BIC", method="hybrid")
