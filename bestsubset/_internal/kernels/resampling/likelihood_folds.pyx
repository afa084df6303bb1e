"""Maximum likelihood for a few models on one training set, each fit starting from the one before."""

from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from ..arena cimport Arena
from ..likelihood.fitter cimport LikelihoodFitter
from ..terms cimport insert
from .model_lists cimport ModelLists, model_lists


cdef class LikelihoodFoldSolver:
    """Each term is one column. Of those redundant together, the last listed gets zero. It serves one thread."""

    cdef Arena arena
    cdef int n_models, n_columns
    cdef ModelLists models
    cdef int* kept
    cdef int* trial
    cdef double* params

    def __init__(self, models, int n_columns):
        self.n_models, self.n_columns = len(models), n_columns
        self.arena = Arena()
        self.models = model_lists(self.arena, models, n_columns)
        self.kept, self.trial = self.arena.ints(n_columns + 1), self.arena.ints(n_columns + 1)

    def fill(self, LikelihoodFitter fitter, double[:, ::1] out):
        """Write each model's coefficients into its row, the leading ones first. Other entries stay as they are."""
        cdef int model, n_params = fitter.n_leading + fitter.starts[fitter.n_terms]
        cdef Arena scratch = Arena()
        if fitter.n_terms != self.n_columns:
            raise ValueError("the fitter belongs to other columns")
        if out.shape[0] != self.n_models or out.shape[1] != n_params:
            raise ValueError("the output has the wrong shape")
        self.params = scratch.doubles(n_params)
        fitter.has_guess, fitter.afresh_below = False, 0  # What a search did with the fitter must leave no trace.
        with nogil:
            for model in range(self.n_models):
                self.solve(fitter, model, &out[model, 0])
        fitter.raise_error()

    cdef void solve(self, LikelihoodFitter fitter, int model, double* out) noexcept nogil:
        cdef int count = self.models.ends[model + 1] - self.models.ends[model], i, first = fitter.n_leading
        cdef const int* terms = &self.models.ascending[self.models.ends[model]]
        cdef double deviance = fitter.fit(terms, count)
        if not deviance < INFINITY:
            count = self.keep_estimable(fitter, &self.models.as_given[self.models.ends[model]], count)
            terms = self.kept
            deviance = fitter.fit(terms, count)
        if not deviance < INFINITY:
            return
        if fitter.firth_weight > 0 and fitter.may_diverge():
            fitter.settle(False)
        # `last_estimates` would add variances and the last digits, which cost a third of the time.
        memcpy(self.params, fitter.newton.beta, fitter.newton.count * sizeof(double))
        fitter.to_original(self.params)
        for i in range(fitter.newton.count):
            if isfinite(self.params[i]):
                out[i if i < first else first + fitter.chosen[i - first]] = self.params[i]

    cdef int keep_estimable(self, LikelihoodFitter fitter, const int* terms, int count) noexcept nogil:
        """Put in `kept`, ascending, the terms without each that is redundant beside those before it."""
        cdef int done = 0, n_kept = 0, run = 1, i
        while done < count:
            # Columns are tried in runs, whose length doubles while they are independent. So a few redundant columns
            # cost only a few fits.
            run = min(run, count - done)
            memcpy(self.trial, self.kept, n_kept * sizeof(int))
            for i in range(run):
                insert(self.trial, n_kept + i, terms[done + i])
            if fitter.fit(self.trial, n_kept + run) < INFINITY:
                done, n_kept, run = done + run, n_kept + run, 2 * run
                memcpy(self.kept, self.trial, n_kept * sizeof(int))
            else:
                done, run = done + (run == 1), 1
        return n_kept
