"""From a statsmodels model or its results to a design and a family."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...design.design import Design
from ...errors import BestSubsetError, BestSubsetWarning
from ...problem import Family, Problem
from ..base.covariance import NONROBUST, hac_lags
from ..base.responses import are_whole
from ..classes.fit import LATENT_LAWS
from ..classes.settings import Ordinal
from ..cox.settings import Cox
from ..encoding import problem_of
from ..glm.distributions import Normal
from ..glm.family import Generalized
from ..glm.quasi import quasi_of
from ..linear.family import Gaussian
from ..resolve import resolve_family
from .constructor import ModelConstructor
from .design import Roles, design_of
from .discrete import DiscreteFamily
from .estimators import EstimatorFamily, GEEFamily
from .known_dispersion import KnownDispersion
from .loglike_family import LoglikeFamily
from .mixed import MixedFamily

_PENALISED = "its likelihood has a penalty, so a count of coefficients does not measure its size. Give it without"
_EXPANDED = 'it has several rows for each of the data. Use family="ordinal" or "multinomial" with cluster='
_ESTIMATORS = ("GEE", "QuantReg", "RLM")
_REFUSED = {
    "KnowsDesign": "it comes from a search. Search again with the results' choose() or model.fit()",
    "OrdinalGEE": _EXPANDED,
    "NominalGEE": _EXPANDED,
    "Equivalence": "its working correlation names the groups and rows that it was made for",
    "QIF": "quadratic inference functions have no likelihood. Use a GLM family with cluster=",
    "GMM": "a method of moments has no likelihood",
    "IV2SLS": "two-stage least squares has no likelihood",
    "GLSAR": "its likelihood leaves out the estimation of rho. Use GLS with a known sigma",
    "_BayesMixedGLM": "it has a posterior, and no maximum of a likelihood",
    "PenalizedMixin": _PENALISED,
    "RegularizedResults": _PENALISED,
    "TimeSeriesModel": "it is a time-series model, whose columns are not all candidates. Put lags in a formula",
}
_FIXED_SCALE = "fixed scale"
_LATENT_LINKS = {law: link for link, law in LATENT_LAWS.items()}


def adopt(given: Any, environment: Mapping[str, Any]) -> tuple[Design, Any, str | None]:
    """The design, the family, and the `cov_type` that the given fit makes the default."""
    model, results = _model_and_results(given)
    if _is_one_of(model, *_ESTIMATORS):
        return _estimator(model, results, environment)
    kind = type(model).__name__ if type(model).__module__.startswith("statsmodels.") else None
    family, roles = _compiled(kind, model)
    cov_type, cluster, notices = _errors(results, len(model.endog))
    if results is not None and kind in ("GLM", "OLS", "WLS", "GLS") and family is not None:
        family, unkept = _with_scale(resolve_family(family), results)
        notices += unkept
    elif getattr(results, "cov_type", None) == _FIXED_SCALE:
        notices += (_not_kept("a fixed scale"),)
    # Conditioning on the groups removes the constant, so factors are coded as if the model had one.
    is_conditional = _is_one_of(model, "_ConditionalModel")
    roles = replace(
        roles, others={**roles.others, **cluster}, absorbs_constant=roles.absorbs_constant or is_conditional
    )
    design = design_of(model, roles, environment)
    if kind == "PHReg" and model.entry is not None and np.isin(model.entry, model.endog[model.status == 1]).any():
        message = (
            "Some rows enter at the very time of an event. As in R they are at risk only after it, whereas PHReg "
            "counts them at that time too, so the likelihood differs a little from that of the model given."
        )
        notices += (BestSubsetWarning(message),)
    design = replace(design, intercept=design.intercept and not is_conditional, notices=(*design.notices, *notices))
    if family is not None:
        return design, family, cov_type
    y = np.array(model.endog, dtype=float)
    problem = Problem(design.X, design.starts, y, Gaussian(), design.intercept, offset=design.offset)
    if kind != "MixedLM":
        return design, LoglikeFamily.of(model, problem), cov_type
    return design, MixedFamily.of(model, problem, bool((results or model).reml)), cov_type


def _is_one_of(model: Any, *names: str) -> bool:
    return any(base.__name__ in names for base in type(model).__mro__)


def _estimator(model: Any, results: Any, environment: Mapping[str, Any]) -> tuple[Design, Any, str | None]:
    roles, family = _compiled(None, model)[1], EstimatorFamily(ModelConstructor.of(model))
    if _is_one_of(model, "GEE"):
        cov_type = NONROBUST if getattr(results, "cov_type", None) == "naive" else "cluster"
        family = GEEFamily.of(model, resolve_family(model.family), cov_type)
        # statsmodels has added the exposure to the offset.
        offset = model._offset_exposure if np.ndim(model._offset_exposure) else None
        roles = replace(roles, offset=offset, others={"cluster": np.asarray(model.groups)})
    design = design_of(model, roles, environment)
    if results is not None:
        family, notices = family.like(results, problem_of(design, family)[0])
        design = replace(design, notices=(*design.notices, *notices))
    return design, family, family.cov_type


def _model_and_results(given: Any) -> tuple[Any, Any]:
    from statsmodels.base.model import LikelihoodModel, Model

    results = None if isinstance(given, Model) else getattr(given, "_results", given)
    model = getattr(results, "model", given)
    name = type(model).__name__

    def refusal(reason: str) -> BestSubsetError:
        return BestSubsetError(f"from_model cannot take this {name}: {reason}.")

    for kind in (*type(model).__mro__, *type(results).__mro__, type(getattr(model, "cov_struct", None))):
        if kind.__name__ in _REFUSED and kind.__module__.startswith(("statsmodels.", "bestsubset.")):
            raise refusal(_REFUSED[kind.__name__])
    if not isinstance(model, Model):
        raise refusal('it is no model or results of statsmodels, such as smf.ols("y ~ a + b", data)')
    has_likelihood = isinstance(model, LikelihoodModel) and type(model).loglike is not LikelihoodModel.loglike
    if not has_likelihood and not _is_one_of(model, *_ESTIMATORS):
        raise refusal("it has no likelihood for a criterion to compare")
    if model.endog is None:
        raise refusal("its data have been removed")
    if model.exog is None:
        raise refusal("it has no columns to choose from")
    penalties = (getattr(model, name, None) for name in ("fe_pen", "cov_pen"))
    if type(results).__name__.startswith("L1") or any(penalty is not None for penalty in penalties):
        raise refusal(_PENALISED)
    if hasattr(results, "constraints") or any(getattr(model, name, None) for name in ("_freepat", "constraint")):
        raise refusal("its fit has constraints on the parameters, which the search would not keep. Give it without")
    return model, results


def _errors(results: Any, n_rows: int) -> tuple[str | None, dict[str, Any], tuple[BestSubsetWarning, ...]]:
    """A fit's robust `cov_type`, its clusters, and a warning if its standard errors are of a kind that we lack."""
    kind = getattr(results, "cov_type", "nonrobust")
    groups: Any = getattr(results, "cov_kwds", {}).get("groups") if kind == "cluster" else None
    if type(results).__name__ == "PHRegResults":
        groups = results.model.groups
    if np.shape(groups) in ((n_rows,), (n_rows, 2)):
        return None, {"cluster": np.asarray(groups)}, ()
    if kind == "HAC":
        lags, theirs = hac_lags(n_rows), results.cov_kwds["maxlags"]
        message = f"The fit's HAC errors had {theirs} lags. Those of the search have {lags}, by Newey and West's rule."
        return kind, {}, () if theirs in (lags, None) else (BestSubsetWarning(message),)
    has_scores = np.ndim(getattr(getattr(results, "model", None), "sigma", 0)) < 2  # Correlated rows have none.
    if kind.upper() in ("HC0", "HC1", "HC2", "HC3") and has_scores:
        # Outside least squares, statsmodels computes HC0 under all four names.
        return kind.upper() if hasattr(type(results), f"cov_{kind.upper()}") else "HC0", {}, ()
    return None, {}, () if kind in ("nonrobust", "eim", _FIXED_SCALE) else (_not_kept(f"{kind} standard errors"),)


def _not_kept(what: str) -> BestSubsetWarning:
    return BestSubsetWarning(f"The fit had {what}, which from_model does not keep. See cov_type of fit.")


def _with_scale(family: Family, results: Any) -> tuple[Family, tuple[BestSubsetWarning, ...]]:
    """The family with the dispersion of a least-squares or GLM fit, and a warning if that cannot be kept."""
    law, link = (
        (family.law, family.link_function) if isinstance(family, Generalized) else (Normal(), Normal.default_link)
    )
    if results.cov_type == _FIXED_SCALE:
        return KnownDispersion(law, link, float(results.cov_kwds["scale"])), ()
    if not hasattr(results.model, "estimate_scale") or (results.scale == 1 and not law.free_scale):
        return family, ()
    # The results do not say how their scale was found, and the model remembers only its latest fit.
    model, method = copy.copy(results.model), None
    for model.scaletype in ("dev", "X2"):
        if not abs(model.estimate_scale(results.mu) - results.scale) > 1e-6 * results.scale:
            method = model.scaletype
    if method is None:
        return KnownDispersion(law, link, float(results.scale)), ()
    if law.name in ("poisson", "binomial"):
        family = quasi_of(family)
    return family, () if method == "X2" and family.free_scale else (_not_kept(f'scale="{method}"'),)


def _compiled(kind: str | None, model: Any) -> tuple[Any, Roles]:
    """The compiled family for this model, or None, and what each of the model's rows has beside its columns."""
    from statsmodels.genmod import families

    y, name = np.asarray(model.endog, dtype=float), model.endog_names
    name = name if isinstance(name, str) else str(name[0])
    offsets = [np.asarray(each) for key in ("offset", "exposure") if np.ndim(each := getattr(model, key, 0))]
    response = {name: y} if y.ndim == 1 else {f"y{place}": column for place, column in enumerate(y.T, 1)}
    roles = Roles(response, offset=np.sum(offsets, axis=0) if offsets else None)
    if kind in ("OLS", "WLS") or (kind == "GLS" and np.ndim(model.sigma) < 2):
        weights = model.weights if kind != "GLS" else 1.0 if model.sigma is None else 1 / model.sigma
        return "gaussian", replace(roles, others=_weights(weights=np.broadcast_to(weights, len(y))))
    if kind == "GLM":
        return _generalized(model, roles, name)
    if kind == "PHReg":
        entry = {} if model.entry is None else {"entry": model.entry}
        response = {**entry, **response, "status" if name != "status" else "event": model.status.astype(float)}
        return Cox(model.ties), Roles(response, "Surv", roles.offset, model.strata, absorbs_constant=True)
    if kind == "MNLogit":
        labels = [model._ynames_map[code] for code in range(model.J)]
        return "multinomial", Roles({name: pd.Categorical.from_codes(model.endog, labels)})
    if kind == "OrderedModel" and (link := _LATENT_LINKS.get(getattr(model.distr, "name", ""))):
        response = {name: pd.Categorical.from_codes(model.endog, model.labels, ordered=True)}
        return Ordinal(link), Roles(response, offset=roles.offset, absorbs_constant=True)
    variance = getattr(model, "loglike_method", None) or f"nb{getattr(model, 'parameterization', None)}"
    if kind in ("NegativeBinomial", "NegativeBinomialP") and variance in ("nb2", "geometric"):
        counts = "negative_binomial" if variance == "nb2" else families.NegativeBinomial(alpha=1)
        return DiscreteFamily.of(model, counts), roles
    if kind == "Poisson":
        return DiscreteFamily.of(model, "poisson"), roles
    if kind in ("Logit", "Probit"):
        family = families.Binomial(getattr(families.links, kind)())
        # For shares, its fit solves the equations of the quasi-likelihood, and does not maximise its own loglike.
        return DiscreteFamily.of(model, family) if np.isin(y, (0, 1)).all() else quasi_of(resolve_family(family)), roles
    return None, roles


def _weights(**weights: Any) -> dict[str, Any]:
    return {name: np.array(values, dtype=float) for name, values in weights.items() if (np.asarray(values) != 1).any()}


def _generalized(model: Any, roles: Roles, name: str) -> tuple[Any, Roles]:
    family = resolve_family(model.family)
    roles = replace(roles, others=_weights(weights=model.var_weights, freq_weights=model.freq_weights))
    if (np.asarray(model.n_trials) != 1).any():
        names = model.endog_names if np.ndim(model.data.endog) == 2 else (name, "failures")
        counts = np.array([model.endog, 1 - model.endog]) * model.n_trials
        counts = np.where(np.abs(counts - np.rint(counts)) < 1e-9, np.rint(counts), counts)
        roles = replace(roles, response=dict(zip(names, counts, strict=True)), wrapper="cbind")
    # Shares that are no counts of successes over trials have only a quasi-likelihood.
    if family.name == "binomial" and not np.isin(model.endog, (0, 1)).all():
        trials = model.n_trials * model.var_weights
        family = family if are_whole(trials) and are_whole(model.endog * trials) else quasi_of(family)
    return family, roles
