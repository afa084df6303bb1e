"""Split a formula into words. Python's tokenizer knows neither backticks nor dotted names."""

from __future__ import annotations

import itertools
import keyword
import re
from typing import NamedTuple

from ..errors import BestSubsetError

_TOKEN = re.compile(
    r"""
      (?P<quoted>`[^`]*`)
    | (?P<string>[rbuRBU]?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'))
    | (?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:L\b)?
    | (?:(?:base|splines|survival|dplyr|stats(?!::lag))::)?
      (?P<name>\.*[^\W\d][\w.\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e]*)
    | (?P<sign>%(?:[*/>]|[a-z]+)?%|&&|\|\||\|>|(?<=[A-Za-z])::(?=[A-Za-z])|\*\*|//|[=!<>]=|\S)
    """,
    re.VERBOSE,
)
_CONDITIONS = frozenset({"<", ">", "<=", ">=", "==", "!=", "&", "|", "&&", "||"})
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def tokenize(formula: str) -> list[Token]:
    """The tokens of a formula whose brackets and quotes are balanced."""
    tokens = [
        Token(str(found.lastgroup), found[str(found.lastgroup)], *found.span()) for found in _TOKEN.finditer(formula)
    ]
    opened: list[Token] = []
    for token in tokens:
        if token.text in _CLOSING:
            opened.append(token)
        elif token.text in ("`", '"', "'"):
            raise syntax_error(formula, token.start, "this quote is never closed")
        elif token.text in _CLOSING.values() and (not opened or _CLOSING[opened.pop().text] != token.text):
            raise syntax_error(formula, token.start, "this bracket closes nothing")
    if opened:
        raise syntax_error(formula, opened[-1].start, "this bracket is never closed")
    return tokens


def nesting(token: Token) -> int:
    """How a token changes the depth of brackets."""
    return (token.text in _CLOSING) - (token.text in (")", "]", "}"))


def split(tokens: list[Token], separator: str) -> list[list[Token]]:
    """Cut at each separator outside brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += nesting(token)
        if depth == 0 and token.text == separator:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def outermost(tokens: list[Token]) -> list[Token]:
    """The tokens outside brackets, with the opening brackets among them."""
    depths = itertools.accumulate(map(nesting, tokens), initial=0)
    return [token for token, depth in zip(tokens, depths, strict=False) if depth == 0]


def is_condition(tokens: list[Token]) -> bool:
    """Whether a comparison or a logical operator joins the whole. In R these bind less tightly than `+`."""
    return tokens[0].text == "!" or any(token.text in _CONDITIONS for token in outermost(tokens))


def without_brackets(tokens: list[Token]) -> list[Token]:
    """What is inside the round brackets, if they enclose everything."""
    while len(tokens) > 2 and _is_one_bracket(tokens):
        tokens = tokens[1:-1]
    return tokens


def _is_one_bracket(tokens: list[Token]) -> bool:
    return tokens[0].text == "(" and all(itertools.accumulate(map(nesting, tokens[:-1])))


def closing(tokens: list[Token], opening: int) -> int:
    """The place of the bracket that closes the one at `opening`."""
    depths = itertools.accumulate(nesting(tokens[place]) for place in range(opening, len(tokens)))
    return opening + next(place for place, depth in enumerate(depths) if depth == 0)


def is_operand(tokens: list[Token]) -> bool:
    """Whether the tokens are a name with its calls, subscripts and attributes, and have no operator between them."""
    return all(token.text in ("(", "[", "$") or token.text[0] == "." for token in outermost(tokens)[1:])


def typed(formula: str, tokens: list[Token]) -> str:
    return formula[tokens[0].start : tokens[-1].end]


def quoted(name: str) -> str:
    """A column's name as a formula spells it, so that no name is taken for code."""
    if (found := _TOKEN.fullmatch(name)) and found["name"] == name and not keyword.iskeyword(name):
        return name
    return f"`{name}`" if "`" not in name and name.isprintable() else f"Q({name!r})"


def call_of(tokens: list[Token]) -> tuple[str, list[list[Token]]] | None:
    """The function and its arguments, if the tokens are one call and nothing else."""
    if len(tokens) < 3 or tokens[0].kind != "name" or not _is_one_bracket(tokens[1:]):
        return None
    return tokens[0].text, [argument for argument in split(tokens[2:-1], ",") if argument]


def is_keyword(argument: list[Token]) -> bool:
    """Whether an argument of a call is given by name."""
    return len(argument) > 2 and argument[1].text == "="


def syntax_error(formula: str, position: int, fault: str) -> BestSubsetError:
    shown = re.sub(r"\s", " ", formula[max(position - 40, 0) : position + 40])
    return BestSubsetError(f"formula: {fault}.\n    {shown}\n    {' ' * min(position, 40)}^")
