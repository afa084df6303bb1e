"""What holds for every heuristic, and what each promises beyond that."""

import itertools
import math
from dataclasses import replace

import likelihood_cases
import numpy as np
import pytest
from heuristic_cases import Plain, best_by_size, least_squares, linear_problem, random_constraints, search

from bestsubset._internal.criteria.penalties import EBIC
from bestsubset._internal.search.constraints import Constraints
from bestsubset._internal.search.heuristics import GPDAS, HEURISTICS, PDAS, Splicing, SwapSearch, candidates

METHODS = {**HEURISTICS, "swaps": SwapSearch()}
LINEAR = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
ANY_FAMILY = [METHODS[name] for name in ("forward", "seqrep", "pdas", "gpdas", "splicing", "swaps")]


def check_findings(problem, findings, rules=None):
    plain = Plain(problem, rules)
    for found in findings.models():
        assert plain.constraints.admits(found.terms)
        assert found.df == len(problem.columns_of(found.terms))
        assert found.deviance == pytest.approx(plain.deviance(found.terms), rel=1e-7, abs=1e-7)
    assert not findings.top_proven
    assert not findings.sizes_proven


@LINEAR
@pytest.mark.parametrize("widths", [(1,) * 30, (1, 3, 1, 2) * 90], ids=["narrow", "wide"])
def test_linear_models_keep_the_rules_and_have_their_true_deviance(method, widths):
    problem, rules = linear_problem(1, 50, widths, extras=True), random_constraints(1, len(widths))
    findings = search(problem, method, constraints=rules, min_size=2, max_size=6, per_size=2)
    check_findings(problem, findings, rules)
    assert set(findings.by_size) <= set(range(2, 7))
    assert isinstance(method, GPDAS) or len(findings.by_size) == 5


@pytest.mark.parametrize("method", ANY_FAMILY, ids=lambda method: method._name)
@pytest.mark.parametrize("case", ["logit", "poisson", "gamma-log", "efron"])
def test_other_families_do_too(method, case):
    problem, rules = likelihood_cases.simulate(case, 2, widths=(1, 2, 1) * 40, extras=True), random_constraints(2, 120)
    check_findings(problem, search(problem, method, constraints=rules, max_size=4), rules)


@LINEAR
@pytest.mark.parametrize("p", [20, 700])
def test_constant_and_dependent_columns_and_repeated_rows(method, p):
    problem = linear_problem(3, 14, (1,) * p)
    X = problem.X.copy()
    X[:, 0], X[:, 5], X[:, 6], X[:, 9] = 3.3, X[:, 4], -2 * X[:, 4], X[:, 7] + X[:, 8]
    problem = replace(problem, X=X, y=problem.y + 5 * X[:, 4]).on_rows(np.arange(42) % 14)
    findings = search(problem, method, max_size=20)
    check_findings(problem, findings)
    assert max(findings.by_size) <= 12
    assert 1 not in findings.by_size or method._name == "backward" or findings.by_size[1][0].terms == (4,)


@pytest.mark.parametrize("method", ANY_FAMILY, ids=lambda method: method._name)
@pytest.mark.parametrize("case", ["poisson", "efron"])
def test_other_families_cope_with_such_columns(method, case):
    problem = likelihood_cases.simulate(case, 0, widths=(1,) * 6)
    problem = replace(
        problem, X=np.column_stack([np.ones(120), np.tile(problem.X, 20)]), starts=np.arange(122, dtype="i4")
    )
    findings = search(problem, method, max_size=9)
    check_findings(problem, findings)
    assert max(findings.by_size) <= 6
    assert isinstance(method, GPDAS) or max(findings.by_size) == 6


@LINEAR
def test_threads_and_memory_order_do_not_change_the_result(method, monkeypatch):
    monkeypatch.setattr(candidates, "_WORK_PER_TASK", 2000)
    problem = linear_problem(4, 40, (1,) * 2100)
    one = search(problem, method, max_size=5)
    other = search(replace(problem, X=np.asfortranarray(problem.X)), method, max_size=5, threads=3)
    assert (one.top, one.by_size) == (other.top, other.by_size)


@LINEAR
def test_the_scale_of_a_column_does_not_matter(method):
    problem = linear_problem(5, 50, (1,) * 650)
    scales = 10.0 ** np.random.default_rng(0).choice([-9, 0, 9], 650)
    rescaled = replace(problem, X=(problem.X + 1e6 * (scales == 1)) * scales)
    assert best_by_size(search(rescaled, method, max_size=5)) == best_by_size(search(problem, method, max_size=5))


@pytest.mark.parametrize("seed", range(6))
def test_no_swap_improves_any_model_of_the_best_heuristic(seed):
    widths = (1, 1, 2, 3) * 100 if seed % 3 == 2 else (1,) * 700
    problem = linear_problem(seed, 40, widths, rho=0.8, extras=seed % 2)
    rules = random_constraints(seed, len(widths)) if seed > 3 else Constraints()
    plain = Plain(problem, rules)
    found = best_by_size(search(problem, SwapSearch(thorough=False), constraints=rules, max_size=8))
    model = found[3 + seed % 4]
    assert min(map(plain.score, plain.swaps(model))) > plain.score(model) - 1e-7
    scores = [plain.deviance(model) for model in found.values()]
    assert problem.n_terms < 700 or scores == sorted(scores, reverse=True)


@pytest.mark.parametrize("case", ["linear", "logit", "efron"])
def test_the_best_heuristic_fits_as_well_as_the_others(case):
    widths = (1,) * 150
    problem = linear_problem(7, 60, widths, 8) if case == "linear" else likelihood_cases.simulate(case, 7, 200, widths)
    best = search(problem, SwapSearch(), max_size=7).by_size
    for name in ("forward", "pdas", "gpdas", "splicing"):
        for size, models in search(problem, METHODS[name], max_size=7).by_size.items():
            assert best[size][0].deviance <= models[0].deviance * (1 + 1e-9)


def test_a_column_that_stands_in_for_two_others_is_replaced_by_them():
    rng = np.random.default_rng(0)
    problem = linear_problem(0, 80, (1,) * 40, rho=0)
    X = problem.X.copy()
    X[:, 2] = X[:, 0] + X[:, 1] + 0.3 * rng.standard_normal(80)
    problem = replace(problem, X=X, y=X[:, 0] + X[:, 1] + 0.2 * X[:, 9] + 0.1 * rng.standard_normal(80))
    assert best_by_size(search(problem, METHODS["forward"], max_size=3))[2] == (2, 9)
    assert best_by_size(search(problem, SwapSearch(thorough=False), max_size=3))[2] == (0, 1)


def plain_sacrifices(problem, model):
    X = (problem.X - problem.X.mean(axis=0)) / problem.X.std(axis=0) / math.sqrt(problem.n_rows)
    residual = least_squares(problem, model)[1]
    worth = X.T @ residual
    worth[list(model)] = np.linalg.lstsq(X[:, list(model)], problem.y - problem.y.mean(), rcond=None)[0]
    return worth**2


def largest(worth, count, among=None):
    return sorted(range(len(worth)) if among is None else among, key=lambda term: -worth[term])[:count]


@pytest.mark.parametrize("seed", range(8))
def test_pdas_of_one_size_follows_the_paper(seed):
    problem = linear_problem(seed, 50, (1,) * (900 if seed % 2 else 90), 6)
    met, model = [], ()
    while len(met) <= 15 and (model := tuple(sorted(largest(plain_sacrifices(problem, model), 6)))) not in met:
        met.append(model)
    assert search(problem, PDAS(), min_size=6, max_size=6).top[0].terms == Plain(problem).best(met)


@pytest.mark.parametrize("seed", range(8))
def test_splicing_follows_the_paper(seed):
    problem = linear_problem(seed, 50, (1,) * (900 if seed % 2 else 90), 6)
    plain, model = Plain(problem), tuple(sorted(largest(plain_sacrifices(problem, ()), 6)))
    while True:
        worth = plain_sacrifices(problem, model)
        inside, outside = largest(worth, 6, model), largest(worth, 3, set(range(problem.n_terms)) - set(model))
        best = plain.best([tuple(sorted(inside[:-count] + outside[:count])) for count in (1, 2, 3)])
        if plain.score(best) >= plain.score(model):
            break
        model = best
    assert search(problem, Splicing(3, threshold=0), min_size=6, max_size=6).top[0].terms == model


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_size_is_reached_although_the_best_term_bars_the_way(method):
    problem = linear_problem(0, 40, (1,) * 4)
    problem = replace(problem, y=problem.y + 20 * problem.X[:, 0])
    findings = search(problem, method, constraints=Constraints.closed([], {}, [[0, 1], [0, 2]]), min_size=3)
    assert findings.top[0].terms == (1, 2, 3)


def test_a_large_search_ends_long_after_the_best_size_unless_a_limit_is_given():
    problem = linear_problem(0, 600, (1,) * 2000, rho=0)
    findings = search(problem, SwapSearch(), EBIC())
    assert max(findings.by_size) == len(findings.top[0].terms) + 20
    assert "long after" in findings.remarks[0]
    assert max(search(problem, SwapSearch(), EBIC(), max_size=60).by_size) == 60


def test_pdas_stops_when_its_patience_ends():
    problem = linear_problem(0, 100, (1,) * 300, rho=0)
    findings = search(problem, PDAS(patience=3), EBIC())
    assert max(findings.by_size) == len(findings.top[0].terms) + 3
    assert max(search(problem, PDAS(), EBIC()).by_size) > 20


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize("effects", [0, 1, 7])
def test_the_golden_section_finds_the_elbow_with_few_sizes(effects, tolerance):
    problem = linear_problem(1, 300, (1,) * 400, 0, rho=0)
    problem = replace(problem, y=problem.y + 5 * problem.X[:, :effects].sum(axis=1))
    findings = search(problem, GPDAS(tolerance if effects or not tolerance else 0.9), EBIC())
    assert findings.preferred.terms == tuple(range(effects))
    assert len(findings.by_size) < 40


def test_the_golden_section_is_not_misled_by_what_noise_gains_near_saturation():
    for seed in range(6):
        problem = linear_problem(seed, 200, (1,) * 2000, 0)
        problem = replace(problem, y=problem.y + 5 * problem.X[:, :50:10].sum(axis=1))
        assert len(search(problem, GPDAS(), EBIC()).preferred.terms) in (5, 6)


def test_runners_up_of_the_best_heuristic_are_the_true_ones_on_an_easy_problem():
    problem = linear_problem(2, 60, (1,) * 11, rho=0.2)
    plain = Plain(problem)
    models = [model for size in range(12) for model in itertools.combinations(range(11), size)]
    assert [found.terms for found in search(problem, SwapSearch(), top=3).top] == sorted(models, key=plain.score)[:3]
