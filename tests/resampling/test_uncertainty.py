"""The bootstrap, splitting and calibration, by simulation."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from likelihood_cases import CASES, simulate
from scipy import stats

import bestsubset as bs
from bestsubset._internal.models.base.simulation import Simulator

FAMILIES = [
    "logit",
    "poisson",
    "gamma",
    "inverse-gaussian-log",
    "negative-binomial",
    "negative-binomial-fixed",
    "efron",
]


def model_of(case, seed, **options):
    problem = simulate(case, seed, **options)
    return bs.BestSubset(problem.y, problem.X, family=CASES[case][0], weights=problem.weights, offset=problem.offset)


def respond(rng, family, linear):
    if family == "gaussian":
        return linear + rng.standard_normal(len(linear))
    if family == "binomial":
        return rng.random(len(linear)) < 1 / (1 + np.exp(-linear))
    time, censoring = rng.exponential(np.exp(-linear)), rng.exponential(3, len(linear))
    return np.column_stack([np.minimum(time, censoring), time <= censoring])


def assert_rate(events, rate, also=0.0):
    """Within 3.3 standard errors. `also` is variance from other sources."""
    assert abs(np.mean(events) - rate) < 3.3 * math.sqrt(rate * (1 - rate) / len(events) + also)


def test_the_bootstrap_agrees_with_a_loop_over_resamples():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((50, 3))
    y = X @ [1, 0.3, 0] + rng.standard_normal(50)
    subsets = [list(s) for k in range(4) for s in itertools.combinations(range(3), k)]

    def bic(rows, subset):
        rss = np.linalg.lstsq(np.column_stack([np.ones(50), X[rows][:, subset]]), y[rows], rcond=None)[1][0]
        return 50 * math.log(rss) + len(subset) * math.log(50)

    chosen = [min(subsets, key=lambda s: bic(rows, s)) for rows in rng.integers(50, size=(600, 50))]
    found = bs.BestSubset(y, X).fit().bootstrap(600)
    for term, share in enumerate(found.inclusion):
        wanted = np.mean([term in subset for subset in chosen])
        assert abs(share - wanted) < 3.3 * math.sqrt(2 * max(wanted * (1 - wanted), 0.005) / 600)
    assert found.frequencies.sum() == pytest.approx(1)
    assert found.sizes @ found.sizes.index == pytest.approx(found.inclusion.sum())


def test_the_bootstrap_keeps_the_constraints_where_a_level_is_lost():
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.standard_normal((30, 3)), columns=list("xzy")).assign(once=np.arange(30) == 0)
    data["g"] = ["a", "b"] * 14 + ["c", "d"]
    res = bs.BestSubset.from_formula("y ~ x * g + z + once", data).fit("AIC", force_in=["once"], exclusive=[["x", "z"]])
    for model in map(set, res.bootstrap(100).frequencies.index):
        assert "once" in model
        assert not {"x", "z"} <= model
        assert "x:g" not in model or {"x", "g"} <= model


@pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")
def test_a_resample_of_one_class_is_drawn_again():
    X = np.random.default_rng(3).standard_normal((20, 2))
    found = bs.BestSubset(np.arange(20) == 0, X, family="binomial").fit().bootstrap(30)
    assert found.frequencies.sum() == pytest.approx(1)
    assert "drawn again" in " ".join(str(found).split())


@pytest.mark.parametrize("scheme", ["LOOCV", bs.KFold(5, rule="min"), bs.DeleteD(10, 20)], ids=repr)
def test_a_resampled_row_is_not_predicted_from_its_copy(scheme):
    # With copies in the training set, fitting the noise would seem to predict it.
    rng = np.random.default_rng(4)
    found = bs.BestSubset(rng.standard_normal(30), rng.standard_normal((30, 8))).fit(scheme).bootstrap(40)
    assert found.sizes @ found.sizes.index < 4.5


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_split_intervals_cover_where_naive_ones_do_not(family):
    rng, split, naive = np.random.default_rng(5), [], []
    for seed in range(150):
        X = rng.standard_normal((160, 6))
        res = bs.BestSubset(respond(rng, family, np.zeros(160)), X, family=family).fit("AIC", n_jobs=1)
        intervals = res.split_inference(seed=seed).conf_int(0.2)[1:]
        split.extend((intervals.lower < 0) & (intervals.upper > 0))
        naive.extend(np.abs(res.params[1:]) * math.sqrt(160 if family == "gaussian" else 40) < stats.norm.ppf(0.9))
    assert len(split) > 100
    assert_rate(split, 0.8)
    assert np.mean(naive) < 0.3


def test_a_split_selects_on_one_part_and_fits_on_the_other():
    data = bs.datasets.load("prostate").drop(columns="train").set_axis(range(100, 197))
    found = bs.BestSubset.from_formula("lpsa ~ .", data).fit().split_inference(0.4)
    first, second = data.loc[found.selection_rows], data.loc[found.inference_rows]
    assert (len(first), sorted([*first.index, *second.index])) == (39, list(data.index))
    assert found.selected == bs.BestSubset.from_formula("lpsa ~ .", first).fit().selected
    fit = sm.OLS(second.lpsa, sm.add_constant(second[found.selected])).fit()
    np.testing.assert_allclose([found.params, found.pvalues], [fit.params, fit.pvalues])


def test_the_calibrated_q_for_one_term_is_that_of_the_f_test():
    rng = np.random.default_rng(6)
    q = bs.BestSubset(rng.standard_normal(20), rng.standard_normal((20, 1))).fit().calibrate_q(0.1, 600)
    penalty = 20 * math.log1p(stats.f.ppf(0.9, 1, 18) / 18)
    assert q.interval[0] < 1 / (1 + math.exp((penalty - math.log(20)) / 2)) < q.interval[1] < 1.4 * q.interval[0]


@pytest.mark.parametrize(("family", "runs"), [("gaussian", 500), ("binomial", 200), ("cox", 200)])
def test_the_calibrated_q_holds_its_error_rate(family, runs):
    rng = np.random.default_rng(7)
    X = rng.standard_normal((80, 6))
    # Only together do these two fit noise well, so single terms would give too large a q.
    X[:, 2] = X[:, 1] + 0.1 * X[:, 2]

    def fit(criterion):
        model = bs.BestSubset(respond(rng, family, 0.7 * X[:, 0]), X, family=family, groups=list("abcdde"))
        return model.fit(criterion, force_in=["a"], top=1, prove="top", n_jobs=1)

    q = fit("BIC").calibrate_q(0.2, runs)
    assert_rate([len(fit(bs.BICq(q)).selected) > 1 for _ in range(runs)], 0.2, also=0.16 / runs)


@pytest.mark.parametrize(
    ("case", "variance"),
    [
        ("logit", lambda mean: mean * (1 - mean)),
        ("poisson", lambda mean: mean),
        ("negative-binomial-fixed", lambda mean: mean + 0.4 * mean**2),
    ],
)
def test_simulated_responses_have_the_familys_moments(case, variance):
    problem, rng = simulate(case, 8, n=20, extras=True), np.random.default_rng(8)
    params, null = problem.estimate([(1,)])[0].params, Simulator.of(problem, (1,))
    mean = problem.family.mean(params[0] + params[1] * problem.X[:, 1] + problem.offset)
    standard = (np.array([null.draw(rng) for _ in range(1000)]) - mean) / np.sqrt(variance(mean) / problem.weights)
    assert abs(standard.mean()) < 0.03
    assert standard.var() == pytest.approx(1, abs=0.06)


@pytest.mark.filterwarnings("ignore::bestsubset.SeparationWarning")
@pytest.mark.parametrize("case", FAMILIES)
@pytest.mark.filterwarnings("ignore:.*counts weights as numbers of rows", "ignore:The (weights are|response is over)")
def test_every_family_has_all_four_and_threads_change_nothing(case):
    res = model_of(case, 9, extras=True).fit("BIC", n_jobs=1)
    assert np.isfinite(res.average().bse).all()
    assert np.isfinite(res.split_inference().bse).all()
    assert res.bootstrap(10).frequencies.equals(res.bootstrap(10, n_jobs=3).frequencies)
    assert 0 < res.calibrate_q(0.1, 20) == res.calibrate_q(0.1, 20, n_jobs=3) < 1


@pytest.mark.parametrize("method", ["forward", "backward", "seqrep", "pdas", "gpdas", "splicing", "hybrid"])
def test_every_method_can_be_resampled(method):
    rng = np.random.default_rng(10)
    X = rng.standard_normal((60, 8))
    res = bs.BestSubset(3 * X[:, 4] + rng.standard_normal(60), X).fit("BIC", method=method)
    assert res.bootstrap(10).inclusion["x5"] == 1
    assert res.average().importance["x5"] == pytest.approx(1)
    assert "x5" in res.split_inference().selected
    assert 0.01 < res.calibrate_q(0.1, 30) < 0.6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.fit().bootstrap(0), "repeats must be"),
        (lambda model: model.fit().split_inference(1), "Each part needs at least 2"),
        (lambda model: model.fit().split_inference(1.5), "fraction must be"),
        (lambda model: model.fit(min_size=4).split_inference(0.7), "only 4 rows are left"),
        (lambda model: model.fit(min_size=4).split_inference(0.2), "None of 50 draws"),
        (lambda model: model.fit().calibrate_q(0), "strictly between"),
        (lambda model: model.fit().calibrate_q(0.001, 100), "at least 999 repeats"),
        (lambda model: model.fit(min_size=1).calibrate_q(), "Lift min_size"),
    ],
)
def test_requests_that_cannot_work_are_refused(call, message):
    with pytest.raises(bs.BestSubsetError, match=message):
        call(bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement")))


def test_a_family_without_a_law_to_draw_from_is_refused():
    with pytest.raises(bs.BestSubsetError, match="cannot simulate"):
        model_of("tweedie", 11).fit().calibrate_q()
