"""Numbers, models and columns of figures as the strings that reports show."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from ..analysis.outcome import Outcome
from .blocks import Table

Column = tuple[str, Sequence[str]]
"""A heading and the cells below it."""

MOST_TERMS_LISTED = 25

MEASURE_DECIMALS = {
    **dict.fromkeys(["logLik", "logLikelihood", "AIC", "AICc", "BIC", "QAIC", "QAICc", "QBIC", "Cp", "delta"], 2),
    **dict.fromkeys(["R2", "adjR2", "predR2", "weight"], 3),
}

ANOVA_HEADINGS = {
    "loglik": "logLik",
    "df": "Df",
    "sum_sq": "Sum Sq",
    "mean_sq": "Mean Sq",
    "F": "F value",
    "PR(>F)": "Pr(>F)",
    "deviance": "Deviance",
    "df_resid": "Resid. Df",
    "deviance_resid": "Resid. Dev",
    "PR(>Chi)": "Pr(>Chi)",
}


def numbers(values: Iterable[float], digits: int = 4, like: Iterable[float] | None = None) -> list[str]:
    """A column with aligned points, if that is short, and `digits` significant digits in its entries or in `like`'s."""
    column = [float(value) for value in values]
    decimals = max(digits - 1 - min(powers_of_ten(column if like is None else like)), 0)
    form = f".{decimals}f" if max(*powers_of_ten(column), 0) + decimals <= digits + 6 else f".{digits - 1}e"
    return [number_cell(value, form) for value in column]


def without_rounding(deviances: Iterable[float]) -> list[float]:
    """What rounding leaves of a perfect fit's deviance becomes zero. It would turn its whole column scientific."""
    column = [float(value) for value in deviances]
    largest = max((abs(value) for value in column if math.isfinite(value)), default=0)
    return [0.0 if abs(value) < 1e-11 * largest else value for value in column]


def powers_of_ten(values: Iterable[float]) -> list[int]:
    return [math.floor(math.log10(abs(value))) for value in values if value and math.isfinite(value)] or [0]


def number_cell(value: float, form: str) -> str:
    if math.isnan(value):
        return ""
    cell = format(value, form)
    return cell.lstrip("-") if float(cell) == 0 else cell


def fixed(values: Iterable[float], decimals: int) -> list[str]:
    """A column of statistics whose scale is known."""
    return [number_cell(value, f".{decimals}f" if abs(value) < 1e9 else ".3e") for value in values]


def pvalue(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<1e-300" if value < 1e-300 else format(value, ".2e" if value < 1e-3 else ".4f")


def p_equals(value: float) -> str:
    cell = pvalue(value)
    return f"p < {cell[1:]}" if cell.startswith("<") else f"p = {cell}"


def row_name(label: object) -> str:
    """A label of the data's index, without Python's spelling of tuples and dates."""
    if isinstance(label, tuple):
        return "/".join(map(row_name, label))
    return str(label).removesuffix(" 00:00:00") if isinstance(label, pd.Timestamp) else str(label)


def model_text(labels: Sequence[str], joint: str = ", ") -> str:
    more = len(labels) - MOST_TERMS_LISTED
    return (joint.join(labels[:MOST_TERMS_LISTED]) or "(no terms)") + f" and {more:,} more" * (more > 0)


def abridged(formula: str, most: int = 400) -> str:
    return formula if len(formula) <= most else formula[:most] + " ..."


def leading(shares: pd.Series, most: int) -> pd.Series:
    """The largest first. If there are too many, those that would print as zero go as well."""
    ordered = shares.sort_values(ascending=False, kind="stable")
    return ordered if len(ordered) <= most else ordered[ordered >= 0.0005].iloc[:most]


def table_of(columns: Sequence[Column], align: str = "l") -> Table:
    """A table from its columns. Those that `align` does not reach are set to the right."""
    header, cells = zip(*columns, strict=True)
    return Table(header, list(zip(*cells, strict=True)), align.ljust(len(columns), "r"))


def criterion_cells(outcome: Outcome, values: Iterable[float]) -> list[str]:
    """Criteria on the scale of -2 log-likelihood matter by their differences, the others by their digits."""
    return fixed(values, 3) if outcome.plan.criterion._gives_weights else numbers(values)


def measure_cells(name: str, values: Iterable[float]) -> list[str]:
    """A column of a table of models."""
    if name in MEASURE_DECIMALS:
        return fixed(values, MEASURE_DECIMALS[name])
    column = without_rounding(values) if name == "deviance" else list(values)
    finite = [value for value in column if math.isfinite(value)] or [0]
    # Large values that are close together get the digits that tell them apart.
    spread = max(100 * (max(finite) - min(finite)), 1e-4 * abs(finite[0]))
    return numbers(column, 5, like=[*column, spread] if len(set(finite)) > 1 else None)


def anova_block(table: pd.DataFrame) -> Table:
    return table_of(
        [("", list(table.index)), *((ANOVA_HEADINGS.get(name, name), _anova_cells(table[name])) for name in table)]
    )


def _anova_cells(column: pd.Series) -> list[str]:
    name = str(column.name)
    if name.startswith("PR"):
        return [pvalue(value) for value in column]
    if name.startswith("df"):
        return fixed(column, 0)
    if name == "deviance_resid":
        return numbers(without_rounding(column))
    decimals = {"F": 2, "Wald": 2, "loglik": 3}
    return fixed(column, decimals[name]) if name in decimals else numbers(column)
