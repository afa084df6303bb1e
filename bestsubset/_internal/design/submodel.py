"""The formula of some of a design's terms, and the data that it reads."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..columns import unused_label
from ..formula.functions import SPECIALS
from ..formula.tokens import call_of, closing, is_operand, quoted, split, tokenize, typed
from ..formula.variables import Variable, columns_read
from ..typing import Terms
from .coding import Product, TermCoding
from .design import Design


def formula_of(design: Design, terms: Terms, survival: bool = False) -> str:
    """Text that `from_formula` reads as these terms. What came as an argument, such as `offset=`, stays out of it.

    `survival` says that the model is Cox's, which a response given as plain columns does not tell.
    """
    survival = survival or design.response.kind == "survival"
    words = [":".join(map(_spelling, variables)) for variables in _products(design, terms)]
    words = (words or ["1"]) if design.intercept or survival or design.absorbed is not None else ["0", *words]
    if design.formula is not None:
        left = typed(design.formula, split(tokenize(design.formula), "~")[0])
        bar = f" | {design.absorbed_in_formula}" if design.absorbed_in_formula else ""
        return f"{left} ~ {' + '.join([*words, *_specials(design.formula)])}{bar}"
    names = list(map(quoted, _response_names(design)))
    left = names[0] if len(names) == 1 else f"{'Surv' if survival else 'cbind'}({', '.join(names)})"
    return f"{left} ~ {' + '.join(words)}"


def frame_of(design: Design, terms: Terms) -> pd.DataFrame:
    """The columns that `formula_of` reads, as they came, on the rows in use."""
    response, encoder = design.response, design.encoder
    columns: dict[str, Any] = {name: design.inputs[name] for name in design.fixed_inputs if name in design.inputs}
    names = _response_names(design)
    for name, values, levels in zip(names, response.values.T, response.levels, strict=True):
        if not design.fixed_inputs or name in design.fixed_inputs:
            columns.setdefault(
                name, values if levels is None else pd.Categorical.from_codes(values.astype(int), levels)
            )
    read = [name for variables in _products(design, terms) for variable in variables for name in columns_read(variable)]
    plain = {name: term for term, name in enumerate(encoder.recipes) if isinstance(name, str)}
    for name in read:
        if name in design.inputs:
            columns[name] = design.inputs[name]
        elif name in plain:
            columns[name] = design.X[:, design.starts[plain[name]]]
        elif name in design.columns:
            columns[name] = design.X[:, design.columns.index(name)]
    for factor, codes in zip(encoder.absorbed, () if design.absorbed is None else design.absorbed.T, strict=True):
        if isinstance(factor.variable, str):
            columns.setdefault(factor.variable, pd.Index(factor.levels)[codes])
    return pd.DataFrame(columns, response.index)


def _products(design: Design, terms: Terms) -> list[list[Variable]]:
    """The variables of each term. A group of columns, which no formula can spell, gives a term for each."""
    products: list[Product] = []
    for term in terms:
        own = TermCoding.of(design.encoder.recipes[term]).products
        products += own if design.formula is None else [max(own, key=len)]
    return [[part.variable for part in product] for product in products]


def _spelling(variable: Variable) -> str:
    if isinstance(variable, str):
        return quoted(variable)
    if variable.label in variable.variables:
        return quoted(variable.label)
    return variable.label if is_operand(tokenize(variable.label)) else f"({variable.label})"


def _specials(formula: str) -> list[str]:
    """The calls of offset(), strata() and cluster(), as typed."""
    tokens = split(tokenize(formula), "~")[1]
    starts = [place for place, token in enumerate(tokens[:-1]) if token.text in SPECIALS]
    calls = [tokens[place : closing(tokens, place + 1) + 1] for place in starts if tokens[place + 1].text == "("]
    return list(dict.fromkeys(typed(formula, call) for call in calls if call_of(call)))


def _response_names(design: Design) -> list[str]:
    """A response that came as an array is renamed if a candidate has its name."""
    taken, names = set(design.encoder.layout or ()), []
    for name in design.response.names:
        names.append(unused_label(name, taken))
        taken.add(names[-1])
    return names
