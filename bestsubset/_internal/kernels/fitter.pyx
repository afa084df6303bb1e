"""The interface through which every search scores one model."""

import numpy as np

from libc.math cimport INFINITY, NAN

from .terms cimport checked_terms


cdef class Fitter:
    """Fits subsets of one problem's terms. It owns scratch space, so it serves one thread at a time.

    A compiled subclass overrides `fit` and `last_estimates`. One in Python overrides `solve`.
    """

    def __init__(self, const int[::1] starts, int n_leading):
        cdef int term
        self.arena = Arena()
        self.n_terms = starts.shape[0] - 1
        self.n_leading = n_leading
        self.starts = self.arena.ints(self.n_terms + 1)
        for term in range(self.n_terms + 1):
            self.starts[term] = starts[term]

    cdef double fit(self, const int* terms, int count) noexcept nogil:
        cdef int i
        with gil:
            try:
                if self.error is None:
                    self.solved = self.solve(tuple([terms[i] for i in range(count)]))
                    return self.solved[0]
            except BaseException as error:
                self.error = error
        return NAN

    cdef void last_estimates(self, double* params, double* variances) noexcept nogil:
        cdef int i
        with gil:
            try:
                for i in range(len(self.solved[1])):
                    params[i], variances[i] = self.solved[1][i], self.solved[2][i]
            except BaseException as error:
                self.error = error

    def solve(self, terms):
        """The deviance of the model with these terms, its parameters, the leading ones first, and their variances.

        The deviance is infinity if the columns are dependent, and NaN if the fit fails.
        """
        raise NotImplementedError(f"{type(self).__name__} must define solve()")

    def raise_error(self):
        """Raise what a fit has raised inside compiled code, if anything."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    def deviance(self, terms):
        """The deviance of one model; infinity if its columns are dependent."""
        cdef int[::1] model = np.array([*checked_terms(terms, self.n_terms), 0], dtype=np.int32)
        cdef double deviance
        with nogil:
            deviance = self.fit(&model[0], model.shape[0] - 1)
        self.raise_error()
        return deviance

    def estimate(self, terms):
        """The deviance, the coefficients and their variances. The last two are NaN if the columns are dependent."""
        cdef double deviance = self.deviance(terms)
        cdef int term, count = self.n_leading
        for term in set(terms):
            count += self.starts[term + 1] - self.starts[term]
        if self.solved is not None and deviance < INFINITY:
            return deviance, np.array(self.solved[1], dtype=float), np.array(self.solved[2], dtype=float)
        estimates = np.full((2, count + 1), np.nan)
        cdef double[:, ::1] out = estimates
        if deviance < INFINITY:
            with nogil:
                self.last_estimates(&out[0, 0], &out[1, 0])
            self.raise_error()
        return deviance, estimates[0, :count], estimates[1, :count]
