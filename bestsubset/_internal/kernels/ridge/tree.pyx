"""The exact search under a ridge, for any number of columns and any convex deviance D.

Let s be the rows' scores at any linear predictor e, with a sum of zero if there is an intercept. D lies above its
tangent at e. Under that tangent a unit column x with the ridge r can gain at most (x's)^2 / r, whatever the other
columns do, and a term's worth is the sum of that over its columns. So in a node that may add m terms to the fixed ones

    deviance >= D(e) + 2 s'(e - offset) - the worth of the fixed terms - the m greatest worths of the free ones.

The bound holds for every e, so the proof does not rest on the descent that looks for a good one. The best e is that of
the relaxation in which a term may enter by a fraction (relaxation.h). See docs/algorithms.md.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..likelihood.column_products cimport padded
from ..likelihood.fitter cimport LikelihoodFitter
from ..likelihood.fitting cimport consider_likelihood
from ..linalg cimport dot
from ..rules cimport FREE, IN, OUT
from ..search cimport AGAIN, DONE, HALVE, Node, Search, check_fixing
from ..store cimport Store
from .working_set cimport WorkingSet


cdef extern from "relaxation.h" nogil:
    enum: BARRED, FIXED, WHOLE, FRACTION

    ctypedef struct Descent:
        int count, width, stride
        const int* starts
        char* roles
        double* beta
        double* gradient
        const double* gram
        const double* curvatures
        double* norms
        double ridge
        int room
        double fractions
        int* order

    void descend(Descent* state, int passes, double* work) noexcept


cdef extern from "heuristics/columns.h" nogil:
    const double UNIT
    void products_of_chosen(const short* columns, const int* chosen, int count, const short*, int n, float*) noexcept
    void round_column(const double* x, short* out, int n) noexcept

# This carries the proof. A bound is lowered by this share of the sizes of its parts, for rounding.
cdef double MARGIN = 1e-9

# These only tune the speed.
cdef double ROUGH = 2  # a node that must be split is solved to within this multiple of its distance from the cutoff
cdef int PASSES = 2    # of the descent, between two looks at its progress
cdef int MOST_LOOKS = 50, MOST_ROUNDS = 12
cdef int SPARE_COLUMNS = 96  # the working set has room for these and three times the largest model


@cython.final
cdef class RidgeBranch(Search):
    cdef WorkingSet members
    cdef Descent descent
    cdef double* curvatures
    cdef double* work
    cdef char* marks  # by member: whether the working set should keep it
    cdef double primal, dual  # the relaxation's value on the working set lies between these

    cdef const short[:, ::1] coarse  # the weighted unit columns in 16 bits, one in each row
    cdef const double[::1] roots     # of the rows' weights
    cdef double* scores              # the rows' scores over those roots, in the problem's order
    cdef short* coarse_scores
    cdef int* free_columns
    cdef float* products

    cdef double* worth     # by term: at least its worth at the last scan
    cdef int* ranked       # the free terms of greatest worth, in falling order
    cdef int n_ranked

    def __init__(self, Store store, LikelihoodFitter fitter, coarse, roots, bint quadratic):
        super().__init__(store, fitter)
        cdef int n_columns = fitter.starts[fitter.n_terms]
        cdef int capacity = padded(min(n_columns, 3 * store.max_df + SPARE_COLUMNS))
        self.members, self.coarse, self.roots = WorkingSet(fitter, quadratic, capacity), coarse, roots
        self.curvatures, self.work = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.marks = <char*>self.arena.reserve(capacity, 1)
        self.descent.roles, self.descent.norms = <char*>self.arena.reserve(capacity, 1), self.arena.doubles(capacity)
        self.descent.starts, self.descent.curvatures = self.members.starts, self.curvatures
        self.descent.beta, self.descent.gradient = self.members.beta, self.members.gradient
        self.descent.gram, self.descent.stride, self.descent.ridge = self.members.gram, capacity, fitter.ridge
        self.descent.order = self.arena.ints(capacity)
        self.scores = self.arena.doubles(len(roots))
        self.coarse_scores = <short*>self.arena.reserve(coarse.shape[1], sizeof(short))
        self.free_columns = self.arena.ints(n_columns)
        self.products = <float*>self.arena.reserve(n_columns + 4, sizeof(float))
        self.worth, self.ranked = self.arena.doubles(fitter.n_terms), self.arena.ints(fitter.n_terms + 1)

    cdef double consider(self, int fixed, const int* more, int count) noexcept nogil:
        self.assemble(fixed, more, count)
        return consider_likelihood(self, self.members.fitter, fixed + count)

    cdef int prepare(self, Node* node) noexcept nogil:
        cdef int room, narrowest = 1, highest, i, term, _
        cdef double bound = -INFINITY
        if self.visits_all:
            return Search.prepare(self, node)
        if not self.narrow_by_ties(node):
            return DONE
        if node.free_df > node.count:
            narrowest = node.free_df
            for i in range(node.count):
                narrowest = min(narrowest, self.widths[node.terms[i]])
        room = self.room_at(node, node.hi, narrowest)
        if room == 0:  # No free term is narrow enough to reach an open level.
            return DONE
        if not self.take_in_fixed(node):
            return node.terms[0]
        for _ in range(MOST_ROUNDS):
            if not self.relax(room, self.cutoff[node.hi]):
                return node.terms[0]
            self.scan(node, room)
            bound = self.bound_levels(node, narrowest)
            if bound > self.cutoff[node.hi] or self.is_close(bound, self.cutoff[node.hi]) or self.must_stop():
                break
            if not self.take_in_worthiest(node, room):
                break
        highest = node.hi
        if not self.narrow(node):
            return DONE
        if node.hi < highest:
            return AGAIN
        if node.lo < node.hi:  # The best predictor differs from size to size.
            return HALVE
        self.screen(node, room, self.cutoff[node.hi] - bound)
        term = self.largest_free()
        return term if term >= 0 else AGAIN if self.any_decided(node) else self.ranked[0]

    cdef int room_at(self, const Node* node, int level, int narrowest) noexcept nogil:
        # The most terms that a model of this level can add to the fixed ones.
        cdef int room = (level - node.fixed_df) // narrowest if self.by_df else level - node.fixed
        return min(room, self.store.max_size - node.fixed, node.count)

    cdef bint any_decided(self, const Node* node) noexcept nogil:
        cdef int i
        for i in range(node.count):
            if self.decisions.state[node.terms[i]] != FREE:
                return True
        return False

    # The relaxation

    cdef bint take_in_fixed(self, const Node* node) noexcept nogil:
        # The fixed terms must be members, since the scan takes their worth from the working set.
        cdef int i, k
        for i in range(node.fixed):
            if self.members.place[self.fixed_terms[i]] < 0:
                break
        else:
            if self.members.gram_width == self.members.width > 0:
                return True
        if self.members.width + node.fixed_df > self.members.capacity:
            for k in range(self.members.count):
                self.marks[k] = False
            self.members.keep(self.marks)
            self.members.deviance = INFINITY  # No earlier point is left for `evaluate` to fall back towards.
        if not self.members.evaluate():
            return False
        for i in range(node.fixed):
            if self.members.place[self.fixed_terms[i]] < 0 and not self.members.add(self.fixed_terms[i]):
                return False
        self.members.update_gram()
        return True

    cdef bint relax(self, int room, double cutoff) noexcept nogil:
        # Solve the relaxation on the working set, until it is clear on which side of the cutoff its value lies.
        cdef int _, _look
        for _ in range(MOST_ROUNDS):
            self.assign_roles(room)
            for _look in range(MOST_LOOKS):
                descend(&self.descent, PASSES, self.work)
                self.measure(room, self.members.expected())
                if self.dual > cutoff or self.is_close(self.dual, cutoff):
                    break
            if not self.members.evaluate():
                return False
            if self.members.quadratic:
                break
            self.members.update_gram()
            self.assign_roles(room)
            self.measure(room, self.members.deviance)
            if self.dual > cutoff or self.is_close(self.dual, cutoff):
                break
        return True

    cdef bint is_close(self, double bound, double cutoff) noexcept nogil:
        # Whether more work on this bound is wasted. It cannot rise above `primal`, so where that is below the cutoff
        # the node must be split anyway, and a rough bound is enough.
        return self.primal - bound <= max(ROUGH * min(cutoff - self.primal, 0.005 * self.primal), 1e-7 * self.primal)

    cdef void assign_roles(self, int room) noexcept nogil:
        # Set up the descent from the node's decisions and the members' present coefficients.
        cdef Descent* d = &self.descent
        cdef int k, slot, other, room_before = -1
        cdef double squares, row
        cdef signed char state
        d.count, d.width, d.room, d.fractions = self.members.count, self.members.width, room, 0
        for k in range(d.count):
            squares, self.curvatures[k] = 0, 1e-12 * d.ridge
            for slot in range(d.starts[k], d.starts[k + 1]):
                squares, row = squares + d.beta[slot] * d.beta[slot], 0
                for other in range(d.starts[k], d.starts[k + 1]):  # Gershgorin's bound
                    row += fabs(d.gram[<size_t>slot * d.stride + other])
                self.curvatures[k] = max(self.curvatures[k], row)
            state = self.decisions.state[self.members.terms[k]]
            d.norms[k], d.roles[k] = sqrt(squares), FRACTION if state == FREE else FIXED if state == IN else BARRED
            d.fractions += d.norms[k] if state == FREE else 0
        # A member whose fraction would exceed 1 is whole, which raises the others' fractions.
        while d.room != room_before:
            room_before = d.room
            for k in range(d.count):
                if d.roles[k] == FRACTION and d.norms[k] * d.room > d.fractions and d.room > 1:
                    d.roles[k], d.room, d.fractions = WHOLE, d.room - 1, max(d.fractions - d.norms[k], 0)

    cdef void measure(self, int room, double deviance) noexcept nogil:
        # Set `primal` and `dual`. For the latter, the `room` greatest worths add up to at most `room` times any price,
        # plus what each worth exceeds that price by.
        cdef Descent* d = &self.descent
        cdef double price = (d.ridge * d.fractions / d.room) ** 2, squares = d.fractions ** 2 / d.room
        cdef double gained = room * price, square
        cdef int k
        for k in range(d.count):
            square = self.squared_gradient(k)
            if d.roles[k] != BARRED:
                gained += square if d.roles[k] == FIXED else max(square - price, 0)
                squares += d.norms[k] * d.norms[k] if d.roles[k] != FRACTION else 0
        self.primal = deviance + d.ridge * squares
        self.dual = deviance + 2 * dot(d.beta, d.gradient, d.width) - gained / d.ridge

    cdef inline double squared_gradient(self, int k) noexcept nogil:
        cdef double squares = 0
        cdef int slot
        for slot in range(self.members.starts[k], self.members.starts[k + 1]):
            squares += self.members.gradient[slot] * self.members.gradient[slot]
        return squares

    cdef bint take_in_worthiest(self, const Node* node, int room) noexcept nogil:
        # Let in the best of the terms that the relaxation would use, after dropping members that it is far from using.
        cdef Descent* d = &self.descent
        cdef double price = d.ridge * (d.fractions / d.room) ** 2
        cdef int i, k, term, used = 0, count
        self.n_ranked = 0
        for i in range(node.count):
            term = node.terms[i]
            if self.worth[term] > price and self.members.place[term] < 0:
                self.rank(term, 4 + room // 2 + d.count // 4)
        if self.n_ranked == 0:
            self.rank_free(node, room)
            return False
        for k in range(d.count):
            self.marks[k] = d.norms[k] > 0 or d.roles[k] == FIXED
            used += self.marks[k]
        if d.count > used + used // 2 + 8 or d.width + SPARE_COLUMNS // 4 > self.members.capacity:
            for k in range(d.count):
                self.marks[k] |= d.roles[k] != BARRED and self.worth[self.members.terms[k]] > 0.8 * price
            self.members.keep(self.marks)
        count = self.members.count
        for i in range(self.n_ranked):
            self.members.add(self.ranked[i])
        self.members.update_gram()
        self.assign_roles(room)
        self.rank_free(node, room)
        return self.members.count > count

    cdef int largest_free(self) noexcept nogil:
        # The term to split on, or -1 if the relaxation uses no free term.
        cdef int k, term = -1
        cdef double largest = 0
        for k in range(self.members.count):
            if self.descent.norms[k] > largest and self.decisions.state[self.members.terms[k]] == FREE:
                term, largest = self.members.terms[k], self.descent.norms[k]
        return term

    # The bound

    cdef void scan(self, const Node* node, int room) noexcept nogil:
        # The worth of the node's terms at the last evaluation: exact for members, and rounded up for the others.
        cdef const int* order = self.members.likelihood.order
        cdef const int* chosen = node.terms
        cdef int rows = self.roots.shape[0], stride = self.coarse.shape[1], i, k, row, term, column, place = 0
        cdef double length, squares, factor
        # Each of two unit vectors is rounded by at most half a unit in each row. The product is then held in a float.
        cdef double error = sqrt(rows) / UNIT * (1 + sqrt(rows) / UNIT) + 1e-6
        for i in range(rows):
            row = order[i] if order else i
            self.scores[row] = self.members.likelihood.score[i] / self.roots[row] if self.roots[row] else 0
        length = sqrt(dot(self.scores, self.scores, rows))
        factor = 1 / length if length else 0
        for i in range(rows):
            self.scores[i] *= factor
        round_column(self.scores, self.coarse_scores, rows)
        if self.coarse.shape[0] > self.fitter.n_terms:
            chosen = self.free_columns
            for i in range(node.count):
                for column in range(self.fitter.starts[node.terms[i]], self.fitter.starts[node.terms[i] + 1]):
                    self.free_columns[place] = column
                    place += 1
        products_of_chosen(&self.coarse[0, 0], chosen, node.free_df, self.coarse_scores, stride, self.products)
        factor, place = length * length / self.descent.ridge, 0
        for i in range(node.count):
            term, squares = node.terms[i], (fabs(self.products[place]) + error) ** 2
            for column in range(place + 1, place + self.widths[term]):
                squares += (fabs(self.products[column]) + error) ** 2
            self.worth[term], place = squares * factor, place + self.widths[term]
        for k in range(self.members.count):
            self.worth[self.members.terms[k]] = self.squared_gradient(k) / self.descent.ridge
        self.rank_free(node, room)

    cdef void rank_free(self, const Node* node, int room) noexcept nogil:
        # The members come first, since few other terms can then enter the ranking.
        cdef int i, term
        cdef double bar
        self.n_ranked = 0
        for i in range(self.members.count):
            if self.decisions.state[self.members.terms[i]] == FREE:
                self.rank(self.members.terms[i], room + 1)
        bar = self.worth[self.ranked[room]] if self.n_ranked > room else -1
        for i in range(node.count):
            term = node.terms[i]
            if self.worth[term] > bar and self.members.place[term] < 0:
                self.rank(term, room + 1)

    cdef inline void rank(self, int term, int most) noexcept nogil:
        cdef int place = self.n_ranked
        while place and self.worth[self.ranked[place - 1]] < self.worth[term]:
            self.ranked[place] = self.ranked[place - 1]
            place -= 1
        self.ranked[place], self.n_ranked = term, min(self.n_ranked + 1, most)

    cdef double bound_levels(self, Node* node, int narrowest) noexcept nogil:
        # Raise each open level's bound by the formula at the top of this file, and return that of the highest.
        cdef double tangent = 2 * dot(self.members.beta, self.members.gradient, self.members.width)
        cdef double gained = 0, bound = 0
        cdef int i, level, taken = 0
        cdef double start = self.members.deviance + tangent - MARGIN * (fabs(self.members.deviance) + fabs(tangent))
        start -= self.members.intercept_gain + self.members.likelihood.perfect
        for i in range(node.fixed):
            gained += self.worth[self.fixed_terms[i]]
        for level in range(node.lo, node.hi + 1):
            while taken < self.room_at(node, level, narrowest):
                gained += self.worth[self.ranked[taken]]
                taken += 1
            bound = start - gained * (1 + MARGIN)
            if bound > node.lower_bound[level]:
                node.lower_bound[level] = bound
        return bound

    cdef void screen(self, const Node* node, int room, double slack) noexcept nogil:
        # Fix terms. A model with a term outside the best `room` lacks one of those, and a model without one of those
        # has at best the next. Either way its bound rises by the difference in worth, and if that exceeds `slack` the
        # model is of no interest.
        cdef double last = self.worth[self.ranked[room - 1]], following = 0
        cdef int i, term
        if self.n_ranked > room:
            following = self.worth[self.ranked[room]]
        for i in range(node.count if last > slack else 0):
            term = node.terms[i]
            if last - self.worth[term] > slack and self.decisions.state[term] == FREE:
                check_fixing(self, node, term, OUT)
                self.decisions.decide(term, OUT)
        for i in range(room):
            term = self.ranked[i]
            if self.worth[term] - following > slack:
                check_fixing(self, node, term, IN)
                self.decisions.decide(term, IN)
