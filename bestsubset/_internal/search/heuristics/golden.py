"""The golden-section search for the elbow of the loss, from the BeSS paper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import real_number, whole_number
from ...storage import stored
from ...typing import Terms
from .base import Conclusion, Heuristic
from .explorer import Explorer
from .pdas import active_set
from .saturation import separates_by_chance

_GOLDEN = 0.618


@stored("GPDAS")
@dataclass(frozen=True)
class GPDAS(Heuristic):
    """The primal-dual active set search at a few sizes, placed by golden section to find the elbow of the loss.

    The elbow is the size whose last term lowers the loss by more than a tolerance, and the next by less than half of
    it. It is the chosen model unless `fit` is given a criterion. Sizes have the default limits of `PDAS`.

    Parameters
    ----------
    tolerance : float, optional
        A share of the null deviance, which a fall in the deviance must exceed to count. By default a fall in
        -2 log-likelihood counts if it exceeds log n + 2 log p for each column added, which is more than noise gives.
    max_rounds : int
        The most rounds for one size, by default 15.
    max_sections : int
        The most times that the range of sizes is cut, by default 20.

    Examples
    --------
    >>> import bestsubset as bs
    >>> data = bs.simulate(200, 1000, 3, seed=1)
    >>> bs.BestSubset(data.y, data.X).fit(method=bs.GPDAS()).selected == data.support
    True
    """

    tolerance: float | None = None
    max_rounds: int = 15
    max_sections: int = 20
    _name = "gpdas"

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            real_number("tolerance", self.tolerance, 0, 1)
        for name in ("max_rounds", "max_sections"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        loss = _Loss(explorer, self.tolerance, self.max_rounds)
        first, last = explorer.request.min_size, explorer.request.max_size
        left, right = first, last
        for _ in range(self.max_sections):
            if right - left <= 1:
                break
            middle = min(round(left + _GOLDEN * (right - left)), right - 1)
            before, after = loss.last_fall(middle), loss.fall(middle, middle + 1)
            if before > 1 and after < 0.5:
                left = right = middle
            elif self.tolerance is None:
                # Falls per column are averages, in which one useful term can drown among the noise after it.
                left, right = (middle, right) if max(before, loss.fall(middle, right)) > 1 else (left, middle)
            elif loss.fall(left, middle) <= 1:
                left, right = first, middle
            else:
                left, right = (middle, right) if loss.fall(middle, right) > 1 else (left, middle)
            yield 1 - math.log(right - left + 1) / math.log(last - first + 1)
        elbow = loss.model(right if right > left and loss.last_fall(right) > 1 else left)
        if len(elbow) >= first:
            yield Conclusion(preferred=explorer.found(elbow))


class _Loss:
    """The loss as a function of the size, computed where it is asked for."""

    def __init__(self, explorer: Explorer, tolerance: float | None, max_rounds: int) -> None:
        self._explorer, self._tolerance, self._max_rounds = explorer, tolerance, max_rounds
        self._models = {len(explorer.smallest): explorer.smallest}

    def model(self, size: int) -> Terms:
        """Started from the nearest size so far. A size without a model takes that of the next smaller one."""
        if size not in self._models:
            start = self._models[min(self._models, key=lambda known: (abs(known - size), known))]
            found = active_set(self._explorer, start, size, self._max_rounds)
            self._models[size] = found or self._models[max(known for known in self._models if known < size)]
        return self._models[size]

    def last_fall(self, size: int) -> float:
        """The fall to this size from the one before, which is searched again from it.

        Otherwise a luckier search at the larger size would pass for the worth of a term.
        """
        shrunk = active_set(self._explorer, self.model(size), size - 1, self._max_rounds)
        if shrunk is not None and self._explorer.beats(shrunk, self._models.get(size - 1)):
            self._models[size - 1] = shrunk
        return self.fall(size - 1, size)

    def fall(self, smaller: int, larger: int) -> float:
        """From one size to the other, in units of the tolerance."""
        explorer, problem = self._explorer, self._explorer.problem
        first, second = self.model(smaller), self.model(larger)
        if separates_by_chance(explorer, second, first):
            return 0
        if self._tolerance is not None:
            unit = self._tolerance * explorer.deviance(explorer.smallest)
            return (explorer.deviance(first) - explorer.deviance(second)) / max(unit, explorer.precision.perfect)
        unit = max(problem.noise_gain, math.log(2))
        if problem.family.has_dispersion:
            # A noise term gains in proportion to n / (n - df), as the residual degrees of freedom run out.
            unit *= problem.nobs / (problem.nobs - explorer.df(second))
        return explorer.likelihood_gain(first, second) / unit / max(explorer.df(second) - explorer.df(first), 1)
