"""A store that ranks linear models by PRESS, the sum of their squared leave-one-out errors.

A row's leave-one-out error is its residual divided by 1 less its leverage, so PRESS is never below the residual sum of
squares. A search that prunes by lower bounds on the residual sum of squares, against this store's limits, therefore
misses no model that the store would keep.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv

from .linalg cimport dot
from .store cimport HULL, SIZES, TOP, Store

cdef double DEPENDENT = 1e-9  # as in columns.py. The columns have unit length
cdef double ALONE = 1e-9  # a row with a leverage this near to 1 cannot be predicted from the others

cdef enum:
    WIDEST = 64  # the most columns, counting the response, for which `exceeds` tries to rule a model out
    BLOCK = 8  # the number of rows that `exceeds` takes at a time


cdef void project_out(double* basis, int count, double* vector, int n, double* products) noexcept nogil:
    # Gram-Schmidt. A second pass follows if the first cancelled most of the vector, and so left it inexact.
    cdef int one = 1, _
    cdef double plus = 1, minus = -1, zero = 0, before
    for _ in range(2 if count else 0):
        before = dot(vector, vector, n)
        dgemv("T", &n, &count, &plus, basis, &n, vector, &one, &zero, products, &one)
        dgemv("N", &n, &count, &minus, basis, &n, products, &one, &plus, vector, &one)
        if dot(vector, vector, n) > 0.01 * before:
            break


cdef class Press:
    """`columns` has a row for each: the leading ones, those of the terms, and the response. All are weighted.

    `room` is what absorbed effects leave of each row: 1 less their leverage.
    With `gram`, their cross-products, most models are ruled out by the first rows. It must be well conditioned.
    """

    cdef const double[:, ::1] columns, gram
    cdef const int[::1] starts
    cdef const double[::1] frequencies, room
    cdef int n_leading

    def __init__(self, columns, starts, frequencies, room, gram=None):
        self.columns, self.starts, self.frequencies, self.gram = columns, starts, frequencies, gram
        self.room = room
        self.n_leading = len(columns) - 1 - starts[len(starts) - 1]

    cdef double of(self, const int* terms, int size, double* rss) noexcept nogil:
        # The PRESS of a model, or NaN if memory runs out.
        cdef int n = self.columns.shape[1], count = 0, i, place, column
        cdef size_t width = self.n_leading
        cdef double press = 0, length, unfitted
        for place in range(size):
            width += self.starts[terms[place] + 1] - self.starts[terms[place]]
        cdef double* basis = <double*>malloc(((width + 2) * n + width) * sizeof(double))
        if basis == NULL:
            return NAN
        cdef double* vector = basis
        cdef double* leverage = basis + (width + 1) * n
        memset(leverage, 0, n * sizeof(double))
        for place in range(-1, size):
            for column in range(self.first_of(terms, place), self.first_of(terms, place) + self.width_of(terms, place)):
                memcpy(vector, &self.columns[column, 0], n * sizeof(double))
                project_out(basis, count, vector, n, leverage + n)
                length = sqrt(dot(vector, vector, n))
                if length < DEPENDENT:  # the column is redundant beside the earlier ones
                    continue
                length = 1 / length
                for i in range(n):
                    vector[i] *= length
                    leverage[i] += vector[i] * vector[i]
                count, vector = count + 1, vector + n
        memcpy(vector, &self.columns[self.columns.shape[0] - 1, 0], n * sizeof(double))
        project_out(basis, count, vector, n, leverage + n)
        rss[0] = dot(vector, vector, n)
        for i in range(n):
            unfitted = self.room[i] - leverage[i] / self.frequencies[i]
            press += vector[i] * vector[i] / (unfitted * unfitted) if unfitted > ALONE else INFINITY
        free(basis)
        return press

    cdef bint exceeds(self, const int* terms, int size, double slack) noexcept nogil:
        # Whether PRESS is shown to exceed the residual sum of squares by more than `slack`. Every row adds to that
        # excess, so the first few rows are often enough.
        cdef int used[WIDEST]
        cdef double root[WIDEST][WIDEST]  # Cholesky's factor, with reciprocals on the diagonal
        cdef double solved[WIDEST][BLOCK]
        cdef double value[BLOCK]
        cdef double leverage[BLOCK]
        cdef double entry, unfitted, excess = 0
        cdef int count = 0, place, column, block, first, i, j, k
        if self.gram is None or slack == INFINITY:
            return False
        for place in range(-1, size):
            for column in range(self.width_of(terms, place)):
                if count == WIDEST - 1:
                    return False
                used[count] = self.first_of(terms, place) + column
                count += 1
        used[count] = self.columns.shape[0] - 1
        for j in range(count):
            for i in range(j, count + 1):
                entry = self.gram[used[j], used[i]]
                for k in range(j):
                    entry -= root[i][k] * root[j][k]
                root[i][j] = 1 / sqrt(entry) if i == j else entry * root[j][j]
        for block in range(self.columns.shape[1] // BLOCK):
            first = block * BLOCK
            memset(leverage, 0, sizeof(leverage))
            for j in range(count + 1):
                memcpy(value, &self.columns[used[j], first], sizeof(value))
                for k in range(j):
                    for i in range(BLOCK):
                        value[i] -= root[j][k] * solved[k][i]
                if j < count:
                    for i in range(BLOCK):
                        solved[j][i] = value[i] * root[j][j]
                        leverage[i] += solved[j][i] * solved[j][i]
            # `value` now holds residuals. The floor and the factor are margins for the rounding in `gram`.
            for i in range(BLOCK):
                unfitted = max(self.room[first + i] - leverage[i] / self.frequencies[first + i], 0.1)
                excess += value[i] * value[i] * (1 / (unfitted * unfitted) - 1)
            if 0.999 * excess > slack:
                return True
        return False

    cdef inline int first_of(self, const int* terms, int place) noexcept nogil:
        return 0 if place < 0 else self.n_leading + self.starts[terms[place]]

    cdef inline int width_of(self, const int* terms, int place) noexcept nogil:
        return self.n_leading if place < 0 else self.starts[terms[place] + 1] - self.starts[terms[place]]

    def sums(self, terms):
        """The PRESS and the residual sum of squares of one model."""
        cdef int[::1] model = np.array([*terms, 0], dtype=np.int32)
        cdef double rss = NAN
        return self.of(&model[0], model.shape[0] - 1, &rss), rss


cdef class PressStore(Store):
    """Set `press` before any model is offered."""

    cdef public Press press

    cdef void offer(self, const int* terms, int size, double deviance) noexcept nogil:
        cdef double press, rss, limit = self.limit(TOP | HULL | SIZES, size, self.df_of(terms, size))
        if not (deviance < INFINITY and deviance <= limit and self.admits(terms, size)):
            return
        if not self.press.exceeds(terms, size, limit * (1 + 1e-9) - deviance):
            press = self.press.of(terms, size, &rss)
            Store.offer(self, terms, size, deviance if deviance <= self.perfect and press < INFINITY else press)

    def contents(self, bint with_near=True):
        """In the order of PRESS, but with each model's own deviance."""
        top, by_size, by_df = Store.contents(self, with_near)
        return self.refitted(top), [self.refitted(models) for models in by_size], self.refitted(by_df)

    cdef list refitted(self, models):
        return [(terms, df, max(self.press.sums(terms)[1], self.perfect)) for terms, df, _ in models]
