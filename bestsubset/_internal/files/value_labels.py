"""The labels that SPSS and Stata give to a column's codes, such as 1 for "Disagree" and 8 for "Don't know"."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..storage import stored
from .cells import as_number, tidy
from .context import ReadContext, quoted

_NO_ANSWER = re.compile(
    r"(?i)refus|missing|unknown|\b(don.?t|do not|not) (know|appl|ask|answer|ascert|stated|sure)|no (answer|response)|"
    r"inapplic|can.?(no)?t (say|choose)|no opinion|prefer not|^(n/?a|n\.a\.|dk|iap|niu)$|wei(ß|ss) nicht|keine angabe|"
    r"ne sai[st] pas|no sabe|no contesta"
)


@stored("ValueLabel")
class ValueLabel(str):
    """A factor's level that remembers its code. pandas keeps levels through filters and copies, and so the code."""

    code: float
    is_answer: bool
    """False for a label such as "Refused", whose code is neither an amount nor a rank."""

    @classmethod
    def of(cls, text: str, code: float, is_answer: bool = True) -> ValueLabel:
        label = cls(text)
        label.code, label.is_answer = float(code), is_answer
        return label


def with_labels(name: str, series: pd.Series, labels: Mapping[Any, str], context: ReadContext) -> pd.Series:
    """A factor if every value has a label. A scale with labels at its ends alone stays a column of numbers."""
    labels = {code: tidy(label) for code, label in labels.items()}
    gaps = [code for code, label in labels.items() if {label, _text_of(code)} & set(context.options.na_values)]
    series = series.mask(series.isin(gaps)) if gaps else series
    used = [code for code in sorted(series.dropna().unique()) if _text_of(code) not in context.options.na_values]
    if used and (all(code in labels for code in used) or context.is_factor(name)):
        return _factor(series, {code: labels.get(code) or _text_of(code) for code in used}, context)
    if series.dtype.kind in "iuf" and context.is_needed(name):
        _check_labels_among_numbers(name, series, used, labels, context)
    return series


def _factor(series: pd.Series, labels: Mapping[Any, str], context: ReadContext) -> pd.Series:
    uses = Counter(labels.values())
    # Labels that are all numbers, as Stata's `encode` makes them, say more than their codes.
    keeps_codes = series.dtype.kind in "iuf" and not all(map(as_number, uses))
    levels = []
    for code, label in labels.items():
        text = label if uses[label] == 1 else f"{label} ({_text_of(code)})"
        is_answer = label in context.options.literal or not _NO_ANSWER.search(label)
        levels.append(ValueLabel.of(text, code, is_answer) if keeps_codes else text)
    # pandas' own type for text would turn the levels into plain strings.
    categories = pd.Index(levels, dtype=object)
    return pd.Series(pd.Categorical.from_codes(pd.Index(list(labels)).get_indexer(series), categories, ordered=True))


def _check_labels_among_numbers(
    name: str, series: pd.Series, used: list[Any], labels: Mapping[Any, str], context: ReadContext
) -> None:
    """Among measurements, a labelled code may stand for a gap: its label says so, or it lies far from the others."""
    bare = [code for code in used if code not in labels]
    for code in used:
        if code not in labels or labels[code] in context.options.literal:
            continue
        place = f"{quoted(labels[code])} in row {int(np.argmax(series == code)) + 1} of column {quoted(name)}"
        as_gap, as_code = (context.spell(option, [labels[code]]) for option in ("na_values", "literal"))
        if _NO_ANSWER.search(labels[code]):
            raise context.error(
                f"{place} is the label of {code:g}, among numbers. Make it a gap with {as_gap}, or keep the number "
                f"with {as_code}."
            )
        reach = max(bare[-1] - bare[0], 2)
        if code < 0 <= bare[0] or not bare[0] - reach <= code <= bare[-1] + reach:
            context.warn(f"{place} was read as its code, {code:g}. {as_code} confirms that; {as_gap} makes it a gap.")


def _text_of(code: Any) -> str:
    return tidy(code if isinstance(code, str) else float(code))
