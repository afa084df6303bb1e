"""Reading columns of X, and scanning a coarse copy of them all."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from ..linalg cimport add_multiple, dot


cdef extern from "columns.h" nogil:
    void prefetch(const void* address)
    double centre_column(double* x, const double* shares, const double* roots, int n, double* mean)
    void scale_column(double* x, double factor, int n)
    void round_column(const double* x, short* out, int n)
    void products_with_one(const short* columns, int count, const short* vector, int n, float* out)
    void products_of_chosen(const short* columns, const int* chosen, int count, const short* vector, int n, float* out)
    void products_with_four(const short* columns, int count, const short* vectors, int n, float* out, size_t stride)
    float weighted_square(const short* column, const float* weights, int n)

cdef enum:
    TILE = 32  # columns that stay in the cache together


cdef void gather(const double[:, :] X, const Py_ssize_t* columns, int count, double* out) noexcept nogil:
    cdef Py_ssize_t n = X.shape[0], top = 0, i, j
    if X.strides[0] == sizeof(double):
        for j in range(count):
            memcpy(out + j * n, &X[0, columns[j]], n * sizeof(double))
        return
    # Eight rows at a time fill one cache line of each column.
    while top + 8 <= n:
        for j in range(count):
            # The rows are too far apart for the processor to see them coming.
            if top + 24 <= n and (j == 0 or columns[j] // 8 != columns[j - 1] // 8):
                for i in range(16, 24):
                    prefetch(&X[top + i, columns[j]])
            for i in range(8):
                out[j * n + top + i] = X[top + i, columns[j]]
        top += 8
    for i in range(top, n):
        for j in range(count):
            out[j * n + i] = X[i, columns[j]]


cdef void make_unit(double* x, const double* shares, const double* roots, int n, double total) noexcept nogil:
    # A constant column becomes zero, lest its rounding be blown up into a predictor.
    cdef double mean, rescale = 1, largest = 0, length = sqrt(centre_column(x, shares, roots, n, &mean))
    cdef int i
    if not 1e-140 < length < 1e140:
        for i in range(n):
            largest = max(largest, fabs(x[i]))
        rescale = max(largest, 1e-300)
        scale_column(x, 1 / rescale, n)
        length = sqrt(dot(x, x, n))
    if length * rescale <= 64 * DBL_EPSILON * sqrt(total) * fabs(mean):
        length = 0
    scale_column(x, 1 / length if length else 0, n)


def read_columns(
    const double[:, :] X,
    const Py_ssize_t[::1] columns,
    const double[::1] shares,
    const double[::1] roots,
    double[:, ::1] out,
):
    """Write into the rows of `out` the columns, less their mean under `shares`, times `roots`, of unit length."""
    cdef int n = X.shape[0], count = columns.shape[0], j
    cdef double total
    with nogil:
        total = dot(&roots[0], &roots[0], n)
        for j in range(count):
            if j % TILE == 0:
                gather(X, &columns[j], min(TILE, count - j), &out[j, 0])
            make_unit(&out[j, 0], &shares[0], &roots[0], n, total)


def orthonormalise(double[:, ::1] columns, const int[::1] starts):
    """Replace the unit columns of each term by an orthonormal basis of their span."""
    cdef int n = columns.shape[1], term, j, k
    cdef double overlap, squares
    with nogil:
        for term in range(starts.shape[0] - 1):
            for j in range(starts[term] + 1, starts[term + 1]):
                for k in range(starts[term], j):
                    overlap = dot(&columns[j, 0], &columns[k, 0], n)
                    add_multiple(&columns[j, 0], &columns[j, 0], -overlap, &columns[k, 0], n)
                squares = dot(&columns[j, 0], &columns[j, 0], n)
                scale_column(&columns[j, 0], 1 / sqrt(squares) if squares > 1e-18 else 0, n)


def round_columns(const double[:, ::1] columns, short[:, ::1] out):
    """Store unit vectors as 16-bit integers. The rows of `out` may be longer, and are padded with zeros."""
    cdef int i, j
    with nogil:
        for j in range(columns.shape[0]):
            round_column(&columns[j, 0], &out[j, 0], columns.shape[1])
            for i in range(columns.shape[1], out.shape[1]):
                out[j, i] = 0


def integer_products(const short[:, ::1] columns, const short[:, ::1] vectors, float[:, ::1] out, int start, int stop):
    """out[:, start:stop] = vectors @ columns[start:stop].T, summed exactly."""
    cdef int n = columns.shape[1], count, i
    with nogil:
        while start < stop:
            count = min(TILE // 4, stop - start)
            i = 0
            while i + 4 <= vectors.shape[0]:
                products_with_four(&columns[start, 0], count, &vectors[i, 0], n, &out[i, start], out.shape[1])
                i += 4
            while i < vectors.shape[0]:
                products_with_one(&columns[start, 0], count, &vectors[i, 0], n, &out[i, start])
                i += 1
            start += count


def chosen_products(const short[:, ::1] columns, const short[::1] vector, const Py_ssize_t[::1] chosen):
    """columns[chosen] @ vector"""
    cdef const int[::1] numbers = np.append(chosen, 0).astype(np.intc)
    cdef int count = chosen.shape[0]
    products = np.empty(count + 4, dtype=np.float32)
    cdef float[::1] out = products
    with nogil:
        products_of_chosen(&columns[0, 0], &numbers[0], count, &vector[0], columns.shape[1], &out[0])
    return products[:count]


def weighted_squares(const short[:, ::1] columns, const float[::1] weights):
    """columns ** 2 @ weights"""
    squares = np.empty(columns.shape[0], dtype=np.float32)
    cdef float[::1] out = squares
    cdef int j
    with nogil:
        for j in range(columns.shape[0]):
            out[j] = weighted_square(&columns[j, 0], &weights[0], weights.shape[0])
    return squares


def largest(const float[::1] scores, int count):
    """The positions of the `count` greatest scores that are not negative, greatest first, ties to the earlier."""
    places = np.empty(count + 1, dtype=np.int32)
    cdef int[::1] kept = places
    cdef int held = 0, i, j
    cdef float bar = -1e-30
    with nogil:
        for j in range(scores.shape[0] if count else 0):
            if scores[j] > bar:
                i = held
                while i and scores[kept[i - 1]] < scores[j]:
                    kept[i] = kept[i - 1]
                    i -= 1
                kept[i] = j
                held = min(held + 1, count)
                if held == count:
                    bar = scores[kept[held - 1]]
    return places[:held]
