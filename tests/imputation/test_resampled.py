"""Resampling imputes within each set of rows. The estimators and the command impute too."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gappy_tables import RESPONSES, complete, completed_tables, model_of, with_gaps
from pytest import approx

import bestsubset as bs
from bestsubset._internal.api.cli import main


def test_a_held_out_row_takes_no_part_in_the_imputation():
    table, training, held = with_gaps(complete()), np.arange(200), np.arange(200, 300)
    parts = []
    for data in (table, table.assign(y=table.y.mask(table.index >= 200, -table.y))):
        problem = model_of("y ~ x * z + g + v", data).fit().model._problem
        part = problem.on_rows(training)
        parts.append([*(each.X for each in part.completed()), problem.held_out(held, part).X])
    assert all(map(np.array_equal, *parts))
    assert np.isin(parts[0][0][:, 0], table.x[:200]).all()
    assert not np.array_equal(replace(problem, y=-problem.y[::-1]).on_rows(training).X, part.X)


@pytest.mark.parametrize("given", [False, True], ids=["drawn", "given"])
def test_validation_matches_fresh_rows_with_the_same_gaps(given):
    """Imputed values that had seen the response would give an R2 of about 0.8."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=5000)
    table = pd.DataFrame({"x": x, "y": 2 * x + rng.normal(size=5000), "u": rng.normal(size=5000)})
    table["x"] = table.x.mask(rng.random(5000) < 0.4)
    seen, fresh = table[:500], table[500:]
    tables = [seen.fillna({"x": 0.4 * seen.y + rng.normal(size=500) * 0.45}) for _ in range(5)]
    res = model_of("y ~ x + u", tables if given else seen).fit()
    on_fresh = 1 - ((fresh.y - res.predict(fresh)) ** 2).mean() / fresh.y.var()
    for found in (res.validate(repeats=1).table, res.validate("bootstrap", 20).table):
        assert found.apparent["R2"] > 0.75 and found.validated["R2"] == approx(on_fresh, abs=0.06)


@pytest.mark.parametrize(("family", "cluster"), [*((family, None) for family in RESPONSES), ("gaussian", "site")])
def test_every_family_is_resampled(family, cluster):
    res = model_of(f"{RESPONSES[family]} ~ x + z + g + v", with_gaps(complete()), family=family, cluster=cluster).fit()
    assert 0.5 < res.validate(repeats=1).table.validated["slope"] < 1.5
    assert res.bootstrap(5).inclusion["x"] > 0.5
    assert "imputed on its own" in str(res.split_inference())


def test_resamples_do_not_depend_on_the_workers():
    res = model_of("y ~ x + z + g + v", with_gaps(complete(100))).fit(imputations=3)
    with ThreadPoolExecutor(2) as pool:
        assert res.bootstrap(8, executor=pool).params.equals(res.bootstrap(8, n_jobs=1).params)


def test_a_resample_may_lack_every_value_of_a_column():
    table = complete(50)
    problem = model_of("y ~ z + v", table.assign(v=table.v[:6])).fit().model._problem
    assert np.ptp(problem.on_rows(np.arange(6, 50)).X[:, 1]) == 0


def test_completed_tables_that_cannot_be_imputed_again():
    res = model_of("y ~ z + lag(x)", completed_tables()).fit()
    with pytest.raises(bs.BestSubsetError, match=r"lag\(x\) takes imputed values from other rows"):
        res.bootstrap(5)


def test_the_estimators_predict_rows_with_gaps():
    validation = pytest.importorskip("sklearn.model_selection")
    from bestsubset.sklearn import BestSubsetClassifier, BestSubsetRegressor

    table = with_gaps(complete())
    for columns in (["x", "z", "v"], ["x", "z", "g"]):
        regressor = BestSubsetRegressor(missing="impute", imputations=3)
        assert validation.cross_val_score(regressor, table[columns], table.y, cv=3).mean() > 0.15
    classifier = BestSubsetClassifier(missing="impute").fit(table[columns], table.event)
    assert classifier.score(table[columns], table.event) > 0.6


def test_the_command(tmp_path, capsys):
    table = with_gaps(complete())
    table.to_csv(tmp_path / "gaps.csv", index=False)
    main([str(tmp_path / "gaps.csv"), "y ~ x + z + g + u", "--missing", "impute", "--imputations", "4", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["params"] == approx(model_of("y ~ x + z + g + u", table).fit(imputations=4).params.to_dict())
