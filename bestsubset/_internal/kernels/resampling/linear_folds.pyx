"""Least squares for a few models on many training sets.

Each training set is reduced to one triangular factor, and each model is solved from its columns of that factor.
Reflections alone are used, so the condition number is never squared.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

from ..arena cimport Arena
from ..linalg cimport dot, reflect_column_major
from .model_lists cimport ModelLists, model_lists

cdef enum:
    BLOCK = 128  # rows folded into the factor at a time, so that the work stays in the cache


@cython.final
cdef class LinearFoldSolver:
    """`data` holds the weighted columns, scaled to about 1, and then the response. It serves one thread at a time.

    Each model lists its columns in formula order: of columns that are redundant together, the last gets zero.
    The work is least when the models are nested and the columns of `data` come in their order of entry.
    """

    cdef Arena arena
    cdef const double[:, ::1] data
    cdef int width           # the columns of `data`
    cdef double tolerance    # a column with no more than this share of its length outside a span lies in it
    cdef int n_models
    cdef ModelLists models
    cdef size_t stride       # between the columns of `factor`
    cdef double* factor      # upper trapezoidal in its first `height` rows, with room for a block below
    cdef int height  # the rows of the factor so far
    cdef double* lengths     # the lengths of the columns on the training rows
    cdef double* work        # one model's columns of the factor, then the response, `width` apart
    cdef int* pivots         # for each column of `work`, the row of its diagonal, or -1 if it is redundant

    def __init__(self, const double[:, ::1] data, models, double tolerance):
        if data.shape[1] < 1:
            raise IndexError("the data lack a response")
        self.data = data
        self.tolerance = tolerance
        self.width = data.shape[1]
        self.n_models = len(models)
        self.arena = Arena()
        self.models = model_lists(self.arena, models, self.width - 1)
        cdef size_t largest = self.models.largest
        self.stride = self.width + BLOCK
        self.factor = self.arena.doubles(self.stride * self.width)
        self.lengths = self.arena.doubles(self.width)
        self.work = self.arena.doubles((largest + 1) * self.width)
        self.pivots = self.arena.ints(largest)

    def coefficients(self, const unsigned char[:, ::1] training):
        """Shape (training sets, models, columns), for a 0/1 mask of rows for each training set."""
        if training.shape[1] != self.data.shape[0]:
            raise ValueError(f"masks of {training.shape[1]} rows for data of {self.data.shape[0]}")
        answer = np.zeros((training.shape[0], self.n_models, self.width))
        cdef double[:, :, ::1] out = answer
        cdef Py_ssize_t split
        cdef int model
        with nogil:
            for split in range(training.shape[0]):
                self.factorise(&training[split, 0])
                for model in range(self.n_models):
                    self.solve(model, &out[split, model, 0])
        return answer[:, :, :self.width - 1]

    cdef void factorise(self, const unsigned char* training) noexcept nogil:
        # factor = np.linalg.qr(data[training], mode="r")
        cdef Py_ssize_t row
        cdef int column, filled = 0
        self.height = 0
        for row in range(self.data.shape[0]):
            if not training[row]:
                continue
            for column in range(self.width):
                self.factor[column * self.stride + filled] = self.data[row, column]
            filled += 1
            if filled == self.height + BLOCK:
                self.absorb(filled)
                filled = self.height
        self.absorb(filled)
        for column in range(self.width):
            self.lengths[column] = length(self.factor + column * self.stride, 0, min(column + 1, self.height))

    cdef void absorb(self, int filled) noexcept nogil:
        cdef int column
        for column in range(min(self.width, filled)):
            reflect_column_major(
                self.factor + column * self.stride, column, max(column + 1, self.height), filled,
                self.width - column - 1, self.stride,
            )
        self.height = min(self.width, filled)

    cdef void solve(self, int model, double* out) noexcept nogil:
        cdef int count = self.models.ends[model + 1] - self.models.ends[model], place, row, pivot
        cdef const int* columns = &self.models.ascending[self.models.ends[model]]
        if count > self.height or self.triangularise(columns, count) < count:
            columns = &self.models.as_given[self.models.ends[model]]
            self.triangularise(columns, count)
        cdef double* response = self.work + <size_t>count * self.width
        cdef double* column
        cdef double coefficient
        for place in range(count - 1, -1, -1):
            pivot = self.pivots[place]
            if pivot >= 0:
                column = self.work + <size_t>place * self.width
                coefficient = response[pivot] / column[pivot]
                out[columns[place]] = coefficient
                for row in range(pivot):
                    response[row] -= coefficient * column[row]

    cdef int triangularise(self, const int* columns, int count) noexcept nogil:
        """Fill `work` and `pivots`, and return the rank."""
        cdef int place, source, rank = 0, reach = 0
        cdef double* column
        for place in range(count + 1):
            source = columns[place] if place < count else self.width - 1
            memcpy(self.work + <size_t>place * self.width, self.factor + source * self.stride,
                   self.height * sizeof(double))
        for place in range(count):
            column = self.work + <size_t>place * self.width
            reach = min(max(reach, columns[place] + 1), self.height)  # the column is zero from this row on
            if length(column, rank, reach) <= self.tolerance * self.lengths[columns[place]]:
                self.pivots[place] = -1
            else:
                reflect_column_major(column, rank, rank + 1, reach, count - place, self.width)
                self.pivots[place] = rank
                rank += 1
        return rank


cdef inline double length(const double* column, int low, int high) noexcept nogil:
    return sqrt(dot(column + low, column + low, high - low)) if high > low else 0
