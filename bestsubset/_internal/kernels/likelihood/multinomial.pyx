"""Baseline-category logits. The stacked predictors are a block of all cases for each class but the first."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from .column_products cimport add_gram
from .likelihood cimport Likelihood
from .stacked cimport StackedLikelihood


cdef extern from "likelihood/classes.h" nogil:
    ctypedef struct Softmax:
        int count, n_blocks
        const int* blocks
        const double* prior
        const double* observed
        const double* in_reference
        double* probability
        double* score
        double* weight
        double* highest
        double* others

    double softmax_cases(const Softmax* model, const double* eta) noexcept
    double softmax_moments(const Softmax*, const double* probability, const double* change, double* moments) noexcept

# Stands for the infinite log odds against a class without rows.
cdef double FAR = 100


cdef class MultinomialLikelihood(StackedLikelihood):
    """`y` counts classes from 0.

    With an intercept, a class without rows gets the probability zero. Its block is then left out of the likelihood, and
    has a constant weight that holds its parameters at zero. If it is the first, the next class with rows is held so.
    """

    cdef Softmax model
    cdef bint* in_use            # by block
    cdef const double** sources  # scratch: the problem's columns
    cdef double* products        # scratch: their weighted cross products
    cdef int capacity

    def __init__(self, y, weights, int n_classes, bint intercept, double perfect):
        cdef int k, count = n_classes - 1
        self.cases = Likelihood(len(y), perfect)
        self.centred, self.per_column, self.block = intercept, count, self.cases.length
        if <long long>count * self.block >= 2 ** 30:
            raise MemoryError(f"no room for {n_classes:,} classes of {len(y):,} rows")
        super().__init__(count * self.block, perfect)
        self.concave, self.coupled, self.dual_size = True, True, 2
        self.make_leading(count * intercept)
        self.offset, self.in_use = self.arena.doubles(self.length), <bint*>self.arena.ints(count)
        cdef int* blocks = self.arena.ints(count)
        totals = np.bincount(y, weights, n_classes) if intercept else np.ones(n_classes)
        reference = np.argmax(totals > 0)
        observed = np.zeros((count, self.block))
        for k in range(count):
            self.in_use[k] = totals[k + 1] > 0 and k + 1 != reference
            start = np.log(totals[k + 1] / totals[reference]) if self.in_use[k] else 0
            if self.in_use[k]:
                blocks[self.model.n_blocks] = k
                self.model.n_blocks += 1
                observed[k, :len(y)] = y == k + 1
            else:
                self.block_of(self.weight, k)[:] = weights
            if intercept:
                self.block_of(self.leading + <size_t>k * self.length, k)[:] = 1
                self.block_of(self.offset, k)[:] = start
                self.origin[k] = start + FAR * (reference > 0) if totals[k + 1] > 0 else -FAR
        self.model.count, self.model.blocks, self.model.prior = self.block, blocks, self.cases.copy_of(weights, 1)
        self.model.observed = self.copy_of(observed.ravel(), 0)
        self.model.in_reference = self.cases.copy_of((y == reference).astype(float), 0)
        self.model.probability = self.arena.doubles(self.length + self.block)
        self.model.score, self.model.weight = self.score, self.weight
        self.model.highest, self.model.others = self.arena.doubles(self.block), self.arena.doubles(self.block)

    cdef block_of(self, double* stacked, size_t k):
        return np.asarray(<double[:self.cases.n_rows]>(stacked + k * self.block))

    cdef void stack(self, const double* values, double* out) noexcept nogil:
        memcpy(out, values, self.block * sizeof(double))

    cdef void uncentre(self, double* leading, const double* shift) noexcept nogil:
        cdef int k
        for k in range(self.n_leading):
            leading[k] -= shift[k]

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef double deviance = softmax_cases(&self.model, eta)
        return deviance if fabs(deviance) < INFINITY else INFINITY

    cdef int reserve(self, int count) except -1:
        cdef size_t size = count // self.per_column + 1
        if count > self.capacity:
            self.sources = <const double**>self.arena.reserve(size, sizeof(double*))
            self.products, self.capacity = self.arena.doubles(size * size), count
        return 0

    cdef void information(self, const double** columns, int count, double* matrix, double* scales) noexcept nogil:
        # The columns come in sets, one for each class. Each pair of classes needs one product of the first of each set.
        cdef size_t a, b, k, other, m = self.per_column, size = count // m, stride = count
        cdef double value
        for a in range(size):
            self.sources[a] = columns[a * m]
        for k in range(m):
            for other in range(k + 1):
                memset(self.products, 0, size * size * sizeof(double))
                if k == other:
                    add_gram(self.products, 1, self.sources, self.weight + k * self.block, size, self.block)
                elif self.in_use[k] and self.in_use[other]:
                    add_gram(self.products, -1, self.sources, self.joint_weight(k, other), size, self.block)
                for a in range(size):
                    for b in range(a + 1):
                        value = self.products[a * size + b]
                        matrix[(a * m + k) * stride + b * m + other] = value
                        matrix[(a * m + other) * stride + b * m + k] = value
        for a in range(stride):
            scales[a] = matrix[a * stride + a]

    cdef const double* joint_weight(self, size_t k, size_t other) noexcept nogil:
        cdef const double* first = self.model.probability + (k + 1) * self.block
        cdef const double* second = self.model.probability + (other + 1) * self.block
        cdef const double* prior = self.model.prior
        cdef double* out = self.model.others
        cdef int i
        for i in range(self.block):
            out[i] = prior[i] * first[i] * second[i]
        return out

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        memcpy(saved, self.model.probability, (<size_t>self.length + self.block) * sizeof(double))

    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil:
        return softmax_moments(&self.model, saved, change, moments)

    def by_case(self, score, weight):
        return np.array([score, weight]).reshape(2, self.per_column, self.block)[:, :, :self.cases.n_rows]
