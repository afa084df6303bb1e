"""What a row has beside its response and predictors: weights, an offset, a stratum, a cluster, absorbed levels.

`ROLES` has one entry for each. Reading the argument, keeping its columns out of `.`, and dropping the rows where it has
a gap or a zero weight all follow from that entry.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, BestSubsetWarning, unknown_name
from ..formula.expression import Expression
from ..formula.table import DataTable, row_name
from ..formula.variables import GivenArray, Source, label_of
from ..typing import Floats, Ints, Masks
from .absorbed import AbsorbedFactor
from .coding import CodedVariable
from .encoder import stratum_names
from .model_frame import ModelFrame


@dataclass(frozen=True)
class Role:
    holds: Literal["weights", "numbers", "levels", "labels"]
    """Levels are read as a predictor's are. Labels are told apart as they came, so that "01" is not "1"."""
    design_fields: Callable[..., dict[str, Any]]
    """From the model frame and the role's variables, the fields of `Design` that the role fills."""
    encoder_fields: Callable[..., dict[str, Any]] = lambda *_: {}
    """The same for `TermEncoder`, if new rows need the role too."""
    most: int | None = 1
    """How many variables the role can have, or None for any number."""


@dataclass(frozen=True, eq=False)
class _NumberedLabels(GivenArray):
    column: str | None
    """The name under which new rows have the labels."""
    labels: pd.Index


def _offset(frame: ModelFrame, *sources: Source) -> dict[str, Any]:
    return {"offset": np.sum([frame.numbers(source) for source in sources], axis=0)}


def _new_offsets(frame: ModelFrame, *sources: Source) -> dict[str, Any]:
    return {"offsets": None if any(isinstance(source, GivenArray) for source in sources) else sources}


def _strata(frame: ModelFrame, *sources: Source) -> dict[str, Any]:
    factors = list(map(frame.levels, sources))
    codes = np.column_stack([factor.codes for factor in factors])
    _, firsts, places = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    names = stratum_names([factor.on_rows(firsts) for factor in factors])
    return {"strata": places.ravel().astype(np.int32), "stratum_names": tuple(names)}


def _new_strata(frame: ModelFrame, *variables: str | Expression) -> dict[str, Any]:
    return {"stratifiers": tuple(CodedVariable(each, levels=frame.levels(each).names) for each in variables)}


def are_fractions(counts: Floats) -> Masks:
    """Whether each frequency differs from a whole number by more than rounding."""
    return np.abs(counts - np.round(counts)) > 1e-9 * counts


def _frequencies(frame: ModelFrame, source: Source) -> dict[str, Any]:
    counts = frame.numbers(source)
    is_fraction = are_fractions(counts)
    if not is_fraction.any():
        return {"frequencies": np.round(counts)}
    row, name = int(np.argmax(is_fraction)), source.label if isinstance(source, GivenArray) else "freq_weights"
    advice = (
        "If these weights tell precision, pass them as weights, and if they come from a survey, as sampling_weights."
    )
    if counts.sum() < 2:
        raise BestSubsetError(
            f"{name} adds up to {counts.sum():.3g}, but tells how many observations each row stands for. "
            f"Scale it to add up to their number. {advice}"
        )
    fault = f"{name} is {counts[row]:g} in {row_name(frame.index, row)}, which is no count."
    frame.notices.append(
        BestSubsetWarning(f"{fault} The data are taken for {counts.sum():,.6g} observations. {advice}")
    )
    return {"frequencies": counts}


def _cluster_codes(frame: ModelFrame, source: Source) -> Ints:
    values = frame.levels(source)
    if len(values.levels) < 2:
        raise BestSubsetError(f"{label_of(source)!r} puts all rows in use in one cluster. Clustering needs several.")
    return values.codes.astype(np.int32)


def _clusters(frame: ModelFrame, *sources: Source) -> dict[str, Any]:
    # The kind with more clusters comes first. If its clusters lie within the other's, only the larger ones matter.
    kinds = sorted(
        ((_cluster_codes(frame, source), label_of(source)) for source in sources), key=lambda kind: -kind[0].max()
    )
    (first, _), (last, _) = kinds[0], kinds[-1]
    if len(np.unique(first.astype(np.int64) * (last.max() + 1) + last)) == first.max() + 1:
        return {"clusters": last, "cluster_label": kinds[-1][1]}
    return {"clusters": first, "second_clusters": last, "cluster_label": " and ".join(label for _, label in kinds)}


def _absorbed(frame: ModelFrame, *sources: Source) -> dict[str, Any]:
    return {"absorbed": np.column_stack([frame.levels(source).codes for source in sources]).astype(np.int32)}


def _new_absorbed(frame: ModelFrame, *sources: Expression | _NumberedLabels) -> dict[str, Any]:
    def factor(source: Expression | _NumberedLabels) -> AbsorbedFactor:
        levels = frame.levels(source).levels
        if isinstance(source, Expression):
            return AbsorbedFactor(source.label, source, levels)
        return AbsorbedFactor(source.label, source.column, tuple(source.labels[list(levels)].tolist()))

    return {"absorbed": tuple(map(factor, sources))}


ROLES = {
    "offset": Role("numbers", _offset, _new_offsets, most=None),
    "strata": Role("levels", _strata, _new_strata, most=None),
    "weights": Role("weights", lambda frame, source: {"weights": frame.numbers(source)}),
    "freq_weights": Role("weights", _frequencies),
    "sampling_weights": Role("weights", lambda frame, source: {"sampling_weights": frame.numbers(source)}),
    "cluster": Role("labels", _clusters, most=2),
    "absorb": Role("labels", _absorbed, _new_absorbed, most=None),
}
"""By the name of the argument, or of the special term in a formula."""


class RowRoles:
    """The variables that play each role in one model."""

    def __init__(self, table: DataTable, arguments: Mapping[str, Any]) -> None:
        self._table = table
        self.sources: dict[str, list[Source]] = {}
        """Only the roles that are in use."""
        for name, value in arguments.items():
            if value is not None:
                self.add(name, self._argument(name, value))

    def add(self, name: str, sources: Sequence[Source]) -> None:
        role, every = ROLES[name], [*sources, *self.sources.get(name, ())]
        # As in R, an offset that is both an argument and a term counts twice.
        self.sources[name] = every if role.holds == "numbers" else list(dict.fromkeys(every))
        if role.most is not None and len(self.sources[name]) > role.most:
            labels = ", ".join(map(label_of, self.sources[name]))
            raise BestSubsetError(f"Too many variables are given as {name}: {labels}. Give at most {role.most}.")

    def holding(self, *kinds: str) -> dict[str, list[Source]]:
        return {name: sources for name, sources in self.sources.items() if ROLES[name].holds in kinds}

    def all_sources(self) -> list[Source]:
        return [source for sources in self.sources.values() for source in sources]

    def keep_labels_apart(self) -> None:
        """Number the labels before the model frame reads them, which would merge "01" with "1" and round long codes."""
        for name, sources in self.holding("labels").items():
            self.sources[name] = [
                each if isinstance(each, Expression) else self._numbered(name, each) for each in sources
            ]

    def fields(self, frame: ModelFrame) -> tuple[dict[str, Any], dict[str, Any]]:
        """What the roles give to the `Design`, and to its encoder."""
        design, encoder = dict[str, Any](), dict[str, Any]()
        for name, sources in self.sources.items():
            design |= ROLES[name].design_fields(frame, *sources)
            encoder |= ROLES[name].encoder_fields(frame, *sources)
        return design, encoder

    def _argument(self, name: str, value: Any) -> list[Source]:
        """A column's name or an array. Levels and labels may also be a list of names, or have several columns."""
        table, several = self._table, ROLES[name].holds in ("levels", "labels")
        is_short_list = several and isinstance(value, list | tuple) and 0 < len(value) < table.n_rows
        if isinstance(value, str) or (
            is_short_list and all(isinstance(each, str) for each in value) and value[0] in table
        ):
            columns: list[Any] = [value] if isinstance(value, str) else list(value)
            for column in (column for column in columns if column not in table):
                raise unknown_name(name, column, table.names)
            return columns
        if isinstance(value, GivenArray):  # The user knows the argument by another name, such as sample_weight.
            name, value = value.label, value.values
        values = table.beside(value, name)
        if values.shape[1:] in ((), (1,)):
            return [GivenArray(name, values)]
        if not several or values.ndim > 2 or not values.size:
            raise BestSubsetError(f"{name} must have one value for each row, got the shape {values.shape}.")
        return [GivenArray(f"{name}[{label!r}]", column) for label, column in pd.DataFrame(values).items()]

    def _numbered(self, name: str, source: str | GivenArray) -> GivenArray:
        column = self._table.column(source) if isinstance(source, str) else source.values
        try:
            codes, distinct = pd.factorize(column if column.ndim == 1 else pd.DataFrame(column).iloc[:, 0], sort=True)
        except TypeError:
            raise BestSubsetError(f"{name} must have one number or label for each row.") from None
        numbers = pd.Categorical.from_codes(codes, pd.RangeIndex(len(distinct)))
        return _NumberedLabels(
            label_of(source), numbers, source if isinstance(source, str) else None, pd.Index(distinct)
        )
