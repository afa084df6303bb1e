"""Respell R's operators as Python's, with brackets wherever the two languages rank them differently."""

from __future__ import annotations

import itertools
import keyword
from collections.abc import Iterator

RANGE = "_range_"
"""The name of the function that stands for R's `from:to`."""
SPECIAL = {"%%": "%", "%/%": "//", "%in%": "in", "%*%": "@"}
"""In R these bind more tightly than `*`, and less tightly than a sign or a colon."""
_WORDS = {"^": "**", "&": "and", "|": "or"}
"""R's logical signs bind less tightly than comparisons, like Python's words and unlike Python's signs."""
_SIGNS = {"*", "/", "//", "%", "@", ",", "=", "==", "!=", "<", ">", "<=", ">=", "~"}
_LOOSE = {*_SIGNS, *keyword.kwlist} - {"True", "False", "None"}
_END_NEGATION = {"and", "or", "if", "else", "for", ","}


def python_source(words: list[str]) -> str:
    """The words have balanced brackets, and no name among them is one of Python's keywords."""
    return _bracket(iter(words), "(")


def _bracket(words: Iterator[str], opening: str) -> str:
    items = []
    for word in words:
        if word in (")", "]", "}"):
            break
        closing = {"(": ")", "[": "]", "{": "}"}.get(word)
        items.append(f"{word} {_bracket(words, word)} {closing}" if closing else _WORDS.get(word, word))
    return _loose(items, _LOOSE if opening == "(" and "lambda" not in items else {*_LOOSE, ":"})


def _loose(items: list[str], signs: set[str]) -> str:
    """One level of brackets, cut at the signs that bind less tightly than R's special operators."""
    while "!" in items:
        start = len(items) - 1 - items[::-1].index("!")
        stop = next((place for place in range(start, len(items)) if items[place] in _END_NEGATION), len(items))
        items[start:stop] = [f"( not {_loose(items[start + 1 : stop], signs)} )"]
    done: list[str] = []
    run: list[str] = []
    for item in [*items, ","]:
        if item in signs or (item in ("+", "-") and run and run[-1] not in ("+", "-", "**", ":", *SPECIAL)):
            done += [_tight(run), item] if run else [item]
            run = []
        else:
            run.append(item)
    if "=" not in done or "lambda" in done:
        return " ".join(done[:-1])
    # R lets an unnamed argument follow a named one.
    arguments = [list(words) for is_comma, words in itertools.groupby(done, ",".__eq__) if not is_comma]
    return " , ".join(map(" ".join, sorted(arguments, key=lambda words: "=" in words)))


def _tight(run: list[str]) -> str:
    """Operands joined by R's special operators and colons, from left to right."""
    for signs in (SPECIAL, (":",)):
        if places := [place for place, item in enumerate(run) if item in signs]:
            left, sign, right = _tight(run[: places[-1]]), run[places[-1]], _tight(run[places[-1] + 1 :])
            if not left or not right:
                raise SyntaxError(sign)
            return f"{RANGE} ( {left} , {right} )" if sign == ":" else f"( {left} {SPECIAL[sign]} {right} )"
    return " ".join(run)
