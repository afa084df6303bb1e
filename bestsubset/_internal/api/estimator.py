"""What the scikit-learn estimators share. Importing this imports scikit-learn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from ..columns import unused_label
from ..design.groups import group_labels
from ..errors import BestSubsetError, listing
from ..formula.table import as_array
from ..formula.variables import GivenArray
from .model import BestSubset


@dataclass(eq=False, repr=False)
class Estimator(BaseEstimator):
    """The settings, the checks of X and the search, which the three estimators share."""

    # An estimator that was stored without one of these takes its default.
    criterion: Any = None
    _: KW_ONLY
    family: Any = "gaussian"
    method: Any = "auto"
    fit_intercept: bool = True
    groups: Any = None
    min_size: int = 0
    max_size: int | None = None
    force_in: Iterable[str | int] = ()
    exclusive: Iterable[Iterable[str | int]] = ()
    prove: Any = "top"
    time_limit: float | None = None
    n_jobs: int | None = None
    random_state: Any = 0
    hierarchy: Any = True
    at_most: Mapping[Any, int] | None = None
    at_least: Mapping[Any, int] | None = None
    top: int = 5
    per_size: int = 1
    within: float | None = None
    cov_type: str | None = None
    missing: str = "raise"
    executor: Any = None
    imputations: int | None = None
    ridge: Any = 0.0

    _offset_column = None  # type: Any

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def _search(self, X: Any, y: Any, family: Any, **per_row: Any) -> None:
        self.__dict__.pop("results_", None)  # A fit that fails must not leave the last one's model behind.
        frame, names = self._frame(X, reset=True), self._names()
        per_row = {name: _by_position(values, name) for name, values in per_row.items()}
        if isinstance(counts := per_row["freq_weights"], np.ndarray):
            per_row["freq_weights"] = GivenArray(
                "sample_weight", counts if counts.ndim else np.full(len(frame), counts)
            )
        taken = [name for name in per_row.values() if isinstance(name, str)]
        # As a column, the offset can be given again for new rows.
        self._offset_column = None if isinstance(per_row["offset"], str | None) else unused_label("offset", names)
        frame, per_row["offset"] = self._with_offset(frame, per_row["offset"]), self._offset_column or per_row["offset"]
        candidates = [name for name in names if name not in taken]
        groups = None if self.groups is None else group_labels(self.groups, names, candidates)
        model = BestSubset(
            pd.Series(y, name=unused_label("y", names)) if y.ndim == 1 and y.dtype.kind != "V" else y,
            frame,
            family=family,
            intercept=self.fit_intercept,
            groups=groups,
            missing=self.missing,  # type: ignore[arg-type]
            **per_row,
        )
        terms = [(groups or {}).get(name, name) for name in names]
        self.results_ = model.fit(
            self.criterion,
            method=self.method,
            min_size=self.min_size,
            max_size=self.max_size,
            force_in=_labels(self.force_in, terms),
            exclusive=(_rules if isinstance(self.exclusive, Mapping) else _labels)(self.exclusive, terms),
            hierarchy=_rules(self.hierarchy, terms, both_sides=True),
            at_most=_rules(self.at_most, terms),
            at_least=_rules(self.at_least, terms),
            top=self.top,
            per_size=self.per_size,
            within=self.within,
            cov_type=self.cov_type,
            imputations=self.imputations,
            prove=self.prove,
            ridge=self.ridge,
            time_limit=self.time_limit,
            n_jobs=self.n_jobs,
            executor=self.executor,
            progress=False,
            seed=_seed(self.random_state),
        )
        self.selected_ = self.results_.selected
        self.support_ = np.isin(terms, self.selected_) & ~np.isin(names, taken)
        self._set_coefficients(frame[names], model)

    def _set_coefficients(self, frame: pd.DataFrame, model: BestSubset) -> None:
        design, layout, params = model._design, model._problem.layout, self.results_.params.to_numpy()
        names: list[str] = []
        made_up = [column for column in design.columns if column not in frame]
        for name, dtype in frame.dtypes.items():
            dummies = [] if is_numeric(dtype) else [c for c in made_up if c.startswith(f"{name}[")]
            names += dummies or [str(name)]
        self.coef_names_ = np.array(names, dtype=object)
        chosen = model._problem.fitted_columns([design.terms.index(term) for term in self.selected_])
        slopes = layout.slopes(params).reshape(len(chosen), layout.per_column)
        by_name = pd.DataFrame(slopes, [design.columns[column] for column in chosen])
        coefficients = by_name.reindex(names, fill_value=0.0).to_numpy(copy=True).T
        leading = params[: layout.n_leading] if layout.n_leading else np.zeros(layout.per_column)
        self.intercept_: Any
        if layout.classes:  # The first class is the baseline.
            self.coef_, self.intercept_ = np.pad(coefficients, [(1, 0), (0, 0)]), np.append(0.0, leading)
        elif layout.n_leading and not design.intercept:  # Thresholds
            self.coef_, self.intercept_ = coefficients[0], -leading
        else:
            self.coef_, self.intercept_ = coefficients[0], float(leading[0])

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        """X under the names of the fit, with rows counted from 0. A table keeps its factors."""
        table = feature_table(X)
        if isinstance(table, pd.DataFrame) and not all(map(is_numeric, table.dtypes)):
            validate_data(self, table, reset=reset, skip_check_array=True)
            frame = table.set_axis(self._names(), axis=1).reset_index(drop=True)
            if self.missing == "raise" and (gaps := list(frame.columns[frame.isna().any()])):
                raise BestSubsetError(
                    f'X has missing values (NaN) in {listing(gaps)}. Use missing="impute" or missing="drop".'
                )
            return frame.astype({name: float for name, dtype in frame.dtypes.items() if dtype.kind == "b"})
        finite = "allow-nan" if self.missing != "raise" else True
        values = validate_data(
            self, table, reset=reset, dtype=np.float64, ensure_min_samples=2 if reset else 1, ensure_all_finite=finite
        )
        return pd.DataFrame(values, columns=self._names(), copy=reset)

    def _with_offset(self, frame: pd.DataFrame, offset: Any) -> pd.DataFrame:
        if self._offset_column is None:
            return frame
        if np.shape(offset) not in ((len(frame),), (len(frame), 1)):
            got = "none" if offset is None else f"the shape {np.shape(offset)}"
            raise BestSubsetError(
                f"offset needs a number for each of the {len(frame):,} rows, got {got}. "
                "In a pipeline, make it a column of X and give its name to fit."
            )
        return frame.assign(**{self._offset_column: np.ravel(offset)})

    def _names(self) -> list[str]:
        """Where X has none, those that scikit-learn gives."""
        names = getattr(self, "feature_names_in_", None)
        return [f"x{position}" for position in range(self.n_features_in_)] if names is None else list(names)

    def _predict(self, X: Any, which: str, offset: Any) -> Any:
        check_is_fitted(self)
        if offset is not None and self._offset_column is None:
            raise BestSubsetError("offset is for an estimator that was fitted with an array as its offset.")
        return self.results_.predict(self._with_offset(self._frame(X, reset=False), offset), which)

    def _target(self, y: Any, dtype: Any = None, several: bool = True) -> Any:
        """Checked as scikit-learn does, unless that would lose what only a table can say."""
        if y is None:
            raise BestSubsetError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        if is_record(y):
            return y
        y = as_array(y, "y") if hasattr(y, "to_pandas") else y
        if isinstance(y, pd.DataFrame) and y.shape[1] > 1 and several:
            return y.reset_index(drop=True)
        if isinstance(getattr(y, "dtype", None), pd.CategoricalDtype) and dtype is None:
            return pd.Categorical(y)
        finite = "allow-nan" if self.missing != "raise" else True
        values = check_array(y, ensure_2d=False, dtype=dtype, ensure_all_finite=finite, input_name="y", estimator=self)
        return values if several and values.shape[1:] in ((2,), (3,)) else column_or_1d(values, warn=True)


def is_numeric(dtype: Any) -> bool:
    return dtype.kind in "biufc"


def is_record(values: Any) -> bool:
    return bool(getattr(getattr(values, "dtype", None), "names", None))


def feature_table(X: Any) -> Any:
    """A DataFrame for what may hold factors, and a dense array for a sparse one."""
    if isinstance(X, Mapping) and not issparse(X):
        return pd.DataFrame(X)
    if hasattr(X, "to_pandas") or issparse(X) or is_record(X):
        return as_array(X, "X")
    cells = np.asarray(X, dtype=object) if isinstance(X, list) else X
    has_text = isinstance(cells, np.ndarray) and cells.ndim == 2 and cells.dtype.kind in "OUS"
    if has_text and any(isinstance(cell, str | bytes) for cell in cells.flat):
        return pd.DataFrame(cells).infer_objects()
    return X


def _by_position(values: Any, argument: str) -> Any:
    """scikit-learn pairs rows by position, whatever their labels."""
    return values if values is None or isinstance(values, str) else np.asarray(as_array(values, argument))


def _rules(rules: Any, terms: list[str], both_sides: bool = False) -> Any:
    """A mapping from features, with positions replaced by labels."""
    if not isinstance(rules, Mapping):
        return rules
    keys = [key if isinstance(key, str) else tuple(key) for key in _labels(list(rules), terms)]
    return dict(zip(keys, _labels(list(rules.values()), terms) if both_sides else rules.values(), strict=True))


def _labels(features: Any, terms: list[str]) -> Any:
    """A feature, or lists of them, with each position replaced by its term's label."""
    if isinstance(features, Iterable) and not isinstance(features, str):
        return [_labels(feature, terms) for feature in features]
    if not isinstance(features, int | np.integer):
        return features
    if isinstance(features, bool) or not -len(terms) <= features < len(terms):
        raise BestSubsetError(f"There is no feature at position {features}: X has {len(terms)}, counted from 0.")
    return terms[features]


def _seed(random_state: Any) -> Any:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return np.random.default_rng() if random_state is None else random_state
