"""The secant bound against brute force. It is made to serve every node here, however small."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import GLMS, ask, brute_force, check, rules, simulate

from bestsubset._internal.kernels.likelihood.tree import LikelihoodBranch
from bestsubset._internal.kernels.search import whole_tree
from bestsubset._internal.kernels.store import Goal
from bestsubset._internal.models.newton import engine
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.collect import new_store
from bestsubset._internal.search.exact.methods import Exhaustive

BOUNDED = [case for case in GLMS if simulate(case, 0).family.fitter(simulate(case, 0)).likelihood.dual_size]
BOUNDED += ["efron", "breslow"]
DESIGNS = ["plain", "long-tailed", "rare", "nearly separated", "counted"]
SEEDS = st.integers(0, 2**32 - 1)


def examples(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


def draw(case, design, seed, widths):
    """A "counted" design has so many cases in each row that the bound is all but exact."""
    rng, problem = np.random.default_rng(seed), simulate(case, seed, n=300, widths=widths)
    X, weights = problem.X.copy(), np.full(300, 400 if design == "counted" else 1)
    if design == "long-tailed":
        X = np.exp(1.2 * X) * rng.choice([-1, 1], X.shape[1])
    if design == "rare":
        X[:, ::2] = X[:, ::2] > 1.7
    if design == "small group":
        X[:, 2] = 1
        X[16:, 2:6] = 0
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    slopes = rng.normal(0, {"counted": 0.01, "small group": 0.08}.get(design, 0.25), X.shape[1])
    slopes[1] += 6 * (design == "nearly separated")
    linear = X @ slopes - 2 * (design == "rare")
    if problem.family.name == "cox":
        times = np.ceil(rng.choice([3, 1000]) * rng.exponential(np.exp(-np.clip(linear, -20, 20))))
        y = np.column_stack([times, rng.random(300) < (0.2 if design == "rare" else 0.7)])
        return replace(problem, X=X, y=y, strata=rng.integers(0, 1 + seed % 3, 300).astype(np.int32))
    if case == "poisson":
        y = rng.poisson(weights * np.exp(np.minimum(linear, 2)))
    else:
        y = rng.binomial(weights, problem.family.mean(linear))
    return replace(problem, X=X, y=y / weights, weights=weights.astype(float))


@pytest.fixture
def _everywhere(monkeypatch):
    """A full warm start would hold the answer already, and so hide a bound that prunes too much."""

    def smallest_model(self, store, request, runtime):
        store.add_fitted(self._fitter(), [request.constraints.forced])

    monkeypatch.setattr(engine, "_ALWAYS_SECANT", True)
    monkeypatch.setattr(engine.NewtonEngine, "warm_start", smallest_model)


@pytest.mark.usefixtures("_everywhere")
@pytest.mark.parametrize("case", BOUNDED)
@examples(3)
@given(seed=SEEDS, extras=st.booleans(), rho=st.sampled_from([0, 0.6, 0.95]), data=st.data())
def test_the_answers_in_every_family(case, seed, extras, rho, data):
    widths = data.draw(st.lists(st.sampled_from([1, 1, 1, 2, 3]), min_size=7, max_size=7))
    problem = simulate(case, seed, n=300, widths=widths, extras=extras, rho=rho)
    penalty, top = data.draw(st.sampled_from([0.0, 2.0, 6.0])), data.draw(st.integers(1, 4))
    check(problem, ask(problem, data.draw(rules(7)), penalty=penalty, top=top), [Exhaustive])


@pytest.mark.usefixtures("_everywhere")
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("case", ["logit", "poisson", "efron"])
@examples(3)
@given(seed=SEEDS, widths=st.sampled_from([(1,) * 8, (1, 1, 9, 2, 1, 7, 1)]))
def test_the_answers_on_hard_designs(case, design, seed, widths):
    problem = draw(case, design, seed, widths)
    check(problem, ask(problem), [Exhaustive])


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("case", ["logit", "probit", "poisson", "efron", "breslow"])
@examples(3)
@given(
    seed=SEEDS, widths=st.sampled_from([(1,) * 8, (1, 1, 3, 2, 1, 1, 1)]), goal=st.sampled_from([Goal.TOP, Goal.SIZES])
)
def test_no_bound_is_above_the_best_model_of_its_subtree(case, design, seed, widths, goal):
    secant = check_each_node(draw(case, design, seed, widths), goal)
    assert secant.proofs or design in ("rare", "nearly separated")


def test_the_bounds_with_waived_terms():
    searches = [check_each_node(draw("logit", "small group", seed, (1,) * 8), Goal.TOP) for seed in range(6)]
    assert any(secant.n_waived and secant.proofs for secant in searches)


def check_each_node(problem, goal):
    """The search is stopped at each node, and the bounds that it hands back are compared with all subsets."""
    widths = problem.term_df
    fits = brute_force(problem, ask(problem, penalty=0))
    holds = np.array([[term in terms for term in range(len(widths))] for terms in fits])
    deviances, levels = np.array(list(fits.values())), holds.sum(axis=1) if goal == Goal.SIZES else holds @ widths
    store = new_store(problem, ask(problem, top=20, per_size=4))
    for terms, deviance in fits.items():
        store.add(terms, deviance)
    search, pending = LikelihoodBranch(store, problem.family.fitter(problem), True), [whole_tree(store, goal)]
    while pending:
        task = pending.pop()
        state = np.frombuffer(task.state, dtype=np.uint8)
        inside = holds[:, state == 1].all(axis=1) & ~holds[:, state == 2].any(axis=1)
        for level, bound in enumerate(task.lower_bounds, task.lowest):
            assert bound == np.inf or bound <= deviances[inside & (levels == level)].min(initial=np.inf) * (1 + 1e-8)
        pending += search.run(task, goal, 0, 0)
    return search.secant


@pytest.mark.parametrize("case", ["logit", "poisson", "gamma-log", "efron"])
def test_many_rows_are_proven_in_fewer_nodes(case):
    problem = simulate(case, 3, n=2000, widths=(1,) * 34, rho=0.85)
    request = ask(problem, penalty=8, top=2, per_size=1, prove="top")
    found, nodes = Exhaustive()._search(problem, request, Runtime(threads=2)), []
    assert found.top_proven
    for secant in (None, False):
        engine.NewtonEngine(problem).warm_start(store := new_store(problem, request), request, Runtime())
        search = LikelihoodBranch(store, problem.family.fitter(problem), secant)
        assert not search.run(whole_tree(store, Goal.TOP), Goal.TOP, 0, np.inf)
        assert [terms for terms, _, _ in store.contents()[0]] == [model.terms for model in found.top]
        nodes.append(search.nodes)
    assert nodes[0] < nodes[1] / 2
