"""What the command says, in the words of a shell and not of Python."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Collection
from typing import Any

from ...report.blocks import visible
from .arguments import flag

# A keyword of the Python interface with its value, or one whose name is no English word; or a member that is a section
# of the output. Quoted names stay as they are.
_KEYWORD = re.compile(
    r"""(?<!\w)'[^']*'"""
    r"|(?<![-\w(])(?P<option>method|criterion|family|missing|prove|top|seed|within|cov_type|which)="
    r"""(?P<value>"\w+"|'\w+'|\d+(?:\.\d+)?|\w+\([^()]*\))"""
    r"|(?<![-\w(])(?P<bare>(?:min|max|per)_size|force_in|time_limit|n_jobs|at_(?:most|least)|(?:freq|sampling)_weights|cov_type"
    r"|(?:cluster|absorb)(?==)"
    r"|(?<=larger )top|(?<=but )exclusive|^(?:criterion|method|family|exclusive|within)(?=: ))\b"
    r"(?P<equals>=)?"
    r"|(?<![\w.])(?P<section>average|bootstrap|s(?:plit|elective)_inference)\(\)"
)
_PHRASES = {
    r'choose\(("\w+")\)\.average\(\)': r"criterion=\1",
    r"choose\((\w+\(\w*\))\)": r"criterion=\1",
    r"^choose: ": "",
    r"\bBestModels\b": "the list of the best models",
    r'the dtype "category"': "--factors",
    r"the model's cluster=": "cluster=",
    r" or pd\.Categorical\(.*ordered=True\)|, as DataFrame\.melt does|, such as scikit-learn's \w+": "",
    r'(?<=[a-z]" or )"(\w+)"': r"\1",
    # A formula with marks below the fault, which would not line up.
    r"\n\s*(.*)\n\s*\^+\s*$": r" The formula is: \1",
    # Advice that only a program can follow.
    r"(?<=[.?] )(?:[^.]|\.\w)*\b(?:BestSubset\.from_model|sm\.families)\b(?:[^.]|\.[\w.)])*\.?": (
        "Only the Python interface offers that."
    ),
}


def as_flag(option: str, value: Any) -> str:
    """A keyword with its value, as it is typed on the command line."""
    words = [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if any(word.startswith("-") and not re.fullmatch(r"-\d*|-\d*\.\d+", word) for word in words):
        return " ".join(f"{flag(option)}={shlex.quote(word)}" for word in words)
    return " ".join([flag(option), *map(shlex.quote, words)])


def say(kind: str, message: object) -> None:
    line = " ".join(in_shell_words(str(message)).split())
    print(f"bestsubset: {kind}: {visible(line)}", file=sys.stderr)


def in_shell_words(text: str, names: Collection[str] = ()) -> str:
    """`names` are the data's columns, which stay as they are even if they spell a keyword."""
    for phrase, replacement in _PHRASES.items():
        text = re.sub(phrase, replacement, text)
    return _KEYWORD.sub(lambda match: match[0] if match[0] in names else _respelled(match), text)


def _respelled(match: re.Match[str]) -> str:
    if match["option"]:
        return as_flag(match["option"], match["value"].strip("\"'"))
    if match["bare"]:
        has_value = match["equals"] and match.string[match.end() :][:1] not in " ."
        return flag(match["bare"]) + (" " if has_value else "")
    return as_flag("include", match["section"]) if match["section"] else match[0]
