"""The table of a journal: several models in columns, with their fit below."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..analysis.inference import coefficients
from ..analysis.outcome import Outcome, param_labels, terms_used
from ..errors import BestSubsetError, listing, whole_number
from ..search.request import Found
from ..storage import stored
from .blocks import Block, Paragraph, Table
from .coefficients import without_groups
from .conventions import in_convention
from .document import Exported
from .formats import criterion_cells, fixed, numbers
from .parameters import forced_groups


@stored("SideBySide")
class SideBySide(Exported):
    """The table of a journal, with several models in columns.

    Attributes
    ----------
    params : DataFrame
        The coefficients, with a column for each model's rank. An entry is NaN where the model lacks the coefficient.
    bse : DataFrame
        The standard errors, laid out in the same way.

    Examples
    --------
    >>> import bestsubset as bs
    >>> bs.bestglm(bs.datasets.load("cement")).side_by_side(2).params.loc["x1"].round(3).tolist()
    [1.468, 1.452]
    """

    def __init__(self, outcome: Outcome, models: Any, convention: str) -> None:
        outcome = in_convention(outcome, convention)
        ranked = _ranked(outcome, models)
        found, used = list(ranked.values()), terms_used(list(ranked.values()))
        labels = param_labels(outcome.design, outcome.problem, outcome.problem.columns_of(used))
        tables = {rank: coefficients(outcome, terms=model.terms) for rank, model in ranked.items()}
        self.params, self.bse = (
            pd.DataFrame({rank: table[part] for rank, table in tables.items()}, labels).rename_axis(columns="rank")
            for part in ("params", "bse")
        )
        groups = forced_groups(outcome, used, outcome.problem.columns_of(used))
        rows = list(_estimate_rows(without_groups(self.params, groups), without_groups(self.bse, groups)))
        rows += [(group.name, *["yes "] * len(found)) for group in groups]
        header = ["", *(f"({rank})" for rank in ranked)]
        note = "Standard errors in parentheses. They take no account of the selection."
        if outcome.has_robust_errors:
            note += f" {outcome.covariance.description}"
        if by_firth := [f"({rank})" for rank, model in ranked.items() if outcome.fit_of(model.terms)[0].is_firth]:
            note += f" The estimates are Firth's in {listing(by_firth)}, where the likelihood has no finite maximum."
        table = Table(header, [*rows, *_fit_rows(outcome, found)], "l" + "r" * len(found), rule=len(rows))
        self._parts: list[Block] = [table, Paragraph(note, "note")]

    def _blocks(self) -> list[Block]:
        return self._parts


def _ranked(outcome: Outcome, models: Any) -> dict[int | str, Found]:
    """The models to show, by rank. A model that the user picked comes last, unless it is among them."""
    ranking = outcome.selection.verdict.ranking
    if isinstance(models, Iterable) and not isinstance(models, str):
        ranks = [whole_number("A rank in models", rank, 1) for rank in models]
        if not ranks or max(ranks) > len(ranking):
            raise BestSubsetError(f"models must hold ranks from 1 to {len(ranking)}, got {ranks}. top= keeps more.")
    else:
        ranks = list(range(1, min(whole_number("models", models, 1), len(ranking)) + 1))
    found: dict[int | str, Found] = {rank: ranking[rank - 1] for rank in ranks}
    if outcome.picked and all(model.terms != outcome.chosen.terms for model in found.values()):
        found["picked"] = outcome.chosen
    return found


def _estimate_rows(params: pd.DataFrame, bse: pd.DataFrame) -> Iterable[Sequence[str]]:
    for (label, estimates), (_, errors) in zip(params.iterrows(), bse.iterrows(), strict=True):
        yield (str(label), *(f"{cell} " for cell in numbers(estimates, 3, like=errors)))
        yield ("", *(cell and f"({cell})" for cell in numbers(errors, 3)))


def _fit_rows(outcome: Outcome, models: list[Found]) -> list[Sequence[str]]:
    rows = {"Observations": [f"{outcome.problem.nobs:,}"] * len(models)}
    if "rsquared" in (scores := outcome.scores(models)):
        rows |= {"R-squared": fixed(scores["rsquared"], 4), "Adjusted R-squared": fixed(scores["rsquared_adj"], 4)}
    else:
        rows["Log-likelihood"] = fixed(outcome.loglik(models), 3)
    rows[outcome.criterion_name] = criterion_cells(outcome, outcome.values(models))
    return [(name, *(f"{cell} " for cell in cells)) for name, cells in rows.items()]
