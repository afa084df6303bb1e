"""The likelihood around its last fit, in the coefficients of the fitter's standardised columns."""

import numpy as np

from libc.string cimport memcpy

from ..arena cimport Arena
from ..linalg cimport dot, solve_block, solve_transposed
from ..likelihood.fitter cimport LikelihoodFitter


def coefficients(LikelihoodFitter fitter):
    """Those of the last fit, which must be finite: the leading ones, then the columns'."""
    cdef int count = fitter.newton.count
    values = np.zeros(count + 1)
    cdef double[::1] out = values
    memcpy(&out[0], fitter.newton.beta, count * sizeof(double))
    if fitter.orthogonal:
        solve_transposed(fitter.columns.recipe, &out[0], count)
    return values[:count]


def start_from(LikelihoodFitter fitter, columns, const double[::1] values):
    """Let the next fit start from these coefficients, and from zero for other columns."""
    cdef const int[::1] chosen = np.asarray(columns, dtype=np.int32)
    if values.shape[0]:
        fitter.remember(&chosen[0], chosen.shape[0], &values[0])


cdef const double** gathered(LikelihoodFitter fitter, const Py_ssize_t[::1] columns, Arena arena) except NULL:
    # The columns of the leading parameters, then the chosen ones.
    cdef int j, first = fitter.n_leading
    cdef const double** pointers = <const double**>arena.reserve(first + columns.shape[0], sizeof(double*))
    memcpy(pointers, fitter.columns.leading, first * sizeof(double*))
    for j in range(columns.shape[0]):
        pointers[first + j] = fitter.columns.get(columns[j])
        if pointers[first + j] == NULL:
            raise MemoryError("no room for a copy of the columns")
    return pointers


def expansion(LikelihoodFitter fitter, const Py_ssize_t[::1] columns):
    """The gradient of the log-likelihood and the information, for the leading parameters, then the columns."""
    cdef Arena arena = Arena()
    cdef const double** pointers = gathered(fitter, columns, arena)
    cdef int count = columns.shape[0] + fitter.n_leading, i, j
    cdef double* scales = arena.doubles(count)
    gradient, information = np.empty(count), np.zeros((count, count))
    cdef double[::1] pull = gradient
    cdef double[:, ::1] matrix = information
    fitter.likelihood.reserve(count)
    with nogil:
        fitter.likelihood.use_expected()
        fitter.likelihood.information(pointers, count, &matrix[0, 0], scales)
        for i in range(count):
            pull[i] = dot(pointers[i], fitter.likelihood.score, fitter.likelihood.length)
            for j in range(i):
                matrix[j, i] = matrix[i, j]
    return gradient, information


def ridges(LikelihoodFitter fitter, const Py_ssize_t[::1] columns):
    """What a ridge adds to the information of each of these columns, which `expansion` has just been given."""
    return np.array([fitter.ridge_of(column) for column in columns]) if fitter.newton.shrinks else 0.0


def sacrifices(LikelihoodFitter fitter, const Py_ssize_t[::1] columns, const int[::1] starts, const double[::1] values):
    """For each term, (b + H^-1 g)' H (b + H^-1 g) / df, with its own block H of the information.

    The first columns have the coefficients `values`, and the others zero.
    """
    cdef Arena arena = Arena()
    cdef const double** pointers = gathered(fitter, columns, arena) + fitter.n_leading
    cdef int widest = np.diff(starts).max(initial=1), term, first, width, i, j
    cdef double* block = arena.doubles(<size_t>widest * (widest + 2))
    cdef double* vector = block + <size_t>widest * widest
    cdef double* scales = vector + widest
    cdef double floor
    worth = np.empty(starts.shape[0] - 1)
    cdef double[::1] out = worth
    fitter.likelihood.reserve(widest)
    with nogil:
        fitter.likelihood.use_expected()
        for term in range(out.shape[0]):
            first, width, floor = starts[term], starts[term + 1] - starts[term], 1e-300
            fitter.likelihood.information(pointers + first, width, block, scales)
            for i in range(width):
                floor = max(floor, 1e-12 * scales[i])
                vector[i] = dot(pointers[first + i], fitter.likelihood.score, fitter.likelihood.length)
                for j in range(width if first < values.shape[0] else 0):
                    vector[i] += block[max(i, j) * width + min(i, j)] * values[first + j]
                block[i * width + i] += fitter.ridge_of(columns[first + i])
            out[term] = solve_block(block, vector, width, floor).form / width
    return worth
