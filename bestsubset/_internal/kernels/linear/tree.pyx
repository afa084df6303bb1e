"""The exact search for linear models. It chooses, for each node, among bounding, enumerating and splitting.

Dropping columns cannot lower the residual sum of squares, so the node's largest model bounds all of its models. The
cost of dropping each single term (branch.pyx), the perspective bound (perspective.h) and the block bound (blocks/)
raise that bound for the smaller models. Models with few more terms than the fixed ones are scored directly
(enumeration.pyx). Every model that is kept is fitted afresh by QR.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, ldexp, log, pow

from ..blocks.bound cimport MOST_COLUMNS, BlockBound
from ..branch cimport Branch
from ..search cimport DONE, HALVE, Node, Search, highest_level, lowest_level, raise_bounds
from ..store cimport Store
from .fitter cimport LinearFitter
from .enumeration cimport Enumerator, room_of
from .inversion cimport Inversion
from .perspective cimport Perspective, PerspectiveState
from .projection cimport COARSEST, MOST_CROSSED, MOST_INVERTED, PANEL, Projection
from .schur cimport Schur, padded, schur_compact, schur_form, schur_size, schur_step

# These carry the proof. They are relative margins for rounding, by which the cutoffs are raised.
cdef double MARGIN = 1e-9
cdef double ENUMERATION_MARGIN = 1e-7  # this margin also covers the rounding error in the columns

# These only tune the speed.
cdef double MOST_AT_ONCE = 3e7       # the most subsets that are enumerated between two readings of the clock
cdef double SUBSETS_PER_SPLIT = 5e3  # a split's projection takes as long as enumerating this many subsets
cdef int COMPACT_AFTER = 6           # the matrices are compacted once this many of their columns are decided
cdef int LEAST_ROOM = 6  # but only if this many levels can still be added, since smaller subtrees end too soon
cdef double BLOCKS_FROM = 2e6  # the block bound serves nodes with more subsets. Below, the perspective bound is quicker
cdef double FAULTY_BLOCKS_FROM = 4e3  # the same where exact or near dependences make the perspective bound useless
cdef double WIDTH_POWER = 10          # both thresholds rise with the terms' mean width to this power
cdef double WIDE_COST = 100  # a subset takes this many times as long to enumerate if some terms have several columns
cdef int FEW_DEPENDENCES = 5  # among wide terms, up to this many dependences are removed by splitting
# The block bound serves a whole problem from the difficulty EASY on, and a part of one from EASY_PART on. `blocks_pay`
# measures that difficulty, which is the number of free terms plus an allowance for their correlation.
cdef double EASY = 56, EASY_PART = 40
# Factors in the `work` of a projection, of the block bound, and of a step down the tree.
cdef double PROJECTION_WORK = 0.15, BLOCKS_WORK = 12, STEP_WORK = 0.5

# What a node at one depth works with.
cdef struct LinearNodeState:
    Schur* inverse  # the inverse cross-products of the free columns, in the model with every free term in
    Schur* gram     # the cross-products of the free columns, with the fixed ones projected out
    int* slots  # by term: its first slot in those two matrices
    int compacted   # the number of free columns when these were laid out
    PerspectiveState view


cdef double count_subsets(int count, int most) noexcept nogil:
    cdef double total = 1, term = 1
    cdef int size
    for size in range(most):
        term *= <double>(count - size) / (size + 1)
        total += term
    return total


cdef double subsets_left(Search search, const Node* node) noexcept nogil:
    # A rough count of the node's models, from whichever end of the levels is nearer. It is discounted where terms are
    # wide, since few wide terms can share a block.
    cdef int lowest = lowest_level(search, node), highest = highest_level(search, node)
    cdef double terms = <double>min(node.hi - lowest, highest - node.lo) * node.count / max(highest - lowest, 1)
    cdef double subsets = count_subsets(node.count, min(<int>(terms + 0.5), node.count // 2))
    return subsets / pow(<double>node.free_df / node.count, WIDTH_POWER)


cdef double cost_of_splitting(int dependent_columns) noexcept nogil:
    return ldexp(SUBSETS_PER_SPLIT, min(dependent_columns, 99))


@cython.final
cdef class LinearBranch(Branch):
    cdef Projection projection
    cdef Enumerator enumerator
    cdef Perspective perspective
    cdef BlockBound blocks
    cdef Inversion inversion
    cdef bint halving        # whether the last node's levels were halved
    cdef bint always_blocks  # use the block bound even where it is slower, so that brute force can check it
    cdef LinearNodeState* states
    cdef int* slot_stack

    def __init__(self, Store store, LinearFitter fitter, bint always_blocks=False):
        super().__init__(store, fitter)
        cdef int n_columns = fitter.matrix.shape[1] - 1
        widths = np.array([self.widths[term] for term in range(fitter.n_terms)], dtype=np.int32)
        self.projection = Projection(fitter, store.max_df)
        self.enumerator = Enumerator(n_columns, widths.max(initial=1))
        self.perspective = Perspective(min(n_columns, MOST_INVERTED))
        self.states = <LinearNodeState*>self.arena.reserve(self.most_terms + 1, sizeof(LinearNodeState))
        self.slot_stack = <int*>self.arena.uncleared(sizeof(int) * (self.most_terms + 1) * fitter.n_terms)
        self.clock_period = 256
        self.always_blocks = always_blocks
        if always_blocks or ldexp(1, min(fitter.n_terms, 99)) > FAULTY_BLOCKS_FROM:
            self.blocks, self.inversion = BlockBound(widths), Inversion(min(n_columns, MOST_COLUMNS))

    def run(self, task, int goal, int proved, double time_allowed):
        left = Branch.run(self, task, goal, proved, time_allowed)
        # Terms of several columns take slower paths throughout.
        self.work *= pow(<double>self.fitter.starts[self.rules.n_terms] / max(self.rules.n_terms, 1), 0.75)
        return left

    cdef int prepare(self, Node* node) noexcept nogil:
        cdef int surplus, term
        cdef bint faulty
        cdef double worthwhile
        self.until_clock = 0
        if not self.narrow_by_ties(node):
            return DONE
        if self.halving and not self.blocks.takes_whole(self, node):  # as `blocks.decide` would, without a projection
            return HALVE
        self.halving = False
        self.work += (node.free_df + 40.0) ** 2 * (node.fixed_df + node.free_df) * PROJECTION_WORK
        if not self.projection.project(self, node):
            return DONE
        if self.projection.squares[node.free_df] <= self.store.perfect:
            return node.terms[0]  # every model here is perfect, so the earliest terms win
        if self.visits_all or room_of(self, node) <= 2 or node.free_df > MOST_INVERTED:
            return self.enumerate(node, self.projection.best_single(), INFINITY)
        if node.free_df >= self.projection.rows:
            surplus = node.free_df - self.projection.rows + 2
            return self.enumerate(node, self.projection.best_single(), cost_of_splitting(surplus))
        self.projection.triangulate()
        self.set_margins(MARGIN, self.projection.error)
        raise_bounds(node, self.without_margins(self.projection.span))
        if not self.narrow(node):
            return DONE
        faulty = self.projection.deficiency or self.projection.delta * self.projection.inflation > COARSEST
        if self.blocks_pay(node, faulty) and self.invert(node, faulty):
            self.set_margins(MARGIN, self.inversion.error)
            raise_bounds(node, self.without_margins(self.inversion.quadratic.value))
            if not self.narrow(node):
                return DONE
            self.work += (node.free_df + 20.0) ** 2 * BLOCKS_WORK
            term = self.blocks.decide(self, node, &self.inversion.quadratic)
            self.halving = term == HALVE
            if self.blocks.applied:
                return term
            self.set_margins(MARGIN, self.projection.error)
            if not self.narrow(node):
                return DONE
        # A node is faulty if its columns are dependent or nearly so. Splitting on the column that is nearest to the
        # span of the others leaves two nodes without that dependence.
        if faulty:
            worthwhile = cost_of_splitting(self.projection.deficiency) / (WIDE_COST if node.free_df > node.count else 1)
            return self.enumerate(node, self.projection.weakest, worthwhile)
        if self.too_coarse(node, 1e5 * (self.projection.squares[node.free_df] + self.projection.effect), node.hi):
            return self.projection.owners[self.projection.strongest]
        self.start_branching(node)
        return DONE

    cdef bint blocks_pay(self, const Node* node, bint faulty) noexcept nogil:
        if self.blocks is None or node.free_df > MOST_COLUMNS or self.always_blocks:
            return self.always_blocks and node.free_df <= MOST_COLUMNS
        if faulty:  # among wide terms, a few dependences are sooner removed by splitting
            if node.free_df > 2 * node.count and self.projection.deficiency <= FEW_DEPENDENCES:
                return False
            return subsets_left(self, node) > FAULTY_BLOCKS_FROM
        if node.share == 1 and self.must_stop():  # one step of the perspective bound serves all sizes at once
            return False
        # The perspective bound is quicker for few, weakly correlated terms. The threshold is higher for a whole
        # problem, since the first use of the block bound is slow. If the search lasts after all, its parts come here as
        # tasks, and meet the lower threshold.
        if node.count + 8 * log(self.projection.inflation / node.free_df) < (EASY if node.share == 1 else EASY_PART):
            return False
        return subsets_left(self, node) > BLOCKS_FROM

    cdef bint invert(self, const Node* node, bint faulty) noexcept nogil:
        # Prepare the block bound. Returns whether its margins for rounding are small enough: about what a few terms add
        # to a fit by chance.
        if self.too_coarse(node, 1e5 * self.projection.squares[node.free_df], node.lo):
            return False
        if node.free_df > node.count and not faulty:
            self.projection.whiten()
        if not self.inversion.invert(self.projection):
            return False
        return (self.inversion.error * self.projection.fitter.n_rows) ** 2 < 10 * self.cutoff[node.lo]

    cdef bint too_coarse(self, const Node* node, double scale, int first) noexcept nogil:
        # Whether cross-products of this scale cannot resolve the deviances of interest, as near a perfect fit.
        cdef int level
        for level in range(max(first, node.lo), node.hi + 1):
            if self.cutoff[level] >= self.projection.delta * scale:
                return False
        return True

    cdef int enumerate(self, Node* node, int split, double worthwhile) noexcept nogil:
        # Visit all of the node's models if that is no more than `worthwhile`; otherwise name a term to split on.
        cdef int room = room_of(self, node), rows = node.free_df, count = node.count, steps, i
        cdef size_t link_size = schur_size(padded(rows), padded(rows))
        split = self.projection.owners[split]
        self.set_margins(2 * ENUMERATION_MARGIN, self.projection.noises[rows])
        self.narrow(node)
        if room == 1:
            rows = 0 if rows > MOST_INVERTED or rows == count else rows
        elif room == 2 and rows > MOST_INVERTED:
            for i in range(node.count):
                if self.widths[node.terms[i]] > 1:
                    return node.terms[i]
            rows = count = PANEL
        else:
            steps = min(room - 1 + (rows - count), self.store.max_df - node.fixed_df)
            if rows > MOST_CROSSED or link_size * (steps + 2) > self.projection.gram_room + link_size * (rows == count):
                return split
            if count_subsets(count, room) > worthwhile or count_subsets(count - 1, room - 1) > MOST_AT_ONCE:
                return split
            if room > 2 and self.too_coarse(node, 10 * self.projection.squares[rows], node.hi - 2):
                return self.projection.owners[self.projection.best_single()]
        cdef Schur* gram = self.projection.gram(rows, ENUMERATION_MARGIN)
        return self.enumerator.enumerate(self, node, gram, self.projection.slots, count)

    cdef void start_branching(self, Node* node) noexcept nogil:
        cdef Node root = self.root(node)
        cdef LinearNodeState* state = self.states
        state.gram, state.inverse = self.projection.gram(node.free_df, 0), self.projection.inverse_gram()
        state.slots, state.compacted = self.projection.slots, node.free_df
        state.view = self.perspective.start(max(self.projection.span, 1e-9 * state.gram.value))
        self.price(&root)
        self.branch(&root)
        node.share = 0

    cdef bint descend(self, const Node* parent, Node* child) noexcept nogil:
        cdef LinearNodeState* state = self.states + child.depth
        cdef int term = parent.terms[0]
        state[0] = self.states[parent.depth]
        state.inverse = schur_step(state.inverse, state.slots[term], self.widths[term], 0, True)
        if state.inverse == NULL:
            return False
        self.price(child)
        return True

    cdef void price(self, Node* node) noexcept nogil:
        cdef const LinearNodeState* state = self.states + node.depth
        cdef const double* coefficients = state.inverse.rhs
        cdef const double* variances = state.inverse.diagonal
        cdef double deviance = state.inverse.value, cost
        cdef int i, slot
        node.deviance = deviance
        if node.free_df == node.count:
            for i in range(node.count):
                slot = state.slots[node.terms[i]]
                node.without[i] = deviance + coefficients[slot] * (coefficients[slot] / variances[slot])
        else:
            for i in range(node.count):
                slot = state.slots[node.terms[i]]
                cost = schur_form(state.inverse, slot, self.widths[node.terms[i]], self.enumerator.work)
                node.without[i] = deviance + cost if cost < INFINITY else deviance

    cdef void tighten(self, Node* node) noexcept nogil:
        cdef LinearNodeState* state = self.states + node.depth
        self.work += (node.free_df + 20.0) ** 2 * STEP_WORK
        self.enumerator.settle_lowest(self, node, state.gram, state.slots)
        if node.lo > node.hi:
            return
        if state.view.frame.excess != NULL:
            self.perspective.look_at(self, node, state.slots)
            self.perspective.follow(&state.view, state.inverse)
            if state.view.frame.excess != NULL:
                self.perspective.raise_bounds(&state.view, self, node)
        self.compact(node, node.depth == 0)

    cdef bint fix(self, Node* node) noexcept nogil:
        cdef LinearNodeState* state = self.states + node.depth
        cdef int term = self.fixed_terms[node.fixed - 1]
        self.work += (node.free_df + 20.0) ** 2 * STEP_WORK
        state.gram = schur_step(state.gram, state.slots[term], self.widths[term], 0, True)
        if state.gram == NULL:
            return False
        if state.view.frame.excess != NULL and node.count:
            self.perspective.look_at(self, node, state.slots)
            self.perspective.raise_bounds(&state.view, self, node)
        self.enumerator.settle_lowest(self, node, state.gram, state.slots)
        self.compact(node, False)
        return True

    cdef void compact(self, Node* node, bint always) noexcept nogil:
        # Once many columns are decided, copy the matrices without them. The shorter rows repay the copy, and the
        # perspective bound gains from a new Lambda.
        cdef LinearNodeState* state = self.states + node.depth
        cdef int slot = 0, i
        cdef Schur* inverse
        cdef Schur* gram
        cdef bint due = state.compacted - node.free_df >= COMPACT_AFTER
        if node.lo > node.hi or not (always or (due and node.hi - lowest_level(self, node) >= LEAST_ROOM)):
            return
        self.perspective.look_at(self, node, state.slots)
        inverse = schur_compact(state.inverse, self.perspective.live.slots, node.free_df)
        gram = schur_compact(state.gram, self.perspective.live.slots, node.free_df)
        if inverse == NULL or gram == NULL:
            return
        state.inverse, state.gram, state.compacted = inverse, gram, node.free_df
        state.slots = self.slot_stack + <size_t>node.depth * self.rules.n_terms
        for i in range(node.count):
            state.slots[node.terms[i]] = slot
            slot += self.widths[node.terms[i]]
        self.perspective.look_at(self, node, state.slots)
        self.perspective.build(&state.view, inverse, highest_level(self, node) - node.hi)
        if state.view.frame.excess != NULL and self.narrow(node):
            self.perspective.raise_bounds(&state.view, self, node)
