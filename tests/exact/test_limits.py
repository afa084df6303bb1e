"""Searches that stop early say so, and their bounds hold."""

import _thread
import contextlib
import io
import itertools
import re
import signal
import threading

import numpy as np
import pytest
from brute_force import residual_sums
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_cases import KINDS, draw, fit, numbers

import bestsubset as bs
from bestsubset._internal.criteria.penalties import BIC
from bestsubset._internal.models.linear import engine as linear
from bestsubset._internal.problem import least_squares, reduction
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search import auto
from bestsubset._internal.search.exact import frontier, proof, threads
from bestsubset._internal.search.exact.warm import WarmStart
from bestsubset._internal.selection.plan import Plan


@pytest.fixture(scope="module")
def hopeless():
    rng = np.random.default_rng(0)
    return bs.BestSubset(rng.standard_normal(110), rng.standard_normal((110, 100)) + rng.standard_normal((110, 1)))


def assert_honest(case, results):
    n = len(case.y)
    scores = {terms: n * np.log(rss / n) + case.df(terms) * np.log(n) for terms, rss in residual_sums(case).items()}
    for row in results.path.itertuples():
        best = min(score for terms, score in scores.items() if len(terms) == row.n_terms)
        assert row.bound <= best + 2e-5
        assert not row.proven or row.criterion == pytest.approx(best, abs=2e-5)
    assert not results.proven or scores[numbers(results.selected)] == pytest.approx(min(scores.values()), abs=2e-5)


@pytest.mark.filterwarnings("ignore::bestsubset.NotProvenWarning")
@pytest.mark.parametrize("method", ["exhaustive", "enumerate"])
@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.sampled_from(KINDS), st.booleans(), st.integers(1, 60))
def test_bounds_hold_wherever_a_search_stops(method, seed, kind, factors, steps):
    case = draw(seed, kind, 11, factors)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear, "_ALWAYS_BLOCKS", seed % 2 == 0)
        results = stopped_after(steps, lambda: fit(case, method=method, n_jobs=1))
    assert_honest(case, results)


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.sampled_from(KINDS), st.booleans())
def test_proving_the_top_alone(seed, kind, factors):
    case = draw(seed, kind, 11, factors)
    results = fit(case, prove="top", top=3)
    assert results.proven
    assert results.BestModels.equals(fit(case, top=3).BestModels)
    assert_honest(case, results)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("limit", [0, 0.2])
def test_a_time_limit_leaves_the_best_found(hopeless, n_jobs, limit, monkeypatch):
    for module in (linear, least_squares):
        monkeypatch.setattr(module, "_GRACE", 60)  # A busy machine, too, must get through the warm start.
    with pytest.warns(bs.NotProvenWarning, match="time limit") as caught:
        results = hopeless.fit("AIC", method="exhaustive", time_limit=limit, n_jobs=n_jobs)
    assert caught[0].filename == __file__
    assert not results.proven
    path = results.path
    assert path.n_terms.tolist() == list(range(101))
    assert np.isfinite(path.bound).all()
    assert (path.bound[~path.proven] <= path.criterion[~path.proven]).all()
    assert (path.bound < path.criterion - 1).any()


def test_auto_has_a_time_limit_of_its_own(hopeless, monkeypatch):
    monkeypatch.setattr(auto, "_SECONDS", 0.05)
    with pytest.warns(bs.NotProvenWarning):
        assert not hopeless.fit("AIC").proven


def test_auto_proves_small_models_of_wide_data_and_guesses_large_ones():
    rng = np.random.default_rng(0)
    model = bs.BestSubset(rng.standard_normal(40), rng.standard_normal((40, 200)))
    assert model.fit(max_size=2).proven
    assert not model.fit(max_size=9).proven


@pytest.mark.parametrize(
    ("terms", "prove", "proven"), [(110, "sizes", True), (130, "sizes", False), (190, "top", True), (210, "top", False)]
)
def test_the_reach_of_auto(terms, prove, proven):
    rng = np.random.default_rng(0)
    model = bs.BestSubset(rng.standard_normal(700), rng.standard_normal((700, terms)))
    assert model.fit(prove=prove, max_size=12).proven == proven


@pytest.fixture
def interruptible():
    """A shell's background jobs ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_ends_the_search_and_its_threads(hopeless, n_jobs):
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        hopeless.fit("AIC", method="exhaustive", n_jobs=n_jobs, time_limit=60)
    for thread in threading.enumerate():
        if thread.name.startswith("bestsubset"):
            thread.join(30)
            assert not thread.is_alive()


def test_ctrl_c_is_not_lost_while_a_task_is_put_aside(hopeless, monkeypatch):
    def interrupted(*fields):
        raise KeyboardInterrupt

    monkeypatch.setattr("bestsubset._internal.kernels.search.Task", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hopeless.fit("AIC", method="exhaustive", n_jobs=1, time_limit=20)


def test_the_progress_bar_names_what_is_being_proven_and_the_gap(hopeless, monkeypatch):
    """The time is up once a gap is on the screen, however long the machine takes to get there."""
    screen, left = io.StringIO(), Runtime.seconds_left
    monkeypatch.setattr(Runtime, "seconds_left", lambda self: 0.0 if "gap" in screen.getvalue() else left(self))
    with contextlib.redirect_stderr(screen), pytest.warns(bs.NotProvenWarning):
        hopeless.fit("AIC", method="exhaustive", time_limit=60, progress=True)
    assert "proving the top models, gap " in screen.getvalue()


def gap_in(caught):
    return float(re.search(r"within (\S+) of the optimum", str(caught[0].message))[1])


def stopped_after(steps, search):
    """The clock is replaced by a count of the looks at it, and each run does one step."""
    looks = iter(range(steps))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_SECONDS_ALONE", 0)
        patch.setattr(threads, "_LONGEST_RUN", 0)
        patch.setattr(frontier, "_SPLIT_SHARE", 0.5 if steps % 2 else 2)
        patch.setattr(frontier, "_RESTART_SHARE", 0)
        patch.setattr(Runtime, "seconds_left", lambda self: 0.0 if next(looks, None) is None else 1.0)
        return search()


def test_the_gap_shrinks_as_the_search_goes_on(hopeless):
    gaps = []
    for steps in (0, 200, 3000):
        with pytest.warns(bs.NotProvenWarning) as caught:
            results = stopped_after(steps, lambda: hopeless.fit("AIC", method="exhaustive", n_jobs=1))
        gaps.append(gap_in(caught))
        assert gaps[-1] == pytest.approx(results.path.criterion.min() - results.path.bound.min(), rel=0.011)
    assert gaps[0] > gaps[1] > gaps[2] > 0


def test_restarts_find_what_the_warm_start_misses(monkeypatch):
    """Pairs of near copies help only together, and there are too few rows to come down from the full model."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((30, 40)) + 3 * rng.standard_normal((30, 4)).repeat(10, axis=1)
    model = bs.BestSubset(rng.standard_normal(30), X)
    best, found = model.fit("AIC", max_size=6).path.deviance, []
    for attempts in (0, 300):

        def only_restart(frontier, runtime, attempts=attempts):
            list(itertools.islice(frontier.restarts, attempts))

        monkeypatch.setattr(proof, "explore", only_restart)
        with pytest.warns(bs.NotProvenWarning):
            found.append(model.fit("AIC", max_size=6).path.deviance)
    assert (found[0] > 1.001 * best).any()
    np.testing.assert_allclose(found[1], best)


def test_a_factorisation_that_would_end_too_late_is_given_up(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 60))
    model = bs.BestSubset(X[:, 0] + rng.standard_normal(3000), X)
    monkeypatch.setattr(reduction, "_TRIAL", 0)
    monkeypatch.setattr(least_squares, "_GRACE", 0)
    with pytest.warns(bs.NotProvenWarning, match="time limit"):
        results = model.fit(method="exhaustive", time_limit=0)
    assert not model._problem.least_squares.is_reduced
    assert not results.proven
    assert not results.path.proven.any()
    assert model.fit(time_limit=60, prove="top").proven


def test_the_warm_start_heeds_the_time_limit(hopeless, monkeypatch):
    monkeypatch.setattr(linear, "_GRACE", 0)
    with pytest.warns(bs.NotProvenWarning):
        assert len(hopeless.fit("AIC", method="exhaustive", time_limit=0).path) < 10


def test_an_enumeration_that_cannot_finish_is_refused(hopeless):
    with pytest.raises(bs.BestSubsetError, match=r'1\.3e\+30 subsets.*"exhaustive"'):
        hopeless.fit(method="enumerate")
    assert hopeless.fit(method="enumerate", max_size=3).proven


def test_a_warm_start_for_many_top_models_ends_with_the_time():
    rng = np.random.default_rng(0)
    problem = bs.BestSubset(rng.normal(size=60), rng.normal(size=(60, 14)))._problem
    request = Plan(criterion=BIC(), method=auto.Auto(), top=5000).request(problem)

    def count(runtime):
        return len(list(WarmStart(problem, request, *linear.LinearEngine(problem)._quadratic()).models(runtime)))

    assert count(Runtime(time_limit=0)) <= 15 < 1000 < count(Runtime())


@pytest.mark.parametrize("rules", [{"force_in": ["x1"]}, {"min_size": 2}, {"at_least": {("x2", "x3"): 1}}])
def test_time_that_ends_before_the_first_fit_leaves_an_admissible_model(monkeypatch, rules):
    monkeypatch.setattr(linear.LinearEngine, "is_ready", lambda self, runtime: False)
    X = np.random.default_rng(0).normal(size=(40, 5))
    with pytest.warns(bs.NotProvenWarning):
        res = bs.BestSubset(X[:, 4], X[:, :4]).fit(time_limit=0, **rules)
    assert not res.proven and res._outcome.selection.admits(res._outcome.chosen.terms)


def test_enumeration_counts_and_visits_only_the_sizes_asked_for():
    X = np.random.default_rng(0).normal(size=(200, 46))
    model = bs.BestSubset(X[:, 45], X[:, :45])
    found, bounded = (model.fit(method=method, min_size=43) for method in ("enumerate", "exhaustive"))
    assert found.proven and found.path.terms.tolist() == bounded.path.terms.tolist()
    # There are 1,036 such models, and each lies in a scan of at most 1,024 subsets.
    assert found._outcome.findings.nodes < 2_000_000
