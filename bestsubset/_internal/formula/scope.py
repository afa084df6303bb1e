"""Resolve the names in a formula's code. Column names stay out of the code, which sees each under an alias."""

from __future__ import annotations

import ast
import itertools
import keyword
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, BestSubsetWarning, unknown_name
from .expression import Expression, alias
from .functions import CONTRASTS, FUNCTIONS, NOT_FOUND, look_up, unknown_function
from .spelling import SPECIAL, python_source
from .table import DataTable
from .tokens import Token, syntax_error, typed
from .values import Levels, read

_TAKE_TEXT = ("C", "factor", "as.factor", "ordered", "as.ordered", "relevel", "as.character", "substr", "addNA")
_ARRAYS = (np.ndarray, pd.Series, pd.DataFrame, pd.Index, pd.api.extensions.ExtensionArray, list)
_REFUSED = {
    "#": "there are no comments here. A name with # goes in `backticks`",
    "&&": "&& is for single values. Use &",
    "||": "|| is for single values. Use |",
    "|>": "there are no pipes here. Write f(x)",
    "%>%": "there are no pipes here. Write f(x)",
    "::": "a function cannot be taken from this package. Give its name alone",
}


@dataclass(frozen=True)
class Scope:
    """Where the names in a formula are looked up: in the data first, then among the caller's."""

    formula: str
    table: DataTable
    environment: Mapping[str, Any]
    _seen: dict[Expression, Expression] = field(default_factory=dict)
    """Equal expressions must be one object, because only one of them is evaluated and learns from the data."""
    notices: list[BestSubsetWarning] = field(default_factory=list)

    def variable(self, tokens: list[Token]) -> str | Expression:
        """The name of the column that the tokens spell, or the expression that they make."""
        as_typed = typed(self.formula, tokens)
        tokens = _without_q(tokens, self.environment)
        name = tokens[0].text[1:-1] if len(tokens) == 1 and tokens[0].kind == "quoted" else as_typed
        if name in self.table and name not in self.table.extra:
            return name
        expression = _Translation(self, tokens).expression(name)
        if not expression.variables and len(tokens) == 1:
            raise self.unknown(name)
        return self._seen.setdefault(expression, expression)

    def unknown(self, name: str, called: bool = False) -> BestSubsetError:
        if called:
            return unknown_function(name, self.environment)
        return unknown_name("formula", name, self.table.names)


class _Translation:
    """Turns the tokens of one variable into Python source, with R's spellings replaced."""

    def __init__(self, scope: Scope, tokens: list[Token]) -> None:
        self.scope, self.tokens = scope, tokens
        self.variables: list[str] = []
        self.objects: dict[str, Any] = {}
        self.as_typed: set[str] = set()
        self.unresolved: dict[str, tuple[str, bool]] = {}

    def expression(self, label: str) -> Expression:
        words = [self._word(place) for place in range(len(self.tokens))]
        try:
            source = python_source([word for word in words if word])
            nodes = list(ast.walk(ast.parse(source, mode="eval")))
        except (SyntaxError, ValueError):
            fault = f"{label!r} is not a valid expression. {self._advice()}"
            raise syntax_error(self.scope.formula, self.tokens[0].start, fault) from None
        bound = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        for head, (name, called) in self.unresolved.items():
            if head not in bound:
                raise self.scope.unknown(name, called)
        return Expression(label, source, tuple(self.variables), frozenset(self.as_typed), self.objects)

    def _advice(self) -> str:
        texts = [token.text for token in self.tokens]
        if "if" in texts:
            return "For a choice in each row use ifelse(test, yes, no)"
        if ("[", ",") in itertools.pairwise(texts):
            return "A matrix is subscripted as in Python, so that M[:, 0] is its first column"
        if "=" in texts and "(" not in texts:
            return "Equality is written =="
        return "Look for a missing operator or comma. A name with spaces or signs goes in `backticks`"

    def _text(self, place: int) -> str:
        return self.tokens[place].text if 0 <= place < len(self.tokens) else ""

    def _follows_operand(self, place: int) -> bool:
        before = self.tokens[place - 1]
        is_word = before.kind != "sign" and (not keyword.iskeyword(before.text) or before.text in self.scope.table)
        return place > 0 and (is_word or before.text in (")", "]"))

    def _word(self, place: int) -> str:
        token, table = self.tokens[place], self.scope.table
        if self._text(place + 1) == "$" and token.text in table.names:
            raise syntax_error(self.scope.formula, token.start, f"{token.text} is a column, and has no parts")
        if self._text(place - 1) == "$" and token.kind in ("name", "quoted"):
            return f"[{token.text.strip('`')!r}]"
        if token.text == "$" and self._text(place + 1):
            return ""
        if token.kind == "quoted":
            if token.text[1:-1] not in table:
                raise self.scope.unknown(token.text[1:-1])
            return self._column(token.text[1:-1], place)
        if token.text in _REFUSED or (token.text[0] == "%" and token.text not in (*SPECIAL, "%")):
            fault = _REFUSED.get(token.text, f"there is no operator {token.text}. There are {', '.join(SPECIAL)}")
            raise syntax_error(self.scope.formula, token.start, fault)
        if token.kind != "name" or self._follows_operand(place):
            return token.text
        if self._text(place + 1) == "=":
            return token.text.replace(".", "_") + "_" * keyword.iskeyword(token.text)
        called = self._text(place + 1) == "("
        is_second = self._text(0) == "C" and self._text(place - 1) in (",", "=")
        is_contrast = is_second and token.text in CONTRASTS
        if is_second and not called and f"contr.{token.text}" in FUNCTIONS and token.text not in self.scope.environment:
            token = token._replace(text=f"contr.{token.text}")
        if token.text in table and not called and not is_contrast:
            return self._column(token.text, place)
        if keyword.iskeyword(token.text):
            return token.text
        if "." in token.text and token.text in FUNCTIONS:
            self.objects[token.text.replace(".", "_dot_")] = FUNCTIONS[token.text]
            return token.text.replace(".", "_dot_")
        return self._dotted(token.text, place, called)

    def _dotted(self, name: str, place: int, called: bool) -> str:
        """A name that is no column: a column's attribute such as `x.mean`, or an object of the caller's."""
        head, dot, rest = name.partition(".")
        if keyword.iskeyword(head) and head not in self.scope.table:
            raise self.scope.unknown(name, called)
        value = look_up(head, called and not dot, self.scope.environment)
        if not (isinstance(value, ModuleType) and hasattr(value, rest.partition(".")[0])):
            column = name
            while column := column.rpartition(".")[0]:
                if column in self.scope.table and hasattr(pd.Series, name[len(column) + 1 :].partition(".")[0]):
                    return self._column(column, place) + name[len(column) :]
        if value is NOT_FOUND or (not called and self._is_stray(head, value)):
            self.unresolved[head] = (name, called)
        elif self._has_rows(value) and self._text(place - 1) != "=":
            self.scope.table.extra[head] = self.scope.table.beside(value, head)
            return self._column(head, place) + dot + rest
        else:
            self.objects[head] = value
        return name

    def _is_stray(self, name: str, value: Any) -> bool:
        """Whether a built-in function stands where a column was meant, as in `log(max)`, unlike `x.map(log)`."""
        if not callable(value) or name in self.scope.environment or name in CONTRASTS:
            return False
        called = (token.text for place, token in enumerate(self.tokens) if self._text(place + 1) == "(")
        return all(each in FUNCTIONS or not each[-1].isalnum() for each in called)

    def _has_rows(self, value: Any) -> bool:
        is_array = isinstance(value, _ARRAYS) and np.ndim(value)
        # polars and Arrow
        is_array = is_array or (all(hasattr(type(value), each) for each in ("to_pandas", "__len__")))
        return bool(is_array) and (len(value) == self.scope.table.n_rows or len(self.tokens) == 1)

    def _column(self, name: str, place: int) -> str:
        if name not in self.variables:
            self.variables.append(name)
        if self._is_used_as_text(place) or self._holds_text(name):
            self.as_typed.add(name)
        opening, number, end = (self._text(place + step) for step in (1, 2, 3))
        if opening + end == "[]" and number.isdecimal() and int(number) and name in self.scope.table.names:
            message = f"formula: {name}[{number}] is the value in the row labelled {number}, as in pandas."
            self.scope.notices.append(BestSubsetWarning(f"{message} R's is {name}.iloc[{int(number) - 1}]."))
        return alias(self.variables.index(name))

    def _holds_text(self, name: str) -> bool:
        """A column of text stays text in new rows, even if those rows happen to spell numbers."""
        table = self.scope.table
        return (
            name in table.not_numeric
            and isinstance(values := read(table.column(name), name), Levels)
            and values.is_text
        )

    def _is_used_as_text(self, place: int) -> bool:
        is_unit = (self._text(place - 2), self._text(place - 1)) == ("by", "=")  # "01" and "1" are two units.
        if (is_unit or self._text(place - 2) in _TAKE_TEXT) and self._text(place + 1) in (",", ")"):
            return True
        compared = (place + 2 * side for side in (-1, 1) if self._text(place + side) in ("==", "!="))
        if any(self._text(other)[-1:] in ("'", '"') for other in compared):
            return True
        has_text = any(token.kind == "string" for token in self.tokens)
        is_lookup = self._text(place + 1) in ("%in%", "in", "not") or self._text(place).endswith(
            (".isin", ".map", ".eq")
        )
        return ".str" in self._text(place) or (has_text and is_lookup)


def _without_q(tokens: list[Token], environment: Mapping[str, Any]) -> list[Token]:
    """Turn patsy's Q("name") into `name`."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        if token.text == ")" and [word.text for word in result[-4:-2]] == ["Q", "("]:
            argument = result[-2]
            name = ast.literal_eval(argument.text) if argument.kind == "string" else environment.get(argument.text)
            if isinstance(name, str):
                result[-4:] = [Token("quoted", f"`{name}`", result[-4].start, token.end)]
    return result
