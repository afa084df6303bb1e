"""The package's error, its warning categories, and helpers that word them."""

from __future__ import annotations

import difflib
import importlib
import numbers
import sys
import warnings
from collections.abc import Collection, Iterable, Sequence
from types import FrameType, ModuleType


class BestSubsetError(ValueError):
    """The input cannot be used. The message names the cause and says what would work. It is a `ValueError`."""


class BestSubsetWarning(UserWarning):
    """The base of every warning from this package, so one filter on it covers them all."""


class NotProvenWarning(BestSubsetWarning):
    """A search or a resampling stopped early, as at its time limit, and gave the best that it had found."""


class SetAsideWarning(BestSubsetWarning):
    """Columns that cannot be predictors were left out."""


class CollinearityWarning(BestSubsetWarning):
    """Some terms are linear combinations of others. They all stay candidates."""


class PerfectFitWarning(BestSubsetWarning):
    """A model reproduces the response exactly, so its likelihood and p-values reflect rounding alone."""


class SeparationWarning(BestSubsetWarning):
    """A likelihood keeps rising as coefficients grow without limit, as when a term separates the classes."""


class ConvergenceWarning(BestSubsetWarning):
    """A fit did not reach the maximum of its likelihood, or that maximum is on the edge of the family's range."""


def emit(notices: Iterable[BestSubsetWarning]) -> None:
    """Issue warnings at the caller's line.

    Lower layers return their warnings instead of issuing them, so that reports can repeat them and resampling can
    stay quiet.
    """
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("bestsubset", "functools"):
        frame, level = frame.f_back, level + 1
    for notice in notices:
        warnings.warn(notice, stacklevel=level)


def listing(names: Sequence[object], most: int = 10) -> str:
    """Names joined by commas, cut short when there are many."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def unknown_name(where: str, name: object, known: Sequence[str]) -> BestSubsetError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    folded = {option.casefold(): option for option in known}
    near = [folded[match] for match in difflib.get_close_matches(str(name).casefold(), folded, cutoff=0.5)]
    advice = f"Did you mean {' or '.join(map(repr, near))}?" if near else f"The choices are {listing(known, 20)}."
    return BestSubsetError(f"{where}: unknown name {name!r}. {advice}")


def one_of(argument: str, value: object, choices: Collection[str], any_case: bool = False) -> str:
    """Check that an argument is one of these words. Returns it as they spell it."""
    if isinstance(value, str):
        for choice in choices:
            if choice == value or (any_case and choice.casefold() == value.casefold()):
                return choice
    raise unknown_name(argument, value, list(choices))


def whole_number(argument: str, value: object, least: int) -> int:
    """Check that an argument is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value).is_integer() or value < least:
        raise BestSubsetError(f"{argument} must be a whole number of at least {least}, got {value!r}.")
    return int(float(value))


def real_number(argument: str, value: object, least: float, most: float = float("inf")) -> float:
    """Check that an argument is a number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        wanted = f"of at least {least:g}" if most == float("inf") else f"from {least:g} to {most:g}"
        raise BestSubsetError(f"{argument} must be a number {wanted}, got {value!r}.")
    return float(value)


def positive_number(argument: str, value: object) -> float:
    """Check that an argument is above zero and finite."""
    if not 0 < (number := real_number(argument, value, 0)) < float("inf"):
        raise BestSubsetError(f"{argument} must be positive and finite, got {value!r}.")
    return number


def error_rate(value: object) -> float:
    """Check an `alpha`."""
    alpha = real_number("alpha", value, 0, 1)
    if alpha in (0, 1):
        raise BestSubsetError(f"alpha must lie strictly between 0 and 1, got {value!r}.")
    return alpha


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}. "
            f'Install it with: pip install ".[{extra}]" in a clone of bestsubset.'
        ) from error
