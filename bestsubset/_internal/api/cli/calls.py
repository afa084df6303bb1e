"""A name with settings, such as `BICq(q=0.1)`, as an option's value. It is parsed, and never run as code."""

from __future__ import annotations

import ast
import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .arguments import UsageError

_TRUTH = {"true": True, "false": False}
_OF_PYTHON = ("self", "n_jobs", "executor")


class Match(NamedTuple):
    """`column==value`, which stands for some rows."""

    column: str
    value: Any


def name_in(text: str) -> str:
    return text.partition("(")[0].strip()


def settings_in(text: str, function: Callable[..., Any], option: str, name: str) -> dict[str, Any]:
    """The keywords with which to call the function."""
    parameters = inspect.signature(function).parameters.values()
    signature = inspect.Signature([each for each in parameters if each.name not in _OF_PYTHON])
    try:
        call = ast.parse(f"f({text.partition('(')[2] if '(' in text else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise SyntaxError
        keywords = {str(item.arg): _value(item.value) for item in call.keywords}
        return dict(signature.bind(*map(_value, call.args), **keywords).arguments)
    except (SyntaxError, TypeError, ValueError) as error:
        known = ", ".join(f"{setting}=..." for setting in signature.parameters)
        advice = f"write it as {name}({known}), with plain values" if known else f"{name} takes no settings"
        raise UsageError(f"{option} {text}: {advice}.") from error


def _value(node: ast.expr) -> Any:
    """A bare word is text, which spares a second pair of quotes in the shell."""
    if isinstance(node, ast.Compare) and len(node.ops) == 1 and isinstance(node.ops[0], ast.Eq):
        return Match(str(_value(node.left)), _value(node.comparators[0]))
    word = ast.unparse(node).replace(" - ", "-")
    if not isinstance(node, ast.Constant) and re.fullmatch(r"[^\W\d][\w.-]*", word):
        return _TRUTH.get(word.casefold(), word)
    return ast.literal_eval(node)
