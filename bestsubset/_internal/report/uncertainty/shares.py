"""Weights and frequencies of terms and of models, labelled and printed."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import pandas as pd

from ...analysis.outcome import term_labels
from ...design.design import Design
from ...errors import BestSubsetWarning, counted
from ...typing import Floats, Terms
from ..blocks import Block, Bullets, Paragraph
from ..formats import fixed, leading, model_text, table_of

MOST_TERMS = 40
MOST_MODELS = 5


def by_term(design: Design, values: Floats, name: str) -> pd.Series:
    return pd.Series(values, pd.Index(design.terms, name="term"), name=name, copy=True)


def by_model(design: Design, models: Sequence[Terms], values: Floats, name: str) -> pd.Series:
    index = pd.Index([tuple(term_labels(design, model)) for model in models], name="terms", tupleize_cols=False)
    return pd.Series(values, index, name=name, copy=True)


def term_blocks(values: pd.Series, selected: Collection[str]) -> list[Block]:
    shown = leading(values, MOST_TERMS)
    cells = _starred(shown, [label in selected for label in shown.index])
    return [table_of([("term", list(shown.index)), (str(values.name), cells)]), *rest_blocks(values, shown, "term")]


def rest_blocks(values: pd.Series, shown: pd.Series, noun: str) -> list[Block]:
    rest = values.drop(shown.index)
    if rest.empty:
        return []
    return [Paragraph(f"Not shown: {counted(len(rest), noun)} with {values.name} up to {rest.max():.2g}.")]


def model_blocks(values: pd.Series, selected: Sequence[str]) -> list[Block]:
    shown = values.iloc[:MOST_MODELS]
    cells = _starred(shown, [model == tuple(selected) for model in shown.index])
    return [table_of([(str(values.name), cells), ("model", [model_text(model) for model in shown.index])], "rp")]


def _starred(values: pd.Series, stars: list[bool]) -> list[str]:
    return [cell + ("*" if star else " ") for cell, star in zip(fixed(values, 3), stars, strict=True)]


def note_blocks(remarks: Sequence[str], notices: Sequence[BestSubsetWarning]) -> list[Block]:
    return [Bullets([*map(str, notices), *remarks])] if remarks or notices else []
