"""A design from a formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..errors import BestSubsetError
from ..formula.absorbed import absorbed_variables, split_at_bar
from ..formula.algebra import TermParser
from ..formula.expression import Expression
from ..formula.lags import crossing_notices
from ..formula.scope import Scope
from ..formula.table import as_table
from ..formula.tokens import (
    Token,
    call_of,
    is_condition,
    is_keyword,
    split,
    syntax_error,
    tokenize,
    typed,
    without_brackets,
)
from ..formula.variables import GivenArray, Source, columns_read
from .build import build
from .design import Design
from .response import columns_behind
from .roles import RowRoles
from .specification import Specification

_SURV_ARGUMENTS = ("time", "time2", "event", "type")
_SURV_FORMS = "Surv(time, status) for right censoring, or Surv(start, stop, event)"


def from_formula(
    formula: str,
    data: Any,
    *,
    missing: str = "drop",
    environment: Mapping[str, Any] | None = None,
    may_saturate: bool | None = None,
    **by_row: Any,
) -> Design:
    """`by_row` holds the arguments that `ROLES` lists, such as `weights`.

    `may_saturate` is as in `Specification`. None stands for the family that the response suggests.
    """
    if not isinstance(formula, str):
        raise BestSubsetError(f'formula must be text such as "y ~ .", got {type(formula).__name__}.')
    table = as_table(data, "data")
    scope = Scope(formula, table, {} if environment is None else environment)
    sides = split(tokenize(formula), "~")
    if len(sides) != 2 or not all(sides):
        raise BestSubsetError(f'formula needs a response, one ~ and the terms, as in "y ~ .", got {formula[:200]!r}.')
    left, (right, after_bar) = without_brackets(sides[0]), split_at_bar(scope, sides[1])
    response, kind = _response(scope, left)
    roles = RowRoles(table, by_row)
    if absorbed := absorbed_variables(scope, after_bar):
        roles.add("absorb", absorbed)
    taken = {name for source in (*response, *roles.all_sources()) for name in columns_read(source)}
    taken |= columns_behind(response, table)
    parser = TermParser(scope, right, dot=[name for name in table.names if name not in taken])
    expanded = parser.parse()
    for name, variables in parser.specials.items():
        if variables:
            roles.add(name, list(dict.fromkeys(variables)))
    if "strata" in roles.sources and kind != "survival" and len(response) == 1:
        raise BestSubsetError("formula: strata() belongs to Cox models, whose response is Surv(time, status).")
    terms = list(expanded.terms.values())
    # Strata and clusters leave `.` even where the formula, and not an argument, declares them.
    if apart := set[Source]().union(*roles.holding("levels", "labels").values()) - parser.named:
        terms = [term for term in terms if apart.isdisjoint(term)]
    if groups := [source for sources in roles.holding("labels").values() for source in sources]:
        used = dict.fromkeys([*response, *roles.all_sources(), *(variable for term in terms for variable in term)])
        unit = groups[0] if isinstance(groups[0], str) else None
        scope.notices.extend(crossing_notices((each for each in used if isinstance(each, Expression)), unit))
    specification = Specification(
        table,
        response_label=response[0] if len(left) == 1 and isinstance(response[0], str) else typed(formula, left),
        response=response,
        response_kind=kind,
        terms=terms,
        # A Cox model's baseline hazard takes the intercept's place, whatever the formula says.
        intercept=expanded.intercept is not False or kind == "survival",
        roles=roles,
        named=parser.named,
        formula=formula,
        notices=tuple(scope.notices),
        absorbed_in_formula=typed(formula, after_bar) if absorbed else "",
        may_saturate=kind == "counts" if may_saturate is None else may_saturate,
    )
    return build(specification, missing)


def _response(scope: Scope, tokens: list[Token]) -> tuple[tuple[Source, ...], Literal["plain", "counts", "survival"]]:
    function, arguments = call_of(tokens) or ("", [])
    if function == "Surv":
        return _survival(scope, tokens[0], arguments), "survival"
    if function == "cbind":
        if len(arguments) != 2:
            fault = "the response takes two arguments: cbind(successes, failures)"
            raise syntax_error(scope.formula, tokens[0].start, fault)
        return tuple(scope.variable(words[2:] if is_keyword(words) else words) for words in arguments), "counts"
    parts = split(tokens, "+")
    if is_condition(tokens) or any(len(part) == 1 and part[0].kind == "number" for part in parts):
        return (scope.variable(tokens),), "plain"
    if len(parts) == 2 and all(parts):
        # As in statsmodels, `successes + failures` is a response of two columns.
        return tuple(map(scope.variable, parts)), "plain"
    if len(parts) > 2 or tokens[0].text == ".":
        raise syntax_error(scope.formula, tokens[0].start, "the response must be one variable. A sum goes in I()")
    return (scope.variable(tokens),), "plain"


def _survival(scope: Scope, call: Token, arguments: list[list[Token]]) -> tuple[Source, ...]:
    """The times and the status, with the arguments matched as R matches them."""
    given = {}
    for words in filter(is_keyword, arguments):
        name = "event" if words[0].text == "status" else words[0].text
        if name not in _SURV_ARGUMENTS or name in given:
            raise syntax_error(scope.formula, words[0].start, f"Surv() cannot take this {name}=. Write {_SURV_FORMS}")
        given[name] = words[2:]
    free = [name for name in _SURV_ARGUMENTS if name not in given]
    unnamed = [words for words in arguments if not is_keyword(words)]
    given |= dict(zip(free, unnamed, strict=False))
    columns = [given[name] for name in _SURV_ARGUMENTS[:3] if name in given]
    fitting = "counting" if len(columns) == 3 else "right"
    kind = typed(scope.formula, given["type"]) if "type" in given else fitting
    if "time" not in given or len(unnamed) > len(free) or not fitting.startswith(kind.strip("\"'")):
        what = "these arguments" if kind == fitting else f"type={kind} with {len(columns)} columns"
        raise syntax_error(scope.formula, call.start, f"Surv() cannot take {what}. Write {_SURV_FORMS}")
    variables: list[Source] = list(map(scope.variable, columns))
    return (*variables, GivenArray("status", np.ones(scope.table.n_rows))) if len(columns) == 1 else tuple(variables)
