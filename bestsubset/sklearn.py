"""scikit-learn estimators over `BestSubset`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from scipy.special import log_expit

from ._internal.errors import BestSubsetError, import_extra, listing
from ._internal.formula.values import as_number, level_name
from ._internal.storage import stored
from ._internal.typing import Floats

import_extra("sklearn", "sklearn", "bestsubset.sklearn")

from sklearn.base import ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

from ._internal.api.estimator import Estimator, feature_table, is_numeric, is_record  # noqa: E402

__all__ = ["BestSubsetClassifier", "BestSubsetRegressor", "BestSubsetSelector"]


@stored("sklearn/Regressor")
class BestSubsetRegressor(RegressorMixin, Estimator):
    """A linear or generalized linear model on the best subset of the features.

    The parameters `criterion`, `method`, `min_size`, `max_size`, `top`, `per_size`, `within`, `ridge`, `cov_type`,
    `time_limit`, `n_jobs` and `executor` mean the same as in `BestSubset.fit`, and `family` and `groups` the same as in
    `BestSubset`. A DataFrame's text and category columns are factors without `groups`.

    Parameters
    ----------
    fit_intercept : bool
        Whether every model has an intercept, as it has by default.
    force_in : list of str or int
        Features that are in every model, by name or by position. An array's names are ``x0``, ``x1``, ...
    exclusive : list of lists of str or int
        Of each list, at most one feature may enter.
    at_most, at_least : dict, optional
        Each maps a tuple of features to how many of them may, or must, enter.
    hierarchy : dict, optional
        It maps a feature to the features without which that one may not enter.
    missing : {"raise", "drop", "impute"}
        By default a gap is an error. With "drop", rows with a gap are left out of the fit, and their predictions are
        NaN. With "impute" the fit is pooled over completed tables, and rows with a gap are predicted too.
    imputations : int, optional
        The number of those completed tables, by default 20.
    prove : {"top", "sizes"}
        The default, "top", proves the chosen model. "sizes" goes on to prove every row of ``results_.Subsets``.
    random_state : int, RandomState, Generator or None
        The seed of imputation, cross-validation and the stochastic searches, by default 0.

    Attributes
    ----------
    results_ : BestSubsetResults
        The whole report, with `proven`.
    selected_ : list of str
        The chosen terms.
    support_ : ndarray of bool
        For each feature, whether it was chosen.
    coef_, coef_names_ : ndarray
        A coefficient for each feature, zero if it was not chosen, and its name. A factor has one for each dummy.
    intercept_ : float
        The intercept, which is 0 if the model has none.

    Examples
    --------
    >>> import bestsubset as bs
    >>> from bestsubset.sklearn import BestSubsetRegressor
    >>> cement = bs.datasets.load("cement")
    >>> BestSubsetRegressor().fit(cement.drop(columns="y"), cement["y"]).coef_.round(2).tolist()
    [1.47, 0.66, 0.0, 0.0]
    """

    def fit(
        self,
        X: Any,
        y: Any,
        weights: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        cluster: Any = None,
        sampling_weights: Any = None,
    ) -> BestSubsetRegressor:
        """Search and fit. Each further argument is an array, or the name of a column of X that is then no feature.

        A `sample_weight` of 2 is a row written twice. `weights` are R's prior weights, which do not repeat rows.
        `offset`, `cluster` and `sampling_weights` are as in `BestSubset`.
        """
        y = self._target(y, None if _has_words(y) else np.float64)
        self._search(
            X,
            y,
            self.family,
            weights=weights,
            freq_weights=sample_weight,
            offset=offset,
            cluster=cluster,
            sampling_weights=sampling_weights,
        )
        if np.ndim(self.intercept_):
            del self.results_
            raise BestSubsetError("This family predicts classes. Use BestSubsetClassifier.")
        return self

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The mean of the response. `offset` is needed if `fit` was given one as an array."""
        return self._predict(X, "mean", offset).to_numpy(copy=True)


@stored("sklearn/Classifier")
@dataclass(eq=False, repr=False)
class BestSubsetClassifier(ClassifierMixin, Estimator):
    """Logistic regression on the best subset of the features, which is one subset for all classes.

    It has the parameters and attributes of `BestSubsetRegressor`. By default `family` is "binomial" for two classes and
    "multinomial" for more; "ordinal" ranks them. As in scikit-learn's `LogisticRegression`, `coef_` has one row for two
    classes, which is for the second of `classes_`, and otherwise a row for each class. An ordinal model has one row.

    Examples
    --------
    >>> import bestsubset as bs
    >>> from bestsubset.sklearn import BestSubsetClassifier
    >>> heart = bs.datasets.load("saheart")
    >>> BestSubsetClassifier().fit(heart.drop(columns="chd"), heart["chd"]).selected_
    ['tobacco', 'ldl', 'famhist', 'typea', 'age']
    """

    _: KW_ONLY
    family: Any = None

    def fit(
        self,
        X: Any,
        y: Any,
        weights: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        cluster: Any = None,
        sampling_weights: Any = None,
    ) -> BestSubsetClassifier:
        """Search and fit, with the arguments of `BestSubsetRegressor.fit`."""
        y = self._target(y, several=False)
        known = np.asarray(y[~pd.isna(y)])
        check_classification_targets(known)
        classes = np.unique(known)
        if len(classes) < 2:
            raise BestSubsetError(f"y has 1 class, {listing(list(classes))}. A classifier needs two or more.")
        if isinstance(y, pd.Categorical) and y.ordered and len(classes) > 2:
            endog = y
        else:
            endog = pd.Categorical(np.asarray(y), classes, ordered=len(classes) == 2 or known.dtype.kind in "fiu")
        family = self.family if self.family is not None else "binomial" if len(classes) == 2 else "multinomial"
        self._search(
            X,
            endog,
            family,
            weights=weights,
            freq_weights=sample_weight,
            offset=offset,
            cluster=cluster,
            sampling_weights=sampling_weights,
        )
        self.classes_, self.intercept_ = classes, np.atleast_1d(self.intercept_)
        if self.coef_.ndim == 1:
            self.coef_ = self.coef_[np.newaxis]
        elif len(classes) == 2:
            self.coef_, self.intercept_ = self.coef_[1:], self.intercept_[1:]
        else:
            self.coef_, self.intercept_ = self._by_class(self.coef_.T, 0).T, self._by_class(self.intercept_, -np.inf)
        return self

    def _by_class(self, values: Floats, absent: float) -> Floats:
        """From the model's classes, along the last axis, to `classes_`. One whose rows have no weight is absent."""
        (levels,) = self.results_.model._design.response.levels
        places = pd.Index(levels).get_indexer(list(map(level_name, self.classes_.tolist())))
        return np.where(places >= 0, values[..., places], absent)

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log odds of the second of two classes, or the log probability of each of more."""
        logs = self.predict_log_proba(X, offset)
        return logs[:, 1] - logs[:, 0] if len(self.classes_) == 2 else logs

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The likeliest class."""
        logs = self.predict_log_proba(X, offset)
        if len(gaps := np.flatnonzero(np.isnan(logs).any(axis=1))):
            raise BestSubsetError(f"Row {gaps[0]} of X has a missing value, so it has no class. Use predict_proba.")
        return self.classes_[logs.argmax(axis=1)]

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """A column of probabilities for each class."""
        return np.exp(self.predict_log_proba(X, offset))

    def predict_log_proba(self, X: Any, offset: Any = None) -> Floats:
        """The logarithm of `predict_proba`."""
        mean = self._predict(X, "mean", offset).to_numpy()
        if mean.ndim == 1 and self.results_.model._problem.family.link == "logit":
            # A probability rounds to 1 long before the log odds lose their digits.
            logs = log_expit(np.outer(self._predict(X, "linear", offset), [-1, 1]))
        else:
            with np.errstate(divide="ignore"):
                logs = np.log(np.column_stack([1 - mean, mean]) if mean.ndim == 1 else mean)
        return logs if len(self.classes_) == 2 else self._by_class(logs, -np.inf)


@stored("sklearn/Selector")
class BestSubsetSelector(SelectorMixin, Estimator):
    """Keeps the features of the best subset, for the next step of a pipeline.

    It has the parameters and attributes of `BestSubsetRegressor`. It takes any family, and y as `BestSubset` takes its
    response: for ``family="cox"``, the times and the status as columns or as scikit-survival's record.

    Examples
    --------
    >>> import bestsubset as bs
    >>> from bestsubset.sklearn import BestSubsetSelector
    >>> cement = bs.datasets.load("cement")
    >>> BestSubsetSelector().fit(cement.drop(columns="y"), cement["y"]).get_feature_names_out().tolist()
    ['x1', 'x2']
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def fit(
        self,
        X: Any,
        y: Any,
        weights: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        cluster: Any = None,
        sampling_weights: Any = None,
    ) -> BestSubsetSelector:
        """Search, with the arguments of `BestSubsetRegressor.fit`."""
        y = self._target(y)
        self._search(
            X,
            y,
            self.family,
            weights=weights,
            freq_weights=sample_weight,
            offset=offset,
            cluster=cluster,
            sampling_weights=sampling_weights,
        )
        return self

    def transform(self, X: Any) -> Any:
        """The chosen features."""
        check_is_fitted(self)
        if (isinstance(X, Mapping) and not issparse(X)) or is_record(X):
            X = feature_table(X)
        elif hasattr(X, "to_pandas") and not all(map(is_numeric, (table := feature_table(X)).dtypes)):
            X = table
        if not isinstance(X, pd.DataFrame) or all(map(is_numeric, X.dtypes)):
            return super().transform(X)
        # Beside a Boolean or nullable column, scikit-learn casts a factor to float unless it holds objects.
        kept = super().transform(X.astype({name: object for name, dtype in X.dtypes.items() if not is_numeric(dtype)}))
        return kept if isinstance(kept, np.ndarray) else X.iloc[:, self.support_]

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_


def _has_words(y: Any) -> bool:
    """Whether a response has classes such as "yes" and "no", which only the family can turn into numbers."""
    cells = np.asarray(y)
    return cells.dtype.kind in "OU" and any(isinstance(cell, str) and as_number(cell) is None for cell in cells.flat)
