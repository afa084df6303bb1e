"""Least squares on an active set that changes by a few columns at a time."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs
from libc.string cimport memcpy
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from ..linalg cimport add_multiple, dot

# With a smaller pivot the normal equations are too inexact, and the caller must use QR.
cdef double LEAST_PIVOT = 1e-4


cdef class ActiveSet:
    """Solves the normal equations, and keeps the cross-products of the last set for the next.

    The deviance is the length of the residual itself, so an error in the coefficients enters it only squared.
    """

    cdef const double[:, ::1] columns  # one in each row, of unit length
    cdef const double[::1] response
    cdef double[::1] remainder
    cdef int[::1] place                # by column: its place in the last set, or -1
    cdef const Py_ssize_t[::1] last
    cdef double[:, ::1] products       # the last set's cross-products. A final row holds those with the response

    def __init__(self, columns, response):
        self.columns, self.response = columns, response
        self.remainder = np.empty(len(response))
        self.place = np.full(len(columns), -1, dtype=np.int32)
        self.last = np.empty(0, dtype=np.intp)
        self.products = np.empty((1, 1))

    cdef void cross(self, const Py_ssize_t[::1] chosen, double[:, ::1] out) noexcept nogil:
        cdef int n = self.response.shape[0], count = chosen.shape[0], i, j, a, b
        cdef const double* column
        for i in range(count):
            a, column = self.place[chosen[i]], &self.columns[chosen[i], 0]
            for j in range(i + 1):
                b = self.place[chosen[j]]
                if a >= 0 and b >= 0:
                    out[i, j] = self.products[max(a, b), min(a, b)]
                else:
                    out[i, j] = dot(column, &self.columns[chosen[j], 0], n)
            out[count, i] = self.products[self.last.shape[0], a] if a >= 0 else dot(column, &self.response[0], n)
        for i in range(self.last.shape[0]):
            self.place[self.last[i]] = -1
        for i in range(count):
            self.place[chosen[i]] = i

    cdef void subtract(self, const Py_ssize_t[::1] chosen, const double[::1] slopes, double* out) noexcept nogil:
        cdef int n = self.response.shape[0], i
        memcpy(out, &self.response[0], n * sizeof(double))
        for i in range(chosen.shape[0]):
            add_multiple(out, out, -slopes[i], &self.columns[chosen[i], 0], n)

    def fit(self, const Py_ssize_t[::1] chosen):
        """The residual sum of squares and the coefficients. The sum is NaN where only QR would be accurate."""
        cdef int count = chosen.shape[0], stride = max(count, 1), one = 1, failed = 0, i
        cdef double[:, ::1] products = np.empty((count + 1, stride))
        work = np.empty((count + 1, stride))
        cdef double[:, ::1] factor = work
        cdef double pivot = 1, magnitude = 0, rss = NAN
        with nogil:
            self.cross(chosen, products)
            memcpy(&factor[0, 0], &products[0, 0], <size_t>(count + 1) * stride * sizeof(double))
            dpotrf("U", &count, &factor[0, 0], &stride, &failed)
            if not failed:
                dpotrs("U", &count, &one, &factor[0, 0], &stride, &factor[count, 0], &stride, &failed)
                for i in range(count):
                    pivot = min(pivot, factor[i, i])
                    magnitude += fabs(factor[count, i])
                self.subtract(chosen, factor[count], &self.remainder[0])
                rss = dot(&self.remainder[0], &self.remainder[0], self.response.shape[0])
        self.last, self.products = chosen, products
        # The least pivot can overstate the least singular value, hence the wide margin.
        if pivot < LEAST_PIVOT or (1e9 * DBL_EPSILON * magnitude / pivot) ** 2 > rss:
            rss = NAN
        return rss, work[count, :count].copy()

    def residual(self, const Py_ssize_t[::1] chosen, const double[::1] coefficients):
        """response - coefficients @ columns[chosen]"""
        residual = np.empty(self.response.shape[0])
        cdef double[::1] out = residual
        with nogil:
            self.subtract(chosen, coefficients, &out[0])
        return residual
