"""The q that holds a Type 1 error, as users get it."""

from __future__ import annotations

from typing import Any

from ...analysis.outcome import Outcome
from ...analysis.qtable import Hull, hull
from ...analysis.uncertainty.q_calibration import Calibration
from ...storage import stored
from ..blocks import Block, Heading, Table
from ..document import Displayed
from ..plots.canvas import Canvas
from ..plots.q import calibrated_q
from .shares import note_blocks


@stored("CalibratedQ")
class CalibratedQ(Displayed, float):
    """The q that holds a Type 1 error. It is a float, so `BICq(q)` takes it.

    Attributes
    ----------
    q : float
        The same number as a plain float.
    interval : tuple of float
        A 95% interval for the q that endless repeats would give. It shows the error of the simulation.
    penalty : float
        What BICq charges for each df at this q.
    alpha : float
        The Type 1 error that was asked for.
    repeats : int
        The number of simulated responses.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.bestglm(bs.datasets.load("cement"))
    >>> res.choose(bs.BICq(res.calibrate_q(0.05, repeats=100))).selected
    ['x1', 'x2']
    """

    q: float
    interval: tuple[float, float]
    penalty: float
    alpha: float
    repeats: int
    _corners: Hull
    _notes: list[Block]

    @classmethod
    def _of(cls, outcome: Outcome, found: Calibration) -> CalibratedQ:
        self = cls(found.q)
        self.q, self.interval, self.penalty = found.q, found.interval, found.penalty
        self.alpha, self.repeats = found.alpha, found.repeats
        self._corners, self._notes = hull(outcome), note_blocks(found.remarks, found.notices)
        return self

    def plot(self, ax: Any = None) -> Any:
        """Draw this q among the ranges that choose each model, on `ax` if given, and return the matplotlib Figure."""
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        return calibrated_q(self._corners, self.q, self.interval, canvas)

    def __format__(self, spec: str) -> str:
        # Inside a sentence the number is meant, not the report.
        return format(self.q, spec)

    def _blocks(self) -> list[Block]:
        facts = [
            ("q", f"{self.q:.4g}"),
            ("95% interval", "{:.4g} to {:.4g}".format(*self.interval)),
            ("Penalty per df", f"{self.penalty:.4g}"),
        ]
        return [Heading(f"BICq calibrated to a Type 1 error of {self.alpha:g}"), Table(None, facts, "lp"), *self._notes]
