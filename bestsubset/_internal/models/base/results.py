"""The mixins by which a statsmodels model and its results know their formula. List them before statsmodels' class."""

from __future__ import annotations

import copy
import inspect
import textwrap
from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base import elastic_net
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.iolib.summary2 import Summary

from ...design.submodel import formula_of, frame_of
from ...errors import BestSubsetError, BestSubsetWarning, emit
from ...storage import stored
from .covariance import NONROBUST, Covariance
from .data import DataWithTerms
from .fit import Fit
from .labels import Labels, NewRows
from .pooled_results import FollowsRubinsRules

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModel as _Model
    from statsmodels.base.model import LikelihoodModelResults as _Results
else:
    _Model = _Results = object

_ESTIMATES = {"params", "estimates", "normalized_cov_params", "cov_params_default", "bse", "tvalues", "pvalues"}


@singledispatch
def statsmodels_results(fit: Fit, labels: Labels, covariance: Covariance) -> Any:
    """The statsmodels results at a fit's estimates. Each kind of model registers its own way to make them."""
    raise BestSubsetError(
        f"statsmodels has no model of the {fit.problem.family.name} family. Use params, bse and summary()."
    )


class KnowsDesign(_Model):
    exog: Any
    results_class: type
    new_rows: NewRows | None = None
    """None in the models that statsmodels makes of this class for its own ends, which behave as its own do."""

    def _set_design(self, labels: Labels, survival: bool = False) -> None:
        self.new_rows = labels.new_rows()
        self.data.__class__ = DataWithTerms
        self.data.term_info, self.data.frame = labels.term_info(), frame_of(labels.design, labels.terms)
        self.formula = self.data.formula = formula_of(labels.design, labels.terms, survival)

    def _remove_columns(self, exog: pd.DataFrame) -> None:
        """Undo `some_columns`."""
        if not exog.shape[1]:
            self.exog = self.data.exog = self.exog[:, :0]
            self.data.orig_exog, self.data.xnames = exog, []

    def _are_raw(self, exog: Any, transform: bool) -> bool:
        return exog is not None and transform and self.new_rows is not None and not self.new_rows.are_coded(exog)

    def _coded(self, exog: Any, transform: bool, offset: Any) -> tuple[Any, Any]:
        """The columns and the offset of rows to predict."""
        if self.new_rows is None or exog is None or not transform:
            return exog, offset
        if self._are_raw(exog, transform):
            return self.new_rows.code(exog), self.new_rows.encoder.offset(exog) if offset is None else offset
        if self.new_rows.has_offset and offset is None:
            message = "These rows hold the model's columns but not its offset, which is taken as zero. Give offset=."
            emit([BestSubsetWarning(message)])
        return exog, offset

    def _fit_again(self, name: str, /, *args: Any, **options: Any) -> Any:
        """Run one of statsmodels' fits, on a copy: a fit leaves state in the model, which earlier results read."""
        results = getattr(super(KnowsDesign, copy.copy(self)), name)(*args, **options)
        bare = getattr(results, "_results", results)
        is_regularized = isinstance(bare, elastic_net.RegularizedResults)
        bare.__class__ = RegularizedResults if is_regularized else self._class_for(bare)
        return results

    def _class_for(self, results: Any) -> type:
        """The class that makes these results of statsmodels know the formula."""
        return self.results_class

    def fit_regularized(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels. The results predict through the formula."""
        return self._fit_again("fit_regularized", *args, **options)


def some_columns(exog: pd.DataFrame) -> pd.DataFrame:
    """statsmodels needs a column to make a model, so one without any gets a column of zeros for the time being."""
    return exog if exog.shape[1] else pd.DataFrame({"none": 0.0}, index=exog.index)


class PredictsByFormula(_Results):
    def predict(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels. New rows hold the raw variables, to which the formula and its offset are applied.

        An `offset` or `exposure` that is given takes the place of the model's own.
        """
        return self._on_coded_rows("predict", *args, **options)

    def _on_coded_rows(self, name: str, /, *args: Any, **options: Any) -> Any:
        """Call a method of statsmodels that takes new rows, with their columns in place of their raw variables."""
        model, method = self.model, getattr(super(PredictsByFormula, self._without_formula()), name)
        names = _positional(method) + (_positional(model.predict)[2:] if name == "predict" else [])
        if len(args) > len(names):
            raise TypeError(f"{name} takes at most {len(names)} arguments by position. Give the others by name.")
        options |= zip(names, args, strict=False)
        exog, offset = options.pop(names[0], None), options.pop("offset", None)
        if offset is None and model.new_rows is not None and model.new_rows.has_offset:
            # The model's offset includes the logarithm of its exposure, which must not count twice.
            if options.get("exposure") is not None:
                offset = 0.0
            elif exog is None:
                offset = getattr(model, "offset", None)
        exog, offset = model._coded(exog, options.pop("transform", True), offset)
        return method(exog, **options, **({} if offset is None else {"offset": np.asarray(offset)}))

    def _without_formula(self) -> Any:
        """A copy that takes rows as they come. `transform=False` is not enough: statsmodels may not pass it on."""
        results: Any = copy.copy(self)
        results.model = copy.copy(self.model)
        results.model.__dict__.pop("formula", None)
        results.model.new_rows = None
        return results


def _positional(method: Any) -> list[str]:
    arguments = inspect.signature(method).parameters.values()
    return [each.name for each in arguments if each.kind is each.POSITIONAL_OR_KEYWORD]


@stored("statsmodels/RegularizedResults")
class RegularizedResults(PredictsByFormula, elastic_net.RegularizedResults):
    pass


class ResultsOfDesign(FollowsRubinsRules):
    estimates_note = ""
    """What the summary must say of the estimates, if they are not the finite ones of maximum likelihood."""

    def _set_covariance(self, covariance: Covariance) -> None:
        self.use_t, self.cov_type = covariance.df is not None, covariance.kind
        if covariance.kind == NONROBUST and covariance.pooling is None:
            return
        self.cov_params_default = covariance.matrix
        self.cov_kwds = {"use_t": self.use_t, "description": covariance.description.removesuffix(".")}
        if covariance.n_clusters is not None:
            self.n_groups, self.df_resid_inference = covariance.n_clusters, covariance.n_clusters - 1
        if covariance.pooling is not None:
            self._set_pooling(covariance.pooling)

    def summary(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels, which cannot summarise a model without coefficients."""
        if len(self.params):
            summary = super().summary(*args, **options)
            if self.estimates_note and isinstance(summary, Summary):
                summary.add_text(self.estimates_note)
            elif self.estimates_note:
                summary.add_extra_txt([*filter(None, [summary.extra_txt]), *textwrap.wrap(self.estimates_note, 78)])
            return summary
        summary = Summary()
        summary.add_title(f"Results: {type(self.model).__name__}")
        summary.add_dict({"Terms:": "none", "Log-likelihood:": f"{self.llf:.3f}"}, align="l")
        return summary

    def remove_data(self) -> None:
        """Remove whatever has an entry for each row, the rows' labels included. New rows can still be predicted."""
        model, data = self.model, self.model.data
        if model.endog is None:
            return
        n_rows = len(model.endog)
        data.xnames, data.ynames = data.xnames, data.ynames  # They are read from the data on first use.
        # Not by super(): that of GLMResults calls itself for ever in a subclass, under statsmodels 0.14.
        LikelihoodModelResults.remove_data(self)
        if model.new_rows is not None:
            model.new_rows = model.new_rows.without_data()
        # statsmodels goes by lists of names, which lack the offset, the frame and much of what results have cached.
        holders: list[Any] = [vars(self), vars(model), vars(data), data._cache]
        for holder in [*holders, getattr(self, "_cache", {}), getattr(self, "cov_kwds", {})]:
            for name, value in holder.items():
                if name not in _ESTIMATES and n_rows in getattr(value, "shape", ()):
                    holder[name] = None
