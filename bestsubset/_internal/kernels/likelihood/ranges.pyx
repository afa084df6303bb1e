"""The part of the secant bound that visits the rows: their ranges of moves, and a quadratic that holds over them.

A step that changes a row's predictor by d moves its score by the row's information, times its share, times d. A share
below one keeps the score of a far row possible. secant.pyx has the method.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from ..linalg cimport dot
from .column_products cimport padded
from .cox cimport EventTime, HazardArrays, risk_means
from .glm cimport BINOMIAL


cdef extern from "likelihood/ranges.h" nogil:
    enum: CHUNK
    enum: CHUNK_STRIDE
    double find_secants(
        const CurvaturePart* parts, int n_parts, int first, int count, const double* middle, const double* low,
        const double* high, const double* share, double aim, double growth, double* roots, double* proposed,
        double* size,
    ) noexcept
    void scale_rows(double* out, const double* values, const double* factors, int count) noexcept
    void root_weights(double* out, const double* weight, const double* share, int count) noexcept

# Tuning: a row's share grows by at most this factor from one pass to the next, since the next node may move it further.
cdef double GROWTH = 1.3
# Safeguard: the likelihood of a row is cut off somewhat below this mean, and is no longer convex there.
cdef double LEAST_MEAN = 1e-100


cdef void add_products(double* lower, double sign, double* matrix, int stride, int columns, int rows) noexcept nogil:
    # The lower triangle of `lower` += sign * matrix.T @ matrix
    cdef double one = 1
    dsyrk("U", "T", &columns, &rows, &sign, matrix, &stride, &one, lower, &columns)


cdef class Ranges:
    def __init__(self, BlockBound blocks, size_t length, size_t capacity):
        self.arena, self.blocks, self.length = Arena(), blocks, length
        self.shares, self.proposed = self.arena.doubles(length), self.arena.doubles(length)
        self.low, self.high = self.arena.doubles(length + CHUNK), self.arena.doubles(length + CHUNK)
        self.roots, self.chunk = self.arena.doubles(length), self.arena.doubles(capacity * CHUNK_STRIDE)
        self.moves = self.arena.doubles((capacity + 1) * CHUNK_STRIDE)
        self.forget_shares()

    cdef void forget_shares(self) noexcept nogil:
        cdef int i
        for i in range(self.length):
            self.proposed[i] = 1

    cdef bint weigh(self, const double* eta) noexcept nogil:
        return True

    cdef void measure(
        self, const double** values, int count, bint lowered, double* information, double* scales
    ) noexcept nogil:
        cdef int first = 0, rows, j
        for j in range(self.length):
            self.shares[j] = self.proposed[j] if lowered else 1
        root_weights(self.roots, self.metric, self.shares, self.length)
        memset(information, 0, count * count * sizeof(double))
        while first < self.length:
            rows = min(<int>CHUNK, self.length - first)
            for j in range(count):
                scale_rows(self.chunk + j * CHUNK_STRIDE, values[j] + first, self.roots + first, rows)
            add_products(information, 1, self.chunk, CHUNK_STRIDE, count, rows)
            first += rows
        for j in range(count):
            scales[j] = information[j * count + j]

    cdef void widen(
        self, const Steps* steps, const double** values, int first, int rows, double* low, double* high
    ) noexcept nogil:
        # Fill `moves` for one chunk of these columns, and widen that chunk's ranges by what the multipliers can do.
        cdef int count = steps.count, width = steps.n_free + 1, stride = CHUNK_STRIDE, j
        cdef double one = 1, zero = 0
        for j in range(count):
            memcpy(self.chunk + j * stride, values[j] + first, rows * sizeof(double))
        dgemm(
            "N", "N", &rows, &width, &count, &one, self.chunk, &stride, <double*>steps.solved, &count, &zero,
            self.moves, &stride,
        )
        if steps.n_free:
            self.blocks.widen_ranges(self.moves, stride, rows, low + first, high + first)

    cdef double bound_cost(self, const Steps* steps, double aim, double* square) noexcept nogil:
        memset(self.low, 0, self.length * sizeof(double))
        memset(self.high, 0, self.length * sizeof(double))
        return self.bound_rows(steps, aim, square)

    cdef double bound_rows(self, const Steps* steps, double aim, double* square) noexcept nogil:
        cdef int width = steps.n_free + 1, first = 0, rows, j
        cdef double outside = 0
        cdef double* column
        self.largest_cost = 0
        memset(square, 0, width * width * sizeof(double))
        while first < self.length:
            rows = min(<int>CHUNK, self.length - first)
            self.widen(steps, steps.values, first, rows, self.low, self.high)
            outside += find_secants(
                self.parts, self.n_parts, first, rows, self.moves + steps.n_free * CHUNK_STRIDE, self.low + first,
                self.high + first, self.shares + first, aim, GROWTH, self.roots + first, self.proposed + first,
                &self.largest_cost,
            )
            if not outside:
                for j in range(width):
                    column = self.moves + j * CHUNK_STRIDE
                    scale_rows(column, column, self.roots + first, rows)
                add_products(square, 1, self.moves, CHUNK_STRIDE, width, rows)
            first += rows
        # Safeguard: the rounding of these sums of products is at most this share of their diagonal.
        for j in range(width):
            square[j * width + j] *= 1 + DBL_EPSILON * (CHUNK + self.length // CHUNK) * width
        return outside if self.largest_cost < INFINITY else INFINITY


@cython.final
cdef class RowRanges(Ranges):
    """For a generalised linear model. parts.h gives each row's rates."""

    def __init__(self, BlockBound blocks, RowLikelihood likelihood, size_t capacity):
        super().__init__(blocks, likelihood.length, capacity)
        self.likelihood, self.n_parts = likelihood, likelihood.n_parts
        self.metric = self.arena.doubles(self.length)
        self.saved = self.arena.doubles(<size_t>likelihood.dual_size * self.length)
        self.parts[0], self.parts[1] = likelihood.part(self.saved, 0), likelihood.part(self.saved, self.n_parts - 1)

    cdef bint weigh(self, const double* eta) noexcept nogil:
        cdef int i
        for i in range(0 if self.likelihood.canonical else self.likelihood.n_rows):
            if self.likelihood.rows.y[i] > 0 and abs(self.likelihood.rows.mean[i]) < LEAST_MEAN:
                return False
            if self.likelihood.law == BINOMIAL and self.likelihood.rows.y[i] < 1:
                if self.likelihood.rows.rest[i] < LEAST_MEAN:
                    return False
        self.likelihood.soften(1, 0, self.likelihood.weight, 1, <double*>self.metric)
        self.likelihood.save_dual(eta, self.saved)
        return True


@cython.final
cdef class RiskSetRanges(Ranges):
    """For a Cox model without start times.

    In each risk set, a row's part p of the hazard moves by p times the row's share, times its d less the mean of d
    there. That mean is weighted by p and the shares, so that the parts still add up to one. The rate is 1, and a row
    has one secant for all of its risk sets.
    """

    def __init__(self, BlockBound blocks, CoxLikelihood likelihood, size_t capacity):
        super().__init__(blocks, likelihood.length, capacity)
        cdef double* ones = likelihood.copy_of(None, 1)
        cdef size_t j
        self.likelihood, self.n_terms, self.metric = likelihood, padded(likelihood.risk.n_terms), likelihood.weight
        self.parts[0], self.n_parts = CurvaturePart(likelihood.weight, ones, ones), 1
        self.means = <double**>self.arena.reserve(2 * capacity, sizeof(double*))
        self.sums, self.means[0] = self.means + capacity, self.arena.doubles(2 * capacity * self.n_terms)
        for j in range(2 * capacity):
            self.means[j] = self.means[0] + j * self.n_terms
        self.totals, self.hazards = self.arena.doubles(self.n_terms), self.arena.doubles(self.length)
        self.least, self.most = self.arena.doubles(self.n_terms + CHUNK), self.arena.doubles(self.n_terms + CHUNK)
        self.product = self.arena.doubles(2 * capacity * (capacity + 1))

    cdef void sum_risk_sets(self, const double** values, int count, double** sums) noexcept nogil:
        # `hazards` holds a factor for each row. Sum p times that factor into `totals`, and times each column too.
        cdef HazardArrays now = self.likelihood.now
        scale_rows(self.hazards, self.hazards, now.hazard, self.length)
        now.hazard = self.hazards
        risk_means(&self.likelihood.risk, &now, <const double**>&self.parts[0].rising, &self.totals, 1)
        risk_means(&self.likelihood.risk, &now, values, sums, count)

    cdef void measure(
        self, const double** values, int count, bint lowered, double* information, double* scales
    ) noexcept nogil:
        cdef int j, term
        Ranges.measure(self, values, count, lowered, information, scales)
        memcpy(self.hazards, self.shares, self.length * sizeof(double))
        self.sum_risk_sets(values, count, self.means)
        for term in range(self.likelihood.risk.n_terms):
            self.least[term] = 1 / self.totals[term]
            self.totals[term] = sqrt(self.likelihood.risk.share[term] * self.totals[term])
        for j in range(count):
            scale_rows(self.means[j], self.means[j], self.least, self.likelihood.risk.n_terms)
            scale_rows(self.sums[j], self.means[j], self.totals, self.n_terms)
        add_products(information, -1, self.sums[0], self.n_terms, count, self.n_terms)

    cdef void spread_means(self, const Steps* steps) noexcept nogil:
        # Start each row's range from that of the means of its risk sets.
        cdef const double* middle = self.moves + steps.n_free * CHUNK_STRIDE
        cdef double least = INFINITY, most = -INFINITY
        cdef EventTime group
        cdef int first = 0, rows, g, i, _, term = self.likelihood.risk.n_terms
        memset(self.least, 0, self.n_terms * sizeof(double))
        memset(self.most, 0, self.n_terms * sizeof(double))
        while first < self.n_terms:
            rows = min(<int>CHUNK, self.n_terms - first)
            self.widen(steps, <const double**>self.means, first, rows, self.least, self.most)
            for i in range(first, first + rows):
                self.least[i], self.most[i] = middle[i - first] - self.most[i], middle[i - first] - self.least[i]
            first += rows
        memset(self.low, 0, self.length * sizeof(double))
        memset(self.high, 0, self.length * sizeof(double))
        # A row is at risk from its own group to the end of its stratum.
        for g in range(self.likelihood.risk.n_groups - 1, -1, -1):
            group = self.likelihood.risk.groups[g]
            for _ in range(group.terms):
                term -= 1
                least, most = min(least, self.least[term]), max(most, self.most[term])
            for i in range(group.begin, group.end):
                self.low[i], self.high[i] = least, most
            if group.opens:
                least, most = INFINITY, -INFINITY

    cdef double bound_cost(self, const Steps* steps, double aim, double* square) noexcept nogil:
        # With the secants k, the cost is the sum of p k (d - mean)^2. `bound_rows` gives that of p k d^2.
        cdef int count = steps.count, width = steps.n_free + 1, i, j, k
        cdef const double* events = self.likelihood.risk.share
        cdef double* half = self.product + count * count
        cdef double one = 1, zero = 0, outside
        self.spread_means(steps)
        outside = self.bound_rows(steps, aim, square)
        if outside:
            return outside
        for i in range(self.length):
            self.hazards[i] = self.roots[i] ** 2 / self.metric[i] if self.metric[i] > 0 else 0
        self.sum_risk_sets(steps.values, count, self.sums)
        for j in range(count):
            for i in range(self.n_terms):
                self.sums[j][i] = events[i] * (self.totals[i] * self.means[j][i] - 2 * self.sums[j][i])
        dgemm(
            "T", "N", &count, &count, &self.n_terms, &one, self.means[0], &self.n_terms, self.sums[0], &self.n_terms,
            &zero, self.product, &count,
        )
        for j in range(width):
            for k in range(count):
                half[j * count + k] = dot(self.product + k * count, steps.solved + j * count, count) / 2
        for j in range(width):
            for k in range(j + 1):
                square[j * width + k] += dot(half + j * count, steps.solved + k * count, count)
                square[j * width + k] += dot(half + k * count, steps.solved + j * count, count)
        return 0
