"""`from_model` for GEE, quantile regression and M-estimators."""

import itertools
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx

import bestsubset as bs

structures, RIGHT = sm.cov_struct, " ~ a + b + c + g"


@pytest.fixture(scope="module")
def data():
    """The rows of a unit are scattered, and their times are out of order."""
    rng, n = np.random.default_rng(0), 200
    d = pd.DataFrame(rng.standard_normal((n, 3)), columns=list("abc"))
    place = rng.permutation(n)
    d = d.assign(g=rng.choice(list("pqr"), n), unit=place // 4, wave=place % 4, t=rng.uniform(1, 2, n))
    d["y"] = d.a + 1.5 * (d.g == "p") + rng.normal(0, 0.6, 50)[d.unit] + rng.normal(0, 0.6, n)
    return d.assign(k=rng.poisson(d.t * np.exp(d.y / 2 + 1)), yes=(d.y > 0.5) * 1, name="u" + d.unit.astype(str))


def gee(response, d, right, structure=structures.Exchangeable, **options):
    return smf.gee(response + right, "name", d, cov_struct=structure(), **options)


ESTIMATORS = {
    "quartile": lambda d, right: smf.quantreg("y" + right, d).fit(q=0.25),
    "other kernel": lambda d, right: smf.quantreg("y" + right, d).fit(kernel="gau", bandwidth="bofinger", vcov="iid"),
    "biweight": lambda d, right: smf.rlm("y" + right, d, M=sm.robust.norms.TukeyBiweight()).fit(cov="H2"),
    "proposal 2": lambda d, right: smf.rlm("y" + right, d).fit(scale_est=sm.robust.scale.HuberScale()),
    "rates": lambda d, right: gee("k", d, right, family=sm.families.Poisson(), exposure=d.t).fit(),
    "logistic": lambda d, right: gee("yes", d, right, family=sm.families.Binomial()).fit(cov_type="bias_reduced"),
    "naive": lambda d, right: gee("y", d, right).fit(cov_type="naive"),
    "weights": lambda d, right: gee("y", d, right, structures.Independence, weights=d.t).fit(),
    "in time": lambda d, right: gee("y", d, right, lambda: structures.Stationary(1, grid=False), time=d.wave).fit(),
    "serial": lambda d, right: gee("y", d, right, lambda: structures.Autoregressive(grid=True)).fit(),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_chosen_model_is_fitted_as_the_one_given(data, name):
    res = pickle.loads(pickle.dumps(bs.BestSubset.from_model(ESTIMATORS[name](data, RIGHT)).fit()))
    wanted = ESTIMATORS[name](data, " ~ a + g")
    assert res.selected == ["a", "g"] and res.proven and res.Title.startswith("WaldBIC")
    best = pickle.loads(pickle.dumps(res.BestModel))
    assert isinstance(best.model, type(wanted.model))
    for ours in (res, best):
        for figure in ("params", "bse", "pvalues"):
            assert getattr(ours, figure).to_dict() == approx(getattr(wanted, figure).to_dict(), rel=1e-3, abs=1e-9)
    offset = {"exposure": data.t.head()} if name == "rates" else {}
    assert res.predict(data.head()).tolist() == approx(wanted.predict(data.head(), **offset).tolist(), rel=1e-4)
    assert res.anova("drop").iloc[0, -1] == approx(wanted.pvalues["a"], rel=1e-2, abs=1e-12)
    assert "nan" not in res.summary().as_text().lower().split()


def test_the_search_uses_the_estimators_own_covariance(data):
    given = smf.quantreg("y ~ a + b + c + t", data).fit(q=0.7)
    subsets = (list(each) for size in range(5) for each in itertools.combinations("abct", size))
    walds = [
        (out, given.params[out] @ np.linalg.solve(given.cov_params().loc[out, out], given.params[out]))
        for out in subsets
    ]
    wanted = sorted(wald + (4 - len(out)) * np.log(200) for out, wald in walds)
    assert bs.BestSubset.from_model(given).fit(top=16).BestModels.Criterion.tolist() == approx(wanted, rel=1e-4)


def test_independent_working_correlation_chooses_as_clustered_least_squares(data):
    by_gee = bs.BestSubset.from_model(gee("y", data, RIGHT, structures.Independence)).fit()
    by_clusters = bs.BestSubset.from_formula("y" + RIGHT, data, cluster="unit").fit()
    assert by_gee.Subsets.WaldBIC.tolist() == approx(by_clusters.Subsets.WaldBIC.tolist())


def test_a_gee_is_averaged_and_resampled_by_its_groups(data):
    res = bs.BestSubset.from_model(gee("y", data, RIGHT)).fit()
    average = res.average()
    assert average.params["a"] == approx(res.params["a"], rel=0.02) and average.bse["a"] == approx(
        res.bse["a"], rel=0.1
    )
    assert res.bootstrap(4).inclusion["a"] == 1
    naive = res.model.fit(cov_type="nonrobust")
    assert naive.bse.tolist() == approx(naive.BestModel.bse.tolist()) and naive.BestModel.cov_type == "naive"


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"criterion": "BIC"}, "no likelihood"), ({"criterion": "CV"}, "no likelihood"), ({"cov_type": "HC3"}, "own fit")],
)
def test_what_needs_a_likelihood_is_refused(data, options, reason):
    with pytest.raises(bs.BestSubsetError, match=reason):
        bs.BestSubset.from_model(smf.rlm("y" + RIGHT, data)).fit(**options)


def test_a_gee_with_times_is_not_resampled(data):
    with pytest.raises(bs.BestSubsetError, match="tied to its own by time"):
        bs.BestSubset.from_model(ESTIMATORS["in time"](data, RIGHT)).fit().bootstrap(3)


def test_options_that_cannot_be_recovered_are_mentioned(data):
    with pytest.warns(bs.BestSubsetWarning, match="do not record"):
        bs.BestSubset.from_model(smf.rlm("y" + RIGHT, data).fit(maxiter=2))


@pytest.mark.parametrize(
    "model_of",
    [lambda d, right: smf.quantreg("y" + right, d), lambda d, right: smf.rlm("y" + right, d), partial(gee, "y")],
)
def test_a_split_is_estimated_by_the_models_own_class(data, model_of):
    split = bs.BestSubset.from_model(model_of(data, RIGHT)).fit().split_inference()
    own = model_of(data.loc[split.inference_rows], " ~ " + " + ".join(split.selected)).fit()
    assert split.params.to_dict() == approx(own.params.to_dict(), abs=1e-3)
    assert (split.bse > 0).all() and "Estimate" in str(split)
