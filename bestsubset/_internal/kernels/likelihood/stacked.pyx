"""Likelihoods in which a case has several linear predictors.

The predictors of all cases are stacked into one long vector, so that each parameter has an ordinary column. Newton's
method and the search then work as they do for any other likelihood.
"""

import numpy as np

from libc.string cimport memset

from ..linalg cimport solve_transposed


cdef class StackedLikelihood(Likelihood):
    cdef int make_leading(self, int count) except -1:
        self.n_leading = count
        self.leading, self.origin = self.arena.doubles(<size_t>count * self.length), self.arena.doubles(count)
        return 0

    cdef void stack(self, const double* values, double* out) noexcept nogil:
        pass

    cdef void uncentre(self, double* leading, const double* shift) noexcept nogil:
        pass

    def by_case(self, score, weight):
        """From the stacked scores and weights, those that go with the problem's columns: a row for each parameter."""
        raise NotImplementedError


cdef class StackedColumns(StandardisedColumns):
    def __init__(self, const double[:, :] X, StackedLikelihood likelihood):
        cdef int j
        if X.shape[0] != likelihood.cases.n_rows:
            raise ValueError(f"{X.shape[0]} rows of predictors for {likelihood.cases.n_rows} responses")
        super().__init__(X, likelihood, False, likelihood.per_column)
        self.stacked, self.plain = likelihood, StandardisedColumns(X, likelihood.cases, likelihood.centred)
        self.values = self.arena.doubles(likelihood.cases.length)
        self.n_leading = likelihood.n_leading
        self.leading = <const double**>self.arena.reserve(self.n_leading, sizeof(double*))
        for j in range(self.n_leading):
            self.leading[j] = likelihood.leading + <size_t>j * likelihood.length

    cdef const double* get(self, int column) noexcept nogil:
        # The columns of all its parameters are windows on one copy, which has zeros before and after it.
        cdef int k, count = self.stacked.per_column, source = column // count
        cdef size_t block = self.stacked.block
        cdef double* first
        if self.standard[column] != NULL:
            return self.standard[column]
        with gil:
            try:
                first = self.arena.doubles((count - 1) * block + self.stacked.length) + (count - 1) * block
            except MemoryError as error:
                self.likelihood.error = error
                return NULL
        self.plain.standardise(source, self.values)
        self.stacked.stack(self.values, first)
        for k in range(count):
            self.standard[source * count + k] = first - k * block
            self.centres[source * count + k] = self.plain.centres[source]
            self.spreads[source * count + k] = self.plain.spreads[source]
        return self.standard[column]


cdef class StackedFitter(LikelihoodFitter):
    """`starts` counts parameters. Variances come from the observed information."""

    def __init__(self, X, starts, StackedLikelihood likelihood, double dependent):
        super().__init__(X, starts, False, likelihood, dependent, False, StackedColumns(X, likelihood))
        self.stacked, self.shift = likelihood, self.arena.doubles(likelihood.per_column)
        # The observed information of thresholds grows without limit as two of them meet, which a penalty would reward.
        self.by_rows, self.n_profiled = False, 0 if likelihood.coupled else likelihood.n_leading

    cdef void unstandardise(self, double* vector) noexcept nogil:
        cdef double* slopes = vector + self.n_leading
        cdef int j, count = self.stacked.per_column
        if self.orthogonal:
            solve_transposed(self.columns.recipe, vector, self.newton.count)
        memset(self.shift, 0, count * sizeof(double))
        for j in range(self.df):
            slopes[j] /= self.columns.spreads[self.chosen[j]]
            self.shift[j % count] += slopes[j] * self.columns.centres[self.chosen[j]]
        self.stacked.uncentre(vector, self.shift)

    cdef void to_original(self, double* vector) noexcept nogil:
        cdef int j
        self.unstandardise(vector)
        for j in range(self.n_leading):
            vector[j] += self.stacked.origin[j]

    cdef void prepare_covariance(self) noexcept nogil:
        self.settle(True)

    cdef void covariance_root(self, int j, double* vector) noexcept nogil:
        memset(vector, 0, self.newton.count * sizeof(double))
        vector[j] = 1
        solve_transposed(self.newton.factor, vector, self.newton.count)
        self.unstandardise(vector)

    def rows(self):
        """Each case's score and weight at the last fit, with a row for each parameter of a column."""
        score, weight = LikelihoodFitter.rows(self)
        return tuple(np.ascontiguousarray(part) for part in self.stacked.by_case(score, weight))

    def deviance_at(self, params):
        raise NotImplementedError("the deviance of these families is a sum over cases, which the family gives")
