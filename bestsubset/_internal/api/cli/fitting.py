"""From the command's words to a model, and to the arguments of its `fit`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import bestsubset

from ...errors import BestSubsetError, unknown_name
from ...models import resolve_family
from ...models.base.links import Link
from ...models.glm.distributions import Binomial, Gamma, InverseGaussian, Normal, Poisson
from ...models.glm.quasi import Quasi, quasi_of
from ..model import BestSubset
from ..results import BestSubsetResults
from .arguments import ROLES, UsageError, flag, role_columns
from .calls import Match, name_in, settings_in
from .data import Data, named_in
from .messages import say

_PLAIN_KEYWORDS = (
    *("top", "within", "per_size", "min_size", "max_size", "prove", "ridge", "cov_type"),
    *("imputations", "time_limit", "n_jobs", "progress", "seed"),
)
_CLASSES = {
    "criterion": (
        *("BICg", "BICq", "QAIC", "QAICc", "QBIC"),
        *("CV", "DeleteD", "KFold", "AdjustedKFold", "LOOCV", "LeaveOneOut", "HoldOut"),
    ),
    "method": ("Stepwise", "PDAS", "GPDAS", "Splicing", "Hybrid"),
    "family": ("Cox", "Ordinal"),
}
_CLASS_OF_NAME = {"CV": "DeleteD", "LOOCV": "LeaveOneOut"}
_LAWS = {law.name: law for law in (Normal(), Binomial(), Poisson(), Gamma(), InverseGaussian())}
_LINKS = {
    link.name.replace(" ", "_"): link
    for link in (
        Link("power", 1.0),
        *map(Link, ("log", "logit", "probit", "cloglog", "loglog", "cauchit")),
        *(Link("power", power) for power in (0.5, -1.0, -2.0)),
    )
}


def model_of(data: Data, family: Any, arguments: argparse.Namespace) -> BestSubset:
    keywords = _given(arguments, (*ROLES, "missing"))
    # A column of folds is no candidate.
    is_named = named_in([arguments.formula, *role_columns(arguments)])
    splitting = [match.column for match in _columns_in(_call("criterion", arguments.criterion or "")[1]).values()]
    frame = data.frame.drop(columns=[name for name in splitting if not is_named(name)])
    if arguments.formula is not None:
        return BestSubset.from_formula(arguments.formula, frame, family=family, eval_env={"np": np}, **keywords)
    # No formula is put together from the column names, so none of them can be taken for code.
    names = [name for name in frame.columns if name not in role_columns(arguments)]
    while len(names) > 2 and frame[names[-1]].isna().all():
        names.pop()
    count = 2 if resolve_family(family).response_kind == "survival" else 1
    response = names[-count:]
    if len(response) == len(names):
        raise BestSubsetError(
            f"{data.name}: beside the response there is no column. If the cells were not told apart, use --sep."
        )
    if not arguments.json:
        place = "column" if count == 1 else "two columns"
        say("note", f"without a formula the response is the last {place}: {', '.join(map(repr, response))}.")
    endog = frame[response[0] if count == 1 else response]
    return BestSubset(endog, frame.drop(columns=response), family=family or "gaussian", **keywords)


def family_of(arguments: argparse.Namespace) -> Any:
    if arguments.link is None:
        return None if arguments.family is None else _named("family", arguments.family)
    implied = "binomial" if re.match(r"\s*cbind\s*\(", arguments.formula or "") else ""
    family, link = resolve_family(name) if (name := arguments.family or implied) else None, arguments.link.lower()
    if family is not None and family.name == "ordinal":
        return bestsubset.Ordinal(link)
    if family is None or (law := family.name.removeprefix("quasi")) not in _LAWS:
        raise UsageError(f"--link needs a --family among {', '.join(_LAWS)}, the quasi ones and ordinal.")
    link = link.replace("-", "_")
    if link not in _LINKS:
        raise unknown_name("--link", arguments.link, list(_LINKS))
    linked = _LAWS[law].statsmodels(_LINKS[link].statsmodels())
    return quasi_of(resolve_family(linked)) if isinstance(family, Quasi) else linked


def fit_keywords(arguments: argparse.Namespace, data: Data) -> dict[str, Any]:
    named = {option: _named(option, text, data) for option, text in _given(arguments, ("criterion", "method")).items()}
    return named | _given(arguments, _PLAIN_KEYWORDS)


def constraints(arguments: argparse.Namespace, terms: Sequence[str]) -> dict[str, Any]:
    exclusive = [_labels(words, terms) for words in arguments.exclusive or ()]
    if any(len(rivals) < 2 for rivals in exclusive):
        raise UsageError("--exclusive takes two or more terms, of which at most one may enter.")
    counts = {
        option: _counts(option, rules, terms) for option, rules in _given(arguments, ("at_most", "at_least")).items()
    }
    return {"force_in": _labels(arguments.force_in or (), terms), "exclusive": exclusive, **counts}


def _counts(option: str, rules: list[list[str]], terms: Sequence[str]) -> dict[tuple[str, ...], int]:
    if any(len(words) < 2 or not words[0].isdecimal() for words in rules):
        raise UsageError(f"{flag(option)} takes a count and then terms, as in {flag(option)} 2 a b c.")
    # Of two rules on the same terms the stricter comes last, and stays.
    ordered = sorted(rules, key=lambda words: int(words[0]), reverse=option == "at_most")
    return {tuple(_labels(words, terms)): int(count) for count, *words in ordered}


def picked(results: BestSubsetResults, arguments: argparse.Namespace) -> BestSubsetResults:
    if arguments.choose_terms is not None:
        return results.choose(terms=_labels(arguments.choose_terms, results.model.terms))
    if arguments.choose_size is None and arguments.choose_rank is None:
        return results
    return results.choose(size=arguments.choose_size, rank=arguments.choose_rank)


def _labels(words: Sequence[str], terms: Sequence[str]) -> list[str]:
    """Commas separate terms too, but for those within a term, as in `poly(x, 2)`."""
    parts = ([word] if word in terms else re.split(r",(?![^()]*\))", word) for word in words)
    return [label.strip() for labels in parts for label in labels if label.strip()]


def _given(arguments: argparse.Namespace, options: Sequence[str]) -> dict[str, Any]:
    """What the user left out is left to the library's defaults."""
    return {option: value for option in options if (value := getattr(arguments, option)) is not None}


def _call(option: str, text: str) -> tuple[Any, dict[str, Any]]:
    """The class that a text such as `BICq(q=0.1)` names, and its settings. None for a plain name."""
    found = {known.lower(): known for known in _CLASSES[option]}.get(name_in(text).lower())
    if found is None:
        if "(" in text:
            raise UsageError(f"--{option} {text}: only {', '.join(_CLASSES[option])} can take settings.")
        return None, {}
    build = getattr(bestsubset, _CLASS_OF_NAME.get(found, found))
    return build, settings_in(text, build, flag(option), found)


def _named(option: str, text: str, data: Data | None = None) -> Any:
    """A name as it is, or the object that it describes."""
    build, settings = _call(option, text)
    if build is None:
        return text
    if data is not None:
        settings |= {setting: _column(setting, match, data) for setting, match in _columns_in(settings).items()}
    try:
        return build(**settings)
    except BestSubsetError:
        raise
    except (TypeError, ValueError) as error:
        raise UsageError(f"--{option} {text}: a setting has a value of the wrong kind.") from error


def _columns_in(settings: dict[str, Any]) -> dict[str, Match]:
    """The settings of cross-validation that name a column."""
    given = {setting: settings.get(setting) for setting in ("folds", "test")}
    named = {setting: Match(value, None) if isinstance(value, str) else value for setting, value in given.items()}
    return {setting: value for setting, value in named.items() if isinstance(value, Match)}


def _column(setting: str, match: Match, data: Data) -> pd.Series:
    if match.column not in data.frame:
        raise unknown_name(f"--criterion, {setting}", match.column, list(data.frame))
    column = data.frame[match.column]
    if setting == "folds" and match.value is None:
        return column
    if column.isna().any():
        raise BestSubsetError(f"--criterion: {match.column!r} has a gap in row {column.isna().idxmax()}. Fill it.")
    if match.value is None and not column.isin([0, 1, False, True]).all():
        raise BestSubsetError(
            f"--criterion: {match.column!r} is not all TRUE or FALSE. Say which value marks the held-out rows, as in "
            f"HoldOut({match.column}=={column.iloc[-1]})."
        )
    value = True if match.value is None else match.value
    return ((column.astype(object) == value) | (column.astype(str) == str(value))).astype(bool)
