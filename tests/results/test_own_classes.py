"""statsmodels classes without a kernel, against statsmodels' own fits of every subset."""

import itertools
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from scipy.special import expit
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.discrete.truncated_model import HurdleCountModel, TruncatedLFPoisson
from statsmodels.miscmodels.tmodel import TLinearModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.tools.numdiff import approx_hess

import bestsubset as bs
from bestsubset._internal.models.statsmodels.fitter import fits_of
from bestsubset._internal.models.statsmodels.mixed import MixedSolver


def made_up(seed, n=120):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame(rng.standard_normal((n, 4)) + 0.6 * rng.standard_normal((n, 1)), columns=list("xzuv"))
    d = d.assign(g=rng.choice(list("abc"), n), site=np.arange(n) % 12, t=rng.uniform(1, 2, n))
    signal = 0.5 * d.x - 0.15 * d.z + 0.4 * (d.g == "b")
    mean, effects = expit(signal), rng.standard_normal((2, 12))[:, d.site]
    return d.assign(
        flat=signal + rng.standard_normal(n),
        y=signal + effects[0] + 0.7 * effects[1] * d.v + rng.standard_normal(n),
        share=rng.beta(9 * mean, 9 * (1 - mean)),
        k=rng.poisson(2 * d.t * np.exp(signal)) * rng.binomial(1, 0.75, n),
        b=rng.binomial(1, mean),
    )


class Extreme(GenericLikelihoodModel):
    """A class as users write them, with an argument that it does not register."""

    def __init__(self, endog, exog, sign=1, **options):
        self.sign = sign
        super().__init__(endog, exog, extra_params_names=["spread"], **options)

    def loglikeobs(self, params):
        z = self.sign * (self.endog - self.exog @ params[:-1]) / params[-1]
        return -z - np.exp(-z) - np.log(params[-1])

    def fit(self, start_params=None, **options):
        start = np.append(np.zeros(self.exog.shape[1]), 2) if start_params is None else start_params
        return super().fit(start, **options)


def correlated(n):
    return 0.4 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


CLASSES = {
    "mixed": lambda right, d: smf.mixedlm(f"y ~ {right}", d, groups="site"),
    "slopes": lambda right, d: smf.mixedlm(f"y ~ {right}", d, groups="site", re_formula="~v"),
    "components": lambda right, d: smf.mixedlm(
        f"y ~ {right}", d, groups="site", re_formula="1", vc_formula={"v": "0 + v", "g": "0 + C(g)"}
    ),
    "beta": lambda right, d: BetaModel.from_formula(f"share ~ {right}", d, exog_precision_formula="~v"),
    "inflated": lambda right, d: sm.ZeroInflatedPoisson.from_formula(f"k ~ {right}", d, exposure=d.t),
    "inflation": lambda right, d: sm.ZeroInflatedPoisson.from_formula(
        f"k ~ {right}", d, exog_infl=sm.add_constant(d[["v"]])
    ),
    "nb1": lambda right, d: smf.negativebinomial(f"k ~ {right}", d, loglike_method="nb1"),
    "generalised": lambda right, d: sm.GeneralizedPoisson.from_formula(f"k ~ {right}", d),
    "truncated": lambda right, d: TruncatedLFPoisson.from_formula(f"k ~ {right}", d),
    "hurdle": lambda right, d: HurdleCountModel.from_formula(f"k ~ {right}", d),
    "gls": lambda right, d: smf.gls(f"flat ~ {right}", d, sigma=correlated(len(d))),
    "own": lambda right, d: Extreme.from_formula(f"flat ~ {right}", d, sign=-1),
}
TERMS = ["x", "z", "g"]


def own_fit(model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(model, sm.MixedLM):
            return model.fit(reml=False, method=["bfgs", "powell"])
        return model.fit() if isinstance(model, sm.GLS) else model.fit(method="bfgs", maxiter=500, gtol=1e-7, disp=0)


def search(name, d, terms=TERMS):
    return bs.BestSubset.from_model(CLASSES[name](" + ".join(terms), d))


def subsets(terms):
    return [each for size in range(len(terms) + 1) for each in itertools.combinations(terms, size)]


@pytest.mark.parametrize("name", CLASSES)
def test_it_ranks_as_statsmodels_does(name):
    d, terms = made_up(1), TERMS[::2] if name in ("slopes", "components") else TERMS
    fits = {each: own_fit(CLASSES[name](" + ".join(["1", *each]), d)) for each in subsets(terms)}
    aic = {each: -2 * fit.llf + 2 * (len(fit.params) - len(fits[()].params)) for each, fit in fits.items()}
    res = pickle.loads(pickle.dumps(search(name, d, terms).fit("AIC", top=3)))
    assert res.proven and res.BestModels.Criterion.tolist() == approx(sorted(aic.values())[:3], abs=2e-3)

    best, wanted = pickle.loads(pickle.dumps(res.BestModel)), fits[tuple(res.selected)]
    assert isinstance(best, type(wanted)) and isinstance(best.model, type(wanted.model))
    assert best.llf == approx(wanted.llf, abs=1e-3) and best.summary()
    assert np.sort(best.params) == approx(np.sort(wanted.params), abs=2e-2)
    assert res.comparison(convention="statsmodels").logLik.max() == approx(fits[tuple(terms)].llf, abs=1e-3)
    if isinstance(best.model, sm.MixedLM | sm.GLS):
        assert res.bse.tolist() == approx(wanted.bse[res.bse.index].tolist(), rel=0.05)
    else:  # Not by wanted.bse: some classes have a Hessian that is not that of their likelihood.
        errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(np.array(wanted.params), wanted.model.loglike))))
        assert np.sort(res.bse) == approx(np.sort(errors), rel=1e-3)
    assert np.sort(np.array(best.bse)[: len(res.bse)]) == approx(np.sort(res.bse))
    if name != "own":
        assert res.predict().tolist() == approx(np.ravel(wanted.predict()), abs=2e-2)
    assert "highest peak" in " ".join(res.to_dict()["notes"]) and res.summary().as_text()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["mixed", "inflated"])
def test_the_bounds_lose_nothing(name, seed):
    rules = [{}, {"force_in": ["v"], "max_size": 4}, {"exclusive": [["x", "z"]]}, {"at_least": {("u", "v"): 1}}][seed]
    d, terms = made_up(seed), ["x", "z", "u", "v", "g", "x:z"]
    with ThreadPoolExecutor(2) as pool:
        res = search(name, d, terms).fit("AIC", top=3, n_jobs=2, executor=pool if seed % 2 else None, **rules)
    every = search(name, d, terms).fit("AIC", top=3, method="enumerate", n_jobs=1, **rules)
    assert res.proven and every.proven
    pd.testing.assert_frame_equal(res.BestModels, every.BestModels)
    pd.testing.assert_frame_equal(res.Subsets, every.Subsets)


def test_a_mixed_model_is_compared_by_maximum_likelihood_and_says_so():
    model = CLASSES["mixed"]("x + z", made_up(0))
    res = bs.BestSubset.from_model(model.fit()).fit()
    assert res.BestModel.method == "ML" and "not by REML" in " ".join(res.to_dict()["notes"])
    assert f"site Var {res.BestModel.cov_re.iloc[0, 0]:.4g}" in " ".join(res.to_dict()["notes"])
    assert res.comparison(convention="R").AIC[len(res.selected)] == approx(res.BestModel.aic)
    assert "REML" not in str(bs.BestSubset.from_model(model.fit(reml=False)).fit().to_dict())


def test_a_variance_of_zero_gives_least_squares():
    d = made_up(0)
    d["flat"] -= d.groupby("site").flat.transform("mean")
    res = bs.BestSubset.from_model(smf.mixedlm("flat ~ x + z + g", d, groups="site")).fit()
    linear = bs.BestSubset.from_formula("flat ~ x + z + g", d).fit()
    assert res.proven and res.path.llf.tolist() == approx(linear.path.llf.tolist())
    assert res.BestModel.llf == approx(linear.BestModel.llf) and np.isfinite(res.BestModel.bse_fe).all()


def test_a_dispersion_of_zero_gives_poisson_and_does_not_trap_the_smaller_models():
    d = made_up(0)
    d["k"] = np.rint(np.exp(1 + d.x + 0.3 * np.sin(7 * d.z)))
    res, poisson = search("nb1", d).fit(), bs.BestSubset.from_formula("k ~ x + z + g", d, family="poisson").fit()
    assert res.proven and res.path.llf[1:].tolist() == approx(poisson.path.llf[1:].tolist(), abs=1e-3)
    assert res.path.llf[0] == approx(own_fit(CLASSES["nb1"]("1", d)).llf, abs=1e-4)


@pytest.mark.parametrize("name", ["mixed", "inflated", "own"])
def test_units_do_not_matter(name):
    d = made_up(2)
    other = d.assign(x=1e7 + 1e5 * d.x, z=1e-8 * d.z, y=1e9 + 1e6 * d.y)
    res, scaled = search(name, d).fit(), search(name, other).fit()
    assert scaled.proven and np.diff(scaled.path.llf) == approx(np.diff(res.path.llf), abs=1e-5)
    assert scaled.pvalues["x"] == approx(res.pvalues["x"], rel=1e-3)


def test_a_model_without_a_constant():
    d = made_up(0)

    def conditional(terms):
        return ConditionalLogit(d.b, d[list(terms)], groups=d.site.to_numpy())

    res = bs.BestSubset.from_model(conditional("xzu")).fit()
    best = [max(own_fit(conditional(each)).llf for each in itertools.combinations("xzu", size)) for size in (1, 2)]
    assert res.path.llf[:3].tolist() == approx([conditional("x").loglike(np.zeros(1)), *best], abs=1e-5)


def sabotage(monkeypatch, change):
    """Put `change(columns, solution)` in place of each fit of a mixed model."""
    solve = MixedSolver.solve
    monkeypatch.setattr(MixedSolver, "solve", lambda self, *given: change(list(given[0]), solve(self, *given)))


def test_a_failed_fit_closes_no_branch(monkeypatch):
    d, terms = made_up(1), ["x", "z", "u", "v"]
    wanted, model = search("mixed", d, terms).fit(top=1, prove="top"), search("mixed", d, terms)
    sabotage(monkeypatch, lambda columns, found: None if len(columns) > 2 and 0 in columns else found)
    with pytest.warns(bs.ConvergenceWarning, match="not proven"):
        res = model.fit(top=1, prove="top")
    assert len(wanted.selected) < 3 and res.selected == wanted.selected and not res.proven


def test_a_lower_peak_is_noticed(monkeypatch):
    model = search("mixed", made_up(1), ["x", "z", "u", "v"])
    sabotage(monkeypatch, lambda columns, found: found._replace(llf=found.llf - 9) if len(columns) == 3 else found)
    with pytest.warns(bs.ConvergenceWarning, match="not proven"):
        assert not model.fit().proven


def test_each_model_is_fitted_once_and_most_are_spared(monkeypatch):
    d = made_up(0).assign(**{f"n{j}": np.random.default_rng(j + 9).standard_normal(120) for j in range(9)})
    model, fits = search("mixed", d, ["x", *(f"n{j}" for j in range(9))]), []
    sabotage(monkeypatch, lambda columns, found: fits.append(columns) or found)
    assert model.fit(top=1, prove="top", n_jobs=1).proven
    assert len(fits) == len(fits_of(model._problem)) < 100


def test_new_rows():
    d = made_up(1)
    new = d.head(4).assign(x=[np.nan, 0, 1, 2])
    res = search("inflated", d).fit(force_in=TERMS)
    wanted = own_fit(CLASSES["inflated"]("x + z + g", d)).predict(new[1:], exposure=new.t[1:]).tolist()
    assert res.predict(new).tolist() == approx([np.nan, *wanted], rel=1e-4, nan_ok=True)
    assert res.BestModel.predict(new[1:]).tolist() == approx(wanted, rel=1e-4)
    with pytest.raises(bs.BestSubsetError, match="their own exog_infl"):
        search("inflation", d).fit().predict(new)


def test_robust_errors_are_those_of_statsmodels():
    d = made_up(1)
    res = search("beta", d).fit(force_in=TERMS, cov_type="HC0")
    wanted = CLASSES["beta"]("x + z + g", d).fit(method="newton", cov_type="HC0", disp=0).bse
    assert res.bse[wanted.index].tolist() == approx(wanted.tolist(), rel=1e-3)
    with pytest.raises(bs.BestSubsetError, match="no robust"):
        search("mixed", d).fit(cov_type="HC0")


def test_cross_validation_where_the_rows_are_free():
    d, folds = made_up(1), np.arange(120) % 3
    res = search("nb1", d).fit(bs.KFold(folds, loss="squared"), force_in=TERMS)
    fits = [own_fit(CLASSES["nb1"]("x + z + g", d[folds != fold])) for fold in range(3)]
    errors = [np.mean((d.k - fit.predict(d))[folds == fold] ** 2) for fold, fit in enumerate(fits)]
    assert res.fold_errors.iloc[0].tolist() == approx(errors, rel=1e-4)
    with pytest.raises(bs.BestSubsetError, match="tied to its own by groups"):
        search("mixed", d).fit(bs.KFold(3, loss="squared"))


def test_a_maximum_on_the_boundary_stays_in_best_model():
    d = made_up(1)
    res = bs.BestSubset.from_model(sm.ZeroInflatedNegativeBinomialP.from_formula("k ~ x + z", d, exposure=d.t)).fit()
    poisson = search("inflated", d, ["x", "z"]).fit()
    assert res.params["alpha"] < 1e-4 and res.BestModel.llf == approx(poisson.BestModel.llf, abs=1e-3)


def test_no_step_leaps_to_where_the_formula_is_no_likelihood():
    model = sm.ZeroInflatedGeneralizedPoisson.from_formula("k ~ x + z", made_up(1), inflation="probit")
    res = bs.BestSubset.from_model(model).fit(force_in=["x", "z"])
    assert res.proven and abs(res.params["alpha"]) < 0.2 and -300 < res.BestModel.llf < -200


def test_a_hurdle_model_keeps_its_laws():
    d = made_up(1)
    model = HurdleCountModel(d.k, sm.add_constant(d[["x", "z"]]), dist="negbin")
    res = bs.BestSubset.from_model(model).fit(force_in=["x"], max_size=1)
    assert list(res.params.index) == ["zm:Intercept", "main:Intercept", "alpha", "zm:x", "main:x"]
    assert res.path.df.tolist() == [2]


def test_a_coefficient_that_runs_to_infinity_is_named():
    d = made_up(1).eval("empty = (k == 0) & (u > 0)")
    with pytest.warns(bs.SeparationWarning, match="of empty goes"):
        res = search("generalised", d, ["x", "empty"]).fit()
    assert res.params[np.isinf(res.params)].tolist() == [-np.inf]
    assert "-inf" in str(res)


def test_a_mixed_model_has_residuals_to_plot():
    res = search("mixed", made_up(1)).fit()
    found = res.diagnostics()._found.residuals
    assert found.standardized.tolist() == approx((res.BestModel.resid / np.sqrt(res.BestModel.scale)).tolist())


def test_a_class_with_a_prior_is_refused():
    class Shrunk(Extreme):
        def loglikeobs(self, params):
            return super().loglikeobs(params) + stats.norm.logpdf(params).sum()

    with pytest.raises(bs.BestSubsetError, match="has another likelihood"):
        bs.BestSubset.from_model(Shrunk.from_formula("flat ~ x + z", made_up(0)))


def with_all_terms(model):
    search = bs.BestSubset.from_model(model)
    return search.fit(force_in=search.terms)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["mixed", "inflated", "nb1", "generalised", "truncated", "own"])
def test_copies_and_refits_know_the_formula(name):
    d = made_up(0)
    best = pickle.loads(pickle.dumps(with_all_terms(CLASSES[name]("np.exp(x / 3) + g", d)).BestModel))
    terms = best.wald_test_terms(scalar=True).table
    places = [place for place, label in enumerate(best.model.data.param_names) if label.startswith("g[")]
    wanted = best.wald_test(np.eye(len(best.params))[places], scalar=True)
    assert terms.df_constraint["g"] == 2 and terms.statistic["g"] == approx(wanted.statistic)
    if name != "own":
        again = best.model.fit(
            **({"reml": False} if name == "mixed" else {"method": "bfgs", "disp": 0, "maxiter": 500})
        )
        assert again.predict(d.head(3)).tolist() == approx(best.predict(d.head(3)).tolist(), rel=1e-2)


def test_a_class_of_ones_own_loads_at_the_top_level_of_a_fresh_process(tmp_path):
    (tmp_path / "mine.py").write_text("import statsmodels.api as sm\nclass Counts(sm.Poisson): pass\n")
    start = "import pickle, numpy as np, bestsubset as bs; d = bs.datasets.load('cement').round()\n"
    save = (
        "import mine; search = bs.BestSubset.from_model(mine.Counts.from_formula('y ~ np.log(x1) + x2', d))\n"
        "best = search.fit(force_in=search.terms).BestModel; pickle.dump((best, best.predict()), open('fit', 'wb'))"
    )
    load = (
        "best, wanted = pickle.load(open('fit', 'rb')); assert type(best.model).__name__ == 'Counts'\n"
        "assert np.allclose(best.predict(d), wanted) and np.allclose(best.model.fit(disp=0).predict(d), wanted)"
    )
    for code in (save, load):
        subprocess.run([sys.executable, "-c", start + code], cwd=tmp_path, check=True)


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("kind", [ConditionalLogit, sm.ConditionalPoisson])
def test_a_factor_in_a_conditional_model_has_a_reference_level(kind):
    d = made_up(1)
    res = with_all_terms(kind.from_formula("b ~ 0 + g + x", d, groups="site"))
    wanted = kind(d.b, pd.get_dummies(d.g, drop_first=True, dtype=float).assign(x=d.x), groups=d.site).fit()
    assert res.params.tolist() == approx(wanted.params.tolist(), abs=1e-3)
    assert res.BestModel.bse.tolist() == approx(wanted.bse.tolist(), rel=1e-2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("errors", ["t", "uniform"])
def test_t_errors_whose_degrees_of_freedom_run_to_infinity(seed, errors):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(-1, 1, (200, 2)), columns=["a", "b"])
    y = 10 * X.a + (rng.standard_t(3, 200) if errors == "t" else rng.uniform(-1, 1, 200))
    res = bs.BestSubset.from_model(TLinearModel(y, sm.add_constant(X))).fit()
    assert res.selected == ["a"] and res.proven and res.BestModel.params[1] == approx(10, abs=0.5)
    assert res.path.llf.iloc[0] == approx(sm.OLS(y, np.ones(200)).fit().llf, abs=0.01)
