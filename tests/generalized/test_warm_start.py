"""The models that the exact search of a likelihood starts from."""

import _thread
import threading
from dataclasses import replace

import numpy as np
import pytest
from likelihood_cases import ask, simulate

from bestsubset._internal.models.newton.engine import NewtonEngine
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.collect import new_store
from bestsubset._internal.search.constraints import Constraints
from bestsubset._internal.search.exact.engine import Engine
from bestsubset._internal.search.exact.methods import Exhaustive


def best_by_size(store):
    return {size: models[0][2] for size, models in enumerate(store.contents()[1]) if models}


@pytest.mark.parametrize("forced", [(), (3, 7)])
@pytest.mark.parametrize("case", ["logit", "poisson", "efron"])
def test_every_size_has_a_good_model_before_the_heuristics_run(case, forced, monkeypatch):
    problem = simulate(case, 1, n=400, widths=(1,) * 20)
    X, response = problem.X.copy(), problem.y if problem.y.ndim == 1 else problem.y[:, 1]
    X[:, 0] = (response == 0) & (np.arange(400) < 20)  # The full model has no ordinary maximum.
    problem, runs = replace(problem, X=X), []
    request = ask(problem, Constraints.closed(forced, {}, []), top=1, per_size=1)
    best = Exhaustive()._search(problem, request, Runtime()).by_size
    store = new_store(problem, request)
    monkeypatch.setattr(Engine, "warm_start", lambda *given: runs.append((best_by_size(store), given[-1].time_limit)))
    NewtonEngine(problem).warm_start(store, request, Runtime(time_limit=1000))
    [(early, limit)] = runs
    assert set(early) == set(best)
    explained = early[len(forced)] - early[20]
    assert max(early[size] - best[size][0].deviance for size in best) < 0.05 * explained
    assert limit < 600


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_clock_and_ctrl_c_are_heard_during_a_long_fit(interrupted, monkeypatch):
    problem, release, ended = simulate("logit", 2), threading.Event(), threading.Event()

    def long_fit(*_):
        if interrupted and not release.is_set():
            _thread.interrupt_main()
        release.wait(30)
        ended.set()
        return iter(())

    monkeypatch.setattr(NewtonEngine, "steps_are_short", False)
    monkeypatch.setattr(NewtonEngine, "_near_fit", long_fit)
    request = ask(problem)
    store, runtime = new_store(problem, request), Runtime(time_limit=None if interrupted else 0)
    try:
        NewtonEngine(problem).warm_start(store, request, runtime)
    except KeyboardInterrupt:
        assert interrupted
    assert runtime.cancelled.is_set() == interrupted
    assert not ended.is_set()
    assert list(best_by_size(store)) == [0]
    release.set()
