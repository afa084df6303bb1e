"""Classical stepwise regression, which stops where no step is worth taking."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from scipy.special import chdtrc, fdtrc

from ...errors import BestSubsetError, one_of, real_number
from ...storage import stored
from ...typing import Terms
from ..collect import findings_from, new_store
from ..limits import size_limits
from ..request import Findings, Found, Step
from .assembly import filling_quotas, grown
from .base import Conclusion, filled_store
from .explorer import Change, Explorer
from .greedy import Greedy, fullest_model

_MOST_FITTED = 400
"""With more terms than this, a step fits only the `_SHORTLIST` of those that promise most."""
_SHORTLIST = 64


@stored("Stepwise")
@dataclass(frozen=True)
class Stepwise(Greedy):
    """Classical stepwise regression. The result is the model at which it stops, and `steps` shows the way there.

    With `enter` or `remove` it goes by p-values, as Minitab and SAS do: it removes the least significant term if it
    can, and otherwise adds the most significant. The tests are F tests where a dispersion is estimated, and otherwise
    likelihood-ratio tests. With robust or clustered errors they are Wald tests from that covariance.
    Without `enter` and `remove` it takes the step that improves the criterion most, as R's ``step`` does.

    Parameters
    ----------
    direction : {"both", "forward", "backward"}
        By default terms may both enter and leave. Going "forward" they only enter, and "backward" they only leave.
    enter, remove : float, optional
        A term enters if its p-value is below `enter`, and leaves if it is above `remove`. Each defaults to the other.
    start : str, optional
        The first model, "empty" or "full". By default it is empty, unless the search goes backward.

    Examples
    --------
    >>> import bestsubset as bs
    >>> model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    >>> model.fit(method=bs.Stepwise(enter=0.15, remove=0.15)).selected
    ['x1', 'x2']
    """

    direction: Literal["both", "forward", "backward"] = "both"
    _: KW_ONLY
    enter: float | None = None
    remove: float | None = None
    start: Literal["empty", "full"] | None = None
    _name = "stepwise"

    def __post_init__(self) -> None:
        one_of("direction", self.direction, ["both", "forward", "backward"])
        if self.start is not None:
            one_of("start", self.start, ["empty", "full"])
        if (self.direction, self.start) in (("forward", "full"), ("backward", "empty")):
            raise BestSubsetError(f"A {self.direction} search has no step to take from the {self.start} model.")
        levels = [
            real_number(name, level, 0, 1) for name in ("enter", "remove") if (level := vars(self)[name]) is not None
        ]
        if self.direction == "both" and levels != sorted(levels):
            raise BestSubsetError(
                f"With enter={self.enter} above remove={self.remove}, a term could enter and leave for ever. "
                "Make remove at least as large."
            )

    def _explore(self, explorer: Explorer) -> Iterator[float | Conclusion]:
        explorer.broaden()
        if self.start == "full" or self.direction == "backward":
            model = yield from fullest_model(explorer)
        else:
            model = self._emptiest(explorer)
        yield Conclusion(self._rule(explorer), preferred=explorer.found(model))
        met = {model}
        while (other := self._next(explorer, model)) is not None and other not in met:
            action: Literal["+", "-"] = "+" if len(other) > len(model) else "-"
            terms = tuple(sorted(set(model).symmetric_difference(other)))
            yield Conclusion(step=Step(action, terms, explorer.found(other), _test(explorer, model, other)[0]))
            met.add(model := other)
            yield len(met) / (len(met) + 10)
        if self.direction != "backward" and self._is_held_back(explorer, model):
            words = f"It ended at {len(model):,} terms, the most that it may take here. max_size sets another limit."
            yield Conclusion(words)

    def _is_held_back(self, explorer: Explorer, model: Terms) -> bool:
        """Whether a default limit on the size, of which the user cannot know, has ended the search."""
        request = explorer.request
        limit = size_limits(explorer.problem, explorer.constraints, 0, None, request.test is not None)[1]
        return not request.max_size_given and len(model) == request.max_size < limit

    def _emptiest(self, explorer: Explorer) -> Terms:
        """The forced terms, unless the best steps from there bar the way to an admissible model."""
        model: Terms | None = explorer.smallest
        while model is not None and _lacks_terms(explorer, model):
            model = self._best(explorer, model, "additions")
        if model is not None and len(model) <= explorer.request.max_size:
            return explorer.smallest
        filled = filling_quotas(explorer)
        if len(filled) < explorer.request.min_size:
            return grown(explorer, filled, explorer.request.min_size) or filled
        return filled

    def _next(self, explorer: Explorer, model: Terms) -> Terms | None:
        request = explorer.request
        if _lacks_terms(explorer, model):
            return self._best(explorer, model, "additions")
        if len(model) > request.max_size:
            return self._best(explorer, model, "removals")
        smaller = larger = None
        if self.direction != "forward" and len(model) > request.min_size:
            smaller = self._best(explorer, model, "removals")
        if self._levels is not None and smaller is not None and _test(explorer, model, smaller)[0] > self._levels[1]:
            return smaller
        if self.direction != "backward" and len(model) < request.max_size and not explorer.is_perfect(model):
            larger = self._best(explorer, model, "additions")
        if self._levels is not None:
            return larger if larger is not None and _test(explorer, model, larger)[0] < self._levels[0] else None
        best = explorer.best_of(other for other in (smaller, larger) if other is not None)
        return best if best is not None and explorer.beats(best, model) else None

    def _best(self, explorer: Explorer, model: Terms, change: Change) -> Terms | None:
        if change == "additions":
            explorer.widen([model], change)
        count = explorer.problem.n_terms if explorer.problem.n_terms <= _MOST_FITTED else _SHORTLIST
        others = [other for other in explorer.neighbours(model, change, count) if explorer.deviance(other) < math.inf]
        if self._levels is None or not others:
            return explorer.best_of(others)
        return (min if change == "additions" else max)(sorted(others), key=lambda other: _test(explorer, model, other))

    @property
    def _levels(self) -> tuple[float, float] | None:
        given = [level for level in (self.enter, self.remove) if level is not None]
        return (given[0], given[-1]) if given else None

    def _rule(self, explorer: Explorer) -> str:
        if self._levels is None:
            return "The search stopped where no single step improves the criterion."
        enter, remove = f"entered at p < {self._levels[0]:g}", f"left at p > {self._levels[1]:g}"
        rule = {"forward": enter, "backward": remove}.get(self.direction, f"{enter} and {remove}")
        tests = "" if explorer.request.test is None else " These are Wald tests, with the robust standard errors."
        return f"Terms {rule}.{tests} The criterion is shown, but did not choose."

    def _findings(self, explorer: Explorer, max_size: int, conclusions: list[Conclusion], **details: Any) -> Findings:
        """Of the models on the way. Only the q table is made of all that were tried."""
        steps = tuple(each.step for each in conclusions if each.step)
        start = next((each.preferred for each in conclusions if each.preferred), explorer.found(explorer.smallest))
        path = [start, *(step.model for step in steps)]
        store = new_store(explorer.problem, replace(explorer.request, top=len(path), within=None))
        for found in path:
            store.add(found.terms, found.deviance)
        findings = findings_from(store, self._name, steps=steps, **details)
        last = path[-1] if path[-1].terms in {found.terms for found in findings.top} else findings.top[0]
        size, near = len(last.terms), explorer.request.within
        limit = math.inf if near is None else explorer.score(findings.top[0].terms) + near
        rivals = [found for found in findings.by_size[size] if found.terms != last.terms]
        by_size = {**findings.by_size, size: (last, *rivals)[: explorer.request.per_size]}
        others = [found for found in findings.top if found.terms != last.terms and explorer.score(found.terms) <= limit]
        tried = filled_store(explorer, explorer.request.max_size).contents()[2]
        by_df = tuple(map(Found._make, tried))
        return replace(findings, top=(last, *others), by_size=by_size, by_df=by_df, preferred=last)


def _lacks_terms(explorer: Explorer, model: Terms) -> bool:
    return len(model) < explorer.request.min_size or explorer.constraints.shortfall(model) > 0


def _test(explorer: Explorer, model: Terms, other: Terms) -> tuple[float, float]:
    """The p-value of the terms in which two nested models differ; then minus the statistic, for p-values of zero."""
    problem, family = explorer.problem, explorer.problem.family
    if problem.ridge:
        return math.nan, math.nan
    smaller, larger = sorted((model, other), key=len)
    if (test := explorer.request.test) is not None:
        pvalue, statistic = test(smaller, larger)
        return pvalue, -statistic
    df = explorer.df(larger) - explorer.df(smaller)
    if not family.free_scale:
        statistic = max(explorer.likelihood_gain(smaller, larger), 0)
        return float(chdtrc(df, statistic)), -statistic / df
    df_resid = problem.df_resid(explorer.df(larger))
    dispersion = explorer.dispersion(larger)
    statistic = max(explorer.deviance(smaller) - explorer.deviance(larger), 0) / df / max(dispersion, 1e-300)
    return float(fdtrc(df, df_resid, statistic)), -statistic
