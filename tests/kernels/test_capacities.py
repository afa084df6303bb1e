"""Every fixed capacity in the kernels, tested from just below to well above it.

An overrun need not change an answer, so run `make sanitise TESTS=tests/kernels` too. A new fixed array, or a buffer
that is sized from a limit, needs a row in `CAPACITIES` and a test. All other buffers are sized from the problem.
"""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from brute_force import Case
from likelihood_cases import CASES, ask, simulate
from linear_cases import check, draw, fit, top_models

import bestsubset as bs
from bestsubset._internal import kernels
from bestsubset._internal.analysis.uncertainty import linear_sums, weighing
from bestsubset._internal.kernels.branch import Branch
from bestsubset._internal.kernels.fitter import Fitter
from bestsubset._internal.kernels.heuristics import columns
from bestsubset._internal.kernels.heuristics.products import CrossProducts
from bestsubset._internal.kernels.heuristics.sweep import Sweep
from bestsubset._internal.kernels.likelihood.tree import LikelihoodBranch
from bestsubset._internal.kernels.linear.tree import LinearBranch
from bestsubset._internal.kernels.resampling.linear_folds import LinearFoldSolver
from bestsubset._internal.kernels.search import whole_tree
from bestsubset._internal.kernels.store import Goal
from bestsubset._internal.models import resolve_family
from bestsubset._internal.models.linear import engine as linear
from bestsubset._internal.models.linear.beam import beam_search
from bestsubset._internal.models.newton import ridge_engine
from bestsubset._internal.models.newton.engine import NewtonEngine
from bestsubset._internal.problem import Problem
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.collect import new_store
from bestsubset._internal.search.constraints import Constraints
from bestsubset._internal.search.exact.methods import Enumerate
from bestsubset._internal.search.heuristics.candidates import Candidates

# The file, the name, the value, what it limits, and what happens beyond it.
CAPACITIES = [
    ("sort.h", "MOST_RANKED", 1024, "free terms that branch and bound sorts", "the node is split first"),
    ("press.pyx", "WIDEST", 64, "columns in the quick check of PRESS", "PRESS is computed in full"),
    ("linear/projection.pxd", "MOST_INVERTED", 1000, "free columns with bounds", "the node is enumerated or split"),
    ("linear/projection.pxd", "MOST_CROSSED", 4096, "free columns with all cross-products", "the node is split"),
    ("linear/projection.pxd", "PANEL", 256, "rows of cross-products in a scan of pairs", "another panel follows"),
    ("linear/projection.pyx", "DEEP_ROOM", 1 << 23, "doubles for a path's Schur complements", "the node is deferred"),
    ("linear/perspective.pyx", "DEEP_ROOM", 1 << 22, "floats for a path's perspective bounds", "that bound is off"),
    ("linear/lanes.h", "MOST_LANES", 1024, "columns in the perspective bound", "MOST_INVERTED keeps them fewer"),
    ("linear/schur.h", "MOST_COMPACTIONS", 1024, "compacted copies in a chain", "MOST_INVERTED keeps them fewer"),
    ("linear/enumeration.h", "LONGEST_TAIL", 10, "terms whose subsets are scored at once", "the walk goes deeper"),
    ("linear/fitter.pyx", "MOST_CHECKED", 1000, "columns checked for independence at once", "each fit checks its own"),
    ("blocks/quadratic.h", "MOST_COLUMNS", 256, "free columns in the block bound", "the perspective bound serves"),
    ("blocks/blocks.h", "SIDE", 8, "columns in one block", "a term takes several blocks"),
    ("blocks/blocks.h", "SAMPLES", 32, "steps of the ascent that are remembered", "the oldest is overwritten"),
    ("likelihood/tree.pyx", "MOST_ANCHORED", 300, "df of a node with bounds", "the node is split first"),
    ("likelihood/secant.pyx", "MOST_SECANT", 200, "df of a problem with the secant bound", "the anchors serve"),
    ("likelihood/ranges.h", "CHUNK", 256, "rows of the secant bound at a time", "a loop"),
    ("likelihood/secant.pyx", "SIDE", 6, "columns of several terms in one block", "another block follows"),
    ("blocks/blocks.h", "RANGE_ROWS", 32, "rows whose ranges are found at a time", "a loop"),
    ("likelihood/fitter.pyx", "FIRST_ROOM", 32, "df that a new fitter has room for", "the room is doubled"),
    ("likelihood/columns.pyx", "BATCH", 64, "columns allocated at a time", "another batch follows"),
    ("likelihood/column_products.h", "ROW_BLOCK", 512, "rows of a product (4 times that in `combine`)", "a loop"),
    ("likelihood/column_products.h", "GATHERED", 256, "changed rows copied at a time", "a loop"),
    ("likelihood/column_products.h", "SPAN", 32, "rows whose leverages are found at a time", "a loop"),
    ("likelihood/risk.h", "ABREAST", 7, "columns summed over the risk sets at a time", "a loop"),
    ("heuristics/columns.pyx", "TILE", 32, "columns read at a time", "a loop"),
    ("heuristics/beam.h", "RUN", 64, "columns that a beam updates at a time", "a loop"),
    ("ridge/tree.pyx", "SPARE_COLUMNS", 96, "working set beyond three largest models", "the bound is weaker"),
    ("resampling/linear_folds.pyx", "BLOCK", 128, "rows folded into a factor at a time", "a loop"),
]
# Callers set two more: the columns that a `Sweep` has room for, and the models that `WeightedSums` lists.
LIMIT = {name: value for _, name, value, _, _ in CAPACITIES}

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")


def around(name, far):
    return [LIMIT[name] - 1, LIMIT[name], LIMIT[name] + 1, far]


def test_the_list_has_the_values_of_the_sources():
    folder = Path(kernels.__file__).parent
    if not (folder / "search.pyx").exists():
        pytest.skip("a built package holds no sources")
    for file, name, value, _, _ in CAPACITIES:
        found = re.search(rf"\b{name}(?: =)? (\d+)(?: << (\d+))?", (folder / file).read_text("utf-8"))
        assert int(found[1]) << int(found[2] or 0) == value, name


# Likelihoods

# One case for each compiled path: each law, each kind of dual bound, no dual bound, and a likelihood in Python.
GLMS = ["logit", "probit", "cauchit", "poisson", "gamma", "inverse-gaussian", "negative-binomial", "tweedie", "efron"]
FAMILIES = [*GLMS, "start-stop", "ordinal-logit", "ordinal-probit", "multinomial"]


def likelihood_data(case, n, p, classes):
    if case in GLMS:
        problem = simulate(case, p, n, [p], rho=0)
        return problem.y, problem.X, CASES[case][0]
    rng = np.random.default_rng(p)
    X = rng.standard_normal((n, p))
    latent = 0.5 * X[:, 0] + rng.logistic(size=n)
    if case == "start-stop":
        start = rng.integers(0, 5, n)
        return np.column_stack([start, start + np.exp(latent), rng.random(n) < 0.8]), X, bs.Cox()
    family = "multinomial" if case == "multinomial" else bs.Ordinal(case.removeprefix("ordinal-"))
    return latent.argsort().argsort() * classes // n, X, family


@pytest.mark.parametrize("case", FAMILIES)
@pytest.mark.parametrize(("n", "p"), [(255, 6), (257, 7), (511, 8), (513, 32), (2047, 9), (2049, 33), (700, 65)])
def test_the_blocks_of_rows_and_columns_of_a_likelihood(case, n, p):
    """Branch and bound must agree with an enumeration that gets the rows and columns in the opposite order."""
    y, X, family = likelihood_data(case, n, p, 3)
    terms = np.array([f"t{term}" for term in np.arange(p) * 3 // p])
    found = bs.BestSubset(y, X, groups=terms, family=family).fit("AIC", method="exhaustive", n_jobs=1)
    reverse = bs.BestSubset(y[::-1], X[::-1, ::-1], groups=terms[::-1], family=family)
    assert found.proven
    wanted = reverse.fit("AIC", method="enumerate", n_jobs=1)
    np.testing.assert_allclose(found.path.deviance, wanted.path.deviance, rtol=1e-7)


def check_large_node(case, n, p, classes, monkeypatch):
    """The first two columns carry the signal. The others are noise, in terms too wide for BIC to take."""
    y, signal, family = likelihood_data(case, n, 2, classes)
    X = np.column_stack([signal, np.random.default_rng(p).standard_normal((n, p - 2))])
    wanted = bs.BestSubset(y, signal, family=family).fit("BIC", method="enumerate", top=1)
    # A warm start would only repeat the large fit.
    monkeypatch.setattr(NewtonEngine, "warm_start", lambda self, store, *others: add_null_model(self, store))
    terms = ["first", "second", *(f"noise{column % 2}" for column in range(p - 2))]
    model = bs.BestSubset(y, X, groups=terms, family=family)
    found = model.fit("BIC", method="exhaustive", top=1, prove="top", n_jobs=1)
    assert found.proven
    assert found.BestModels.Criterion.iloc[0] == pytest.approx(wanted.BestModels.Criterion.iloc[0])


@pytest.mark.parametrize("n", [*around("RANGE_ROWS", 100), *around("CHUNK", 600)])
@pytest.mark.parametrize("case", ["poisson", "efron"])
def test_the_chunks_of_rows_of_the_secant_bound(case, n):
    problem = simulate(case, n, n, (1,) * (LIMIT["SIDE"] + 1))
    store = new_store(problem, request := ask(problem, top=1, per_size=1))
    add_null_model(NewtonEngine(problem), store)
    search = LikelihoodBranch(store, problem.family.fitter(problem), True)
    assert not search.run(whole_tree(store, Goal.TOP), Goal.TOP, 0, np.inf)
    assert search.secant.passes
    assert store.contents()[0][0][0] == Enumerate()._search(problem, request, Runtime()).top[0].terms


@pytest.mark.parametrize("width", [1, 4, 9])
@pytest.mark.parametrize("df", around("MOST_SECANT", 260)[:3])
def test_the_most_blocks_of_the_secant_bound(df, width):
    """Terms of four columns, or of nine, leave the most slots empty. The first term carries the signal."""
    rng = np.random.default_rng(df)
    X, starts = rng.standard_normal((1500, df)), np.array([*range(0, df, width), df], dtype=np.int32)
    problem = Problem(X, starts, rng.poisson(np.exp(5 + 0.1 * X[:, 0])).astype(float), resolve_family("poisson"), True)
    store = new_store(problem, ask(problem, penalty=16, top=1, per_size=1))
    store.add_fitted(fitter := problem.family.fitter(problem), [(0,)])
    search = LikelihoodBranch(store, fitter, True)
    assert (search.secant is None) == (df > LIMIT["MOST_SECANT"])
    if search.secant is not None:
        assert not search.run(whole_tree(store, Goal.TOP), Goal.TOP, 0, np.inf)
        assert search.secant.proofs
        assert store.contents()[0][0][0] == (0,)


def add_null_model(engine, store):
    store.add_fitted(engine.problem.family.fitter(engine.problem), [()])


@pytest.mark.parametrize("case", [case for case in FAMILIES if case != "cauchit"])  # Its path is also Tweedie's.
@pytest.mark.parametrize("df", [LIMIT["MOST_ANCHORED"], LIMIT["MOST_ANCHORED"] + 1, 400])
def test_the_largest_node_of_a_likelihood(case, df, monkeypatch):
    check_large_node(case, 900, (df + 1) // 2 if case == "multinomial" else df, 3, monkeypatch)


@pytest.mark.parametrize(
    ("case", "p", "classes"),
    [("multinomial", p, 20) for p in (15, 16, 17)] + [("ordinal-logit", p, 12) for p in (299, 301, 310, 311)],
)
def test_many_leading_parameters_beside_the_largest_node(case, p, classes, monkeypatch):
    check_large_node(case, 700, p, classes, monkeypatch)


# Least squares


def linear_problem(n, p, true_terms):
    rng = np.random.default_rng(p)
    X = rng.standard_normal((n, p))
    y = X[:, true_terms].sum(axis=1) + 0.1 * rng.standard_normal(n)
    return Problem(X, np.arange(p + 1, dtype=np.int32), y, resolve_family("gaussian"), True)


def residual_sum(problem, terms):
    X = np.column_stack([np.ones(problem.n_rows), problem.X[:, list(terms)]])
    return np.linalg.lstsq(X, problem.y, rcond=None)[1][0]


def search_top(store, search, most_tasks=None):
    """Run a search to its end, or for a few short steps. Returns the best model and the tasks that are left."""
    pending = [whole_tree(store, Goal.TOP)]
    for _ in itertools.count() if most_tasks is None else range(most_tasks):
        if not pending:
            break
        pending += search.run(pending.pop(), Goal.TOP, 0, np.inf if most_tasks is None else 0)
    terms, _, deviance = store.contents()[0][0]
    return terms, deviance, pending


def start(problem, max_size, always_blocks=False):
    store = new_store(problem, ask(problem, penalty=20, top=1, max_size=max_size, prove="top"))
    return store, LinearBranch(store, problem.family.fitter(problem), always_blocks)


@pytest.mark.parametrize(
    ("p", "size", "always_blocks"),
    [(p, 8, True) for p in around("MOST_COLUMNS", 300)]
    + [(LIMIT["MOST_INVERTED"], 16, False), (LIMIT["MOST_INVERTED"] + 1, 4, False)],
)
def test_the_most_columns_with_bounds(p, size, always_blocks):
    """The true terms are fixed one after the other. Sixteen steps on 1,000 columns also fill the stacks."""
    truth = tuple(range(p - size, p))
    problem = linear_problem(p + 200, p, list(truth))
    store, search = start(problem, size, always_blocks)
    store.add(range(size), 2 * residual_sum(problem, truth))  # A made-up incumbent, which gives a limit to prune by.
    terms, deviance, _ = search_top(store, search)
    assert terms == truth
    assert deviance == pytest.approx(residual_sum(problem, truth))


@pytest.mark.parametrize("p", [*around("MOST_INVERTED", 1000 + LIMIT["PANEL"]), 1257, 1025, 4097])
def test_a_scan_of_pairs_in_panels(p):
    for truth in (0, p - 1), (LIMIT["PANEL"] - 1, LIMIT["PANEL"]), (p - 2, p - 1):
        problem = linear_problem(20, p, list(truth))
        terms, deviance, _ = search_top(*start(problem, 2))
        assert terms == truth
        assert deviance == pytest.approx(residual_sum(problem, truth))


@pytest.mark.parametrize("p", around("MOST_CROSSED", 5000))
def test_the_largest_matrix_of_cross_products(p):
    """A proof would visit 1e10 subsets, so only the first step is taken. It covers the models with term 0."""
    problem = linear_problem(20, p, [0, 0, 0, 0, p - 2, p - 1])
    store, search = start(problem, 3)
    terms, deviance, pending = search_top(store, search, most_tasks=1 if p <= LIMIT["MOST_CROSSED"] else 2)
    assert pending
    assert deviance == pytest.approx(residual_sum(problem, terms))
    assert p > LIMIT["MOST_CROSSED"] or terms == (0, p - 2, p - 1)


@pytest.mark.parametrize("n_terms", around("LONGEST_TAIL", 13))
def test_the_tail_of_an_enumeration(n_terms):
    check(draw(n_terms, "correlated", n_terms), "AIC", 5, 2, method="enumerate")


@pytest.mark.parametrize("width", [*around("SIDE", 17), 81, 89])
def test_terms_wider_than_a_block(width, monkeypatch):
    """Terms of 9 or 81 columns leave the most slots empty, and the last two widths straddle MOST_COLUMNS."""
    monkeypatch.setattr(linear, "_ALWAYS_BLOCKS", True)
    monkeypatch.setattr(linear.LinearEngine, "warm_start", lambda *arguments: None)
    rng, widths = np.random.default_rng(width), [width] * 3 + [9, 1, 1]
    X = rng.standard_normal((2 * sum(widths), sum(widths))) + rng.standard_normal((2 * sum(widths), 1))
    y = X[:, :: width + 1].sum(axis=1) + 3 * rng.standard_normal(len(X))
    check(Case(X, y, widths), "AIC", 3, 1, method="exhaustive")


class CostOfMissing(Fitter):
    """Only the last two terms matter, so that a fit costs next to nothing."""

    def solve(self, terms):
        return 1 + 100 * len({self.n_terms - 2, self.n_terms - 1}.difference(terms[-2:])), [], []


@pytest.mark.parametrize("p", around("MOST_RANKED", 1032))
def test_the_most_terms_that_are_sorted(p):
    problem = linear_problem(20, p, [0])
    store = new_store(problem, ask(problem, top=1, max_size=2, prove="top"))
    store.add([p - 1], 101)
    assert search_top(store, Branch(store, CostOfMissing(problem.starts, 0)))[:2] == ((p - 2, p - 1), 1)


@pytest.mark.parametrize("width", [LIMIT["WIDEST"] - 4, LIMIT["WIDEST"] - 2, 130])
def test_the_widest_model_in_the_quick_check_of_press(width):
    rng = np.random.default_rng(width)
    X = rng.standard_normal((300, width + 5))
    case = Case(X, 0.2 * X[:, -3:].sum(axis=1) + rng.standard_normal(300), [width, *[1] * 5], forced=[0])

    def press(terms):
        basis = np.linalg.qr(np.column_stack([np.ones(300), X[:, :width], X[:, [width - 1 + t for t in terms[1:]]]]))[0]
        return np.sum(((case.y - basis @ (basis.T @ case.y)) / (1 - (basis**2).sum(axis=1))) ** 2)

    models = [(0, *more) for size in range(6) for more in itertools.combinations(range(1, 6), size)]
    assert top_models(fit(case, "PRESS", top=3)) == sorted(models, key=press)[:3]


@pytest.mark.parametrize("rows", around("BLOCK", 700))
@pytest.mark.parametrize("p", [5, 140])
def test_the_blocks_of_rows_of_a_fold(rows, p):
    data = np.random.default_rng(rows).standard_normal((rows + 9, p + 1))
    model, training = list(range(p - min(p, 100), p)), np.arange(len(data)) >= 9
    found = LinearFoldSolver(data, [model], 1e-9).coefficients(training[None].astype(np.uint8))
    wanted = np.linalg.lstsq(data[training][:, model], data[training, p], rcond=None)[0]
    np.testing.assert_allclose(found[0, 0, model], wanted, atol=1e-9)


@pytest.mark.parametrize("listed", [1, 15, 16, 17])
def test_the_list_of_the_heaviest_models(listed, monkeypatch):
    """The list has room for twice as many models as are asked for, and there are 32."""
    results = fit(draw(1, n_terms=5))
    wanted = results.average()
    monkeypatch.setattr(linear_sums, "_FEW_MODELS", 0)
    monkeypatch.setattr(weighing, "_LISTED", listed)
    found = results.average()
    np.testing.assert_allclose(found.params, wanted.params, atol=1e-2)
    assert found.weights.index[0] == wanted.weights.index[0]


# Heuristics


@pytest.mark.parametrize("p", around("TILE", 101))
@pytest.mark.parametrize("order", "CF")
def test_the_tiles_of_columns(p, order):
    X = np.asarray(np.random.default_rng(p).standard_normal((p + 2, p)), order=order)
    unit, rounded, products = np.empty((p, p + 2)), np.empty((p, p + 2), np.int16), np.empty((5, p), np.float32)
    columns.read_columns(X, np.arange(p), np.full(p + 2, 1 / (p + 2)), np.ones(p + 2), unit)
    columns.round_columns(unit, rounded)
    columns.integer_products(rounded, rounded[:5], products, 0, p)
    np.testing.assert_allclose(products, np.corrcoef(X.T)[:5], atol=1e-3)


def test_the_room_of_a_sweep():
    rng = np.random.default_rng(0)
    X, y, terms = rng.standard_normal((30, 12)), rng.standard_normal(30), np.arange(13, dtype=np.int32)
    sweep = Sweep(CrossProducts(np.empty((2, 12)), X.T.copy()), X.T @ y, terms, terms[:12], 12, 6, 0)
    for model in range(5), range(1, 7), range(6, 12):
        sweep.move_to(model)
        assert y @ y - sweep.explained == pytest.approx(np.linalg.lstsq(X[:, model], y, rcond=None)[1][0])
    with pytest.raises(IndexError, match="room for 6"):
        sweep.move_to(range(7))


# Wide data


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("spare", around("SPARE_COLUMNS", 150))
def test_a_working_set_that_fills(family, spare, monkeypatch):
    """Under a weak ridge the relaxation wants nearly every column."""
    monkeypatch.setattr(ridge_engine, "_ALWAYS", True)
    X = np.random.default_rng(spare).standard_normal((250, spare + 7))
    model = bs.BestSubset(X[:, 0] > 0, X[:, 1:], family=family)
    found, wanted = (model.fit("AIC", ridge=1e-3, max_size=2, method=name) for name in ("exhaustive", "enumerate"))
    assert found.proven and found.path.terms.tolist() == wanted.path.terms.tolist()


@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("p", around("RUN", 130))
def test_a_beam_as_wide_as_the_columns_finds_the_best_pair(p, ridge):
    rng = np.random.default_rng(p)
    X = rng.standard_normal((30, p)) + 2 * rng.standard_normal((30, 1))
    model = bs.BestSubset(X[:, -1] - X[:, -2] + rng.standard_normal(30), X)
    exact = model.fit("AIC", ridge=ridge, max_size=2, method="exhaustive")._outcome
    beam = beam_search(Candidates.of(exact.problem, Runtime()), Constraints(), p, 2)
    assert [models[0] for models in beam] == [found.terms for found in exact.best_of_each_size[1:]]
