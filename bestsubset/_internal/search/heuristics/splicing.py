"""The splicing search of Zhu, Wen, Zhu, Zhang and Wang (2020), known as ABESS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import BestSubsetError, real_number, whole_number
from ...problem import Problem
from ...storage import stored
from ...typing import Terms
from .assembly import SPARE, assembled, grown, members_first
from .base import Heuristic
from .explorer import Explorer
from .saturation import path_until_perfect


@stored("Splicing")
@dataclass(frozen=True)
class Splicing(Heuristic):
    """The splicing search of the ABESS paper.

    At each size it exchanges the least useful terms of the model for the most useful others, for as long as that
    helps. By default sizes run to n / (log p log log n), and SIC chooses among them.

    Parameters
    ----------
    max_exchange : int
        The most terms exchanged at once, by default five.
    threshold : float
        An exchange at size s must raise the mean log-likelihood by more than ``threshold * s log p log log n / n``.
        For a linear model that is the paper's fall in RSS / 2n, with the response in units of its residual error. The
        default is 0.01.
    warm_start : bool
        By default each size starts from the last size's model. With False it starts from the terms most correlated with
        the response.

    Examples
    --------
    >>> import bestsubset as bs
    >>> data = bs.simulate(200, 1000, 3, seed=1)
    >>> res = bs.BestSubset(data.y, data.X).fit("EBIC", method=bs.Splicing(max_exchange=2))
    >>> res.selected == data.support
    True
    """

    max_exchange: int = 5
    threshold: float = 0.01
    warm_start: bool = True
    _name = "splicing"

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_exchange", whole_number("max_exchange", self.max_exchange, 1))
        real_number("threshold", self.threshold, 0)
        if self.warm_start not in (True, False):
            raise BestSubsetError(f"warm_start must be True or False, got {self.warm_start!r}.")

    def _default_size(self, problem: Problem) -> int:
        return int(problem.nobs / _unit(problem))

    def _explore(self, explorer: Explorer) -> Iterator[float]:
        return (done for _, done in self._path(explorer, explorer.request.max_size))

    def _path(self, explorer: Explorer, max_size: int) -> Iterator[tuple[Terms, float]]:
        def search(last: Terms, size: int) -> Terms | None:
            model = grown(explorer, last if self.warm_start else explorer.smallest, size)
            return None if model is None else self._spliced(explorer, model)

        return path_until_perfect(explorer, max_size, search)

    def _spliced(self, explorer: Explorer, model: Terms) -> Terms:
        size, problem = len(model), explorer.problem
        most = min(self.max_exchange, size - len(explorer.smallest))
        least_gain = 2 * self.threshold * size * _unit(problem)
        while most and not explorer.is_perfect(model):
            ranking = members_first(model, explorer.sacrifices(model, most + SPARE))
            members, outsiders = [term for term in ranking[:size] if term not in explorer.smallest], ranking[size:]
            trials = [
                assembled(explorer, members[:-count] + outsiders + members[-count:], size)
                for count in range(1, min(most, len(outsiders)) + 1)
            ]
            best = explorer.best_of(trial for trial in trials if len(trial) == size)
            if best is None or not explorer.beats(best, model):
                break
            if explorer.likelihood_gain(model, best) <= least_gain:
                break
            model = best
        return model


def _unit(problem: Problem) -> float:
    return math.log(max(problem.n_columns, 2)) * math.log(math.log(max(problem.nobs, 6)))
