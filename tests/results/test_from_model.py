"""What `from_model` keeps of a statsmodels model, and what it refuses."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bestsubset as bs
from bestsubset._internal.storage import class_named

families = sm.families
pytestmark = pytest.mark.filterwarnings("ignore:The response is overdispersed")


@pytest.fixture(scope="module")
def data():
    """With gaps, and with labels that repeat."""
    rng, n = np.random.default_rng(3), 200
    d = pd.DataFrame(rng.standard_normal((n, 3)), np.arange(n) // 2 + 7, list("xzu"))
    d = d.assign(g=rng.choice(list("abc"), n), code=rng.choice(["1", "2", "5"], n), site=np.arange(n) % 8)
    d = d.assign(w=rng.uniform(0.5, 1.5, n), f=rng.integers(1, 4, n), t=rng.uniform(1, 3, n))
    signal = (0.7 * d.x + 0.8 * (d.g == "b")).to_numpy()
    d = d.assign(y=signal + rng.standard_normal(n), k=rng.negative_binomial(3, 3 / (3 + d.t * np.exp(signal))))
    d = d.assign(b=(d.y > 0) * 1, word=np.where(d.y > 0, "yes", "no"), s=rng.binomial(6, 1 / (1 + np.exp(-signal))))
    d = d.assign(r=6 - d.s, time=np.ceil(20 * rng.exponential(np.exp(-signal))) + 1, dead=rng.binomial(1, 0.8, n))
    d = d.assign(level=np.digitize(d.y, [-0.3, 0.8]), begin=rng.uniform(0, 1, n))
    d["grade"] = pd.Categorical.from_codes(d.level, ["low", "fair", "high"], ordered=True)
    return d.assign(z=np.where(d.x > 1.5, np.nan, d.z))


def cube(x):
    return x**3


RIGHT = " ~ x + z + g"
MODELS = {
    "ols": lambda d: smf.ols("y ~ x * g + z + code", d),
    "subset": lambda d: smf.ols("y" + RIGHT, d.reset_index(), subset=(d.u > -1).to_numpy()),
    "no intercept": lambda d: smf.ols("y ~ 0 + g + x + z", d),
    "own function": lambda d: smf.ols("np.log(t) ~ cube(x) + C(g, Sum) + z", d),
    "transforms that learn": lambda d: smf.ols(
        "y ~ cr(x, df=4, constraints='center') + center(u) + standardize(t) + z", d
    ),
    "a lag": lambda d: smf.ols("y ~ x.shift(1) + z", d.reset_index()),
    "wls": lambda d: smf.wls("y" + RIGHT, d, weights=d.w.to_numpy()),
    "logit": lambda d: smf.logit("b" + RIGHT, d),
    "probit": lambda d: smf.probit("b" + RIGHT, d),
    "text response": lambda d: smf.glm("word" + RIGHT, d, family=families.Binomial()),
    "trials": lambda d: smf.glm("s + r" + RIGHT, d, family=families.Binomial(families.links.CLogLog())),
    "frequencies": lambda d: smf.glm("k" + RIGHT, d, family=families.Poisson(), freq_weights=d.f.to_numpy()),
    "exposure": lambda d: smf.poisson("k" + RIGHT, d, exposure=d.t.to_numpy()),
    "offset": lambda d: smf.glm("k" + RIGHT, d, family=families.Poisson(), offset=d.u.to_numpy()),
    "negative binomial": lambda d: smf.negativebinomial("k" + RIGHT, d),
    "geometric": lambda d: smf.negativebinomial("k" + RIGHT, d, loglike_method="geometric"),
    "multinomial": lambda d: smf.mnlogit("level" + RIGHT, d),
    "ordinal": lambda d: OrderedModel.from_formula("grade" + RIGHT, d, distr="probit"),
    "cox": lambda d: smf.phreg("time" + RIGHT, d.dropna(), status="dead", strata="site", ties="efron"),
    "late entry": lambda d: smf.phreg("time" + RIGHT, d.dropna(), status="dead", entry="begin"),
    "arrays": lambda d: sm.OLS(d.y.to_numpy(), sm.add_constant(d[["x", "z"]].to_numpy()), missing="drop"),
    "trials on arrays": lambda d: sm.GLM(
        d[["s", "r"]].to_numpy(), sm.add_constant(d.x.to_numpy()), families.Binomial()
    ),
    "classes of text": lambda d: sm.MNLogit(d.g, sm.add_constant(d[["x", "u"]])),
    "frames": lambda d: sm.Logit(d.b, sm.add_constant(d[["x", "u"]], prepend=False)),
    "frames without a constant": lambda d: sm.OLS(d.y, d[["x", "u"]]),
    "cox on arrays": lambda d: sm.PHReg(d.time, d[["x", "u"]], d.dead, strata=d.g.to_numpy(), offset=d.w),
    "ordinal on arrays": lambda d: OrderedModel(d.level.to_numpy(), d[["x", "u"]].to_numpy(), distr="logit"),
}


def fit_tightly(model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(model, OrderedModel | sm.NegativeBinomial):
            return model.fit(method="bfgs", gtol=1e-9, maxiter=500, disp=0)
        return model.fit()


def with_all_terms(model):
    search = bs.BestSubset.from_model(model)
    return search.fit("AIC", force_in=search.terms)


@pytest.mark.parametrize("name", MODELS)
def test_the_full_model_is_the_one_given(data, name):
    given = fit_tightly(MODELS[name](data))
    res = pickle.loads(pickle.dumps(with_all_terms(given)))
    best = res.BestModel
    assert isinstance(best.model, type(given.model)) and len(best.model.endog) == len(given.model.endog)
    assert [best.llf, res.path.llf.iloc[-1]] == approx([given.llf] * 2, abs=1e-6)
    assert np.sort(np.ravel(best.params)) == approx(np.sort(np.ravel(given.params)), abs=1e-4)
    assert res.proven and res.summary().as_text()


@pytest.mark.parametrize("name", ["ols", "own function", "transforms that learn", "text response", "logit"])
def test_new_rows_are_coded_as_the_model_codes_them(data, name):
    given, new = fit_tightly(MODELS[name](data)), data.dropna().head(5)
    res = pickle.loads(pickle.dumps(with_all_terms(given)))
    assert res.predict(new).tolist() == approx(given.predict(new).tolist())
    assert res.BestModel.predict(new).tolist() == approx(given.predict(new).tolist())


def test_an_exposure_that_is_a_column_serves_new_rows(data):
    given, new = fit_tightly(MODELS["exposure"](data)), data.dropna().head(5)
    res, wanted = with_all_terms(given), given.predict(new, exposure=new.t.to_numpy()).tolist()
    assert res.formula == "k ~ x + z + g + offset(log(t))"
    assert res.predict(new).tolist() == approx(wanted) and res.BestModel.predict(new).tolist() == approx(wanted)


def test_the_search_is_that_of_the_formula(data):
    ours = bs.BestSubset.from_formula("b ~ x * g + z + u", data, family="binomial").fit("AIC", cov_type="HC0")
    res = bs.BestSubset.from_model(smf.logit("b ~ x * g + z + u", data)).fit("AIC", cov_type="HC0")
    pd.testing.assert_frame_equal(res.BestModels, ours.BestModels)
    assert res.BestModel.bse.tolist() == approx(ours.bse.tolist()) and res.BestModel.get_margeff().margeff[0] > 0
    assert res.to_dict()["rows_dropped"] == ours.to_dict()["rows_dropped"]


def test_columns_that_the_formula_does_not_give_again_are_kept(data):
    rng = np.random.default_rng(0)
    given = smf.ols("y ~ g * x + I(u + rng.random(len(u)))", data.reset_index()).fit()
    with pytest.warns(bs.BestSubsetWarning, match="taken as they are"):
        search = bs.BestSubset.from_model(given)
    assert rng and search.terms == ["g", "x", "g:x", "I(u + rng.random(len(u)))"]
    res = search.fit(force_in=["g:x"])
    assert {"g", "x"} < set(res.selected) and res.path.llf.iloc[-1] == approx(given.llf)


def test_what_the_fit_chose_is_kept_or_mentioned(data):
    rows = data.dropna()
    clustered = smf.ols("y" + RIGHT, rows).fit(cov_type="cluster", cov_kwds={"groups": rows.site})
    assert with_all_terms(clustered).bse[clustered.bse.index].tolist() == approx(clustered.bse.tolist())
    quasi = smf.glm("k" + RIGHT, rows, family=families.Poisson()).fit(scale="X2")
    assert with_all_terms(quasi).bse[quasi.bse.index].tolist() == approx(quasi.bse.tolist(), rel=1e-4)
    groups = np.column_stack([rows.site, np.arange(len(rows)) // 9])
    crossed = smf.ols("y ~ x", rows).fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert with_all_terms(crossed).bse.tolist() == approx(crossed.bse.tolist())
    serial = smf.ols("y" + RIGHT, rows).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    assert with_all_terms(serial).bse[serial.bse.index].tolist() == approx(serial.bse.tolist())
    with pytest.warns(bs.BestSubsetWarning, match="had 2 lags. Those of the search have 4"):
        bs.BestSubset.from_model(smf.ols("y" + RIGHT, rows).fit(cov_type="HAC", cov_kwds={"maxlags": 2}))
    correlated = smf.gls("y ~ x", rows, sigma=0.8 * np.eye(len(rows)) + 0.2).fit(cov_type="HC1")
    with pytest.warns(bs.BestSubsetWarning, match="had HC1 standard errors"):
        assert with_all_terms(correlated).cov_type == "nonrobust"
    with pytest.warns(bs.BestSubsetWarning, match='had scale="dev"'):
        bs.BestSubset.from_model(quasi.model.fit(scale="dev"))


def test_another_rule_for_entry_at_an_event_is_mentioned(data):
    rows = data.dropna().eval("begin = time // 2")
    with pytest.warns(bs.BestSubsetWarning, match="enter at the very time"):
        bs.BestSubset.from_model(smf.phreg("time" + RIGHT, rows, status="dead", entry="begin"))


def test_a_logit_of_shares_is_quasi_binomial(data):
    given = smf.logit("I(s / 6)" + RIGHT, data).fit(disp=0)
    res = with_all_terms(given)
    assert res.to_dict()["family"] == "quasibinomial"
    assert res.params[given.params.index].tolist() == approx(given.params.tolist())


def without_data(results):
    results.remove_data()
    return results


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda d: smf.ordinal_gee("level ~ 0 + x", "site", d), "several rows for each"),
        (lambda d: sm.GLSAR(d.y, d[["x"]]), "estimation of rho"),
        (lambda d: smf.ols("y ~ x", d).fit_regularized(alpha=0.1), "penalty"),
        (lambda d: smf.logit("b ~ x", d).fit_regularized(alpha=1, disp=0), "penalty"),
        (lambda d: smf.glm("y ~ x + u", d).fit_constrained("x = u"), "constraints"),
        (lambda d: without_data(smf.ols("y ~ x", d).fit()), "removed"),
        (lambda d: smf.ols("y ~ 1", d), "no terms"),
        (lambda d: sm.OLS(d.z, d[["x"]]), "missing"),
        (lambda d: bs.bestglm(d[["x", "y"]]).BestModel, "comes from a search"),
        (lambda d: "y ~ x", "no model or results of statsmodels"),
        (lambda d: sm.OLS, "no model or results of statsmodels"),
    ],
)
def test_refusals(data, make, reason):
    given = make(data.reset_index())
    with pytest.raises(bs.BestSubsetError, match=reason):
        bs.BestSubset.from_model(given)


@pytest.mark.parametrize("name", ["logit", "probit", "exposure", "negative binomial", "offset", "ols"])
def test_what_is_made_from_the_best_model_knows_the_formula(data, name):
    best, new = with_all_terms(MODELS[name](data)).BestModel, data.dropna().head(5)
    again = pickle.loads(pickle.dumps(fit_tightly(best.model)))
    assert again.predict(new).tolist() == approx(best.predict(new).tolist(), rel=1e-4)
    assert again.wald_test_terms(scalar=True).table.df_constraint["g"] == 2
    assert len(again.t_test_pairwise("g").result_frame) == 3
    assert again.get_prediction(new).summary_frame().iloc[:, 0].tolist() == approx(again.predict(new).tolist())
    if name != "ols":
        for rows in (new, None):
            average = again.get_prediction(rows, which="mean", average=True).predicted
            assert average == approx(again.predict(rows).mean())


@pytest.mark.parametrize("make", [smf.poisson, partial(smf.glm, family=families.Poisson())], ids=["Poisson", "GLM"])
def test_a_given_exposure_takes_the_place_of_the_models_own(data, make):
    rows = data.dropna()
    given = make("k" + RIGHT, rows, exposure=rows.t.to_numpy()).fit()
    best = with_all_terms(given).BestModel
    for new, exposure in [(rows.head(3), np.array([1.0, 2, 3])), (None, np.ones(len(rows)))]:
        wanted = list(given.predict(new, exposure=exposure))
        assert list(best.predict(new, exposure=exposure)) == approx(wanted)
        assert list(best.get_prediction(new, exposure=exposure, which="mean").predicted) == approx(wanted)


FITS = {
    "known variances": lambda d: smf.glm("y" + RIGHT, d, var_weights=d.w.to_numpy()).fit(scale=0.5),
    "exponential": lambda d: smf.glm("time" + RIGHT, d, family=families.Gamma(families.links.Log())).fit(scale=1.0),
    "gamma": lambda d: smf.glm("time" + RIGHT, d, family=families.Gamma(families.links.Log())).fit(scale=3.0),
    "counts": lambda d: smf.glm("k" + RIGHT, d, family=families.Poisson()).fit(scale=2.0),
    "trials": lambda d: smf.glm("s + r" + RIGHT, d, family=families.Binomial()).fit(scale=2.0),
    "fixed scale": lambda d: smf.ols("y" + RIGHT, d).fit(cov_type="fixed scale", cov_kwds={"scale": 4.0}),
    "HC3": lambda d: smf.ols("y" + RIGHT, d).fit(cov_type="HC3"),
    "robust logit": lambda d: smf.logit("b" + RIGHT, d).fit(cov_type="HC1", disp=0),
    "fractional logit": lambda d: smf.glm("I(t / 3)" + RIGHT, d, family=families.Binomial()).fit(cov_type="HC0"),
}


@pytest.mark.parametrize("name", FITS)
def test_the_errors_of_a_given_fit_are_kept(data, name):
    given = FITS[name](data.dropna())
    given.model.fit()  # A later fit of the same model must not matter.
    search = pickle.loads(pickle.dumps(bs.BestSubset.from_model(given)))
    res = search.fit(force_in=search.terms)
    for errors in (res.bse, res.BestModel.bse):
        assert errors[given.bse.index].tolist() == approx(given.bse.tolist(), rel=1e-3)
    assert res.summary().as_text() and search.fit(cov_type="nonrobust").cov_type == "nonrobust"


@pytest.mark.parametrize("name", ["known variances", "gamma", "counts"])
def test_a_fixed_scale_is_that_of_the_likelihood(data, name):
    given = FITS[name](data.dropna())
    res = with_all_terms(given)
    assert res.path.llf.iloc[-1] == approx(given.llf_scaled(given.scale))
    assert [float(res.BestModel.scale), res.BestModel.deviance] == approx([float(given.scale), given.deviance])
    assert res.BestModel.model.fit().bse.tolist() == approx(res.bse.tolist(), rel=1e-4)
    search = bs.BestSubset.from_model(given)
    pd.testing.assert_frame_equal(search.fit().BestModels, search.fit(method="enumerate").BestModels)


def test_a_model_of_a_polars_table_keeps_its_formula(data):
    polars = pytest.importorskip("polars")
    pytest.importorskip("statsmodels", "0.15.0.dev0")
    rows = data.dropna()[["y", "t", "g"]].reset_index(drop=True)
    given = smf.ols("y ~ np.log(t) + g", polars.DataFrame(rows.to_dict("list"))).fit()
    assert with_all_terms(given).predict(rows).tolist() == approx(list(given.fittedvalues))


def test_patched_results_of_format_2_are_upgraded(data):
    rows = data.dropna()
    best = with_all_terms(smf.logit("b ~ np.log(t)", rows)).BestModel
    old = sm.Logit(rows.b, best.model.data.orig_exog).fit(disp=0)
    for method in ("predict", "get_prediction"):
        patch = object.__new__(class_named("ByFormula"))
        vars(patch).update(results=old._results, method=method, new_rows=best.model.new_rows)
        setattr(old._results, method, patch)
    opened = pickle.loads(pickle.dumps(old))
    for results in (opened, opened.model.fit(disp=0)):
        assert results.predict(rows).tolist() == approx(best.predict(rows).tolist())
