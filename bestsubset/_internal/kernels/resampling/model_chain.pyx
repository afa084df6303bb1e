"""A Markov chain over the admissible models, which it visits in proportion to exp(-score / 2).

A move is a fixed set of terms, each of which leaves the model if it is there and otherwise enters. Made twice, a move
restores the model. So a choice between the two models in proportion to their weights keeps the distribution. For a
single term that is a Gibbs step.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, isnan, log1p

from ..fitter cimport Fitter
from ..scale cimport score_of
from ..store cimport Store
from ..terms cimport checked_terms


@cython.final
cdef class ModelChain:
    """Every model that is fitted is offered to the store. With `remembers`, none is fitted twice."""

    cdef Store store
    cdef Fitter fitter
    cdef dict scores  # from a model's terms to its score, or None
    cdef int[::1] ends, toggled  # move m owns the entries from ends[m] up to ends[m + 1] of `toggled`, which ascend
    cdef int[::1] terms, trial, halfway
    cdef unsigned char[::1] holds
    cdef int size, trial_size
    cdef double score
    cdef readonly long long fits, refusals  # the models fitted, and the moves that led to no admissible model
    cdef readonly double squared_df         # summed over the fits
    # By move, summed over its steps: the chance that its first term is in the next model, and that the model changes.
    cdef readonly double[::1] inclusion, change

    def __init__(self, Store store, Fitter fitter, moves, start, bint remembers):
        cdef int n_terms = store.rules.n_terms
        if any(not move or not 0 <= min(move) <= max(move) < n_terms for move in moves):
            raise IndexError(f"a move is empty, or names terms outside the {n_terms} of the problem")
        self.store, self.fitter, self.scores = store, fitter, {} if remembers else None
        self.ends = np.cumsum([0, *map(len, moves)]).astype(np.int32)
        self.toggled = np.array([term for move in moves for term in sorted(set(move))] + [0], dtype=np.int32)
        if self.toggled.shape[0] != self.ends[len(moves)] + 1:
            raise ValueError("a move names a term twice")
        self.terms, self.trial, self.halfway = np.zeros((3, n_terms + 1), dtype=np.int32)
        self.holds = np.zeros(n_terms + 1, dtype=np.uint8)
        self.inclusion, self.change = np.zeros((2, len(moves) + 1))
        self.move_to(start)

    @property
    def model(self):
        return tuple([self.terms[i] for i in range(self.size)])

    def move_to(self, model):
        ascending = checked_terms(model, self.store.rules.n_terms)
        self.trial_size = len(ascending)
        np.asarray(self.trial)[:self.trial_size] = ascending
        self.accept(self.trial_score())

    def step(self, const Py_ssize_t[::1] moves, const double[::1] uniforms):
        """Try each of these moves in turn."""
        cdef Py_ssize_t i, move
        cdef double score, chance
        self.check(moves)
        for i in range(min(moves.shape[0], uniforms.shape[0])):
            move = moves[i]
            self.trial_size = self.toggle(&self.terms[0], self.size, move, &self.trial[0])
            score = self.trial_score()
            chance = 1 / (1 + exp((score - self.score) / 2))
            self.change[move] += chance
            self.inclusion[move] += 1 - chance if self.holds[self.toggled[self.ends[move]]] else chance
            if uniforms[i] < chance:
                self.accept(score)

    def swap(self, int n_moves, const double[:, ::1] uniforms):
        """For each row of three uniforms, try to exchange one of the first moves that is in for one that is out."""
        cdef int[::1] sides = np.empty(n_moves + 1, dtype=np.int32)
        cdef int i, move, held = 0, leaving, entering, size
        cdef double score
        if not 0 <= n_moves < self.ends.shape[0] or uniforms.shape[1] != 3:
            raise ValueError("too many moves, or not three uniforms for each swap")
        for move in range(n_moves):
            sides[move] = move
            if self.holds[self.toggled[self.ends[move]]]:
                sides[move], sides[held] = sides[held], move
                held += 1
        for i in range(uniforms.shape[0] if 0 < held < n_moves else 0):
            leaving, entering = <int>(uniforms[i, 0] * held), held + <int>(uniforms[i, 1] * (n_moves - held))
            size = self.toggle(&self.terms[0], self.size, sides[leaving], &self.halfway[0])
            self.trial_size = self.toggle(&self.halfway[0], size, sides[entering], &self.trial[0])
            score = self.trial_score()
            if uniforms[i, 2] < exp((self.score - score) / 2):
                self.accept(score)
                sides[leaving], sides[entering] = sides[entering], sides[leaving]

    def log_chance_of(self, target, const Py_ssize_t[::1] moves):
        """The log of the chance that `step` with these moves, which share no term, would end at the target.

        The chain stays where it is.
        """
        cdef Py_ssize_t i
        cdef int first
        cdef double score, total = 0, own_score = self.score
        cdef bint changes
        self.check(moves)
        own, wanted = self.model, frozenset(target)
        for i in range(moves.shape[0]):
            first = self.toggled[self.ends[moves[i]]]
            changes = self.holds[first] != (first in wanted)
            self.trial_size = self.toggle(&self.terms[0], self.size, moves[i], &self.trial[0])
            score = self.trial_score()
            total -= log_one_plus_exp((score - self.score) / (2 if changes else -2))
            if total == -INFINITY:
                break
            if changes:
                self.accept(score)
        if self.model != tuple(target):
            total = -INFINITY
        self.trial_size = len(own)
        for i in range(self.trial_size):
            self.trial[i] = own[i]
        self.accept(own_score)
        return total

    cdef check(self, const Py_ssize_t[::1] moves):
        cdef Py_ssize_t i
        for i in range(moves.shape[0]):
            if not 0 <= moves[i] < self.ends.shape[0] - 1:
                raise IndexError(f"there is no move {moves[i]}")

    cdef int toggle(self, const int* terms, int size, Py_ssize_t move, int* out) noexcept:
        # Write the terms that are in the model or in the move but not in both, and return their number.
        cdef int i = 0, j = self.ends[move], end = self.ends[move + 1], count = 0
        while i < size or j < end:
            if j == end or (i < size and terms[i] < self.toggled[j]):
                out[count] = terms[i]
                i, count = i + 1, count + 1
            elif i == size or self.toggled[j] < terms[i]:
                out[count] = self.toggled[j]
                j, count = j + 1, count + 1
            else:
                i, j = i + 1, j + 1
        return count

    cdef double trial_score(self) except? -1:
        # Infinity if the model is not admissible, or cannot be fitted.
        cdef int i
        cdef double score
        if self.scores is None:
            score = self.fit_trial()
        else:
            key = tuple([self.trial[i] for i in range(self.trial_size)])
            if key not in self.scores:
                self.scores[key] = self.fit_trial()
            score = self.scores[key]
        self.refusals += score == INFINITY
        return score

    cdef double fit_trial(self) except? -1:
        cdef const int* terms = &self.trial[0]
        cdef double deviance = INFINITY
        cdef int df = 0
        with nogil:
            if self.store.admits(terms, self.trial_size):
                df = self.store.df_of(terms, self.trial_size)
                deviance = self.fitter.fit(terms, self.trial_size)
                self.fits, self.squared_df = self.fits + 1, self.squared_df + <double>df * df
                if deviance <= self.store.top_limit[min(df, self.store.max_df)]:
                    self.store.offer(terms, self.trial_size, deviance)
        if isnan(deviance):
            self.fitter.raise_error()
        if self.store.error is not None:
            raise self.store.error
        if not deviance < INFINITY:
            return INFINITY
        return score_of(self.store.scale, max(deviance, self.store.perfect)) + self.store.penalty[df]

    cdef void accept(self, double score) noexcept:
        cdef int i
        for i in range(self.size):
            self.holds[self.terms[i]] = False
        for i in range(self.trial_size):
            self.terms[i] = self.trial[i]
            self.holds[self.trial[i]] = True
        self.size, self.score = self.trial_size, score


cdef inline double log_one_plus_exp(double x) noexcept:
    return x + log1p(exp(-x)) if x > 0 else log1p(exp(x))
