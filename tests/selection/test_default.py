"""The criterion of a call that names none."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import bestsubset as bs
from bestsubset._internal.analysis.uncertainty.selections import for_choice_alone
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.selection.default import decide

pytestmark = pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")


def columns(rng, n, p):
    return pd.DataFrame(rng.standard_normal((n, p))).add_prefix("x")


def name_of(res):
    return res.Title.split()[0].rstrip(",")


@pytest.mark.parametrize(("n", "p", "wanted"), [(41, 20, "BIC"), (40, 20, "BICc"), (20, 20, "BICc"), (19, 20, "EBIC")])
def test_the_shape_decides(n, p, wanted):
    rng = np.random.default_rng(0)
    X = columns(rng, n, p)
    res = bs.BestSubset(3 * X.x0 + rng.standard_normal(n), X).fit()
    assert name_of(res) == wanted
    assert f"{wanted} is the default here because" in " ".join(res.summary().as_text().split())


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ({"cluster": np.arange(120) // 4}, {}),
        ({"sampling_weights": 1 + np.arange(120) % 3}, {}),
        ({"weights": 0.5 + np.arange(120) % 3}, {}),
        ({}, {"cov_type": "HAC"}),
    ],
)
def test_dependent_rows_get_the_wald_criterion(rows, options):
    rng = np.random.default_rng(1)
    X = columns(rng, 120, 4)
    res = bs.BestSubset(rng.binomial(1, expit(2 * X.x0)), X, family="binomial", **rows).fit(**options)
    assert (name_of(res), res.selected) == ("WaldBIC", ["x0"]) and res.cov_type != "nonrobust"


def test_whole_weights_beside_single_outcomes_are_never_read_in_silence():
    rng = np.random.default_rng(2)
    X = columns(rng, 120, 4)
    model = bs.BestSubset(rng.binomial(1, 0.5, 120), X, family="binomial", weights=rng.integers(200, 900, 120))
    with pytest.warns(bs.BestSubsetWarning, match="freq_weights or as sampling_weights"):
        assert model.fit().selected == []


def test_a_named_criterion_is_left_alone():
    rng = np.random.default_rng(3)
    X, y = columns(rng, 24, 14), rng.standard_normal(24)
    res = bs.BestSubset(y, X).fit("BIC")
    assert res.Subsets.BIC.to_numpy() == approx(-2 * res.Subsets.logLikelihood + np.log(24) * res.Subsets.index)
    assert not res.to_dict()["default_reason"] and name_of(bs.bestglm(X.assign(y=y))) == "BIC"


def mean_counts(make, truth, runs=20):
    """The real and the false terms of the default, and the false terms of BIC."""
    rng, counts = np.random.default_rng(4), []
    for _ in range(runs):
        model = make(rng)
        chosen, by_bic = set(model.fit().selected), set(model.fit("BIC").selected)
        counts.append([len(chosen & truth), len(chosen - truth), len(by_bic - truth)])
    return np.mean(counts, axis=0)


def test_few_spare_rows_let_little_noise_in():
    def make(rng):
        X = columns(rng, 24, 18)
        return bs.BestSubset(1.5 * (X.x0 + X.x1) + rng.standard_normal(24), X)

    real, false, false_by_bic = mean_counts(make, {"x0", "x1"})
    assert real > 1.9 and false < 1.5 and false < false_by_bic / 3


def test_overdispersed_counts_let_little_noise_in():
    def make(rng):
        X = columns(rng, 200, 8)
        return bs.BestSubset(rng.negative_binomial(2, 2 / (2 + np.exp(2 + 0.4 * X.x0))), X, family="poisson")

    real, false, false_by_bic = mean_counts(make, {"x0"})
    assert real == 1 and false < 0.5 and false < false_by_bic / 3


def test_counts_that_are_poisson_keep_bic():
    rng, X = np.random.default_rng(5), columns(np.random.default_rng(6), 150, 4)
    names = [name_of(bs.BestSubset(rng.poisson(np.exp(X.x0 / 2)), X, family="poisson").fit()) for _ in range(40)]
    assert names.count("BIC") >= 38


def test_a_winner_that_separates_is_judged_again():
    rng = np.random.default_rng(7)
    X = columns(rng, 30, 14)
    model = bs.BestSubset(rng.binomial(1, expit(2 * X.x0 + 2 * X.x1)), X, family="binomial")
    by_bic, res = model.fit("BIC"), model.fit()
    assert by_bic.path.deviance[by_bic.path.n_terms == len(by_bic.selected)].item() == approx(0, abs=1e-5)
    assert name_of(res) == "EBIC" and len(res.selected) < len(by_bic.selected)


def test_counts_of_trials_give_the_choice_of_their_rows():
    rng = np.random.default_rng(8)
    d = columns(rng, 30, 5)
    d["s"] = rng.binomial(20, expit(0.5 * d.x0 + 0.2 * d.x1))
    single = d.loc[d.index.repeat(20)].assign(y=(np.arange(20) < d.s.to_numpy()[:, None]).ravel())
    right = " ~ x0 + x1 + x2 + x3 + x4"
    grouped = bs.BestSubset.from_formula("cbind(s, 20 - s)" + right, d, family="binomial").fit()
    written_out = bs.BestSubset.from_formula("y" + right, single, family="binomial").fit("BIC")
    assert np.diff(grouped.Subsets.BIC) == approx(np.diff(written_out.Subsets.BIC))


@pytest.mark.parametrize("family", ["gaussian", "gamma", "inverse_gaussian"])
def test_the_unit_of_precision_weights_changes_no_default(family):
    rng = np.random.default_rng(9)
    X, weights = columns(rng, 80, 5), rng.uniform(0.5, 2, 80)
    y = rng.gamma(8 * weights, np.exp(0.2 * X.x0) / (8 * weights))
    small, large = (bs.BestSubset(y, X, family=family, weights=unit * weights).fit() for unit in (0.01, 100))
    assert np.diff(small.Subsets.BIC) == approx(np.diff(large.Subsets.BIC), rel=1e-5)


def test_a_stored_result_keeps_its_criterion_and_the_reason():
    rng = np.random.default_rng(10)
    res = bs.BestSubset(rng.standard_normal(20), columns(rng, 20, 12)).fit()
    again = pickle.loads(pickle.dumps(res))
    assert name_of(again) == "BICc" and again.summary().as_text() == res.summary().as_text()


def test_a_resample_repeats_the_exact_search_of_prove_top():
    rng = np.random.default_rng(11)
    X = columns(rng, 900, 125)
    model = bs.BestSubset(X.x0 + rng.standard_normal(900), X)
    for prove in ("top", "auto"):
        outcome = model.fit(prove=prove)._outcome
        repeated = decide(for_choice_alone(outcome.plan), outcome.problem, Runtime()).selection
        assert repeated.findings.exact == outcome.findings.exact == (prove == "top")
