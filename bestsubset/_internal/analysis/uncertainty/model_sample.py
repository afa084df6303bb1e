"""Draws models in proportion to their weights, where there are too many to sum.

A sweep of the chain takes a Gibbs step for each term, and then tries jumps and swaps, which carry it between rivals
that exclude or duplicate each other. A term's importance is the mean of its Gibbs probabilities. A pilot run sets how
often each step is taken, and is then discarded. Standard errors come from the means of long batches of sweeps.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...kernels.resampling.model_chain import ModelChain
from ...problem import Problem
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ...search.collect import new_store
from ...search.request import Found
from ...typing import Floats, Rows, Terms
from .model_space import ModelSpace, fit_cost

_STREAM = 108
_SWEEPS = 32
"""The sweeps in a batch. A step that seldom changes the model is taken only once in a batch."""
_FEWEST_BATCHES, _ENOUGH_BATCHES, _MOST_BATCHES = 4, 96, 288
_GROUPS = 16
"""Batches are pooled into about this many groups, whose means are taken as independent."""
_AIM, _WEIGHT_AIM = 0.004, 0.01
"""Standard errors that end the run: the largest of an importance, and the relative one of the weights."""
_MOST_WORK = 6e9
"""The most work, in the unit of `fit_cost`. It is counted and not timed, so every machine gives one answer."""
LISTED = 2**12
_MOST_JUMPS, _MOST_SWAPS = 200, 300
_NEAR_COPY = 0.6
"""The correlation from which two columns may stand in for each other."""


@dataclass(frozen=True, eq=False)
class ModelSample:
    draws: list[Terms]
    """The model after each sweep."""
    importance: Floats
    error: float
    """The largest standard error of an importance."""
    heaviest: list[Found]
    """The heaviest of all the models that were fitted on the way, in order."""
    log_total: float
    """The log of all admissible models' weight, as `ModelSpace.log_weight` has it. NaN if it cannot be estimated."""
    weight_error: float
    """The relative standard error of that total, and so of every model's weight."""

    def thinned(self, most: int) -> tuple[list[Terms], Floats]:
        """At most so many models, and their shares of evenly spaced draws. The commonest come first."""
        step = 1
        while len(counts := Counter(self.draws[::step])) > most:
            step += 1
        # Models that are drawn equally often are shuffled, so that the first few are a fair sample of them.
        models = list(counts)
        models = [models[place] for place in np.random.default_rng(0).permutation(len(models))]
        models.sort(key=counts.__getitem__, reverse=True)
        return models, np.array([counts[model] for model in models]) / counts.total()


class _Batch(NamedTuple):
    inclusion: Floats
    """For each flip, the mean chance that its terms are in the model."""
    inverse_totals: Floats
    """Two estimates of 1 / the total weight."""


def sample_models(space: ModelSpace, runtime: Runtime) -> ModelSample:
    with single_threaded_blas(), runtime.bar("Averaging") as bar:
        sampler, batches = _Sampler(space, runtime), list[_Batch]()
        while True:
            batches.append(sampler.batch())
            bar.show(min(max(sampler.work / _MOST_WORK, len(batches) / _MOST_BATCHES), 1))
            if len(batches) < (_FEWEST_BATCHES if runtime.seconds_left() else 2):
                continue
            is_spent = len(batches) == _MOST_BATCHES or sampler.work > _MOST_WORK or not runtime.seconds_left()
            if is_spent or len(batches) % _ENOUGH_BATCHES == 0:
                sample = sampler.summary(batches)
                if is_spent or (sample.error <= _AIM and sample.weight_error <= _WEIGHT_AIM):
                    return sample


class _Sampler:
    def __init__(self, space: ModelSpace, runtime: Runtime) -> None:
        self._space, self._rng = space, runtime.rng(_STREAM)
        self._flips = _flips(space)
        moves = [*self._flips, *sorted(_jumps(space).difference(self._flips))]
        self._store = new_store(space.problem, replace(space.request, top=LISTED))
        for found in space.known:
            self._store.add(found.terms, found.deviance)
        self._chain = ModelChain(self._store, space.fitter(), moves, space.known[0].terms, not space.is_updated)
        self._draws: list[Terms] = []
        inclusion, change, refused = self._pilot(len(moves), runtime)

        # A step that the rules refuse changes nothing, but it still observes whether its term is in the model.
        interest = np.maximum(change, np.minimum(inclusion, 1 - inclusion) * (np.arange(len(moves)) < len(self._flips)))
        periods = 2 ** np.floor(-np.log2(np.clip(_SWEEPS * interest, 1 / _SWEEPS, 1))).astype(np.intp)
        numbers = np.arange(len(moves))
        self._schedule = [numbers[(numbers + sweep) % periods == 0] for sweep in range(_SWEEPS)]
        self._visits = (_SWEEPS // periods)[: len(self._flips)]
        # Where the rules or the limits on size refuse many single steps, swaps must do their work.
        self._n_swaps = min(3 + round(refused), _MOST_SWAPS)
        self._listed = {found.terms: space.log_weight(found) for found in self._heaviest()}
        self._best = next(iter(self._listed))
        self._path = self._path_to_best(inclusion)

    def _pilot(self, n_moves: int, runtime: Runtime) -> tuple[Floats, Floats, float]:
        """By move the mean chances of inclusion and of a change, and the mean number of moves refused in a sweep."""
        chain, sweeps, refused = self._chain, 0, 0
        while not sweeps or (sweeps < 2 * _SWEEPS and self.work < _MOST_WORK / 8 and runtime.seconds_left()):
            before = chain.refusals
            chain.step(np.arange(n_moves), self._rng.random(n_moves))
            sweeps, refused = sweeps + 1, refused + chain.refusals - before
            chain.swap(len(self._flips), self._rng.random((min(3 + refused // sweeps, _MOST_SWAPS), 3)))
        return np.asarray(chain.inclusion)[:-1] / sweeps, np.asarray(chain.change)[:-1] / sweeps, refused / sweeps

    def _path_to_best(self, inclusion: Floats) -> Rows:
        """Flips in an order that leads to the best model within the hierarchy: drops from the top, then additions."""
        best, needs = set(self._best), self._space.request.constraints.needs

        def order(flip: int) -> tuple[bool, int]:
            term = self._flips[flip][0]
            return term in best, len(needs.get(term, ())) * (1 if term in best else -1)

        useful = [flip for flip, terms in enumerate(self._flips) if terms[0] in best or inclusion[flip] > 0.002]
        return np.array(sorted(useful, key=order), dtype=np.intp)

    @property
    def work(self) -> float:
        chain, problem = self._chain, self._space.problem
        df = math.sqrt(chain.squared_df / max(chain.fits, 1))
        if self._space.is_updated:
            return chain.fits * (500 + df * (len(problem.reduction.matrix) + 2 * df))
        return chain.fits * fit_cost(problem, df)

    def batch(self) -> _Batch:
        """The total weight is that of some models over their probability, which is estimated in two ways.

        One counts the draws among the heaviest models of the pilot run. The other serves where those are too rare: the
        best model's probability is the mean chance that a run of Gibbs steps leads to it (Ritter and Tanner, 1992).
        """
        chain, hits, chances = self._chain, 0, []
        np.asarray(chain.inclusion)[:] = 0
        for sweep, moves in enumerate(self._schedule):
            chain.step(moves, self._rng.random(len(moves)))
            chain.swap(len(self._flips), self._rng.random((self._n_swaps, 3)))
            self._draws.append(chain.model)
            hits += self._draws[-1] in self._listed
            if sweep % 2:
                chances.append(math.exp(chain.log_chance_of(self._best, self._path)))
        logs = np.array([np.logaddexp.reduce(list(self._listed.values())), self._listed[self._best]])
        inverse_totals = np.array([hits / _SWEEPS, np.mean(chances)]) * np.exp(self._listed[self._best] - logs)
        return _Batch(np.asarray(chain.inclusion)[: len(self._flips)] / self._visits, inverse_totals)

    def summary(self, batches: list[_Batch]) -> ModelSample:
        space, heaviest = self._space, self._heaviest()
        inclusion, errors = _mean_and_error(np.array([batch.inclusion for batch in batches]))
        importance = np.ones(space.problem.n_terms)
        for terms, share in zip(self._flips, inclusion, strict=True):
            importance[list(terms)] = share
        inverses, spreads = _mean_and_error(np.array([batch.inverse_totals for batch in batches]))
        log_total = weight_error = math.nan
        if (seen := inverses > 0).any():
            weight_error, inverse = min(zip(spreads[seen] / inverses[seen], inverses[seen], strict=True))
            least = np.logaddexp.reduce([space.log_weight(found) for found in heaviest])
            log_total = max(self._listed[self._best] - math.log(inverse), least)
        error = float(errors.max(initial=0))
        return ModelSample(self._draws, importance.clip(0, 1), error, heaviest, float(log_total), float(weight_error))

    def _heaviest(self) -> list[Found]:
        return [Found(*model) for model in self._store.contents()[0]]


def _mean_and_error(batches: Floats) -> tuple[Floats, Floats]:
    groups = np.array([group.mean(axis=0) for group in np.array_split(batches, min(len(batches), _GROUPS))])
    return batches.mean(axis=0), groups.std(axis=0, ddof=1) / math.sqrt(len(groups))


def _flips(space: ModelSpace) -> list[Terms]:
    """What one Gibbs step adds or drops: a free term, or a set of terms that need one another."""
    rules = space.request.constraints
    free = sorted(set(range(space.problem.n_terms)).difference(rules.forced))
    together = ({term, *(t for t in rules.needs.get(term, ()) if term in rules.needs.get(t, ()))} for term in free)
    return list(dict.fromkeys(tuple(sorted(terms)) for terms in together))


def _jumps(space: ModelSpace) -> set[Terms]:
    """Moves of several terms: from the best model to others that are known, and between terms that are rivals."""
    rules, best = space.request.constraints, set(space.known[0].terms)
    near = [found for found in space.known[1:_MOST_JUMPS] if space.log_weight(found) > -15]
    jumps = [best.symmetric_difference(found.terms) for found in near]
    likely = sorted(best.union(*jumps).difference(rules.forced))[:_MOST_JUMPS]
    pairs = [(term, rival) for term in likely for rival in sorted(rules.conflicts.get(term, ()))]
    for term, rival in [*_near_copies(space.problem, likely), *pairs[:_MOST_JUMPS]]:
        jumps.append({term, rival})
    # An interaction may be worth its main effects where they are too weak to enter alone.
    jumps += [{term, *needed} - best or {term, *needed} for term, needed in rules.needs.items()]
    return {terms for jump in jumps if (terms := tuple(sorted(jump.difference(rules.forced))))}


def _near_copies(problem: Problem, terms: list[int]) -> list[tuple[int, int]]:
    """For each column of these terms, the terms of the few columns that are the most highly correlated with it."""
    source, columns = problem.least_squares, problem.columns_of(terms)
    matrix = source.reduction.matrix[:, :-1] if source.is_reduced else source.standardised() * source.roots[:, None]
    correlations = np.abs(matrix[:, columns].T @ matrix)
    owners = np.repeat(np.arange(problem.n_terms), problem.widths).tolist()
    return [
        (owners[column], owners[other])
        for column, row in zip(columns, correlations, strict=True)
        for other in np.argsort(-row, kind="stable")[:5]
        if row[other] > _NEAR_COPY and owners[other] != owners[column]
    ]
