"""Jin and Goh's walk among the models of one size: add a term, then drop one, by their posterior probability."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_LN2, log
from libc.string cimport memcpy

from ..linalg cimport BlockSolution, add_multiple
from ..rules cimport Rules
from .sweep cimport Sweep, width_of


cdef extern from "walk.h" nogil:
    void entry_values(
        const double* pull,
        const double* spread,
        double ridge,
        double rest,
        double least,
        double exponent,
        double base,
        double* out,
        int count,
    )
    void relative_weights(const double* values, double least, double factor, double* out, int count)

cdef double DEPENDENT = 1e-10  # a column of unit length is dependent if the model leaves less of its sum of squares
cdef double TIE = 1e-9  # values that differ by less than this tie
cdef double LEAST_SHARE = 1e-15  # a perfect fit is taken to leave this share of the total sum of squares


cdef int choose(const double* values, int count, double heat, double draw, double* weights) noexcept nogil:
    # Given a draw from [0, 1), choose an item with a probability in proportion to exp(-heat * value / 2). `heat` is
    # thus an inverse temperature. Given a negative draw, choose the item of least value.
    cdef int best = -1, i
    cdef double total = 0, least = INFINITY
    for i in range(count):
        if values[i] < least - TIE:
            best, least = i, values[i]
    if best < 0 or draw < 0:
        return best
    relative_weights(values, least, heat / 2, weights, count)
    for i in range(count):
        total += weights[i]
        weights[i] = total
    return look_up(weights, count, draw)


cdef int look_up(const double* cumulative, int count, double draw) noexcept nogil:
    cdef int low = 0, high = count - 1, middle
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > draw * cumulative[count - 1]:
            high = middle
        else:
            low = middle + 1
    return low


cdef double log_det_left(Sweep sweep, int term) noexcept nogil:
    # The log determinant of the term's block, from the Cholesky factor that `entry` or `exit` has left.
    cdef int width = width_of(sweep, term), i
    cdef double total = 0
    for i in range(width):
        total += 2 * log(sweep.block[i * width + i])
    return total


@cython.final
cdef class Walk:
    """Minimises penalty[df] + log det + exponent * log(total - explained), as `shrunk` gives them.

    `plain` follows the same models without a ridge, to keep out terms that depend on the members.
    """

    cdef Sweep shrunk, plain
    cdef Rules rules
    cdef const double[::1] penalty
    cdef double exponent, total
    cdef double[::1] entries, weights  # each term's value if added, and the running sum of their probabilities
    cdef double[::1] by_column         # scratch
    cdef double[::1] exits             # each member's value if dropped, the newcomer's last
    cdef double[::1] exit_weights
    cdef double[:, ::1] border         # the inverse once a newcomer is in, then scratch; the coefficients last
    cdef double weighed_at             # the heat at which `weights` hold; negative if they do not
    cdef bint scored                   # whether `entries` hold

    def __init__(self, Sweep shrunk, Sweep plain, Rules rules, penalty, double exponent, double total):
        self.shrunk, self.plain, self.rules, self.penalty = shrunk, plain, rules, penalty
        self.exponent, self.total = exponent, total
        self.entries, self.weights = np.empty(shrunk.n_terms + 1), np.empty(shrunk.n_terms + 1)
        self.by_column = np.empty(shrunk.n_columns + 1)
        self.exits, self.exit_weights = np.empty(shrunk.capacity + 1), np.empty(shrunk.capacity + 1)
        self.border = np.zeros((shrunk.capacity + 1, max(shrunk.capacity, 1)))

    def move_to(self, model):
        self.shrunk.move_to(model)
        self.plain.move_to(model)
        self.scored = False

    @property
    def model(self):
        return self.shrunk.model

    @property
    def value(self):
        return self.value_of(self.shrunk.df, self.shrunk.log_det, self.shrunk.explained)

    def heat(self):
        """The power that leaves the best addition at most twice as likely as the second best."""
        cdef double first = INFINITY, second = INFINITY
        cdef int term
        with nogil:
            self.score_entries()
            for term in range(self.shrunk.n_terms):
                second = min(second, max(first, self.entries[term]))
                first = min(first, self.entries[term])
        return 2 * M_LN2 / (second - first) if 2 * M_LN2 < second - first < INFINITY else 1.0

    def climb(self):
        """Add the best term and drop the best. Returns whether the model changed."""
        cdef bint moved
        with nogil:
            moved = self.step(1, -1, -1)
        return moved

    def wander(self, const double[:, ::1] draws, double heat):
        """Take a round for each pair of uniform draws, until the model changes. Returns the rounds taken."""
        cdef int taken = 0
        with nogil:
            while taken < draws.shape[0]:
                taken += 1
                if self.step(heat, draws[taken - 1, 0], draws[taken - 1, 1]):
                    break
        return taken

    cdef double value_of(self, int df, double log_det, double explained) noexcept nogil:
        return self.penalty[df] + log_det + self.exponent * log(max(self.total - explained, LEAST_SHARE * self.total))

    cdef bint step(self, double heat, double entry_draw, double exit_draw) noexcept nogil:
        cdef int term, place, size = self.shrunk.size
        self.score_entries()
        if entry_draw >= 0 and self.weighed_at == heat:
            term = look_up(&self.weights[0], self.shrunk.n_terms, entry_draw)
        else:
            term = choose(&self.entries[0], self.shrunk.n_terms, heat, entry_draw, &self.weights[0])
            if term < 0:
                return False
            if entry_draw >= 0:
                self.weighed_at = heat
        self.score_exits(term)
        place = choose(&self.exits[0], size + 1, heat, exit_draw, &self.exit_weights[0])
        if place < 0 or place == size or (exit_draw < 0 and self.exits[place] > self.exits[size] - TIE):
            return False
        self.shrunk.drop(place)
        self.shrunk.add(term)
        self.plain.drop(place)
        self.plain.add(term)
        self.scored = False
        return True

    cdef void score_entries(self) noexcept nogil:
        cdef int term, column, df
        cdef BlockSolution entry
        if self.scored:
            return
        self.scored, self.weighed_at = True, -1
        # The larger model is only passed through, so a df that is ruled out takes the last penalty.
        df = min(self.shrunk.df + 1, self.penalty.shape[0] - 1)
        entry_values(
            self.shrunk.pull,
            self.shrunk.spread,
            self.shrunk.ridge,
            self.total - self.shrunk.explained,
            LEAST_SHARE * self.total,
            self.exponent,
            self.penalty[df] + self.shrunk.log_det,
            &self.by_column[0],
            self.shrunk.n_columns,
        )
        for term in range(self.shrunk.n_terms):
            column, df = self.shrunk.starts[term], self.shrunk.df + width_of(self.shrunk, term)
            if self.shrunk.holds[self.shrunk.labels[term]] or df > self.shrunk.capacity or not self.can_enter(term):
                self.entries[term] = INFINITY
            elif df == self.shrunk.df + 1:
                self.entries[term] = self.by_column[column]
            else:
                entry = self.shrunk.entry(term)
                self.entries[term] = self.value_of(
                    min(df, self.penalty.shape[0] - 1),
                    self.shrunk.log_det + log_det_left(self.shrunk, term),
                    self.shrunk.explained + entry.form,
                )

    cdef inline bint can_enter(self, int term) noexcept nogil:
        cdef int place
        if width_of(self.plain, term) == 1:
            if self.plain.spread[self.plain.starts[term]] < DEPENDENT:
                return False
        elif self.plain.entry(term).pivot < DEPENDENT:
            return False
        if not self.rules.any_links or self.shrunk.allows(self.rules, -1, term):
            return True
        for place in range(self.shrunk.size):  # it may still replace a rival
            if self.shrunk.allows(self.rules, self.shrunk.members[place], term):
                return True
        return False

    cdef void score_exits(self, int term) noexcept nogil:
        # Most newcomers leave again at once, so the larger model is formed on its own columns only.
        cdef BlockSolution entry = self.shrunk.entry(term), loss
        cdef int df = self.shrunk.df + width_of(self.shrunk, term), first = 0, place, member, width
        cdef double log_det = self.shrunk.log_det + log_det_left(self.shrunk, term)
        cdef double explained = self.shrunk.explained + entry.form
        cdef double* coefficients = &self.border[self.shrunk.capacity, 0]
        self.enlarge(term, coefficients)
        for place in range(self.shrunk.size):
            member = self.shrunk.members[place]
            width = width_of(self.shrunk, member)
            self.exits[place] = INFINITY
            if df - width < self.penalty.shape[0] and self.shrunk.allows(self.rules, member, term):
                loss = self.shrunk.exit(&self.border[0, 0], coefficients, first, width)
                self.exits[place] = self.value_of(
                    df - width, log_det + log_det_left(self.shrunk, member), explained - loss.form
                )
            first += width
        self.exits[self.shrunk.size] = self.value_of(self.shrunk.df, self.shrunk.log_det, self.shrunk.explained)

    cdef void enlarge(self, int term, double* coefficients) noexcept nogil:
        # With S = L^-1 regressions[:, term].T, for the factor L that `entry` has left:
        # border = inverse + S.T @ S, and coefficients -= S.T @ vector.
        cdef int df = self.shrunk.df, width = width_of(self.shrunk, term), first = self.shrunk.starts[term], a, i, j
        cdef const double* factor = self.shrunk.block
        cdef double* row
        memcpy(coefficients, self.shrunk.coefficients, df * sizeof(double))
        for a in range(df):
            memcpy(&self.border[a, 0], self.shrunk.inverse + <size_t>a * self.shrunk.capacity, df * sizeof(double))
        for i in range(width):
            row = &self.border[df + i, 0]
            for a in range(df):
                row[a] = self.shrunk.regressions[a][first + i] / factor[i * width + i]
            for j in range(i):
                add_multiple(row, row, -factor[i * width + j] / factor[i * width + i], &self.border[df + j, 0], df)
            add_multiple(coefficients, coefficients, -self.shrunk.vector[i], row, df)
            for a in range(df):
                add_multiple(&self.border[a, 0], &self.border[a, 0], row[a], row, df)
