"""The Wald criteria: the search against brute force, the covariance against refits, and the choice by simulation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import expit

import bestsubset as bs
from bestsubset._internal.models.base.fit import Fit
from bestsubset._internal.models.wald.jackknife import steady_covariance

TERMS = ["a", "b", "c", "g", "h"]
RESPONSES = {
    "gaussian": "y",
    "binomial": "event",
    "poisson": "count",
    "cox": "Surv(time, event)",
    "ordinal": "grade",
    "multinomial": "grade",
}


def table(seed, n=240, clusters=30):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame(rng.standard_normal((n, 3)) + rng.standard_normal((n, 1)), columns=list("abc"))
    d = d.assign(g=rng.choice(list("pqr"), n), h=rng.choice(list("st"), n), unit=np.arange(n) % clusters)
    signal = (d[["a", "b", "c"]] @ rng.normal(0, 0.2, 3) + rng.normal(0, 0.4) * (d.g == "q")).to_numpy()
    y = signal + rng.normal(0, 0.5, clusters)[d.unit] + rng.standard_normal(n)
    d = d.assign(y=y, event=rng.binomial(1, expit(y)), count=rng.poisson(np.exp(y / 2)), w=rng.uniform(0.5, 3, n))
    return d.assign(time=rng.exponential(np.exp(-y)), grade=pd.qcut(y + rng.normal(size=n), 3, ["u", "v", "w"]))


def model_of(d, family="gaussian", right=None, **options):
    return bs.BestSubset.from_formula(f"{RESPONSES[family]} ~ {right or '+'.join(TERMS)}", d, family=family, **options)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    family=st.sampled_from(list(RESPONSES)),
    rows=st.sampled_from([{}, {"cluster": "unit"}, {"sampling_weights": "w"}, {"cluster": ["unit", "h"]}]),
    criterion=st.sampled_from(["WaldBIC", "WaldAIC"]),
    forced=st.sets(st.sampled_from(TERMS), max_size=2),
)
def test_the_search_equals_brute_force(seed, family, rows, criterion, forced):
    model = model_of(table(seed), family, **rows)
    res = model.fit(criterion, force_in=sorted(forced), top=4)
    problem = res._outcome.problem
    owners = np.repeat(TERMS, problem.term_df)
    full = Fit.of(problem)
    slopes = problem.layout.slopes(full.params)
    covariance = steady_covariance(full, res.cov_type, np.isin(owners, list(forced), invert=True).sum())
    price = 2 if criterion == "WaldAIC" else np.log(problem.family.sample_size(problem))
    scores = {}
    for size in range(6):
        for terms in filter(forced.issubset, itertools.combinations(TERMS, size)):
            out = np.isin(owners, terms, invert=True)
            wald = slopes[out] @ np.linalg.solve(covariance[np.ix_(out, out)], slopes[out])
            scores[terms] = wald + price * (~out).sum()
    assert res.proven and tuple(res.selected) == min(scores, key=scores.get)
    assert res.BestModels.Criterion.tolist() == approx(sorted(scores.values())[:4], rel=1e-6)
    by_size = [min(score for terms, score in scores.items() if len(terms) == size) for size in range(len(forced), 6)]
    assert res.Subsets[criterion].tolist() == approx(by_size, rel=1e-6)


@pytest.mark.parametrize("clusters", [8, 30])
def test_the_covariance_blends_the_jackknife_of_real_refits(clusters):
    d = table(1, clusters=clusters)
    X = sm.add_constant(d[["a", "b", "c"]])
    full = sm.WLS(d.y, X, d.w).fit()
    rests = (d.unit != unit for unit in range(clusters))
    moves = np.array([(sm.WLS(d.y[rest], X[rest], d.w[rest]).fit().params - full.params)[1:] for rest in rests])
    jackknife, ordinary = (1 - 1 / clusters) * moves.T @ moves, full.cov_params().to_numpy()[1:, 1:]
    ratios, share = np.sqrt(jackknife.diagonal() / ordinary.diagonal()), 6 / clusters
    wanted = (1 - share) * jackknife + share * ordinary * np.outer(ratios, ratios)
    widening = (stats.t.ppf(0.975, clusters - 1) / stats.norm.ppf(0.975)) ** 2
    problem = model_of(d, right="a + b + c", weights="w", cluster="unit")._problem
    assert steady_covariance(Fit.of(problem), "cluster", 3) == approx(widening * wanted)


def clustered(rng, clusters, rows, width, family):
    """Half of the columns vary between the clusters alone. One of those is real, and so is one of the others."""
    unit, half = np.repeat(np.arange(clusters), rows), width // 2
    X = np.hstack([rng.standard_normal((clusters, half))[unit], rng.standard_normal((len(unit), half))])
    signal = (4 / clusters**0.5 + 0.3) * X[:, 0] + 0.5 * X[:, half] + rng.normal(0, 0.7, clusters)[unit]
    y = signal + rng.standard_normal(len(unit)) if family == "gaussian" else rng.binomial(1, expit(signal))
    return bs.BestSubset(y, pd.DataFrame(X).add_prefix("x"), family=family, cluster=unit), {"x0", f"x{half}"}


@pytest.mark.filterwarnings("ignore::bestsubset.BestSubsetWarning")
@pytest.mark.parametrize(
    ("clusters", "rows", "width", "family"),
    [(12, 50, 6, "gaussian"), (40, 25, 12, "gaussian"), (200, 5, 12, "gaussian"), (60, 25, 12, "binomial")],
)
def test_clusters_keep_noise_out_and_real_terms_in(clusters, rows, width, family):
    rng, real, false, false_by_bic = np.random.default_rng(0), 0, 0, 0
    for _ in range(30):
        model, truth = clustered(rng, clusters, rows, width, family)
        chosen = set(model.fit().selected)
        real, false = real + len(chosen & truth), false + len(chosen - truth)
        false_by_bic += len(set(model.fit("BIC").selected) - truth)
    assert real / 30 > 1.7 and false / 30 < 0.35 and false < false_by_bic / 2


def test_the_unit_of_sampling_weights_changes_nothing():
    d = table(2)
    one, other = (model_of(d.assign(w=unit * d.w), "binomial", sampling_weights="w").fit() for unit in (1, 5000))
    pd.testing.assert_frame_equal(one.Subsets, other.Subsets)
    pd.testing.assert_series_equal(one.bse, other.bse)


def test_factors_that_share_a_level_enter_together():
    d = table(3)
    none = d.a > 0.5
    d = d.assign(g=d.g.mask(none, "none"), h=d.h.mask(none, "none"))
    d["y"] += 2 * (d.g == "p") + 2 * (d.h == "s")
    with pytest.warns(bs.CollinearityWarning):
        res = model_of(d, right="b + g + h", cluster="unit").fit()
    assert res.proven and {"g", "h"} <= set(res.selected) and res.path.df.iloc[-1] == 5


def test_the_tables_are_those_of_the_ordinary_fit():
    d = table(4)
    res = pickle.loads(pickle.dumps(model_of(d, cluster="unit").fit(force_in=["a", "b"], max_size=2)))
    wanted = sm.OLS.from_formula("y ~ a + b", d).fit(cov_type="cluster", cov_kwds={"groups": d.unit})
    assert [*res.params, *res.bse] == approx([*wanted.params, *wanted.bse])
    assert res.path.llf.iloc[-1] == approx(wanted.llf)
    # The last term is tested in the same way in both tables.
    assert [res.anova(kind)["F"]["b"] for kind in ("sequential", "drop")] == approx([wanted.tvalues["b"] ** 2] * 2)


def test_fewer_clusters_than_columns_can_still_choose():
    model, _ = clustered(np.random.default_rng(5), 6, 60, 4, "gaussian")
    wider = pd.DataFrame(np.random.default_rng(6).standard_normal((360, 10))).add_prefix("z")
    X = wider.assign(real=model._problem.X[:, 2])
    assert bs.BestSubset(model._problem.y, X, cluster=model._problem.clusters).fit().selected == ["real"]


def test_one_cluster_is_refused():
    with pytest.raises(bs.BestSubsetError, match="needs several"):
        model_of(table(6).assign(unit=1), cluster="unit").fit()


def test_more_columns_than_rows_fall_back_on_folds_of_clusters():
    rng = np.random.default_rng(7)
    X = pd.DataFrame(rng.standard_normal((40, 60))).add_prefix("x")
    model = bs.BestSubset(3 * X.x5 + rng.standard_normal(40), X, cluster=np.arange(40) // 2)
    res = model.fit()
    assert res.selected == ["x5"] and "cannot be fitted well enough" in res.to_dict()["default_reason"]
    with pytest.raises(bs.BestSubsetError, match="starts from the model with all terms"):
        model.fit("WaldBIC")


def test_a_cluster_drawn_twice_counts_twice():
    """These clusters are arbitrary, so declaring them should hardly change how often a real term is chosen."""
    rng = np.random.default_rng(8)
    X = pd.DataFrame(rng.standard_normal((400, 2)), columns=["real", "noise"])
    y = 0.15 * X.real + rng.standard_normal(400)
    plain, grouped = (bs.BestSubset(y, X, cluster=each).fit().bootstrap(200) for each in (None, np.arange(400) // 2))
    assert 0.5 < plain.inclusion["real"] < 0.95
    assert grouped.inclusion["real"] == approx(plain.inclusion["real"], abs=0.12)


def test_the_notes_say_why_terms_with_small_printed_p_values_are_left_out():
    """Without General Motors, the slope of capital falls from 0.35 to 0.12. The sandwich does not see that."""
    firms = sm.datasets.grunfeld.load_pandas().data
    model = bs.BestSubset.from_formula("invest ~ value + capital | firm + year", firms, cluster="firm")
    res, full = model.fit(), model.fit(min_size=2)
    assert res.selected == [] and (full.pvalues < 0.001).all()
    words = "4.7 times as large for value, 5.3 times as large for capital"
    assert words in " ".join(res.to_dict()["notes"])
    assert " ".join(res.summary().as_text().split()).count(words) == 1
    assert "times as large" not in " ".join(full.to_dict()["notes"])


@pytest.mark.parametrize("family", RESPONSES)
def test_alike_clusters_need_no_note_on_the_errors(family):
    res = model_of(table(9, n=600, clusters=100), family, cluster="unit").fit(max_size=0)
    assert "times as large" not in " ".join(res.to_dict()["notes"])


def test_few_unequal_clusters_let_in_less_noise_than_the_printed_tests():
    rng, firm, by_default, by_tests = np.random.default_rng(10), np.repeat(np.arange(11), 20), 0, 0
    for _ in range(40):
        walks = rng.standard_normal((11, 20, 6)).cumsum(axis=1).reshape(220, 6) * rng.lognormal(size=(11, 1))[firm]
        model = bs.BestSubset(walks[:, 0], walks[:, 1:], cluster=firm, absorb=firm)
        by_default += len(model.fit().selected)
        by_tests += (model.fit(min_size=5).pvalues < 0.05).sum()
    assert by_default < 0.15 * 200 and by_tests > 0.25 * 200
