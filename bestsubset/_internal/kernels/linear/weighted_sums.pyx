"""Model averaging for linear models: sums their weights and weighted estimates over a tree of subsets.

Terms are taken or left out in a fixed order. A node holds the triangular factor of the undecided columns and the
response, with the terms taken so far projected out. Taking a term only drops the first rows of the factor, and leaving
it out rotates those rows into the others.

The last entry of the factor gives the least residual sum of squares of the node's models. With their total prior
weight, that bounds their total weight from above. A node whose bound is small is skipped, and the bound is added to
`missed`.
"""

import numpy as np

cimport cython
from libc.math cimport exp, fabs
from libc.string cimport memcpy

from ..linalg cimport rotate_in
from ..rules cimport IN, OUT, Decisions
from ..scale cimport score_of
from ..store cimport Store
from ..terms cimport insert

cdef double WORK_OF_A_STEP = 150   # the overhead of one step, counted in multiplications
cdef double WORK_PER_CALL = 5e7    # the multiplications between two calls of `go_on`


@cython.final
cdef class WeightedSums:
    """One walk. Columns are numbered in the tree's order, and a weight is relative to the score `reference`."""

    cdef Store store
    cdef Decisions decisions
    cdef const int[::1] order
    cdef const double[:, ::1] log_priors
    cdef const double[::1] centre  # coefficients of the first columns. Sums are taken about them, to avoid cancellation
    cdef double reference, threshold, dependent, residual_df, next_call
    cdef object go_on
    cdef int n_columns
    cdef bint stopped

    cdef double[:, :, ::1] factors   # a triangular factor for each number of terms taken
    cdef int[:, ::1] models          # for each number of terms taken: those terms, in ascending order
    cdef int[::1] columns, owners    # by column of the model: its number, and the factor that holds its row
    cdef double[:, ::1] inverse      # row k is column k of the inverse of the model's own factor
    cdef double[:, ::1] params       # row k holds the coefficients of the model's first k columns
    cdef double[::1] shifts
    cdef int[::1] shifted

    # The total weight summed, the bound on the weight skipped, the multiplications done, and the weighted sum of the
    # models' dispersions.
    cdef readonly double total, missed, work, dispersion
    cdef readonly long long count
    # The weights summed by term and by df, and the weighted sums of the coefficients less `centre`.
    cdef readonly double[::1] by_term, by_df, first
    # Lower triangles: the weighted sums of those coefficients' products, and of the models' own covariances.
    cdef readonly double[:, ::1] second, within

    cdef unsigned char[:, ::1] members  # the heaviest models so far. When the list is full, its lighter half goes
    cdef double[::1] weights
    cdef int n_listed
    cdef double lightest

    def __init__(self, Store store, tree, factor, centre, double residual_df, double dependent, int most_listed):
        cdef int term, n = len(factor) - 1, depth = min(store.max_size, n) + 1
        self.store, self.decisions = store, Decisions(store.rules)
        self.order, self.log_priors, self.reference = tree.order, tree.log_priors, tree.reference
        self.centre, self.residual_df, self.dependent, self.n_columns = centre, residual_df, dependent, n
        for term in tree.forced:
            self.decisions.decide(term, IN)
        self.factors = np.empty((depth, n + 1, n + 1))
        np.asarray(self.factors)[0] = factor
        self.models = np.zeros((depth, depth), dtype=np.int32)
        self.columns, self.owners, self.shifted = np.zeros((3, n + 1), dtype=np.int32)
        self.inverse, self.params, self.second, self.within = np.zeros((4, n + 1, n + 1))
        self.shifts, self.first, self.by_df = np.zeros((3, n + 1))
        self.by_term = np.zeros(len(tree.order))
        self.members = np.empty((2 * most_listed, len(tree.order)), dtype=np.uint8)
        self.weights = np.empty(2 * most_listed)

    def run(self, double threshold, go_on):
        """Skip the nodes that weigh less than `threshold`. Returns False if `go_on(work)` ended the walk early."""
        self.threshold, self.go_on, self.next_call = threshold, go_on, WORK_PER_CALL
        with nogil:
            self.dispersion = self.visit(0, 0, 0, 0, 0)
        return not self.stopped

    def heaviest(self):
        """For each model listed, which terms it has, and its weight. The heaviest comes first."""
        members, weights = np.asarray(self.members), np.asarray(self.weights)[:self.n_listed]
        kept = np.argsort(-weights, kind="stable")[:len(members) // 2]
        return members[kept], weights[kept]

    cdef double visit(self, int level, int column, int size, int df, int parent) except -1 nogil:
        # Sum the model taken so far, and all that extend it from `level` on. Returns their weighted dispersions.
        cdef int n = self.n_columns, mark = self.decisions.count, before, term, width, row, length
        cdef double deviance = 0, dispersions, bound
        cdef bint copied = size == 0
        for row in range(column, n + 1):
            deviance += self.factors[parent, row, n] ** 2
        dispersions = self.add_model(size, df, deviance)
        while level < self.order.shape[0] and size < self.store.max_size and not self.stopped:
            bound = self.weight(self.factors[size if copied else parent, n, n] ** 2, self.log_priors[level, df])
            if bound <= self.threshold:
                self.missed += bound
                break
            if not copied:
                for row in range(column, n + 1):
                    length = (n + 1 - row) * sizeof(double)
                    memcpy(&self.factors[size, row, row], &self.factors[parent, row, row], length)
                copied = True
            term = self.order[level]
            width = self.store.widths[term]
            if self.decisions.state[term] != OUT and self.take(term, column, size, df):
                before = self.decisions.count
                self.decisions.decide(term, IN)
                dispersions += self.add_variances(
                    df, width, self.visit(level + 1, column + width, size + 1, df + width, size)
                )
                self.decisions.undo(before)
            if self.decisions.state[term] == IN:
                break
            self.decisions.decide(term, OUT)
            for row in range(column, column + width):
                rotate_in(&self.factors[size, 0, 0], n + 1, row, column + width)
            level, column = level + 1, column + width
            self.spend(WORK_OF_A_STEP + width * (n - column) * (n - column + 40) + 2 * df * df)
        self.decisions.undo(mark)
        return dispersions

    cdef inline double weight(self, double deviance, double log_prior) noexcept nogil:
        cdef double score = score_of(self.store.scale, max(deviance, self.store.perfect))
        return exp(min((self.reference - score) / 2 + log_prior, 700))

    cdef bint take(self, int term, int column, int size, int df) noexcept nogil:
        # Extend the model by a term, unless that makes its columns too many or dependent.
        cdef int width = self.store.widths[term], i, j, k
        cdef double pivot, entry, effect
        cdef double* added
        if df + width > self.store.max_df:
            return False
        for k in range(df, df + width):
            pivot = self.factors[size, column, column]
            if fabs(pivot) < self.dependent:
                return False
            self.columns[k], self.owners[k], added = column, size, &self.inverse[k, 0]
            for j in range(k):
                entry, added[j] = -self.factors[self.owners[j], self.columns[j], column] / pivot, 0
                for i in range(j + 1):
                    added[i] += entry * self.inverse[j, i]
            added[k], effect, self.params[k, k] = 1 / pivot, self.factors[size, column, self.n_columns], 0
            for i in range(k + 1):
                self.params[k + 1, i] = self.params[k, i] + effect * added[i]
            column += 1
        memcpy(&self.models[size + 1, 0], &self.models[size, 0], size * sizeof(int))
        insert(&self.models[size + 1, 0], size, term)
        return True

    cdef double add_model(self, int size, int df, double deviance) except -1 nogil:
        cdef int i, j, count = self.centre.shape[0]
        cdef double weight, product
        cdef double* row
        if not self.store.admits(&self.models[size, 0], size):
            return 0
        weight = self.weight(deviance, -self.store.penalty[df] / 2)
        self.count += 1
        self.total += weight
        self.by_df[df] += weight
        for i in range(size):
            self.by_term[self.models[size, i]] += weight
        for i in range(count):
            self.shifted[i], self.shifts[i] = i, -self.centre[i]
        for i in range(df):
            if self.columns[i] < self.centre.shape[0]:
                self.shifts[self.columns[i]] += self.params[df, i]
            else:
                self.shifted[count], self.shifts[count] = self.columns[i], self.params[df, i]
                count += 1
        for i in range(count):
            product, row = weight * self.shifts[i], &self.second[self.shifted[i], 0]
            self.first[self.shifted[i]] += product
            for j in range(i + 1):
                row[self.shifted[j]] += product * self.shifts[j]
        if weight > self.lightest:
            self.list_model(size, weight)
        return weight * deviance / max(self.residual_df - df, 1)

    cdef double add_variances(self, int df, int width, double dispersions) noexcept nogil:
        # A model's covariance is its dispersion times a sum over the columns of its inverse factor. All the models
        # that extend this one share the term's columns, so these are added once for them all.
        cdef int i, j, k
        cdef double product
        cdef double* row
        for k in range(df, df + width):
            for i in range(k + 1):
                product, row = dispersions * self.inverse[k, i], &self.within[self.columns[i], 0]
                for j in range(i + 1):
                    row[self.columns[j]] += product * self.inverse[k, j]
        return dispersions

    cdef int list_model(self, int size, double weight) except -1 nogil:
        cdef int i
        for i in range(self.members.shape[1]):
            self.members[self.n_listed, i] = 0
        for i in range(size):
            self.members[self.n_listed, self.models[size, i]] = 1
        self.weights[self.n_listed] = weight
        self.n_listed += 1
        if self.n_listed == self.weights.shape[0]:
            with gil:
                members, weights = self.heaviest()
                self.n_listed, self.lightest = len(weights), weights.min()
                np.asarray(self.members)[:self.n_listed], np.asarray(self.weights)[:self.n_listed] = members, weights
        return 0

    cdef inline int spend(self, double work) except -1 nogil:
        self.work += work
        if self.work > self.next_call and not self.stopped:
            self.next_call += WORK_PER_CALL
            with gil:
                self.stopped = not self.go_on(self.work)
        return 0
