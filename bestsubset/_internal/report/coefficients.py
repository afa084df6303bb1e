"""The tables of one model's coefficients and ratios."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.effects import in_curves
from ..analysis.inference import coefficients, estimates, ratios
from ..analysis.outcome import Outcome
from ..errors import counted, listing
from .blocks import Block, Paragraph, Table
from .formats import Column, fixed, number_cell, numbers, powers_of_ten, pvalue, table_of
from .parameters import ForcedGroup, column_spreads, forced_groups, reference_levels, slopes

SLIGHT = 0.01
"""A ratio whose whole interval is this near to 1 is given for a larger step of its column, if that has such steps."""
MOST_ORDERS = 3
"""Standard errors that differ by more orders of magnitude do not share their decimals."""


def estimate_blocks(outcome: Outcome, alpha: float) -> list[Block]:
    """The tests with intervals: for the ratios where the family has them, or else for the coefficients."""
    table, groups = coefficients(outcome, alpha), forced_groups(outcome, outcome.chosen.terms)
    if table.empty:
        return []
    shown, name = without_groups(table, groups), outcome.problem.family.ratio_name
    tests = wald_columns(shown, outcome.covariance.df is not None)
    effects = None if name is None else ratio_table(outcome, table, groups)
    betas = without_groups(_standardised(outcome, table), groups)["params"]
    standardised: list[Column] = [("Std. coef.", fixed(betas, 3))] if betas.notna().any() else []
    if name is None or effects is None or effects.empty:
        tables = [with_group_lines(tests + interval_columns(shown, alpha, shown["bse"]) + standardised, groups)]
    else:
        tables = [with_group_lines(tests + standardised, groups), table_of(ratio_columns(effects, alpha))]
    return [*tables, *reading_blocks(outcome, bool(standardised))]


def _standardised(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    """Each coefficient times its column's standard deviation, and in a linear model over that of the response."""
    layout, spreads = outcome.problem.layout, column_spreads(outcome.problem, outcome.columns)
    factors = np.where(
        in_curves(outcome), np.nan, layout.spread(spreads) / (outcome.presentation.response_spread() or 1)
    )
    return table[["params"]].mul(np.append(np.full(layout.n_leading, np.nan), factors), axis=0)


def shrunk_table(outcome: Outcome) -> Table:
    """The coefficients of a fit with a ridge, which have no errors, and their ratios where the family has them."""
    problem, groups = outcome.problem, forced_groups(outcome, outcome.chosen.terms)
    params = without_groups(estimates(outcome).to_frame("params"), groups)["params"]
    columns: list[Column] = [("", list(params.index)), ("Estimate", [number_cell(value, ".5g") for value in params])]
    if (name := problem.family.ratio_name) is not None:
        leading = problem.layout.n_leading
        with np.errstate(over="ignore"):
            cells = [number_cell(value, ".5g") for value in np.exp(params.iloc[leading:])]
        columns.append((name.capitalize(), [""] * leading + cells))
    return with_group_lines(columns, groups)


def without_groups(table: pd.DataFrame, groups: Sequence[ForcedGroup]) -> pd.DataFrame:
    return table.iloc[np.setdiff1d(np.arange(len(table)), [place for group in groups for place in group.places])]


def with_group_lines(columns: list[Column], groups: Sequence[ForcedGroup]) -> Table:
    table = table_of(columns)
    lines = [(f"{group.name} ({len(group.places):,} forced)", *["..."] * (len(columns) - 1)) for group in groups]
    return replace(table, rows=[*table.rows, *lines])


def ratio_table(outcome: Outcome, table: pd.DataFrame, groups: Sequence[ForcedGroup]) -> pd.DataFrame:
    """The ratios that are shown. One for a dollar of income would be all but 1, so it is given for 10,000, say."""
    places, columns = slopes(outcome, outcome.chosen.terms)
    table, labels = table.copy(), list(table.index)
    slight = table[["lower", "upper"]].abs().max(axis=1).to_numpy()[places] < SLIGHT
    for place, spread in zip(places[slight], column_spreads(outcome.problem, columns[slight]), strict=True):
        if spread >= 10:
            step = 10 ** math.floor(math.log10(spread))
            table.iloc[place] *= float(step)
            labels[place] += f" (per {step:,})"
    effects = ratios(table.set_axis(labels), outcome.problem)
    return effects[~np.isin(places, [place for group in groups for place in group.places]) & ~in_curves(outcome)]


def reading_blocks(outcome: Outcome, has_standardised: bool = False) -> list[Block]:
    """What the reader must know to read the coefficients."""
    sentences = []
    if has_standardised:
        unit = "" if outcome.presentation.response_spread() is None else ", in standard deviations of the response"
        sentences.append(f"Std. coef. is the effect of a column's standard deviation{unit}.")
    if in_curves(outcome).any():
        sentences.append("The coefficients of a spline or polynomial mean nothing one by one: see its effect plot.")
    if levels := reference_levels(outcome, outcome.chosen.terms):
        pairs = listing([f"{factor} = {level}" for factor, level in levels.items()], 30)
        sentences.append(f"Reference level{'s' * (len(levels) > 1)}: {pairs}.")
    if hidden := sum(len(group.places) for group in forced_groups(outcome, outcome.chosen.terms)):
        sentences.append(f"The {counted(hidden, 'coefficient')} marked as forced are fitted, but not listed.")
    if outcome.has_robust_errors:
        sentences.append(outcome.covariance.description)
    return [Paragraph(" ".join(sentences), "note")] if sentences else []


def estimate_columns(params: pd.Series, bse: pd.Series) -> list[Column]:
    """The standard errors decide how many decimals mean something."""
    return [("Estimate", _by_errors(params, bse)), ("Std. Error", _by_errors(bse, bse))]


def _by_errors(values: pd.Series, bse: pd.Series) -> list[str]:
    """The points line up, unless the rows differ so much in scale that some would get many meaningless digits."""
    if np.ptp(powers_of_ten(bse)) <= MOST_ORDERS:
        return numbers(values, like=bse)
    return [numbers([value], like=[error])[0] for value, error in zip(values, bse, strict=True)]


def wald_columns(table: pd.DataFrame, uses_t: bool) -> list[Column]:
    """R's coefficient table, from `inference.coefficients`."""
    letter = "t" if uses_t else "z"
    return [
        ("", list(table.index)),
        *estimate_columns(table["params"], table["bse"]),
        (f"{letter} value", fixed(table["statistic"], 3)),
        (f"Pr(>|{letter}|)", [pvalue(value) for value in table["pvalue"]]),
    ]


def interval_columns(table: pd.DataFrame, alpha: float, like: pd.Series) -> list[Column]:
    return [(_end_heading(end, alpha), _by_errors(table[end], like)) for end in ("lower", "upper")]


def _end_heading(end: str, alpha: float) -> str:
    return f"{end} {100 * (1 - alpha):g}%"


def ratio_columns(effects: pd.DataFrame, alpha: float) -> list[Column]:
    """From `inference.ratios`."""
    needed = [_ratio_decimals(*row) for row in effects.to_numpy().tolist()]
    # The points line up, except in rows that need many digits.
    decimals = [max(own, min(max(needed), 4)) for own in needed]
    cells = (list(map(_ratio_cell, values, decimals)) for _, values in effects.items())
    headings = [str(effects.columns[0]).capitalize(), _end_heading("lower", alpha), _end_heading("upper", alpha)]
    return [("", list(effects.index)), *zip(headings, cells, strict=True)]


def _ratio_decimals(ratio: float, lower: float, upper: float) -> int:
    """For four digits, and more where the ratio would seem to be 1, or the ends of its interval the same."""
    slight = min(upper - lower, max(abs(ratio - 1), (upper - lower) / 10))
    return min(max(3 - powers_of_ten([ratio])[0], 1 - powers_of_ten([slight])[0], 1), 15)


def _ratio_cell(value: float, decimals: int) -> str:
    return number_cell(value, f".{decimals}f" if 1e-4 <= value < 1e6 or not value else ".3e")
