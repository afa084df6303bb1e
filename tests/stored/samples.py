"""A sample of everything that can be stored, and the answers that each gives.

    python tests/stored/samples.py ARCHIVE

writes their pickles and answers. An archive of a released format is never written again: it stands for the files
that users have.
"""

import contextlib
import functools
import io
import json
import pickle
import sys
import tarfile
import warnings
from importlib.metadata import version

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.othermod.betareg import BetaModel

import bestsubset as bs
import bestsubset.sklearn as estimators
from bestsubset._internal.models.base.ridge_results import NoInferenceError

LINKS = sm.families.links
CLAIMS = "Claims ~ Group + Age + offset(log(Holders))"
FOREIGN = ("own discrete", "own mixed", "own beta", "own GEE", "own quantile")
"""Their BestModel is statsmodels' own, and so is its pickle."""
FORMULAS = {
    "transforms": "log(Ozone) ~ factor(Month) * scale(Wind) + poly(Temp, 2) + ns(Solar.R, 2) + bs(Day, df=3)",
    "contrasts": "Ozone ~ C(Month, Sum) + relevel(Day > 15, True) + center(Temp)"
    " + cr(Wind, df=3, constraints='center')",
    "code": "Ozone ~ np.sqrt(Wind) + as.numeric(Temp > 80) + I(Day > Day.median()) + root(Temp) + I(Solar.R > limit)",
    "corrected since": "Ozone ~ I(10 * Temp %/% 10) + pmax(Wind, 8) + ifelse(Month > 6, Day, 0)",
    "other rows": "Ozone ~ lag(Temp) + cut(Wind, c(0, 10, 30)) + poly(Day, Solar.R, degree=2) + ordered(Month)",
    "offset": "Ozone ~ Wind + Temp + offset(Day / 10)",
    "no terms": "Day ~ 0 + I(Wind - 10)",
}


@functools.cache
def table(name):
    data = bs.datasets.load(name).dropna()
    return data.iloc[:: len(data) // 40 or 1] if name != "cement" else data.rename(index=lambda row: f"batch {row}")


def fit(formula, name, *criterion, family=None, **options):
    names = {"root": np.cbrt, "limit": 200}
    roles = {role: options.pop(role, None) for role in ("weights", "freq_weights", "sampling_weights", "cluster")}
    model = bs.BestSubset.from_formula(formula, table(name), family=family, eval_env=names, **roles)
    return model.fit(*criterion, **options), name


def models():
    """Results of each kind of formula and family, with the name of the table that they predict."""
    families = {
        "poisson": "poisson",
        "free theta": "negative_binomial",
        "fixed theta": sm.families.NegativeBinomial(alpha=0.5),
        "tweedie": sm.families.Tweedie(var_power=1.5),
        "quasi": "quasipoisson",
        "log link": sm.families.Gaussian(LINKS.Log()),
    }
    veteran = table("veteran")
    from_arrays = bs.BestSubset(veteran[["time", "status"]], veteran[["karno"]], family="cox", weights=veteran.trt)
    air = bs.datasets.load("airquality").head(40)
    with_gaps = bs.BestSubset.from_formula("Temp ~ log(Ozone) + Solar.R + Wind", air, missing="impute")
    return {
        **{name: fit(formula, "airquality", "AIC") for name, formula in FORMULAS.items()},
        **{name: fit(CLAIMS, "insurance", family=family) for name, family in families.items()},
        **{name: fit("y ~ x1 + x2", "cement", family=name) for name in ("gamma", "inverse_gaussian")},
        "weights": fit("y ~ x1 + x2", "cement", weights="x3"),
        "logistic": fit("famhist ~ age + ldl", "saheart", "AIC", family="binomial", min_size=1),
        "trials": fit("cbind(Claims, Holders - Claims) ~ Age", "insurance", family="binomial"),
        "foreign link": fit("chd ~ age", "saheart", family=sm.families.Binomial(LINKS.LogC()), min_size=1),
        "cox": fit("Surv(time, status) ~ karno + age + strata(celltype)", "veteran", min_size=1),
        "empty cox": fit("Surv(time, status) ~ age", "veteran", max_size=0),
        "weighted cox": (from_arrays.fit(), "veteran"),
        "late entry": fit("Surv(time / 4, time, status) ~ karno + age", "veteran", min_size=1, cov_type="HC0"),
        "ordinal": fit("Month ~ Temp + Wind", "airquality", family=bs.Ordinal("probit"), min_size=1),
        "multinomial": fit("celltype ~ karno + age", "veteran", family="multinomial", min_size=1),
        "frequencies": fit("y ~ x1 + x2", "cement", freq_weights="x3"),
        "clusters": fit("Ozone ~ Wind + Temp", "airquality", cluster="Month"),
        "two-way clusters": fit("Ozone ~ Wind + Temp", "airquality", cluster=["Month", "Day"]),
        "survey": fit("chd ~ age + ldl", "saheart", family="binomial", min_size=1, sampling_weights="sbp"),
        "time series": fit("Ozone ~ Wind + Temp", "airquality", cov_type="HAC"),
        "absorbed": fit("Ozone ~ Wind + Temp | Month", "airquality", min_size=1, cluster="Month"),
        "ridge": fit("y ~ .", "cement", "BIC", ridge=0.1),
        "logistic ridge": fit("chd ~ age + ldl", "saheart", family="binomial", min_size=1, ridge="cv"),
        "separated": fit("I(y > 100) ~ x2 + x3", "cement", family="binomial", min_size=1),
        "imputed": (with_gaps.fit(imputations=3), "airquality"),
        "robust": fit("chd ~ age + ldl", "saheart", family="binomial", min_size=1, cov_type="HC3"),
        "own link": fit("chd ~ age", "saheart", family=sm.families.Binomial(LINKS.CDFLink(stats.laplace)), min_size=1),
        **{name: (bs.BestSubset.from_model(own).fit(min_size=1), "airquality") for name, own in own_models().items()},
    }


def own_models():
    air = table("airquality")
    return {
        "own least squares": smf.ols("Ozone ~ Wind + Temp", air),
        "own discrete": smf.poisson("Ozone ~ Wind + Temp", air),
        "own mixed": smf.mixedlm("Temp ~ Ozone + Day", air, groups="Month"),
        "own GEE": smf.gee("Ozone ~ Wind + Temp", "Month", air).fit(),
        "own quantile": smf.quantreg("Ozone ~ Wind + Temp", air).fit(0.75),
        "own beta": BetaModel.from_formula("I(Temp / 100) ~ Ozone + Day", air),
    }


def selections():
    names = ("AICc", "BICc", "BICg", "BICq", "EBIC", "SIC", "WaldAIC", "Cp", "adjR2", "PRESS", "LOOCV")
    criteria = {name: name for name in names} | {
        "penalty": bs.Penalty(lambda df: 3 * df),
        "delete d": bs.DeleteD(repeats=3),
        "folds": bs.KFold(3),
        "given folds": bs.KFold([0, 1] * 6 + [0], reselect=True),
        "adjusted folds": bs.AdjustedKFold(3),
        "pairs": bs.KFold([(range(8), range(8, 13)), (range(5, 13), range(5))], average="folds", loss="absolute"),
        "hold-out": bs.HoldOut(np.arange(13) % 3 == 0),
    }
    methods = ["exhaustive", "enumerate", "forward", "backward", "seqrep", "pdas", "gpdas", "splicing", "hybrid"]
    return {
        **{name: fit("y ~ .", "cement", criterion) for name, criterion in criteria.items()},
        **{method: fit("y ~ .", "cement", method=method) for method in methods},
        **{name: fit(CLAIMS, "insurance", name, family="poisson") for name in ("QAIC", "QAICc")},
        "stepwise": fit("y ~ .", "cement", method=bs.Stepwise(enter=0.15)),
        "within": fit("y ~ .", "cement", within=3, at_most={("x1", "x2"): 1}, at_least={("x3", "x4"): 1}),
        "picked": (fit("y ~ .", "cement")[0].choose(terms=["x3"]), "cement"),
        "constraints": fit("y ~ x1 * x2 + x3 + x4", "cement", force_in=["x1"], exclusive=[["x2", "x4"]]),
        "warnings": (bs.bestglm(table("cement").assign(x1=lambda data: data.x2, x3=1)), None),
    }


def samples():
    """Name -> (the object, the name of a table that it predicts)."""
    fitted, cement = models(), table("cement")
    res, X = bs.bestglm(cement), cement.drop(columns="y")
    unfitted = [
        bs.BICq(0.3),
        bs.KFold(pd.Series([0, 1, 0, 1], list("abcd"))),
        bs.Cox(),
        bs.Ordinal("cloglog"),
        bs.QAIC(2.5),
        bs.HoldOut(0.2),
        bs.Stepwise("backward"),
        bs.Hybrid(),
        bs.PDAS(),
        bs.KFold,
    ]
    errors = [getattr(bs, name)("why") for name in bs.__all__ if name.endswith(("Error", "Warning"))]
    return {
        **fitted,
        **{
            f"{name}, BestModel": (each.BestModel, data) for name, (each, data) in fitted.items() if name not in FOREIGN
        },
        **selections(),
        **{f"{name}, average": (fitted[name][0].average(), fitted[name][1]) for name in ("offset", "poisson", "cox")},
        **{f"{name}, split": (fitted[name][0].split_inference(), None) for name in ("offset", "poisson", "cox")},
        "ordinal, average": (fitted["ordinal"][0].average(), "airquality"),
        "conditional average": (res.average(cumulative=0.9, conditional=True), "cement"),
        "selective": (res.selective_inference(), None),
        "comparison": (res.comparison(), None),
        "diagnostics": (fitted["logistic"][0].diagnostics(), None),
        "side by side": (res.side_by_side(), None),
        "regularised": (res.BestModel.model.fit_regularized(alpha=0.1), "cement"),
        "bootstrap": (res.bootstrap(5), None),
        "validation": (res.validate(repeats=1), None),
        "imputed, average": (fitted["imputed"][0].average(), "airquality"),
        "q": (res.calibrate_q(repeats=40), None),
        "model": (fitted["transforms"][0].model, None),
        "summary": (fitted["logistic"][0].summary(), None),
        "model report": (res.ModelReport, None),
        "hazards": (fitted["cox"][0].BestModel.baseline_cumulative_hazard_function, None),
        "simulation": (bs.simulate(n=8, p=4, k=2), None),
        "settings": (unfitted, None),
        "errors": (errors, None),
        "functions": ([bs.bestglm, bs.one_sd_rule, bs.read_table, bs.simulate], None),
        "regressor": (estimators.BestSubsetRegressor(bs.KFold(3)).fit(X, cement.y), "cement"),
        "classifier": (estimators.BestSubsetClassifier().fit(X[["x1", "x3"]], cement.y > 100), "cement"),
        "classifier of several": (estimators.BestSubsetClassifier().fit(X[["x3"]], np.arange(13) % 3), "cement"),
        "selector": (estimators.BestSubsetSelector(max_size=2).fit(X, cement.y), None),
        "unfitted regressor": (estimators.BestSubsetRegressor("AIC"), None),
    }


def answers(thing, data):
    """Numbers that the thing gives. Whatever else a user would ask of it is asked too, and must not fail."""
    names = ("params", "bse", "inclusion", "importance", "coef_", "support_", "Subsets", "BestModels", "NumDF", "X")
    names += ("pvalues", "vif", "covered", "PRESS", "calibration", "ridge")
    found = {}
    for name in names:
        with contextlib.suppress(AttributeError, bs.BestSubsetError):  # A ridge refuses standard errors.
            found[name] = getattr(thing, name)
    assert repr(thing)
    if isinstance(thing, float):
        found["value"] = thing
    if isinstance(thing, dict):
        found["hazards"] = [hazard(100) for hazard in thing.values()]
    if isinstance(thing, bs.BestSubset):
        found["fit"] = thing.fit().params
    if isinstance(thing, bs.BestSubsetResults):
        assert json.dumps(thing.to_dict())
        found["BestModel"] = thing.BestModel.params
        with contextlib.suppress(bs.BestSubsetError):  # Without a likelihood there is no AIC.
            found["choose"] = thing.choose("AIC").params
    for method in ("summary", "get_params", "as_latex"):
        with contextlib.suppress(NotImplementedError, NoInferenceError):  # A shrunk fit has no table of tests.
            assert not hasattr(thing, method) or str(getattr(thing, method)())
    if data is not None:
        rows = table(data).head(5)
        predicted = thing.predict(rows[list(getattr(thing, "feature_names_in_", rows))])
        found["predict"] = getattr(predicted, "predicted_values", predicted)
    return {name: np.asarray(value, dtype=float).tolist() for name, value in found.items()}


def write(path):
    things = samples()
    files = {f"{name}.pickle": pickle.dumps(thing, protocol=4) for name, (thing, _) in things.items()}
    noted = {name: [data, answers(thing, data)] for name, (thing, data) in things.items()}
    libraries = {name: version(name) for name in ("numpy", "pandas", "statsmodels", "scikit-learn")}
    files["answers.json"] = json.dumps({"libraries": libraries, "answers": noted}).encode()
    with tarfile.open(path, "w:xz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write(sys.argv[1])
