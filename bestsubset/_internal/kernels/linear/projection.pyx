"""Projects a node's fixed columns out of its free ones, and forms the cross-products and their inverse for the bounds.

Cross-products square the condition number, so they are never trusted for a score, only for a lower bound. Elimination
in floating point is exact for a matrix that is off by at most `delta` times its diagonal. Lowering the diagonal by that
much beforehand can only lower every residual sum of squares, and raising the diagonal of the inverse can only lower
every cost of dropping. So the bounds hold however ill-conditioned the columns are, though they become weak.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from scipy.linalg.cython_blas cimport dgemm

from ..linalg cimport column_moments, dot, invert_triangle, reflect_row_major
from .schur cimport padded, schur_new, schur_size

# This only tunes the speed: a node with a smaller pivot is not inverted.
cdef double TINY_PIVOT = 1e-7
# The most doubles that a stack of Schur complements holds, beyond four whole matrices.
cdef size_t DEEP_ROOM = 1 << 23


cdef size_t stack_size(int columns, int steps) noexcept:
    # Room for the steps and for compacted copies. Where that is too much, deep nodes are projected afresh.
    cdef int width = padded(columns)
    return min(schur_size(width, width) * (steps + width // 4 + 2), schur_size(width, width) * 4 + DEEP_ROOM)


@cython.final
cdef class Projection:
    def __init__(self, LinearFitter fitter, int max_df):
        cdef int height = fitter.matrix.shape[0], p = fitter.matrix.shape[1] - 1, i
        cdef int inverted = min(p, height, MOST_INVERTED)
        self.arena = Arena()
        self.fitter = fitter
        for i in range(height):
            self.total += fitter.matrix[i, p] ** 2
        self.columns, self.owners, self.slots = self.arena.ints(p), self.arena.ints(p), self.arena.ints(fitter.n_terms)
        self.work, self.noises = self.arena.doubles(p + 1), self.arena.doubles(p + 1)
        self.squares, self.products = self.arena.doubles(p + 1), self.arena.doubles(p + 1)
        self.gram_room = stack_size(min(p, MOST_CROSSED if max_df > 2 else MOST_INVERTED), max_df)
        if p > MOST_INVERTED:
            self.gram_room += 2 * schur_size(padded(p), PANEL)
        self.inverse_room = stack_size(inverted, inverted)
        self.block = <double*>self.arena.uncleared(sizeof(double) * height * (p + 1))
        self.inverse = <double*>self.arena.uncleared(sizeof(double) * inverted * inverted)
        self.gram_stack = <double*>self.arena.uncleared(sizeof(double) * self.gram_room)
        self.inverse_stack = <double*>self.arena.uncleared(sizeof(double) * self.inverse_room)

    cdef bint project(self, Search search, const Node* node) noexcept nogil:
        cdef int count = 0, i, term, column, depth
        cdef double pivot
        self.n_fixed, self.n_free = node.fixed_df, node.free_df
        for i in range(node.fixed + node.count):
            term = search.fixed_terms[i] if i < node.fixed else node.terms[i - node.fixed]
            self.slots[term] = count - self.n_fixed
            for column in range(self.fitter.starts[term], self.fitter.starts[term + 1]):
                self.columns[count] = column
                if i >= node.fixed:
                    self.owners[count - self.n_fixed] = term
                count += 1
        self.stride, self.rows = count + 1, self.fitter.matrix.shape[0] - self.n_fixed
        if self.rows <= 0:
            return False
        self.fitter.gather(self.columns, count, self.block)
        pivot = self.fitter.project_out(self.columns, self.n_fixed, self.block, self.stride, self.work)
        if pivot < self.fitter.dependent:
            return False
        self.rest = self.block + <size_t>self.n_fixed * (self.stride + 1)
        column_moments(self.rest, self.stride, self.rows, self.n_free + 1, self.squares, self.products)
        depth = min(self.n_free, self.rows) + 2
        self.noise = 8 * DBL_EPSILON * sqrt(self.n_fixed + depth)
        self.delta = DBL_EPSILON / 2 * depth * (depth + self.rows)
        self.measure_noise()
        return True

    cdef void measure_noise(self) noexcept nogil:
        # Each free column inherits the rounding errors of the fixed columns, times its coefficients on them.
        cdef int count = self.n_free + 1, i, j, k
        cdef double* triangle
        cdef double* row
        cdef const double* later
        cdef double factor
        for i in range(self.n_fixed - 1, -1, -1):
            triangle = self.block + <size_t>i * self.stride
            row = triangle + self.n_fixed
            for k in range(i + 1, self.n_fixed):
                later, factor = self.block + <size_t>k * self.stride + self.n_fixed, triangle[k]
                for j in range(count):
                    row[j] -= factor * later[j]
            factor = 1 / triangle[i]
            for j in range(count):
                row[j] *= factor
        column_moments(self.block + self.n_fixed, self.stride, self.n_fixed, count, self.noises, self.work)
        for j in range(count):
            self.noises[j] = self.noise * sqrt(self.noises[j] + (1 if j < self.n_free else self.total))

    cdef void triangulate(self) noexcept nogil:
        cdef int height = 0 if self.fitter.triangular else self.rows, j
        cdef double pivot, least = INFINITY
        self.deficiency = 0
        for j in range(self.n_fixed + self.n_free):
            if self.fitter.triangular:
                height = max(height, self.columns[j] + 1 - self.n_fixed)
            if j >= self.n_fixed:
                pivot = reflect_row_major(
                    self.block + <size_t>j * (self.stride + 1),
                    self.stride,
                    height - (j - self.n_fixed),
                    self.stride - j,
                    self.work,
                )
                if pivot < least and not self.deficiency:
                    least, self.weakest = pivot, j - self.n_fixed
                self.deficiency += pivot < TINY_PIVOT
        self.span = 0
        for j in range(self.n_free, self.rows):
            self.span += self.rest[<size_t>j * self.stride + self.n_free] ** 2
        self.rows = self.n_free
        # This error supposes the largest coefficients that a model with independent columns can have.
        self.error = self.noise * sqrt(self.total * self.stride) / self.fitter.dependent
        if not self.deficiency:
            self.invert()

    cdef void invert(self) noexcept nogil:
        cdef int count = self.n_free, j
        cdef double variance, coefficient, widest = 0, costliest = -1, spread = 0
        cdef double* row
        invert_triangle(self.rest, self.stride, count, self.inverse)
        for j in range(count):
            self.work[j] = self.rest[<size_t>j * self.stride + count]
        self.inflation = self.effect = 0
        for j in range(count):
            row = self.inverse + <size_t>j * count
            variance, coefficient = dot(row, row, count), dot(row, self.work, count)
            self.inflation += variance
            spread += self.noises[j] ** 2 * variance
            self.effect += coefficient * coefficient * self.squares[j]
            if variance > widest:
                widest, self.weakest = variance, j
            if coefficient * coefficient / variance > costliest:
                costliest, self.strongest = coefficient * coefficient / variance, j
        if spread < INFINITY:
            self.error = self.noises[count] + 2 * sqrt(spread * self.squares[count])
        else:
            self.deficiency = 1

    cdef void whiten(self) noexcept nogil:
        cdef int count = self.n_free, i, j, k
        cdef double factor
        cdef double* row
        cdef double* earlier
        for j in range(count):
            row = self.inverse + <size_t>j * count
            for i in range(self.slots[self.owners[j]], j):
                earlier = self.inverse + <size_t>i * count
                factor = dot(row, earlier, count)
                for k in range(count):
                    row[k] -= factor * earlier[k]
            factor = 1 / sqrt(dot(row, row, count))
            for k in range(count):
                row[k] *= factor

    cdef int best_single(self) noexcept nogil:
        cdef int best = 0, j
        cdef double gain, most = 0
        for j in range(self.n_free):
            gain = self.products[j] ** 2 / (self.squares[j] + TINY_PIVOT ** 2)
            if gain > most:
                best, most = j, gain
        return best

    cdef Schur* gram(self, int rows, double margin) noexcept nogil:
        cdef int count = self.n_free, width = padded(count), j
        cdef double one = 1, zero = 0
        cdef Schur* link = schur_new(self.gram_stack, self.gram_stack + self.gram_room, width, rows)
        if rows:
            dgemm(
                "N", "T", &count, &rows, &self.rows, &one, self.rest, &self.stride, self.rest, &self.stride, &zero,
                link.rows, &width,
            )
        for j in range(count):
            link.diagonal[j], link.rhs[j] = self.squares[j] * (1 - self.delta), self.products[j]
            if margin:
                link.diagonal[j] -= self.noises[j] ** 2 / margin
        pad(link, count, rows)
        link.value, link.sign = self.squares[count] * (1 - self.delta), -1
        return link

    cdef Schur* inverse_gram(self) noexcept nogil:
        cdef int count = self.n_free, width = padded(count), j
        cdef double one = 1, zero = 0
        cdef Schur* link = schur_new(self.inverse_stack, self.inverse_stack + self.inverse_room, width, count)
        self.whiten()
        for j in range(count):
            link.diagonal[j], link.rhs[j] = 1 + self.delta, dot(self.inverse + <size_t>j * count, self.work, count)
        dgemm(
            "T", "N", &count, &count, &count, &one, self.inverse, &count, self.inverse, &count, &zero, link.rows, &width
        )
        pad(link, count, count)
        link.value, link.sign = self.span - self.delta * self.squares[count], 1
        return link


cdef void pad(Schur* link, int count, int rows) noexcept nogil:
    cdef int i, j
    for j in range(count, link.width):
        link.diagonal[j], link.rhs[j] = 1, 0
    for i in range(rows):
        link.ready[i] = True
        for j in range(count, link.width):
            link.rows[<size_t>i * link.width + j] = 0
