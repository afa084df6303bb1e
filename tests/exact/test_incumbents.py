"""No default or stopped search loses to a greedy one, and the default does not wait for sizes that cannot win."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from likelihood_cases import ask, simulate

import bestsubset as bs
from bestsubset._internal.problem import Problem
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.auto import Auto
from bestsubset._internal.search.exact import forced, proof
from bestsubset._internal.search.exact.engine import Engine
from bestsubset._internal.search.exact.methods import Exhaustive
from bestsubset._internal.search.heuristics import Backward, Forward, SwapSearch
from bestsubset._internal.search.heuristics.both_ways import BothWays


def hidden_group(case, seed):
    """Six near copies matter through their differences alone, which no search from below finds. Tails are long."""
    rng, problem = np.random.default_rng(seed), simulate(case, seed, n=300, widths=(1,) * 24)
    X = rng.standard_t(4, (300, 24))
    X[:, 5] = X[:, :5].sum(axis=1) + 0.03 * (hidden := rng.standard_normal(300))
    mean = problem.family.mean(hidden + 0.3 * np.tanh(X[:, 10]))
    y = rng.poisson(mean) if case == "poisson" else rng.random(300) < mean
    return Problem(X, problem.starts, y.astype(float), problem.family, True)


def score(request, findings):
    return findings.top[0].deviance + request.objective.penalty[findings.top[0].df]


def greedy_score(problem, request):
    return min(score(request, method._search(problem, request, Runtime())) for method in (Forward(), Backward()))


@pytest.mark.parametrize("method", [BothWays(), SwapSearch()], ids=["both ways", "swaps"])
@pytest.mark.parametrize(("case", "seed"), [("logit", 0), ("logit", 1), ("poisson", 2)])
def test_a_heuristic_does_not_lose_to_the_greedy_searches(case, seed, method):
    request = ask(problem := hidden_group(case, seed), penalty=6, top=1, per_size=1, max_size=9)
    assert score(request, method._search(problem, request, Runtime())) <= greedy_score(problem, request) + 1e-6


def test_a_stopped_proof_does_not_lose_to_the_greedy_searches(monkeypatch):
    """The tree is made to stand still, so that the review alone can improve on the smallest model."""
    request = ask(problem := hidden_group("logit", 0), penalty=6, top=1, per_size=1, prove="top")

    def stand_still(frontier, runtime):
        assert frontier.review_at < runtime.started + 500
        frontier.review_at = 0
        frontier.restart()

    monkeypatch.setattr(type(Engine.of(problem)), "warm_start", lambda self, store, *_: store.add((), 1e9))
    monkeypatch.setattr(proof, "explore", stand_still)
    findings = Exhaustive()._search(problem, request, Runtime(time_limit=1000))
    assert not findings.top_proven
    assert score(request, findings) <= greedy_score(problem, request) + 1e-6


@pytest.mark.parametrize("threads", [1, 3])
def test_sizes_that_are_not_proven_are_named(threads, monkeypatch):
    problem = simulate("logit", 4, n=200, widths=(1,) * 22, rho=0.8)
    request = ask(problem, penalty=12, top=1, per_size=1, prove="auto")
    whole = Auto()._search(problem, request, Runtime(threads=threads))
    assert whole.q_proven
    assert not whole.remarks
    monkeypatch.setattr(proof, "_SIZES_WORK", 1e5)
    monkeypatch.setattr(proof, "_SIZES_SHARE", 0)
    monkeypatch.setattr(proof, "_SECONDS_ALONE", 0)
    brief = Auto()._search(problem, request, Runtime(threads=threads))
    assert brief.top_proven
    assert brief.top[0].terms == whole.top[0].terms
    assert not brief.q_proven
    assert not brief.notices
    assert 'only the best found. prove="sizes"' in brief.remarks[0]
    for size in brief.sizes_proven:
        assert brief.by_size[size][0].terms == whole.by_size[size][0].terms
    assert Auto()._search(problem, replace(request, prove="sizes"), Runtime(threads=threads)).q_proven


def test_a_reader_is_told_of_the_rows_that_are_not_proven(monkeypatch):
    for name in ("_SIZES_WORK", "_SIZES_SHARE", "_SECONDS_ALONE"):
        monkeypatch.setattr(proof, name, 0)
    problem = simulate("logit", 4, n=200, widths=(1,) * 16, rho=0.8)
    model = bs.BestSubset(problem.y, problem.X, family="binomial")
    for results in (fitted := model.fit(), pickle.loads(pickle.dumps(fitted))):
        assert results.proven
        assert not results.path.proven.all()
        assert "only the best found" in " ".join(str(results.summary()).split())
        for table in ("Subsets", "qTable", "Bestq"):
            with pytest.warns(bs.NotProvenWarning, match=r"the best models with \d+ to \d+.* terms, are only"):
                getattr(results, table)
    for options in ({"prove": "sizes"}, {"method": "exhaustive"}, {"time_limit": 1000}):
        assert model.fit(**options).path.proven.all()


@pytest.mark.parametrize(("rare", "method"), [(False, "exhaustive"), (True, "swap")])
def test_the_default_proves_many_terms_where_the_secant_bound_holds(rare, method, monkeypatch):
    rng, problem = np.random.default_rng(0), simulate("logit", 0, n=3000, widths=(1,) * 55)
    y = rng.random(3000) < problem.family.mean(0.4 * problem.X[:, :4].sum(axis=1) - 4.5 * rare)
    problem = replace(problem, y=y.astype(float))
    monkeypatch.setattr(SwapSearch, "_explore", lambda *_: iter(()))
    findings = Auto()._search(problem, ask(problem, penalty=8, top=1, per_size=1, prove="top"), Runtime())
    assert (findings.method, findings.top_proven) == (method, not rare)


def test_sizes_that_are_not_proven_count_the_forced_terms(monkeypatch):
    for name in ("_SIZES_WORK", "_SIZES_SHARE", "_SECONDS_ALONE"):
        monkeypatch.setattr(proof, name, 0)
    rng, count = np.random.default_rng(0), forced.FEWEST_COLUMNS
    X = rng.standard_normal((200, count + 30))
    model = bs.BestSubset(X[:, -3:].sum(axis=1) + rng.standard_normal(200), X)
    results = model.fit("BIC", force_in=[f"x{term + 1}" for term in range(count)], n_jobs=1)
    with pytest.warns(bs.NotProvenWarning) as caught:
        assert len(results.Subsets) == 31
    assert str(caught[0].message) in " ".join(str(results.summary()).split())
