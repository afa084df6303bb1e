"""Prepares a node for the block bound: its coefficients, their covariance, and the exact dependences of its columns.

In floating point a dependence is exact only for slightly changed columns. That change is measured and added to the
margins for rounding, so the bound holds for the columns as they are.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm

from ..linalg cimport dot, invert_triangle, reflect_row_major

# These only tune the speed.
cdef double EXACT = 1e-12     # a column this near to the span of the earlier ones is taken to lie in it
cdef double SPURIOUS = 1e-10  # a smaller entry of a dependence is taken for rounding error


@cython.final
cdef class Inversion:
    def __init__(self, int most_columns):
        cdef size_t matrix = sizeof(double) * most_columns * (most_columns + 1)
        self.arena = Arena()
        self.echelon, self.basis = <double*>self.arena.uncleared(matrix), <double*>self.arena.uncleared(matrix)
        self.root, self.inverse = <double*>self.arena.uncleared(matrix), <double*>self.arena.uncleared(matrix)
        self.nulls = <double*>self.arena.uncleared(matrix)
        self.beta, self.work = self.arena.doubles(most_columns), self.arena.doubles(most_columns + 1)
        self.independent = self.arena.ints(most_columns)
        self.quadratic.beta, self.quadratic.inverse, self.quadratic.nulls = self.beta, self.inverse, self.nulls

    cdef bint invert(self, Projection projection) noexcept nogil:
        cdef int count = projection.n_free, rank = count, stride = projection.stride, i, j = 0
        cdef double one = 1, zero = 0, moved = 0
        cdef const double* root = projection.inverse
        cdef const double* triangle = projection.rest
        self.quadratic.count, self.quadratic.n_nulls = count, 0
        self.quadratic.value = projection.span - projection.delta * projection.squares[count]
        self.quadratic.largest_coefficient, self.error = 0, projection.error
        if projection.deficiency:
            rank, root, triangle, stride = self.reduce(projection), self.root, self.echelon, count + 1
            if rank == 0:
                return False
            for i in range(count):
                if j < rank and self.independent[j] == i:
                    j += 1
                else:
                    moved += self.find_null(projection, i, rank, self.nulls + <size_t>self.quadratic.n_nulls * count)
                    self.quadratic.n_nulls += 1
            for i in range(rank, count):
                self.quadratic.value += triangle[i * stride + count] ** 2
        for i in range(rank):
            self.work[i] = triangle[i * stride + count]
        dgemm("T", "N", &count, &count, &rank, &one, <double*>root, &rank, <double*>root, &rank, &zero, self.inverse,
              &count)
        for i in range(count):
            self.beta[i] = dot(root + i * rank, self.work, rank)
            self.inverse[i * (count + 1)] *= 1 + projection.delta
        if projection.deficiency:
            self.measure_error(projection, moved)
        return self.error < INFINITY

    cdef void measure_error(self, Projection projection, double moved) noexcept nogil:
        # Rounding moves a residual by the noise in the columns times the model's coefficients, so we need a limit on
        # the coefficients. On independent columns, a fit of unit length has no coefficient above its standard error. An
        # admissible model also lacks one column of each dependence, and its coefficients move along that dependence
        # until the missing column's coefficient is zero.
        cdef int count = projection.n_free, j, k, holders
        cdef double length = sqrt(projection.squares[count]), spread = 0, widest = 0, reach, shift
        cdef const double* null
        cdef bint overlapping = False
        for k in range(self.quadratic.n_nulls):
            null, self.work[k] = self.nulls + <size_t>k * count, 0
            for j in range(count):
                if null[j]:
                    self.work[k] = max(self.work[k], sqrt(self.inverse[j * (count + 1)]) / fabs(null[j]))
        for j in range(count):
            reach, holders = sqrt(self.inverse[j * (count + 1)]), 0
            for k in range(self.quadratic.n_nulls):
                shift = fabs(self.nulls[<size_t>k * count + j]) * self.work[k]
                reach, holders = reach + shift, holders + (shift > 0)
            overlapping |= holders > 1
            spread, widest = spread + (projection.noises[j] * reach) ** 2, max(widest, reach)
        self.error = projection.noises[count] + 2 * sqrt(spread) * length
        self.quadratic.largest_coefficient = 2 * widest * length
        if overlapping:  # then only the rule for admissible models limits the coefficients
            self.error += projection.error
            self.quadratic.largest_coefficient += sqrt(projection.total) / projection.fitter.dependent
        self.error += moved * self.quadratic.largest_coefficient

    cdef int reduce(self, Projection projection) noexcept nogil:
        # Fill in `echelon` and `root`, whose rows for dependent columns are zero. Returns the rank.
        cdef int count = projection.n_free, stride = count + 1, rank = 0, i, j
        cdef double square
        for i in range(count):
            memcpy(self.echelon + i * stride, projection.rest + <size_t>i * projection.stride, stride * sizeof(double))
        for j in range(count):
            square = 0
            for i in range(rank, j + 1):
                square += self.echelon[i * stride + j] ** 2
            if square > EXACT * EXACT:
                reflect_row_major(self.echelon + rank * stride + j, stride, j + 1 - rank, stride - j, self.work)
                self.independent[rank] = j
                rank += 1
            else:
                for i in range(rank, j + 1):
                    self.echelon[i * stride + j] = 0
        for i in range(rank):
            for j in range(i, rank):
                self.basis[i * rank + j] = self.echelon[i * stride + self.independent[j]]
        invert_triangle(self.basis, rank, rank, self.inverse)
        memset(self.root, 0, count * rank * sizeof(double))
        for i in range(rank):
            memcpy(self.root + self.independent[i] * rank, self.inverse + i * rank, rank * sizeof(double))
        return rank

    cdef double find_null(self, Projection projection, int column, int rank, double* null) noexcept nogil:
        # The dependence of a column on the independent ones. Returns how far that column is from obeying it.
        cdef int count = projection.n_free, i
        cdef double largest = 1, square = 0
        for i in range(rank):
            self.work[i] = self.echelon[i * (count + 1) + column]
        for i in range(count):
            null[i] = -dot(self.root + i * rank, self.work, rank) if i != column else 1
            null[i] = null[i] if fabs(null[i]) > SPURIOUS else 0
            largest = max(largest, fabs(null[i]))
        for i in range(count):
            square += dot(projection.rest + <size_t>i * projection.stride + i, null + i, count - i) ** 2
        for i in range(count):
            null[i] /= largest
        return sqrt(square)
