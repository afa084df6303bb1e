"""Results as text, as JSON, as a report, and as predictions."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.export import plain, warning_data
from ...errors import BestSubsetError
from ...report.blocks import Block, Bullets, Figure, visible
from ...report.conventions import in_convention
from ...report.rivals import step_blocks
from ...report.saving import check_target, save
from ...report.summary import document
from ...report.validation import own_validation
from ...report.writers.text import as_text
from ..results import BestSubsetResults
from .data import Data
from .messages import in_shell_words
from .sections import Section


def check_reports(arguments: argparse.Namespace) -> None:
    inputs = [Path(name).expanduser() for name in (arguments.data, arguments.predict) if name]
    for name in arguments.report or ():
        path = check_target(name)
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise BestSubsetError(f"--report {name} would overwrite the data. Give it another name.")


@dataclass(frozen=True, eq=False)
class Output:
    results: BestSubsetResults
    sections: Sequence[Section]
    data: Data
    arguments: argparse.Namespace

    def write_reports(self) -> None:
        if self.arguments.report:
            blocks = self._document(figures=True)
            for name in self.arguments.report:
                save(check_target(name), f"Best subsets for {self.results._outcome.design.response.label}", blocks)

    def print_json(self, new: Data | None) -> None:
        content = self.results.to_dict()
        notices = [*self.data.notices, *(new.notices if new else ())]
        later = [notice for section in self.sections for notice in section.notices]
        content["warnings"] = [*map(warning_data, notices), *content["warnings"], *map(warning_data, later)]
        content |= {section.name: section.data(self.arguments.alpha) for section in self.sections}
        if new is not None:
            content["predictions"] = _listed(self._predictions(self.results, new))
            if (averaged := self._averaged_predictions(new)) is not None:
                content["average"]["predictions"] = _listed(averaged)
        print(json.dumps(plain(content), indent=2, allow_nan=False, default=str))

    def print_text(self, new: Data | None) -> None:
        """Predictions have standard output to themselves, so that it can be saved as a CSV file."""
        text = as_text(self._document(figures=False)) if self.arguments.summary else self._printout()
        if new is None:
            print(text)
            return
        table = _named(self._predictions(self.results, new), "prediction")
        if (averaged := self._averaged_predictions(new)) is not None:
            table = pd.concat([table, _named(averaged, self.arguments.which).add_prefix("average_")], axis=1)
        print(text, file=sys.stderr)
        table = table.apply(lambda column: column.map(_as_text) if column.dtype.kind == "O" else column)
        table = table.rename(index=_as_text, columns=_as_text)
        table.to_csv(sys.stdout, index_label="row", na_rep="NA", lineterminator="\n")

    def _printout(self) -> str:
        outcome = in_convention(self.results._outcome, self.arguments.convention or "textbook")
        parts = [step_blocks(outcome), *(self._blocks_of(section) for section in self.sections)]
        texts = [as_text([block for block in blocks if not isinstance(block, Figure)]) for blocks in parts if blocks]
        return "\n\n".join([str(self.results), *texts])

    def _document(self, figures: bool) -> list[Block]:
        return document(
            self.results._outcome,
            self.arguments.alpha,
            self.arguments.convention or "textbook",
            figures=figures,
            additions=[block for each in self.sections if not each.is_in_report for block in self._blocks_of(each)],
            validation=own_validation(self.results._outcome, [each.content for each in self.sections]),
            source=self.data.description,
            notices=self.data.notices,
            reword=self._reword,
        )

    def _blocks_of(self, section: Section) -> list[Block]:
        return [
            Bullets(list(map(self._reword, block.items))) if isinstance(block, Bullets) else block
            for block in section.blocks()
        ]

    def _reword(self, text: str) -> str:
        return in_shell_words(text, self.data.frame.columns)

    def _predictions(self, source: Any, new: Data) -> pd.Series | pd.DataFrame:
        times = {} if self.arguments.times is None else {"times": self.arguments.times}
        try:
            return source.predict(new.frame, self.arguments.which, **times)
        except BestSubsetError as error:
            raise BestSubsetError(f"{new.name}: {error}") from error

    def _averaged_predictions(self, new: Data) -> pd.Series | pd.DataFrame | None:
        average = next((section.content for section in self.sections if section.name == "average"), None)
        if average is None:
            return None
        if self.arguments.times is not None:
            raise BestSubsetError("Survival is not averaged over models. Leave out --include average, or --times.")
        predictions = self._predictions(average, new)
        if self.results._outcome.problem.family.classes or self.arguments.which == "class":
            return predictions
        return average.get_prediction(new.frame, self.arguments.alpha, self.arguments.which)


def _named(predictions: pd.Series | pd.DataFrame, name: str) -> pd.DataFrame:
    return predictions.to_frame(name) if isinstance(predictions, pd.Series) else predictions


def _listed(predictions: pd.Series | pd.DataFrame) -> list[Any]:
    return predictions.tolist() if isinstance(predictions, pd.Series) else predictions.to_dict("records")


def _as_text(label: Any) -> Any:
    """A name that neither a spreadsheet takes for a formula, nor a terminal for a command."""
    if not isinstance(label, str):
        return label
    text = visible(label)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
