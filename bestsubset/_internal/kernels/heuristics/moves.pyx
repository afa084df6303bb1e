"""The most promising additions, removals and swaps of one term, all from one sweep."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memcpy

from ..linalg cimport BlockSolution, add_multiple, solve_block
from ..scale cimport deviance_at, score_of
from .sweep cimport any_gainer, shift_candidates, width_of

cdef double TIE = 1e-11  # deviances that differ by less than this share tie
cdef double RESEMBLANCE = 0.1  # the squared partial correlation above which a column may replace another in `splits`
cdef int MOST_SWAPS = 100  # the most swaps in one descent, since rounding could make it cycle


cdef inline bint precedes(Move a, Move b) noexcept nogil:
    if fabs(a.score - b.score) > a.slack:
        return a.score < b.score
    return a.entering < b.entering if a.entering != b.entering else a.leaving > b.leaving


cdef int term_with(Sweep sweep, int column) noexcept:
    cdef int term = min(column, sweep.n_terms - 1)
    while sweep.starts[term] > column:
        term -= 1
    return term


@cython.final
cdef class Moves:
    """Ranks the admissible moves by scale(deviance) + penalty[df], and lists (score, leaving, entering), best first.

    `deviance` is that of the sweep's model. The scores are exact for least squares, and estimates otherwise.
    """

    def __init__(self, Rules rules, scale, penalty, double floor, double least_pivot=-INFINITY):
        self.rules, self.penalty, self.floor, self.least_pivot = rules, penalty, floor, least_pivot
        self.scale = ScoreScale(scale.shape, scale.factor)
        self.work = np.zeros((3, 1))

    def additions(self, Sweep sweep, double deviance, int wanted, double ceiling):
        return self.ranked(sweep, deviance, wanted, ceiling, False, True)

    def removals(self, Sweep sweep, double deviance, int wanted, double ceiling):
        return self.ranked(sweep, deviance, wanted, ceiling, True, False)

    def swaps(self, Sweep sweep, double deviance, int wanted, double ceiling):
        return self.ranked(sweep, deviance, wanted, ceiling, True, True)

    def splits(self, Sweep sweep, double deviance, int wanted, double ceiling):
        """Replace one column by two, as (score, leaving, entering, entering). The rules are the caller's to check.

        A column that stands in for two that are correlated with it gives way to no single addition or swap.
        """
        cdef int first = 0, place, term
        cdef int pair[2]
        cdef double after
        found = []
        self.prepare(sweep)
        for place in range(sweep.size if sweep.df + 1 < self.penalty.shape[0] else 0):
            term = sweep.members[place]
            if width_of(sweep, term) == 1:
                with nogil:
                    after = deviance + sweep.exit(sweep.inverse, sweep.coefficients, first, 1).form
                    self.free_directions(first, 1)
                    after -= self.best_pair(pair)
                if pair[1] >= 0 and self.score(after, sweep.df + 1) < ceiling:
                    entering = [sweep.labels[term_with(sweep, column)] for column in pair]
                    found.append((self.score(after, sweep.df + 1), sweep.labels[term], *entering))
            first += width_of(sweep, term)
        self.sweep = None
        return sorted(found)[:wanted]

    cpdef double score(self, double deviance, int df) noexcept nogil:
        return score_of(self.scale, max(deviance, self.floor)) + self.penalty[df]

    def descend(self, Sweep sweep, double total):
        """Make the best swap until none helps, and say whether it got that far.

        The deviance is `total` less what the sweep explains.
        """
        cdef bint finished
        self.prepare(sweep)
        with nogil:
            finished = self.polish(total)
        self.sweep = None
        return finished

    cdef bint polish(self, double total) noexcept nogil:
        cdef double enough
        cdef int _
        for _ in range(MOST_SWAPS):
            enough = (total - self.sweep.explained) * (1 - 1e-10) - 1e-13 * total
            if not self.make_best(total, self.score(enough, self.sweep.df), True, True):
                return self.count == 0
        return False

    cdef bint make_best(self, double total, double ceiling, bint leave, bint enter) noexcept nogil:
        cdef Move best[2]
        cdef int place = 0, df = self.sweep.df, entering
        self.kept, self.wanted, self.ceiling = best, 1, ceiling
        self.rank(total - self.sweep.explained, leave, enter)
        if self.count == 0:
            return False
        if leave:
            while self.sweep.labels[self.sweep.members[place]] != best[0].leaving:
                place += 1
            df -= width_of(self.sweep, self.sweep.members[place])
        entering = self.sweep.term_of[best[0].entering] if enter else -1
        if enter and df + width_of(self.sweep, entering) > self.sweep.capacity:
            return False
        if leave:
            self.sweep.drop(place)
        if enter:
            self.sweep.add(entering)
        return True

    cdef list ranked(self, Sweep sweep, double deviance, int wanted, double ceiling, bint leave, bint enter):
        cdef double[:, ::1] room = np.empty((wanted + 1, sizeof(Move) // sizeof(double) + 1))
        cdef int i
        if wanted < 1:
            return []
        self.prepare(sweep)
        self.kept, self.wanted, self.ceiling = <Move*>&room[0, 0], wanted, ceiling
        with nogil:
            self.rank(deviance, leave, enter)
        self.sweep = None
        return [(self.kept[i].score, self.kept[i].leaving, self.kept[i].entering) for i in range(self.count)]

    cdef void rank(self, double deviance, bint leave, bint enter) noexcept nogil:
        self.count = 0
        if leave:
            self.try_members(deviance, enter)
        elif self.sweep.n_columns:
            self.try_entrants(-1, deviance, 0)

    cdef prepare(self, Sweep sweep):
        if self.work.shape[0] < sweep.widest + 3 or self.work.shape[1] < sweep.n_columns:
            self.work = np.zeros((sweep.widest + 3, sweep.n_columns))
        self.sweep = sweep

    cdef double best_pair(self, int* pair) noexcept nogil:
        # After `free_directions`: choose the best column among those that resemble the one that left, and then the best
        # column to add beside it. Returns what the two explain.
        cdef int count = self.sweep.n_columns, j
        cdef double* pull = &self.work[0, 0]
        cdef double* spread = &self.work[1, 0]
        cdef double* freed = &self.work[2, 0]
        cdef double* across = &self.work[3, 0]
        cdef const double* products
        cdef double first = 0, second = 0
        pair[0] = pair[1] = -1
        memcpy(pull, self.sweep.pull, count * sizeof(double))
        memcpy(spread, self.sweep.spread, count * sizeof(double))
        shift_candidates(pull, spread, freed, self.sweep.vector[0], 1, count)
        for j in range(count):
            if freed[j] * freed[j] > RESEMBLANCE * spread[j] and self.outdoes(pull[j], spread[j], j, first):
                pair[0], first = j, pull[j] * pull[j] / spread[j]
        if pair[0] < 0:
            return 0
        products = self.sweep.products.row(pair[0])
        memcpy(across, products, count * sizeof(double))
        add_multiple(across, across, freed[pair[0]], freed, count)
        for j in range(self.sweep.df):
            add_multiple(across, across, -products[self.sweep.active[j]], self.sweep.regressions[j], count)
        shift_candidates(pull, spread, across, -pull[pair[0]] / spread[pair[0]], -1 / spread[pair[0]], count)
        for j in range(count):
            if self.outdoes(pull[j], spread[j], j, second) and j != pair[0]:
                pair[1], second = j, pull[j] * pull[j] / spread[j]
        return first + second

    cdef bint outdoes(self, double pull, double spread, int column, double gain) noexcept nogil:
        return pull * pull > gain * (1 + TIE) * spread and spread > 1e-9 and self.sweep.barrier[column] == 0

    cdef void try_members(self, double deviance, bint enter) noexcept nogil:
        cdef int first = 0, place, term, width
        cdef bint all_single = enter and self.sweep.n_wide == 0
        cdef double without, limit = self.limit(self.sweep.df)
        for place in range(self.sweep.size):
            term = self.sweep.members[place]
            width = width_of(self.sweep, term)
            if (not all_single or self.has_rival(first, limit - deviance)) and self.sweep.allows(self.rules, term, -1):
                without = deviance + self.sweep.exit(self.sweep.inverse, self.sweep.coefficients, first, width).form
                if enter:
                    self.free_directions(first, width)
                    self.try_entrants(term, without, width)
                    limit = self.limit(self.sweep.df)
                else:
                    self.keep(without, self.sweep.df - width, term, -1)
            first += width

    cdef bint has_rival(self, int place, double rise) noexcept nogil:
        # Whether swapping some column for the member at `place` would raise the deviance by less than `rise`. For most
        # members this one scan shows that none would.
        cdef double precision = 1 / max(self.sweep.inverse[<size_t>place * (self.sweep.capacity + 1)], 1e-300)
        cdef double along = self.sweep.coefficients[place] * precision
        return any_gainer(
            self.sweep.pull,
            self.sweep.spread,
            self.sweep.barrier,
            self.sweep.regressions[place],
            along,
            precision,
            along * self.sweep.coefficients[place] - rise,
            self.sweep.n_columns,
        )

    cdef void free_directions(self, int first, int width) noexcept nogil:
        # work[2:] = L^-1 regressions[first:first + width], with the factor L that `exit` has left.
        cdef int count = self.sweep.n_columns, i, j
        cdef double* direction
        cdef const double* regression
        cdef double factor, overlap
        for i in range(width):
            direction, regression = &self.work[2 + i, 0], self.sweep.regressions[first + i]
            factor = 1 / self.sweep.block[i * width + i]
            for j in range(count):
                direction[j] = factor * regression[j]
            for j in range(i):
                overlap = factor * self.sweep.block[i * width + j]
                add_multiple(direction, direction, -overlap, &self.work[2 + j, 0], count)

    cdef void try_entrants(self, int leaving, double deviance, int freed) noexcept nogil:
        cdef int count = self.sweep.n_columns, df = self.sweep.df - freed, term, i
        cdef double* pull = &self.work[0, 0]
        cdef double* spread = &self.work[1, 0]
        cdef double least = deviance - self.limit(df + 1)
        memcpy(pull, self.sweep.pull, count * sizeof(double))
        memcpy(spread, self.sweep.spread, count * sizeof(double))
        for i in range(freed):
            shift_candidates(pull, spread, &self.work[2 + i, 0], self.sweep.vector[i], 1, count)
        for term in range(self.sweep.n_terms):
            i = self.sweep.starts[term]
            if not pull[i] * pull[i] > least * max(spread[i], self.sweep.ridge) or self.sweep.barrier[i]:
                continue
            if spread[i] > self.least_pivot:
                self.keep(deviance - pull[i] * pull[i] / max(spread[i], self.sweep.ridge), df + 1, leaving, term)
                least = deviance - self.limit(df + 1)
        for i in range(self.sweep.n_wide):
            term = self.sweep.wide_terms[i]
            if not self.sweep.holds[self.sweep.labels[term]]:
                self.keep(deviance - self.block_gain(term, freed), df + width_of(self.sweep, term), leaving, term)

    cdef double block_gain(self, int term, int freed) noexcept nogil:
        cdef int first = self.sweep.starts[term], width = width_of(self.sweep, term), i, j, k
        cdef double* block = self.sweep.block
        memcpy(block, self.sweep.blocks + self.sweep.block_at[term], <size_t>width * width * sizeof(double))
        memcpy(self.sweep.vector, &self.work[0, first], width * sizeof(double))
        for k in range(freed):
            for i in range(width):
                for j in range(i + 1):
                    block[i * width + j] += self.work[2 + k, first + i] * self.work[2 + k, first + j]
        cdef BlockSolution solved = solve_block(block, self.sweep.vector, width, self.sweep.ridge)
        return solved.form if solved.pivot > self.least_pivot else NAN

    cdef double limit(self, int df) noexcept nogil:
        # The deviance below which a move to this df might be kept.
        cdef double score = self.ceiling
        if df >= self.penalty.shape[0] or self.penalty[df] == INFINITY:
            return -INFINITY
        if self.count == self.wanted:
            score = self.kept[self.count - 1].score + self.kept[self.count - 1].slack
        return deviance_at(self.scale, score - self.penalty[df])

    cdef void keep(self, double deviance, int df, int leaving, int entering) noexcept nogil:
        cdef Move move
        cdef int place = self.count
        if df >= self.penalty.shape[0] or deviance != deviance or not self.sweep.allows(self.rules, leaving, entering):
            return
        deviance = max(deviance, self.floor)
        move.score = score_of(self.scale, deviance)
        move.slack = score_of(self.scale, deviance * (1 + TIE)) - move.score
        move.score += self.penalty[df]
        move.leaving = self.sweep.labels[leaving] if leaving >= 0 else -1
        move.entering = self.sweep.labels[entering] if entering >= 0 else -1
        if not move.score < self.ceiling:
            return
        while place and precedes(move, self.kept[place - 1]):
            self.kept[place] = self.kept[place - 1]
            place -= 1
        self.kept[place] = move
        self.count = min(self.count + 1, self.wanted)
