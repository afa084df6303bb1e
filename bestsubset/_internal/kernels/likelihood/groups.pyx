"""Chooses disjoint groups of terms, each of which is expected to be too costly to drop.

A model with only k of a node's free terms must lack the whole of one among k + 1 disjoint groups. So the least of the
groups' lower bounds holds for all such models. The groups are chosen on the quadratic, which proves nothing: tree.pyx
bounds each group afterwards.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..linalg cimport cholesky_step


@cython.final
cdef class DisjointGroups:
    def __init__(self, size_t capacity):
        self.arena = Arena()
        self.group_of, self.places = self.arena.ints(capacity), self.arena.ints(capacity)
        self.widths, self.rises = self.arena.ints(capacity), self.arena.doubles(capacity)
        self.alone, self.surplus = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.beta, self.variances = self.arena.doubles(capacity), self.arena.doubles(2 * capacity)
        self.rows = self.arena.doubles(capacity * capacity)

    cdef void look_at(
        self, Anchor anchor, const double* beta, const double* inverse, const int* terms, int count,
        const double* surplus,
    ) noexcept nogil:
        cdef int i
        self.size, self.node_beta, self.inverse, self.n_terms = anchor.count, beta, inverse, count
        for i in range(count):
            self.places[i], self.widths[i] = anchor.place[terms[i]], anchor.width(terms[i])
            self.surplus[i] = surplus[terms[i]]
            self.alone[i] = anchor.drop(beta, inverse, terms[i], NULL) + self.surplus[i]
        for i in range(self.size):
            self.variances[self.size + i] = inverse[<size_t>i * self.size + i]

    cdef void restart(self) noexcept nogil:
        memcpy(self.beta, self.node_beta, self.size * sizeof(double))
        memcpy(self.variances, self.variances + self.size, self.size * sizeof(double))
        self.rise, self.n_rows = 0, 0

    cdef void drop(self, int position) noexcept nogil:
        cdef const double* row
        cdef int j
        for j in range(self.places[position], self.places[position] + self.widths[position]):
            self.rise += self.beta[j] * self.beta[j] / self.variances[j]
            row = self.inverse + <size_t>j * self.size
            cholesky_step(self.rows, self.n_rows, row, j, self.beta, self.variances, self.size)
            self.n_rows += 1

    cdef void drop_group(self, int group) noexcept nogil:
        cdef int i, j
        self.restart()
        for i in range(self.n_terms):
            if self.group_of[i] == group:
                self.drop(i)
        for j in range(self.size):  # exact zeros, which later drops may have disturbed by rounding
            if self.node_beta[j] == 0:
                self.beta[j] = 0
        for i in range(self.n_terms):
            for j in range(self.widths[i] if self.group_of[i] == group else 0):
                self.beta[self.places[i] + j] = 0

    cdef double cost(self, int position) noexcept nogil:
        # The cost of dropping this term next. For a term of several columns the figure is rough.
        cdef double total = self.surplus[position]
        cdef int j
        for j in range(self.places[position], self.places[position] + self.widths[position]):
            total += self.beta[j] * self.beta[j] / self.variances[j]
        return total

    cdef void eliminate_cheapest(self, double budget) noexcept nogil:
        cdef int i, cheapest
        self.restart()
        for i in range(self.n_terms):
            self.group_of[i] = -1
        while True:
            cheapest = -1
            for i in range(self.n_terms):
                if self.group_of[i] < 0:
                    self.rises[i] = self.cost(i)
                    if cheapest < 0 or self.rises[i] < self.rises[cheapest]:
                        cheapest = i
            if cheapest < 0 or not self.rises[cheapest] <= budget:
                return
            budget -= self.rises[cheapest]
            self.group_of[cheapest] = 0
            self.drop(cheapest)

    cdef int next_term(self, double missing) noexcept nogil:
        # The least useful term that completes the group, or else the one that gains most from the drops so far.
        cdef int i, best = -1, last = -1
        cdef double cost, most = -INFINITY, least = INFINITY
        for i in range(self.n_terms):
            if self.group_of[i] < 0:
                cost = self.cost(i)
                if cost > missing and self.alone[i] < least:
                    last, least = i, self.alone[i]
                if cost - 0.7 * self.alone[i] > most:
                    best, most = i, cost - 0.7 * self.alone[i]
        return last if last >= 0 else best

    cdef bint find(self, double needed, int room, bint by_df) noexcept nogil:
        cdef int i, term, narrowest, left = self.n_terms, columns = 0
        cdef double surplus
        self.count = 0
        for i in range(self.n_terms):
            self.group_of[i] = -1
            columns += self.widths[i]
        for i in range(self.n_terms):
            if self.alone[i] > needed and room >= 0:
                self.group_of[i], self.rises[self.count] = self.count, self.alone[i]
                self.count, room = self.count + 1, room - (self.widths[i] if by_df else 1)
                left, columns = left - 1, columns - self.widths[i]
        for i in range(self.n_terms):
            if room < 0 or (columns if by_df else left) < 2 * (room + 1):
                break
            if self.group_of[i] >= 0:
                continue
            self.restart()
            term, narrowest, surplus = i, self.widths[i], 0
            while True:
                self.drop(term)
                self.group_of[term], narrowest = self.count, min(narrowest, self.widths[term])
                left, columns, surplus = left - 1, columns - self.widths[term], surplus + self.surplus[term]
                if self.rise + surplus > needed:
                    break
                term = self.next_term(needed - self.rise - surplus)
                if term < 0:
                    return False
            self.rises[self.count] = self.rise + surplus
            self.count, room = self.count + 1, room - (narrowest if by_df else 1)
        return room < 0

    cdef void share_rest(self) noexcept nogil:
        cdef int i, k, group, weakest
        for i in range(self.n_terms):
            if self.group_of[i] >= 0:
                continue
            weakest = -1
            for k in range(self.n_terms):  # a narrower term would let a model hold a part of the group with fewer df
                group = self.group_of[k]
                if group >= 0 and self.widths[k] <= self.widths[i] and self.alone[k] < self.rises[group]:
                    if weakest < 0 or self.rises[group] < self.rises[weakest]:
                        weakest = group
            if weakest >= 0:
                self.group_of[i] = weakest
                self.rises[weakest] += self.alone[i]
