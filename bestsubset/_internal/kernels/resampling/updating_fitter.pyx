"""Least squares for a run of models that each differ little from the last, by updating one Cholesky factor."""

import numpy as np

cimport cython
from libc.math cimport sqrt

from ..fitter cimport Fitter
from ..linalg cimport add_multiple, dot

# Safeguard: cross-products lose half the digits. So a model goes to the exact fitter if a column, or the response,
# keeps less than this share of its squared length outside the span of the columns before it.
cdef double LEAST_SHARE = 1e-6
# Safeguard: the factor is built afresh after this many fits, so that rounding cannot pile up.
cdef int MOST_UPDATES = 2000
# A larger model goes to the exact fitter too, which spares the memory for its factor.
cdef int MOST_COLUMNS = 1000


@cython.final
cdef class UpdatingFitter(Fitter):
    """It gives deviances only. `matrix` has columns of unit length and then the response, as a reduction has."""

    cdef Fitter exact
    cdef const double[:, ::1] data  # a row for each column of the matrix
    # The upper triangular factor of the active columns' cross-products, and the response in that basis.
    cdef double[:, ::1] factor
    cdef double[::1] effects, column
    cdef int[::1] active
    cdef unsigned char[::1] is_active, is_wanted
    cdef int df, updates
    cdef double total

    def __init__(self, Fitter exact, matrix, const int[::1] starts):
        if starts.shape[0] - 1 != exact.n_terms or starts[exact.n_terms] != matrix.shape[1] - 1:
            raise ValueError("the matrix or the exact fitter belongs to other terms")
        super().__init__(starts, exact.n_leading)
        cdef int most = min(*matrix.shape, MOST_COLUMNS)
        self.exact, self.data = exact, np.ascontiguousarray(matrix.T)
        self.factor, self.active = np.zeros((most, most)), np.zeros(most, dtype=np.int32)
        self.effects, self.column = np.zeros((2, most))
        self.is_active, self.is_wanted = np.zeros((2, matrix.shape[1]), dtype=np.uint8)
        self.total = np.square(self.data[matrix.shape[1] - 1]).sum()

    cdef double fit(self, const int* terms, int count) noexcept nogil:
        cdef int i, column
        cdef bint is_sound = True
        self.updates = (self.updates + 1) % MOST_UPDATES
        for i in range(count):
            for column in range(self.starts[terms[i]], self.starts[terms[i] + 1]):
                self.is_wanted[column] = True
        for i in range(self.df - 1, -1, -1):
            if self.updates == 0 or not self.is_wanted[self.active[i]]:
                self.drop(i)
        for i in range(count):
            for column in range(self.starts[terms[i]], self.starts[terms[i] + 1]):
                self.is_wanted[column] = False
                is_sound = is_sound and (self.is_active[column] or self.add(column))
        cdef double deviance = self.total - dot(&self.effects[0], &self.effects[0], self.df)
        return deviance if is_sound and deviance > LEAST_SHARE * self.total else self.exact.fit(terms, count)

    cdef bint add(self, int column) noexcept nogil:
        cdef int i, df = self.df, rows = self.data.shape[1]
        cdef const double* values = &self.data[column, 0]
        cdef double* entries = &self.column[0]
        if df == self.active.shape[0]:
            return False
        for i in range(df):
            entries[i] = dot(values, &self.data[self.active[i], 0], rows)
        for i in range(df):
            entries[i] /= self.factor[i, i]
            add_multiple(entries + i + 1, entries + i + 1, -entries[i], &self.factor[i, i + 1], df - i - 1)
        cdef double pivot = dot(values, values, rows) - dot(entries, entries, df)
        if not pivot > LEAST_SHARE:
            return False
        entries[df] = sqrt(pivot)
        for i in range(df + 1):
            self.factor[i, df] = entries[i]
        self.effects[df] = dot(values, &self.data[self.data.shape[0] - 1, 0], rows) - dot(entries, &self.effects[0], df)
        self.effects[df] /= entries[df]
        self.active[df], self.is_active[column], self.df = column, True, df + 1
        return True

    cdef void drop(self, int place) noexcept nogil:
        # Without the column, each later one has an entry below its diagonal, which a rotation of two rows removes.
        cdef int i, j, df = self.df - 1
        cdef double length, cosine, sine, upper
        cdef double* row
        cdef double* below
        self.is_active[self.active[place]], self.df = False, df
        for i in range(df + 1):
            for j in range(max(place, i - 1), df):
                self.factor[i, j] = self.factor[i, j + 1]
        for i in range(place, df):
            self.active[i], row, below = self.active[i + 1], &self.factor[i, 0], &self.factor[i + 1, 0]
            length = sqrt(row[i] * row[i] + below[i] * below[i])
            cosine, sine = row[i] / length, below[i] / length
            for j in range(i, df):
                upper = row[j]
                row[j], below[j] = cosine * upper + sine * below[j], cosine * below[j] - sine * upper
            upper = self.effects[i]
            self.effects[i] = cosine * upper + sine * self.effects[i + 1]
            self.effects[i + 1] = cosine * self.effects[i + 1] - sine * upper
