"""Rows of a cross-product matrix, computed when first wanted and kept while there is room."""

import numpy as np

cimport cython
from scipy.linalg.cython_blas cimport dgemv

from ..linalg cimport dot


@cython.final
cdef class CrossProducts:
    """`rows` holds all the products already or, if the `columns` are given, is room for some rows of them."""

    def __init__(self, rows, columns=None):
        self.rows, self.complete = rows, columns is None
        if not self.complete:
            self.columns = columns
            self.slot = np.full(len(columns), -1, dtype=np.int32)
            self.owner = np.full(len(rows), -1, dtype=np.int32)

    cdef const double* row(self, int column) noexcept nogil:
        cdef int count, n, step = 1, slot = self.turn
        cdef double one = 1, zero = 0
        cdef double* matrix
        cdef double* out
        if self.complete:
            return &self.rows[column, 0]
        if self.slot[column] < 0:
            self.turn = (slot + 1) % self.owner.shape[0]
            if self.owner[slot] >= 0:
                self.slot[self.owner[slot]] = -1
            self.owner[slot], self.slot[column] = column, slot
            count, n, matrix = self.columns.shape[0], self.columns.shape[1], <double*>&self.columns[0, 0]
            out = &self.rows[slot, 0]
            dgemv("T", &n, &count, &one, matrix, &n, matrix + <size_t>column * n, &step, &zero, out, &step)
        return &self.rows[self.slot[column], 0]

    cdef double entry(self, int first, int second) noexcept nogil:
        if self.complete:
            return self.rows[first, second]
        return dot(&self.columns[first, 0], &self.columns[second, 0], self.columns.shape[1])
