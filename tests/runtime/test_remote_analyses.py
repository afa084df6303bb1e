"""Whole analyses on executors. Each must give what one thread gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from remote_jobs import WatchedGaussian, process_pool

import bestsubset as bs
from bestsubset._internal.runtime.cluster import ClusterWorkers
from bestsubset._internal.runtime.processes import ProcessWorkers
from bestsubset._internal.runtime.workers import Workers
from bestsubset._internal.search.exact import proof


@pytest.fixture(params=["threads", "pool", "client"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as threads:
            yield threads
    else:
        yield request.getfixturevalue(request.param)


@pytest.fixture
def thin_slices(monkeypatch):
    """Each assignment is then a single step, so a small search has many on any machine."""
    monkeypatch.setattr(proof, "_SECONDS_ALONE", 0)
    for kind in (Workers, ProcessWorkers, ClusterWorkers):
        monkeypatch.setattr(kind, "task_seconds", 0)


def noisy_model(family="gaussian", p=14, factors=True):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, p)) + rng.standard_normal((60, 1))
    y = X[:, 0] + 2 * rng.standard_normal(60)
    groups = [f"t{max(column, 2 * factors)}" for column in range(p)]
    return bs.BestSubset(y > 0 if family == "binomial" else y, X, family=family, groups=groups)


def assert_same_search(found, wanted):
    assert found.proven
    assert found.path.proven.all()
    for table in ("path", "BestModels", "qTable"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(wanted, table), rtol=1e-9)


@pytest.mark.usefixtures("thin_slices")
@pytest.mark.parametrize(
    ("family", "method", "p"), [("gaussian", "exhaustive", 16), ("gaussian", "enumerate", 12), ("binomial", "auto", 9)]
)
def test_a_shared_search_finds_the_same_models(executor, family, method, p):
    model = noisy_model(family, p)
    options = {"method": method, "top": 20, "per_size": 2, "force_in": ["t3"], "exclusive": [["t4", "t5"]]}
    assert_same_search(model.fit(executor=executor, **options), model.fit(n_jobs=1, **options))


@pytest.mark.usefixtures("thin_slices")
@pytest.mark.parametrize("name", ["pool", "client"])
def test_the_data_reach_a_worker_once_for_all_parts_of_a_search(request, tmp_path, name):
    noisy_model(WatchedGaussian(tmp_path), 24).fit(
        method="enumerate", top=20, per_size=3, executor=request.getfixturevalue(name)
    )
    parts = {path.name.removeprefix("ran-"): len(path.read_text()) for path in tmp_path.glob("ran-*")}
    assert max(parts.values()) > 3
    assert {(tmp_path / f"unpacked-{worker}").read_text() for worker in parts} == {"x"}


@pytest.mark.usefixtures("thin_slices")
def test_a_search_survives_the_end_of_a_dask_worker(client, tmp_path):
    found = noisy_model(WatchedGaussian(tmp_path, fatal=3), 24).fit(
        method="enumerate", top=20, per_size=3, executor=client
    )
    assert (tmp_path / "ended").exists()
    assert_same_search(found, noisy_model(p=24).fit(top=20, per_size=3, n_jobs=1))


@pytest.mark.usefixtures("thin_slices")
def test_a_search_survives_a_broken_pool(tmp_path):
    with process_pool(1) as pool, pytest.warns(bs.BestSubsetWarning, match="closed or broken"):
        found = noisy_model(WatchedGaussian(tmp_path, fatal=3), 24).fit(
            method="enumerate", top=20, per_size=3, executor=pool
        )
    assert_same_search(found, noisy_model(p=24).fit(top=20, per_size=3, n_jobs=1))


def test_subtrees_under_way_at_the_time_limit_are_not_called_proven(executor):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((170, 150)) + 2 * rng.standard_normal((170, 1))
    with pytest.warns(bs.NotProvenWarning):
        res = bs.BestSubset(rng.standard_normal(170), X).fit(
            "AIC", method="exhaustive", time_limit=1, executor=executor
        )
    assert not res.proven
    assert not res.path.proven[75]
    assert res.path.bound[75] < res.path.criterion[75]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_resampling_is_the_same_everywhere(executor, family):
    model = noisy_model(family, 6)

    def answers(**resources):
        res = model.fit(seed=3, **resources)
        return [
            res.choose(bs.DeleteD(15, 50)).Subsets.CV.tolist(),
            res.choose(bs.KFold(4, reselect=True)).Subsets.sdCV.tolist(),
            res.bootstrap(20).frequencies.to_dict(),
            res.validate(repeats=1).table.to_json(),
            float(res.calibrate_q(0.2, 20)),
        ]

    assert answers(executor=executor) == answers(n_jobs=1)
