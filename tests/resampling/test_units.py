"""Clusters stay whole, and a table of counts is resampled as its rows written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.model_selection import GroupKFold

import bestsubset as bs

SCHEMES = [bs.KFold(4, 2), bs.DeleteD(5, 10), bs.HoldOut(), bs.AdjustedKFold(3, reselect=True), bs.LeaveOneOut()]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((40, 3)), columns=list("abc"))
    return X.assign(y=0.5 * X.a + rng.standard_normal(40), count=rng.integers(1, 4, 40))


def copied(data):
    return data.loc[data.index.repeat(data["count"])]


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_clusters_of_copies_are_split_as_their_originals(data, scheme):
    clustered = bs.BestSubset.from_formula("y ~ a + b + c", copied(data), cluster=copied(data).index.to_numpy())
    weighted = bs.BestSubset.from_formula("y ~ a + b + c", data, weights="count")
    found, wanted = clustered.fit(scheme), weighted.fit(scheme)
    np.testing.assert_allclose(found.path.criterion, wanted.path.criterion)
    assert found.bootstrap(5).frequencies.equals(wanted.bootstrap(5).frequencies)


def test_given_folds_that_cut_clusters_get_a_warning(data):
    model = bs.BestSubset.from_formula("y ~ a + b + c", data, cluster=np.arange(40) // 4)
    for whole in (np.arange(40) // 8, GroupKFold(5)):
        assert model.fit(bs.KFold(whole)).fold_errors.shape == (4, 5)
    with pytest.warns(bs.BestSubsetWarning, match="divide some clusters"):
        model.fit(bs.KFold(np.arange(40) % 5))
    with pytest.raises(bs.BestSubsetError, match="more than the 10 clusters"):
        model.fit(bs.KFold(11))


@pytest.mark.parametrize("cov_type", ["cluster", "HC3"])
def test_a_split_keeps_clusters_whole_and_the_kind_of_errors(data, cov_type):
    data = data.assign(family=np.arange(40) // 4)
    cluster = "family" if cov_type == "cluster" else None
    res = bs.BestSubset.from_formula("y ~ a + b", data, cluster=cluster).fit(force_in=["a", "b"], cov_type=cov_type)
    split = res.split_inference()
    rest = data.loc[split.inference_rows]
    assert not cluster or set(rest.family).isdisjoint(data.family[split.selection_rows])
    keywords = {"groups": rest.family.to_numpy()} if cluster else None
    fit = smf.ols("y ~ a + b", rest).fit(cov_type=cov_type, cov_kwds=keywords, use_t=True)
    np.testing.assert_allclose([split.bse, split.pvalues], [fit.bse, fit.pvalues])


@pytest.mark.parametrize(
    ("response", "family"), [("y", "gaussian"), ("I(y > 0)", "binomial"), ("Surv(exp(y), b < 1)", "cox")]
)
def test_a_table_of_counts_gives_what_its_rows_give(data, response, family):
    table = bs.BestSubset.from_formula(f"{response} ~ a + c", data, family=family, freq_weights="count")
    rows = bs.BestSubset.from_formula(f"{response} ~ a + c", copied(data), family=family)
    for scheme in SCHEMES:
        np.testing.assert_allclose(table.fit(scheme).path.criterion, rows.fit(scheme).path.criterion, rtol=1e-6)
    labels = np.arange(40) % 3
    by_label = table.fit(bs.KFold(labels)), rows.fit(bs.KFold(labels.repeat(data["count"])))
    np.testing.assert_allclose(*(res.path.criterion for res in by_label), rtol=1e-6)
    for found, wanted in ((table.fit("AIC"), rows.fit("AIC")), by_label):
        assert found.bootstrap(10).frequencies.equals(wanted.bootstrap(10).frequencies)
        assert found.split_inference().nobs == wanted.split_inference().nobs
        np.testing.assert_allclose(found.split_inference().bse, wanted.split_inference().bse)
    found, wanted = table.fit(), rows.fit()
    assert found.calibrate_q(0.2, 20) == pytest.approx(wanted.calibrate_q(0.2, 20))
    np.testing.assert_allclose(found.average().conf_int(), wanted.average().conf_int(), rtol=1e-5)
    if family == "gaussian":
        np.testing.assert_allclose(found.selective_inference().conf_int(), wanted.selective_inference().conf_int())


def test_counts_too_large_to_write_out_are_refused(data):
    model = bs.BestSubset.from_formula("y ~ a + c", data, freq_weights=data["count"] * 10**7)
    with pytest.raises(bs.BestSubsetError, match="too many to write out"):
        model.fit(bs.KFold())
    assert model.fit(bs.KFold(np.arange(40) % 3)).fold_errors.shape == (3, 3)


def test_a_time_series_needs_folds_in_time(data):
    model = bs.BestSubset.from_formula("y ~ a + b + c", data)
    with pytest.raises(bs.BestSubsetError, match="neighbours in time"):
        model.fit(bs.KFold(), cov_type="HAC")
    blocks = bs.KFold(np.arange(40) // 10)
    assert model.fit(blocks, cov_type="HAC").Subsets.equals(model.fit(blocks).Subsets)


def test_calibration_refuses_rows_that_it_cannot_simulate(data):
    clustered = bs.BestSubset.from_formula("y ~ a + b + c", data, cluster=np.arange(40) // 4).fit("BIC")
    in_time = bs.BestSubset.from_formula("y ~ a + b + c", data).fit("BIC", cov_type="HAC")
    for res, cause in ((clustered, "clusters"), (in_time, "time series")):
        with pytest.raises(bs.BestSubsetError, match=f"independent rows.*{cause}"):
            res.calibrate_q()


@pytest.mark.filterwarnings("ignore:The weights are whole numbers")
def test_weights_that_are_read_as_counts_are_resampled_as_frequencies():
    cells = pd.DataFrame(list(np.ndindex(2, 2, 2, 2)), columns=list("abcy"))
    cells["n"] = np.random.default_rng(1).poisson(40 * np.exp(cells.y * (cells.a - 0.5)))
    weighted, counted = (
        bs.BestSubset.from_formula("y ~ a + b + c", cells, family="binomial", **{role: "n"}).fit()
        for role in ("weights", "freq_weights")
    )
    pd.testing.assert_frame_equal(weighted.bootstrap(10).params, counted.bootstrap(10).params)
    pd.testing.assert_series_equal(weighted.split_inference().bse, counted.split_inference().bse)
    pd.testing.assert_frame_equal(weighted.choose(bs.KFold(5)).fold_errors, counted.choose(bs.KFold(5)).fold_errors)
    # A report does not write out a million observations unasked.
    large = bs.BestSubset.from_formula("y ~ a + b + c", cells.assign(n=cells.n * 2000), family="binomial", weights="n")
    assert "Not validated" in large.fit().summary().as_text()
