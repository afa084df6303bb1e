"""Times bestsubset and a peer in the same run, and words the comparison."""

import json
import math
import os
import pickle
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

_START_UP = 5
"""Seconds that a peer gets beyond the patience, and that are not counted."""
_LEAD = 100
"""A peer is stopped only once it has taken this many times as long as we did, so that ">" says something."""
_NO_SLOWER = 1.15
"""How much longer than another build we may take, since timings on one machine vary by that much."""


class PeerMissing(Exception):
    """A goal raises this when its peer or its data are not at hand. The run goes on."""


@dataclass(frozen=True)
class Settings:
    seeds: tuple[int, ...] = (0, 1, 2)
    patience: float = 60.0
    """The seconds that a peer gets for one call, at least. A peer that is stopped makes the ratio a lower bound."""
    data: Path | None = None
    """A folder of real problems."""
    beside: Path | None = None
    """A folder that holds another build of bestsubset."""

    def patience_beside(self, ours):
        return max(self.patience, _LEAD * ours)


@dataclass(frozen=True)
class Row:
    """One comparison. `ours` and `peer` hold a figure for each seed, and the ratio is the median of theirs.

    Where nothing can be compared, `peer` is empty.
    """

    problem: str
    against: str
    ours: list[float]
    peer: list[float]
    at_least: float | None = None
    """The goal for peer / ours."""
    at_most: float | None = None
    """Or the goal for ours / peer."""
    unit: str = "s"
    note: str = ""

    @property
    def ratio(self):
        ratio = statistics.median(peer / ours for ours, peer in zip(self.ours, self.peer, strict=True))
        return ratio if self.at_most is None else 1 / ratio

    def __str__(self):
        if not self.peer:
            return f"| {self.problem} | | {_figure(statistics.median(self.ours))} {self.unit} | | | | {self.note} |"
        stopped = "> " if any(isinstance(figure, Stopped) for figure in self.peer) else ""
        if self.at_most is not None:
            goal = f"at most {self.at_most:g}: {'met' if self.ratio <= self.at_most else 'MISSED'}"
        elif self.at_least is not None:
            verdict = "met" if self.ratio >= self.at_least else "needs more patience" if stopped else "MISSED"
            goal = f"at least {self.at_least:.3g}: {verdict}"
        else:
            goal = ""
        ours, peer = (f"{_figure(statistics.median(each))} {self.unit}" for each in (self.ours, self.peer))
        cells = [self.problem, self.against, ours, peer, stopped + _figure(self.ratio), goal, self.note]
        return "| " + " | ".join(cells) + " |"


class Stopped(float):
    """The time after which a peer was stopped."""


HEADER = "| problem | against | ours | theirs | ratio | goal | note |\n|---|---|---|---|---|---|---|"


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def timed(call, budget=1.0):
    """The median seconds of a call. It is repeated while the budget lasts, and then the first call does not count."""
    times, started = [], time.perf_counter()
    while not times or (time.perf_counter() - started < budget and len(times) < 200):
        before = time.perf_counter()
        call()
        times.append(time.perf_counter() - before)
    return statistics.median(times[1:] or times)


def timed_with_answer(call, budget=1.0):
    answers = []
    return timed(lambda: answers.append(call()), budget), answers[-1]


_BUILD_SCRIPT = """
import pickle, sys
from harness import timed_with_answer
prepare, arguments, budget = pickle.load(sys.stdin.buffer)
with open("answer", "wb") as file:
    pickle.dump(timed_with_answer(prepare(*arguments), budget), file)
"""


def beside_build(problem, settings, prepare, *arguments, budget=0.3):
    """The row of `prepare(*arguments)()`, beside the other build if there is one.

    `prepare` is a function at the top of a benchmark module, and is not timed. Both builds import that module. If the
    call returns a number, they must agree on it.
    """
    ours, answer = timed_with_answer(prepare(*arguments), budget)
    if settings.beside is None:
        return Row(problem, "", [ours], [])
    theirs, other = _timed_in_build(settings, prepare, arguments, budget)
    assert other is None or math.isclose(answer, other, rel_tol=1e-8, abs_tol=1e-4), f"{problem}: {answer} and {other}"
    return Row(problem, "the other build", [ours], [theirs], at_least=1 / _NO_SLOWER)


def _timed_in_build(settings, prepare, arguments, budget):
    path = os.pathsep.join(map(str, [settings.beside, Path(__file__).resolve().parent]))
    with tempfile.TemporaryDirectory() as folder:
        try:
            subprocess.run(
                [sys.executable, "-c", _BUILD_SCRIPT],
                input=pickle.dumps((prepare, arguments, budget)),
                cwd=folder,
                env=os.environ | {"PYTHONPATH": path},
                timeout=settings.patience + _START_UP,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return Stopped(settings.patience), None
        return pickle.loads(Path(folder, "answer").read_bytes())


@cache
def require_r(package):
    command = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(command, capture_output=True, check=False).returncode:
        raise PeerMissing(f"R's {package}")


_R_SCRIPT = """
suppressMessages({{ {libraries} }})
{tables}
{setup}
calls <- 0; started <- Sys.time()
repeat {{
    result <- {call}
    calls <- calls + 1; seconds <- as.numeric(Sys.time() - started, units = "secs")
    if (seconds > {budget}) break
}}
cat("\\n[", paste(sprintf("%.17g", c(seconds / calls, {answer})), collapse = ","), "]")
"""


def timed_in_r(packages, call, *, setup="", answer="NULL", patience=120.0, budget=1.0, **tables):
    """The mean seconds of an R call, without start-up or reading, and the numbers that `answer` takes from `result`.

    Each further keyword becomes a data frame of that name.
    """
    for package in packages:
        require_r(package)
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(Path(folder, f"{name}.csv"), index=False)
        script = _R_SCRIPT.format(
            libraries="; ".join(f"library({package})" for package in packages),
            tables="\n".join(f'{name} <- read.csv("{name}.csv", stringsAsFactors = TRUE)' for name in tables),
            setup=setup,
            call=call,
            budget=budget,
            answer=answer,
        )
        Path(folder, "peer.R").write_text(script)
        try:
            done = subprocess.run(
                ["Rscript", "peer.R"],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=patience + _START_UP,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return Stopped(patience), None
    if done.returncode:
        raise RuntimeError(f"R failed on {call}:\n{done.stderr}")
    seconds, *numbers = json.loads(done.stdout.splitlines()[-1])
    return seconds, numbers
