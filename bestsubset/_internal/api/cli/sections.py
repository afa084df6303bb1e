"""What `--include` adds to the output. Each is a member of the results, as blocks to read and as plain data."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...errors import BestSubsetError, BestSubsetWarning, emit, unknown_name
from ...report.blocks import Block, Heading
from ...report.formats import anova_block, numbers, table_of
from ...report.report_file import section_blocks
from ..results import BestSubsetResults
from .calls import name_in, settings_in

_MEMBERS = {
    "comparison": (),
    "side_by_side": ("params", "bse"),
    "anova": (),
    "diagnostics": ("vif", "measures", "tests", "remarks", "influence"),
    "fold_errors": (),
    "average": ("params", "bse", "conf_int", "importance", "covered", "simulation_error", "conditional", "weights"),
    "selective_inference": ("params", "pvalues", "conf_int", "term_pvalues", "sigma"),
    "split_inference": ("selected", "params", "bse", "pvalues", "conf_int", "nobs"),
    "bootstrap": ("inclusion", "frequencies", "table", "repeats"),
    "validate": ("table", "calibration", "method", "repeats"),
}
"""For each section, what goes into the JSON. A table goes whole."""


@dataclass(frozen=True, eq=False)
class Section:
    name: str
    settings: dict[str, Any]
    content: Any
    notices: Sequence[BestSubsetWarning]

    @property
    def is_in_report(self) -> bool:
        """Whether the full report has it in any case."""
        return self.name in ("comparison", "diagnostics") and set(self.settings) <= {"convention"}

    def blocks(self) -> list[Block]:
        content = self.content
        if self.name == "comparison":
            return [Heading("Comparison of the models"), *(content._blocks() or ())]
        if self.name == "anova":
            others = "all the others" if self.settings.get("kind") == "drop" else "those above it only"
            return [Heading(f"Each term tested after {others}"), anova_block(content)]
        if self.name == "fold_errors":
            folds = [(str(fold), numbers(errors)) for fold, errors in content.items()]
            sizes = "size", list(map(str, content.index))
            return [Heading("The error in each fold"), table_of([sizes, *folds], "r")]
        return list(section_blocks(content))

    def data(self, alpha: float) -> Any:
        if not _MEMBERS[self.name]:
            return _as_data(self.content)
        members = {name: getattr(self.content, name) for name in _MEMBERS[self.name]}
        return {name: _as_data(member(alpha) if name == "conf_int" else member) for name, member in members.items()}


def wanted_sections(texts: Sequence[str], convention: str | None) -> list[Callable[[BestSubsetResults], Section]]:
    """Names and settings are checked now, before the search."""
    return [_maker(text, convention) for text in texts]


def _maker(text: str, convention: str | None) -> Callable[[BestSubsetResults], Section]:
    name = name_in(text).lower().replace("-", "_")
    if name not in _MEMBERS:
        raise unknown_name("--include", name_in(text), list(_MEMBERS))
    is_method = callable(member := getattr(BestSubsetResults, name))
    settings = settings_in(text, member if is_method else lambda: None, "--include", name)
    if name in ("comparison", "side_by_side") and convention is not None:
        settings.setdefault("convention", convention)

    def make(results: BestSubsetResults) -> Section:
        try:
            with warnings.catch_warnings(record=True) as caught:
                found = getattr(results, name)(**settings) if is_method else getattr(results, name)
        except BestSubsetError as error:
            cause = str(error).removeprefix(f"{name}: ").replace(f"{name}()", "it")
            raise BestSubsetError(f"{name} is left out: {cause}") from error
        emit(notices := [each.message for each in caught if isinstance(each.message, BestSubsetWarning)])
        return Section(name, settings, found, notices)

    return make


def _as_data(value: Any) -> Any:
    """A table as a list of rows, and a column as a mapping from its labels."""
    if isinstance(value, pd.Series):
        if not any(isinstance(label, tuple) for label in value.index[:1]):
            return {str(label): item for label, item in value.items()}
        value = value.rename_axis("terms").to_frame()
    if not isinstance(value, pd.DataFrame):
        return value
    label = value.index.name or "row"
    has_labels = label not in value and not (value.index.name is None and value.index.equals(pd.RangeIndex(len(value))))
    table = pd.DataFrame(value).rename(columns=str)
    return (table.reset_index(names=label) if has_labels else table).to_dict("records")
