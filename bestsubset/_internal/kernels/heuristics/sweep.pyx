"""The sweep operator: a least-squares model, and what every other column would add to it, under rank-one updates.

It works on cross-products, so its figures serve only to rank moves. The deviances that are reported come from fits.
"""

import numpy as np

cimport cython
from libc.math cimport log
from libc.string cimport memcpy, memmove

from ..linalg cimport solve_block


cdef extern from "sweep.h" nogil:
    void update_rows(double** rows, int n_rows, int skipped, const double* factors, double, const double*, int count)
    void subtract_rows(double* vector, double** rows, int n_rows, const double* factors, int count)
    void add_outer(double* matrix, size_t stride, const double* vector, double factor, int count)

cdef double BARRED = 1e300  # the `barrier` of a column that cannot enter on its own
cdef double FRAGILE = 1e-7  # a pivot below this costs half the digits
cdef int MOST_DROPS = 500   # after this many drops, the sweep starts afresh to clear its rounding errors


cdef bint keeps_quotas(Sweep sweep, Rules rules, int gone, int come) noexcept nogil:
    # No move may break a quota further. While one is short, a term may be added only if it helps to fill one.
    cdef int quota, link, need, term, held, after
    cdef bint lacking = False, helps = False
    for quota in range(rules.n_quotas):
        held = after = 0
        for link in range(rules.quotas[quota], rules.quotas[quota + 1]):
            term = rules.quotas[link]
            held += sweep.holds[term]
            if term == come or (sweep.holds[term] and term != gone):
                after += 1
        if after > rules.most[quota] or after < min(held, rules.least[quota]):
            return False
        if held < rules.least[quota]:
            lacking, helps = True, helps or after > held
            for link in range(rules.quotas[quota], rules.quotas[quota + 1]):
                term = rules.quotas[link]
                for need in range(rules.needs[term], rules.needs[term + 1]):
                    helps = helps or rules.needs[need] == come
    return gone >= 0 or helps or not lacking


@cython.final
cdef class Sweep:
    """`capacity` is the most columns that the model will hold, and `n_labels` the number of terms in the problem."""

    def __init__(self, CrossProducts products, gradient, starts, labels, int n_labels, int capacity, double ridge):
        cdef Arena arena = Arena()
        cdef int i
        self.arena, self.products, self.gradient, self.starts, self.labels = arena, products, gradient, starts, labels
        self.n_terms, self.n_columns, self.ridge = len(labels), len(gradient), ridge
        self.capacity = capacity = min(capacity, self.n_columns)
        self.term_of = np.full(n_labels, -1, dtype=np.int32)
        self.wide_terms = arena.ints(self.n_terms)
        self.block_at = <size_t*>arena.reserve(self.n_terms, sizeof(size_t))
        for i in range(self.n_terms):
            self.term_of[self.labels[i]] = i
            self.widest = max(self.widest, width_of(self, i))
            if width_of(self, i) > 1:
                self.wide_terms[self.n_wide], self.block_at[i] = i, self.block_total
                self.n_wide += 1
                self.block_total += <size_t>width_of(self, i) * width_of(self, i)
        self.first_spread, self.first_blocks = arena.doubles(self.n_columns), arena.doubles(self.block_total)
        self.members, self.active = arena.ints(capacity), arena.ints(capacity)
        self.holds = <char*>arena.reserve(n_labels, 1)
        self.inverse, self.coefficients = arena.doubles(<size_t>capacity * capacity), arena.doubles(capacity)
        self.regressions = <double**>arena.reserve(capacity + 1, sizeof(double*))
        self.regressions[0] = arena.doubles(<size_t>(capacity + 1) * self.n_columns)
        for i in range(capacity):
            self.regressions[i + 1] = self.regressions[i] + self.n_columns
        self.pull, self.spread = arena.doubles(self.n_columns), arena.doubles(self.n_columns)
        self.blocks, self.barrier = arena.doubles(self.block_total), arena.doubles(self.n_columns)
        self.block, self.vector = arena.doubles(<size_t>self.widest * self.widest), arena.doubles(self.widest)
        self.scratch = arena.doubles(capacity)
        with nogil:
            cross_within_terms(self)
            self.reset()

    cdef void reset(self) noexcept nogil:
        cdef int term, column
        for term in range(self.n_terms):
            self.holds[self.labels[term]] = False
            for column in range(self.starts[term], self.starts[term + 1]):
                self.barrier[column] = BARRED if width_of(self, term) > 1 else 0
                self.pull[column], self.spread[column] = self.gradient[column], self.first_spread[column]
        memcpy(self.blocks, self.first_blocks, self.block_total * sizeof(double))
        self.size = self.df = self.drops = 0
        self.explained = self.log_det = 0
        self.least_pivot = 1

    cdef void add(self, int term) noexcept nogil:
        cdef int column
        for column in range(self.starts[term], self.starts[term + 1]):
            self.add_column(column)
        self.barrier[self.starts[term]] = BARRED
        self.holds[self.labels[term]] = True
        self.members[self.size] = term
        self.size += 1

    cdef void drop(self, int place) noexcept nogil:
        cdef int term = self.members[place], first = 0, i, _
        for i in range(place):
            first += width_of(self, self.members[i])
        for _ in range(width_of(self, term)):
            self.drop_column(first)
        if width_of(self, term) == 1:
            self.barrier[self.starts[term]] = 0
        self.holds[self.labels[term]] = False
        self.size -= 1
        self.drops += 1
        memmove(self.members + place, self.members + place + 1, (self.size - place) * sizeof(int))

    cdef void add_column(self, int column) noexcept nogil:
        cdef int df = self.df, count = self.n_columns, a
        cdef const double* products = self.products.row(column)
        cdef double* fresh = self.regressions[df]
        cdef double* last = self.inverse + <size_t>df * self.capacity
        cdef double pivot, coefficient
        memcpy(fresh, products, count * sizeof(double))
        fresh[column] += self.ridge
        for a in range(df):
            self.scratch[a] = products[self.active[a]]
        subtract_rows(fresh, self.regressions, df, self.scratch, count)
        for a in range(df):
            self.scratch[a] = self.regressions[a][column]
        pivot = fresh[column] if fresh[column] > self.ridge else self.ridge
        coefficient = self.pull[column] / pivot
        self.explained += coefficient * self.pull[column]
        self.log_det += log(pivot)
        self.least_pivot = min(self.least_pivot, pivot / self.first_spread[column])
        self.shift(fresh, -coefficient, -1 / pivot)
        for a in range(count):
            fresh[a] *= 1 / pivot
        update_rows(self.regressions, df, -1, self.scratch, -1, fresh, count)
        add_outer(self.inverse, self.capacity, self.scratch, 1 / pivot, df)
        for a in range(df):
            self.inverse[<size_t>a * self.capacity + df] = last[a] = -self.scratch[a] / pivot
            self.coefficients[a] -= self.scratch[a] * coefficient
        last[df], self.coefficients[df], self.active[df] = 1 / pivot, coefficient, column
        self.df += 1

    cdef void drop_column(self, int place) noexcept nogil:
        cdef double* gone = self.regressions[place]
        cdef double* row
        cdef double coefficient = self.coefficients[place], variance, factor
        cdef int a, to
        memcpy(self.scratch, self.inverse + <size_t>place * self.capacity, self.df * sizeof(double))
        variance = self.scratch[place]
        self.explained -= coefficient * coefficient / variance
        self.log_det += log(variance)
        self.shift(gone, coefficient / variance, 1 / variance)
        update_rows(self.regressions, self.df, place, self.scratch, -1 / variance, gone, self.n_columns)
        add_outer(self.inverse, self.capacity, self.scratch, -1 / variance, self.df)
        for a in range(self.df):
            if a == place:
                continue
            to, factor, row = a - (a > place), self.scratch[a] / variance, self.inverse + <size_t>a * self.capacity
            memmove(row + place, row + place + 1, (self.df - place - 1) * sizeof(double))
            memmove(self.inverse + <size_t>to * self.capacity, row, (self.df - 1) * sizeof(double))
            self.coefficients[to] = self.coefficients[a] - factor * coefficient
            self.regressions[to], self.active[to] = self.regressions[a], self.active[a]
        self.df -= 1
        self.regressions[self.df] = gone

    cdef void shift(self, const double* direction, double along, double across) noexcept nogil:
        cdef int k, i, j, width
        cdef const double* part
        cdef double* block
        shift_candidates(self.pull, self.spread, direction, along, across, self.n_columns)
        for k in range(self.n_wide):
            width, part = width_of(self, self.wide_terms[k]), direction + self.starts[self.wide_terms[k]]
            block = self.blocks + self.block_at[self.wide_terms[k]]
            for i in range(width):
                for j in range(i + 1):
                    block[i * width + j] += across * part[i] * part[j]

    cdef bint allows(self, Rules rules, int leaving, int entering) noexcept nogil:
        cdef int gone = self.labels[leaving] if leaving >= 0 else -1, link, new, rival
        if leaving >= 0:
            for link in range(rules.forced.shape[0]):
                if rules.forced[link] == gone:
                    return False
            for link in range(rules.needed_by[gone], rules.needed_by[gone + 1]):
                if self.holds[rules.needed_by[link]]:
                    return False
        if entering >= 0 and rules.any_links:
            new = self.labels[entering]
            for link in range(rules.needs[new], rules.needs[new + 1]):
                if rules.needs[link] == gone or not self.holds[rules.needs[link]]:
                    return False
            for link in range(rules.conflicts[new], rules.conflicts[new + 1]):
                rival = rules.conflicts[link]
                if rival == new or (rival != gone and self.holds[rival]):
                    return False
        return not rules.n_quotas or keeps_quotas(self, rules, gone, self.labels[entering] if entering >= 0 else -1)

    cdef BlockSolution entry(self, int term) noexcept nogil:
        cdef int first = self.starts[term], width = width_of(self, term)
        cdef double* block = self.blocks + self.block_at[term] if width > 1 else self.spread + first
        memcpy(self.block, block, <size_t>width * width * sizeof(double))
        memcpy(self.vector, self.pull + first, width * sizeof(double))
        return solve_block(self.block, self.vector, width, self.ridge)

    cdef BlockSolution exit(
        self, const double* inverse, const double* coefficients, int first, int width
    ) noexcept nogil:
        cdef const double* corner = inverse + <size_t>first * self.capacity + first
        cdef int i
        for i in range(width):
            memcpy(self.block + i * width, corner + <size_t>i * self.capacity, width * sizeof(double))
            self.vector[i] = coefficients[first + i]
        return solve_block(self.block, self.vector, width, 1e-300)

    def move_to(self, model):
        """Make the model that of these labels."""
        cdef int[::1] terms = np.array([*model, 0], dtype=np.int32)
        cdef int count = terms.shape[0] - 1, df = 0, i
        for i in range(count):
            if not 0 <= terms[i] < self.term_of.shape[0] or self.term_of[terms[i]] < 0:
                raise IndexError(f"term {terms[i]} is not among the candidates")
            terms[i] = self.term_of[terms[i]]
            df += width_of(self, terms[i])
        if df > self.capacity:
            raise IndexError(f"a model of {df} columns exceeds the room for {self.capacity}")
        with nogil:
            keep_only(self, &terms[0], count)
            for i in range(count):
                if not self.holds[self.labels[terms[i]]]:
                    self.add(terms[i])

    @property
    def model(self):
        return tuple(sorted([self.labels[self.members[place]] for place in range(self.size)]))

    @property
    def fragile(self):
        """Whether some columns are so nearly dependent that the order of the moves is in doubt."""
        cdef int term
        for term in range(self.n_terms):
            if not self.holds[self.labels[term]] and self.entry(term).pivot < FRAGILE:
                return True
        return self.least_pivot < FRAGILE


cdef void cross_within_terms(Sweep sweep) noexcept nogil:
    cdef int term, first, width, i, j
    cdef double product
    for term in range(sweep.n_terms):
        first, width = sweep.starts[term], width_of(sweep, term)
        for i in range(width):
            for j in range(i + 1):
                product = sweep.products.entry(first + i, first + j) + sweep.ridge * (i == j)
                if width > 1:
                    sweep.first_blocks[sweep.block_at[term] + i * width + j] = product
            sweep.first_spread[first + i] = product


cdef void keep_only(Sweep sweep, const int* terms, int count) noexcept nogil:
    # Drop the other members, or start afresh where that is quicker or the updates have lost accuracy.
    cdef int kept = 0, i
    for i in range(count):
        if sweep.holds[sweep.labels[terms[i]]]:
            sweep.holds[sweep.labels[terms[i]]] = 2
            kept += 1
    if kept < sweep.size and (2 * kept < sweep.size or sweep.drops > MOST_DROPS or sweep.least_pivot < FRAGILE):
        sweep.reset()
    for i in range(sweep.size - 1, -1, -1):
        if sweep.holds[sweep.labels[sweep.members[i]]] == 2:
            sweep.holds[sweep.labels[sweep.members[i]]] = True
        else:
            sweep.drop(i)
