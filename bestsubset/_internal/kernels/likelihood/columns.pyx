"""The columns as Newton's method wants them: contiguous, in the likelihood's row order, and on one scale."""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..linalg cimport add_multiple, dot, largest_magnitude, solve_lower

# Tuning: with a column this close to the span of others, the inverse information has too few digits for a bound.
cdef double WEAK = 1e-5
# Tuning: memory is allocated for this many columns at a time.
cdef int BATCH = 64


cdef class StandardisedColumns:
    """Copies a column when it is first used, so that a few fits on wide data cost little."""

    def __init__(self, const double[:, :] X, Likelihood likelihood, bint intercept, int per_column=1):
        self.arena = Arena()
        self.X, self.likelihood, self.intercept = X, likelihood, intercept
        self.ones = likelihood.copy_of(None, 1)
        self.n_columns, self.n_leading, self.leading = X.shape[1] * per_column, intercept, <const double**>&self.ones
        self.standard = <double**>self.arena.reserve(self.n_columns, sizeof(double*))
        self.centres = self.arena.doubles(2 * self.n_columns)
        self.spreads = self.centres + self.n_columns

    cdef const double* get(self, int column) noexcept nogil:
        cdef int batch = min(self.n_columns, BATCH)
        if self.standard[column] != NULL:
            return self.standard[column]
        if self.n_spare == 0:
            with gil:
                try:
                    self.spare = self.arena.doubles(<size_t>batch * self.likelihood.length)
                except MemoryError as error:
                    self.likelihood.error = error
                    return NULL
            self.n_spare = batch
        self.standard[column] = self.spare
        self.spare += self.likelihood.length
        self.n_spare -= 1
        self.standardise(column, self.standard[column])
        return self.standard[column]

    cdef double remove_means(self, double* values) noexcept nogil:
        # Returns the mean that the intercept takes up.
        cdef int block, i, begin = 0
        cdef double mean = 0
        if self.intercept:
            mean = dot(values, self.ones, self.likelihood.length) / self.likelihood.n_rows
            add_multiple(values, values, -mean, self.ones, self.likelihood.length)
            return mean
        for block in range(self.likelihood.n_blocks):
            mean = 0
            for i in range(begin, self.likelihood.block_ends[block]):
                mean += values[i]
            mean /= max(self.likelihood.block_ends[block] - begin, 1)
            for i in range(begin, self.likelihood.block_ends[block]):
                values[i] -= mean
            begin = self.likelihood.block_ends[block]
        return 0

    cdef void standardise(self, int column, double* values) noexcept nogil:
        cdef const int* order = self.likelihood.order
        cdef int i, rows = self.likelihood.n_rows, length = self.likelihood.length
        cdef double size, largest, factor
        if self.likelihood.n_blocks:
            rows = self.likelihood.block_ends[self.likelihood.n_blocks - 1]
        for i in range(rows):
            values[i] = self.X[order[i] if order else i, column]
        size = largest_magnitude(values, length)
        # The second pass removes the rounding error of the first.
        self.centres[column] = self.remove_means(values)
        self.centres[column] += self.remove_means(values)
        largest = largest_magnitude(values, length)
        if not largest > max(64 * DBL_EPSILON * size, 1e-300):
            memset(values, 0, length * sizeof(double))
            self.spreads[column] = 1
            return
        factor = 1 / largest
        for i in range(rows):
            values[i] *= factor
        factor = sqrt(self.likelihood.n_rows / dot(values, values, length))
        for i in range(rows):
            values[i] *= factor
        self.spreads[column] = largest / factor

    cdef int orthogonalise(self, const double** columns, int count, double skip) noexcept nogil:
        cdef int j, k, i, _, kept = 0, length = self.likelihood.length, rows = self.likelihood.n_rows
        cdef double* values
        cdef double* recipe
        cdef double part
        if count > self.capacity:
            with gil:
                try:
                    k = min(2 * count, self.n_leading + self.n_columns)
                    self.basis = self.arena.doubles(<size_t>k * (length + k + 1))
                except MemoryError as error:
                    self.likelihood.error = error
                    return -1
            self.capacity = k
            self.work = self.basis + <size_t>k * length
            self.recipe = self.work + k
        self.first_skipped, self.weakest, self.weak_distance = count, -1, WEAK
        for j in range(count):
            values, recipe = self.basis + <size_t>kept * length, self.recipe + <size_t>j * count
            memcpy(values, columns[j], length * sizeof(double))
            memset(recipe, 0, count * sizeof(double))
            for _ in range(2):  # Gram-Schmidt is orthogonal to rounding after two passes
                for k in range(kept):
                    part = dot(values, columns[k], length) / rows
                    add_multiple(values, values, -part, columns[k], length)
                    recipe[k] += part
            recipe[kept] = sqrt(dot(values, values, length) / rows)
            if recipe[kept] >= skip:
                if recipe[kept] < self.weak_distance:
                    self.weakest, self.weak_distance = j, recipe[kept]
                part = 1 / recipe[kept]
                for i in range(rows):
                    values[i] *= part
                columns[kept] = values
                kept += 1
            else:
                recipe[kept], self.first_skipped = 0, min(self.first_skipped, j)
        return kept

    cdef void from_basis(self, const double* coefficients, double* beta, int count, int rank) noexcept nogil:
        cdef int j, k, kept = 0
        for j in range(count):  # a column that was kept is the first to hold its vector of the basis
            beta[j] = self.recipe[<size_t>j * count + kept] != 0
            kept += beta[j] != 0
        memcpy(self.work, coefficients, rank * sizeof(double))
        for j in range(count - 1, -1, -1):
            if beta[j]:
                kept -= 1
                beta[j] = self.work[kept] / self.recipe[<size_t>j * count + kept]
                for k in range(kept):
                    self.work[k] -= beta[j] * self.recipe[<size_t>j * count + k]

    cdef bint independent(self, int count, double distance) noexcept nogil:
        # Column j of the inverse recipe has the reciprocal length of what the other columns leave of column j.
        cdef int j, k
        cdef double square
        for j in range(count):
            memset(self.work, 0, count * sizeof(double))
            self.work[j] = 1
            solve_lower(self.recipe, self.work, count)
            square = 0
            for k in range(j, count):
                square += self.work[k] * self.work[k]
            if not square * distance * distance <= 1:
                return False
        return True
