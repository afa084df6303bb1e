"""The command from start to end, and its exit status."""

from __future__ import annotations

import argparse
import enum
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from ...errors import BestSubsetError, BestSubsetWarning
from .arguments import UsageError, parse
from .data import check_exists, new_rows, training_rows
from .fitting import constraints, family_of, fit_keywords, model_of, picked
from .messages import say
from .output import Output, check_reports
from .sections import wanted_sections


class Status(enum.IntEnum):
    DONE = 0
    UNUSABLE = 1
    USAGE = 2
    FAULT = 3
    # As a shell reports the signals: 128 and their number.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def main(words: Sequence[str] | None = None) -> int:
    """Run the command, by default on the arguments of the process. Return its exit status."""
    return int(_status(sys.argv[1:] if words is None else words))


def _status(words: Sequence[str]) -> Status:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", BestSubsetWarning)
            warnings.showwarning = _show_warning
            status = _run(parse(words))
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("stopped", "interrupted. With --time-limit a search ends in time, and gives the best model found.")
        return Status.INTERRUPTED
    except BrokenPipeError:
        # Python would flush once more at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.PIPE_CLOSED
    except Exception as error:
        if "--traceback" in words:
            traceback.print_exc()
        return _explain(error)
    return status


def _run(arguments: argparse.Namespace) -> Status:
    # Whatever can be refused is refused before the search, which may be long.
    family, wanted = family_of(arguments), wanted_sections(arguments.include or (), arguments.convention)
    check_reports(arguments)
    if arguments.predict is not None:
        check_exists(arguments.predict)
    data = training_rows(arguments)
    keywords, model = fit_keywords(arguments, data), model_of(data, family, arguments)
    results = picked(model.fit(**keywords, **constraints(arguments, model.terms)), arguments)
    sections, status = [], Status.DONE
    for make in wanted:
        try:
            sections.append(make(results))
        except BestSubsetError as error:  # The search is not lost for it.
            status = _explain(error)
    output = Output(results, sections, data, arguments)
    output.write_reports()
    terms = model.terms if any(section.name == "average" for section in sections) else results.selected
    new = None if arguments.predict is None else new_rows(arguments, data, terms)
    (output.print_json if arguments.json else output.print_text)(new)
    return status


def _show_warning(message: Warning | str, *details: Any, **keywords: Any) -> None:
    say("warning", message)


def _explain(error: Exception) -> Status:
    if isinstance(error, UsageError):
        say("error", error)
        print("See bestsubset --help.", file=sys.stderr)
        return Status.USAGE
    if isinstance(error, MemoryError):
        say("error", "out of memory. Use fewer rows or terms.")
    elif isinstance(error, BestSubsetError | ImportError | OSError):
        say("error", error)
    else:
        say("internal error", f"{type(error).__name__}: {error}")
        print("This is a fault in bestsubset. Run it again with --traceback for a bug report.", file=sys.stderr)
        return Status.FAULT
    return Status.UNUSABLE
