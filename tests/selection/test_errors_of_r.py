"""Estimates and errors for dependent rows, beside those of R's survey (svyglm, svycoxph) and sandwich."""

import numpy as np
import pytest
from pytest import approx

import bestsubset as bs


def with_design(name):
    table = bs.datasets.load(name)
    place = np.arange(len(table))
    return table.assign(w=1 + place * 7 % 11 / 3, psu=place % 23, wave=place // 16)


heart, veteran = with_design("saheart"), with_design("veteran")
RIGHT = " ~ age + ldl + famhist"


def figures(formula, data, second, cov_type=None, **options):
    model = bs.BestSubset.from_formula(formula, data, **options)
    res = model.fit(force_in=model.terms, cov_type=cov_type)
    return [*res.params[["age", second]], *res.bse[["age", second]]]


@pytest.mark.parametrize(
    ("response", "family", "estimates", "errors", "errors_with_clusters"),
    [
        ("sbp", "gaussian", [0.5495543, 0.6309586], [0.07793699, 0.6196903], [0.05823521, 0.5578924]),
        ("chd", "binomial", [0.04834412, 0.1864444], [0.009029729, 0.05452794], [0.01179607, 0.05710534]),
        ("typea", "poisson", [-0.001873469, 0.008267661], [0.0006724149, 0.00450361], [0.0005410044, 0.00344347]),
    ],
)
def test_svyglm(response, family, estimates, errors, errors_with_clusters):
    options = {"family": family, "sampling_weights": "w"}
    assert figures(response + RIGHT, heart, "ldl", **options) == approx(estimates + errors, rel=1e-5)
    assert figures(response + RIGHT, heart, "ldl", cluster="psu", **options)[2:] == approx(errors_with_clusters, 1e-5)


@pytest.mark.parametrize(
    ("cluster", "errors"), [(None, [0.009665667, 0.005373056]), ("psu", [0.009271425, 0.004881564])]
)
def test_svycoxph(cluster, errors):
    found = figures("Surv(time, status) ~ age + karno", veteran, "karno", sampling_weights="w", cluster=cluster)
    assert found == approx([-0.01004351, -0.03475467, *errors], rel=1e-5)


@pytest.mark.parametrize(
    ("response", "family", "two_way", "newey_west"),
    [
        ("sbp", "gaussian", [0.08253632, 0.4682523], [0.077163, 0.4889447]),
        ("chd", "binomial", [0.01058618, 0.05066636], [0.008653844, 0.04870273]),
    ],
)
def test_sandwich(response, family, two_way, newey_west):
    assert figures(response + RIGHT, heart, "ldl", family=family, cluster=["psu", "wave"])[2:] == approx(two_way, 1e-5)
    assert figures(response + RIGHT, heart, "ldl", "HAC", family=family)[2:] == approx(newey_west, 1e-5)
