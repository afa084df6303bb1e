"""The walk over a tree of subsets that every exact search shares.

A node stands for the models that hold its fixed terms and any of its free ones. For each level (a size or a df) it has
a lower bound on their deviance. A level is closed once that bound exceeds the cutoff, the greatest deviance that the
store would still keep. This file supplies no bound of its own: subclasses raise the bounds in `prepare`. The walk can
stop at any node, and hand back the rest as tasks.
"""

from collections import namedtuple

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from .bound_check cimport CHECKING, BoundChecker
from .clock cimport seconds
from .rules cimport FREE, IN, OUT
from .scale cimport score_of
from .store cimport HULL, SIZES, TOP
from .terms cimport insert

Task = namedtuple("Task", ["state", "lowest", "lower_bounds", "share", "gap"], module=__name__)


def whole_tree(Store store, int goal):
    """The task that holds every admissible model."""
    cdef int term, link, highest = store.max_size if goal & SIZES else store.max_df
    state = bytearray(store.rules.n_terms)
    for term in range(store.rules.n_terms):
        for link in range(store.rules.conflicts[term], store.rules.conflicts[term + 1]):
            if store.rules.conflicts[link] == term:
                state[term] = OUT
    for link in range(store.rules.forced.shape[0]):
        state[store.rules.forced[link]] = IN
    return Task(bytes(state), store.min_size, (0.0,) * (highest - store.min_size + 1), 1.0, INFINITY)


cdef class Search:
    """Fits every admissible model, each next to one that lacks a single term. Subclasses do better in `prepare`.

    An instance serves one thread.
    """

    def __init__(self, Store store, Fitter fitter):
        cdef int n_terms = store.rules.n_terms, term
        self.arena = Arena()
        self.store, self.rules, self.fitter = store, store.rules, fitter
        self.decisions = Decisions(store.rules)
        self.widths = self.arena.ints(n_terms)
        for term in range(n_terms):
            self.widths[term] = fitter.starts[term + 1] - fitter.starts[term]
        self.n_levels = max(store.max_df, store.max_size) + 1
        self.cutoff = self.arena.doubles(self.n_levels)
        self.fixed_terms = self.arena.ints(n_terms)
        self.free_terms = self.arena.ints(n_terms)
        self.model = self.arena.ints(n_terms)
        self.listed = self.arena.ints(n_terms)
        self.least_df = self.arena.ints(n_terms + 1)
        cdef size_t depths = store.max_size + 2 + self.n_levels.bit_length()  # each split fixes a term or halves levels
        self.split_bounds = self.arena.doubles(depths * self.n_levels)
        self.clock_period = 1

    def run(self, task, int goal, int proved, double time_allowed):
        """Work on a task, and return the tasks that are left of it. Some progress is made however short the time."""
        cdef Node node
        cdef int i
        cdef const unsigned char[::1] state
        state, node.lo, lower_bounds, node.share, _ = task
        node.hi = node.lo + len(lower_bounds) - 1
        node.least, node.greatest = node.lo, node.hi
        if state.shape[0] != self.rules.n_terms or node.lo < 0 or node.hi >= self.n_levels:
            raise ValueError("the task belongs to another search")
        node.lower_bound, node.depth, node.perfect_fit_df = self.split_bounds, 0, 0
        for i in range(len(lower_bounds)):
            node.lower_bound[node.lo + i] = lower_bounds[i]
        self.goal, self.proved = goal, proved
        self.visits_all = goal == TOP | HULL | SIZES
        self.by_df = not goal & SIZES
        self.deferred, self.finished, self.nodes, self.work = [], 0, 0, 0
        self.deadline, self.stopping, self.until_clock = seconds() + time_allowed, False, 0
        with nogil:
            self.set_margins(0, 0)
            self.decisions.undo(0)
            for i in range(state.shape[0]):
                if state[i] != FREE:
                    self.decisions.decide(i, state[i])
                    if self.decisions.state[i] != state[i]:
                        break  # the rules contradict the task, so it holds no model
            else:
                self.split(&node)
        self.fitter.raise_error()
        if self.store.error is not None:
            raise self.store.error
        if CHECKING and self.checker is not None:
            self.checker.raise_fault()
        return self.deferred

    def check_against(self, models):
        """In a checking build, verify from now on every bound and prune on these (terms, df, deviance)."""
        self.checker = BoundChecker(self.store, models)

    def interrupt(self):
        """Make a `run` in another thread return soon."""
        self.stopping = True

    cdef int prepare(self, Node* node) noexcept nogil:
        return node.terms[0] if self.narrow_by_ties(node) else DONE

    cdef void split(self, Node* node) noexcept nogil:
        cdef int mark = self.decisions.count, before, term, middle
        cdef Node child
        cdef Node* lower
        cdef Node* upper
        while True:
            self.lay_out(node)
            if not self.narrow(node):
                break
            self.nodes += 1
            if node.lo == lowest_level(self, node):
                node.lo += 1
                # If the fixed terms have dependent columns, so has every larger model of the node.
                if self.consider(node.fixed, NULL, 0) == INFINITY and self.store.admits(self.model, node.fixed):
                    break
                if not self.narrow(node):
                    break
            term = self.prepare(node)
            if term == DONE:
                break
            if term != AGAIN:
                child = node[0]
                child.lower_bound += self.n_levels
                memcpy(child.lower_bound, node.lower_bound, self.n_levels * sizeof(double))
                before = self.decisions.count
                if term == HALVE:
                    # The levels far from the middle size have fewer models, so that half is searched first.
                    middle, child.share = (node.lo + node.hi) // 2, node.share / 2
                    lower, upper = (&child, node) if 2 * middle < self.rules.n_terms else (node, &child)
                    lower.hi = lower.greatest = middle
                    upper.lo = upper.least = middle + 1
                else:
                    child.share *= min(0.5, <double>(node.hi - lowest_level(self, node)) / node.count)
                    self.decisions.decide(term, IN)
                node.share -= child.share
                if self.must_stop():
                    self.lay_out(&child)
                    self.defer(&child)
                    self.finished += child.share
                else:
                    self.split(&child)
                self.decisions.undo(before)
                if term != HALVE:
                    self.decisions.decide(term, OUT)
            if self.must_stop():
                self.lay_out(node)
                self.defer(node)
                break
        self.finished += node.share
        self.decisions.undo(mark)

    cdef void lay_out(self, Node* node) noexcept nogil:
        cdef int term
        node.terms = self.free_terms
        node.count = node.fixed = node.fixed_df = node.free_df = 0
        node.deviance = 0
        for term in range(self.rules.n_terms):
            if self.decisions.state[term] == IN:
                self.fixed_terms[node.fixed] = term
                node.fixed += 1
                node.fixed_df += self.widths[term]
            elif self.decisions.state[term] == FREE:
                node.terms[node.count] = term
                node.count += 1
                node.free_df += self.widths[term]

    cdef bint narrow(self, Node* node) noexcept nogil:
        node.lo = max(node.lo, lowest_level(self, node))
        node.hi = -1 if self.decisions.refuted_at else min(node.hi, highest_level(self, node))
        if self.version != self.store.version:
            self.refresh()
        if self.store.max_excess and node.lo <= node.hi:
            self.narrow_by_widths(node)
        if not self.visits_all:
            while node.hi >= node.lo and node.lower_bound[node.hi] > self.cutoff[node.hi]:
                node.hi -= 1
            while node.lo <= node.hi and node.lower_bound[node.lo] > self.cutoff[node.lo]:
                node.lo += 1
        if CHECKING and self.checker is not None:
            self.check_levels(node)
        return node.lo <= node.hi

    cdef void check_levels(self, const Node* node) noexcept nogil:
        cdef int known, level
        for known in range(self.checker.count):
            if self.checker.lies_in(known, self.fixed_terms, node.fixed, node.terms, node.count):
                level = self.checker.dfs[known] if self.by_df else self.checker.sizes[known]
                if node.lo <= level <= node.hi and node.lower_bound[level] < 1e300:
                    self.checker.check_bound(known, self.without_margins(node.lower_bound[level]))
                elif node.least <= level <= node.greatest:
                    self.checker.check_closed(known, self.goal)

    cdef void check_closed(self, const Node* node, int term, signed char state) noexcept nogil:
        cdef int known, level
        for known in range(self.checker.count):
            level = self.checker.dfs[known] if self.by_df else self.checker.sizes[known]
            if not node.least <= level <= node.greatest:
                continue
            if self.checker.lies_in(known, self.fixed_terms, node.fixed, node.terms, node.count):
                if term < 0 or self.checker.holds[known, term] != (state == IN):
                    self.checker.check_closed(known, self.goal)

    cdef void refresh(self) noexcept nogil:
        cdef int level
        self.version = self.store.version
        for level in range(self.n_levels):
            self.cutoff[level] = self.cutoff_of(level, level)

    cdef void narrow_by_widths(self, Node* node) noexcept nogil:
        # Sizes and df limit each other: k more terms bring at least the df of the k narrowest free terms, and at most
        # that of the k widest.
        cdef int fewest = max(self.store.min_size - node.fixed, 0)
        cdef int most = min(self.store.max_size - node.fixed, node.count), k, level
        if fewest > most or node.fixed_df > self.store.max_df:
            node.hi = -1
            return
        if self.by_df and fewest == 0 and most == node.count:
            return
        for k in range(node.count):
            insert(self.listed, k, self.widths[node.terms[k]])
        for k in range(node.count):
            self.least_df[k + 1] = self.least_df[k] + self.listed[k]
        if self.by_df:
            node.lo = max(node.lo, node.fixed_df + self.least_df[fewest])
            node.hi = min(node.hi, node.fixed_df + node.free_df - self.least_df[node.count - most])
        else:
            for level in range(node.lo, node.hi + 1):
                self.cutoff[level] = self.cutoff_of(level, node.fixed_df + self.least_df[level - node.fixed])

    cdef bint narrow_by_ties(self, Node* node) noexcept nogil:
        cdef int level, size, df, width, k, lowest = lowest_level(self, node)
        cdef int* chosen = self.listed
        cdef bint wanted
        if not self.narrow(node) or (self.visits_all and self.store.max_excess):
            return node.lo <= node.hi
        for level in range(node.hi, node.lo - 1, -1):
            if self.without_margins(self.cutoff[level]) > 2 * self.store.perfect:
                continue
            # The model that would win a tie has the narrowest terms, and of those the earliest.
            size, df, width = 0, node.fixed_df, 1
            while size < min(level - lowest, node.count):
                for k in range(node.count):
                    if size < level - lowest and (self.by_df or self.widths[node.terms[k]] == width):
                        chosen[size] = node.terms[k]
                        size, df = size + 1, df + width
                width += 1
            df = level if self.by_df else df
            self.assemble(node.fixed, chosen, size)
            wanted = df <= self.store.max_df and self.store.wants_perfect(self.goal, self.model, node.fixed + size, df)
            if not wanted:
                node.lower_bound[level] = INFINITY
                node.hi -= level == node.hi
        return self.narrow(node)

    cdef double cutoff_of(self, int size, int df) noexcept nogil:
        cdef double limit
        if df > self.store.max_df:
            return -INFINITY
        if self.by_df:
            limit = self.store.top_limit[df] if self.goal == TOP else self.store.hull_limit[df]
        else:
            limit = self.store.limit(self.goal, size, df)
        if limit < self.store.perfect:
            return -INFINITY
        # Once the top models are proven, every model within their limit has been seen. That fails if the last top model
        # fits perfectly or nearly so, since perfect fits that would lose their tie were passed over.
        if self.proved & TOP and limit <= self.store.top_limit[df] and self.store.top.count:
            if self.store.top.models[self.store.top.count - 1].deviance > 2 * self.store.perfect:
                return -INFINITY
        if self.root_margin:
            limit = (sqrt(limit) + self.root_margin) ** 2
        return min(limit * (1 + self.relative_margin), 1e300)

    cdef double without_margins(self, double bound) noexcept nogil:
        return max(sqrt(max(bound, 0) / (1 + self.relative_margin)) - self.root_margin, 0) ** 2

    cdef void set_margins(self, double relative, double root) noexcept nogil:
        self.relative_margin, self.root_margin, self.version = relative, root, -1

    cdef void assemble(self, int fixed, const int* more, int count) noexcept nogil:
        cdef int i
        for i in range(fixed + count):
            insert(self.model, i, self.fixed_terms[i] if i < fixed else more[i - fixed])

    cdef double consider(self, int fixed, const int* more, int count) noexcept nogil:
        self.assemble(fixed, more, count)
        return self.store.consider(self.fitter, self.model, fixed + count)

    cdef bint must_stop(self) noexcept nogil:
        self.until_clock -= 1
        if self.until_clock <= 0:
            self.until_clock = self.clock_period
            if seconds() >= self.deadline:
                self.stopping = True
        return self.stopping or self.fitter.error is not None or self.store.error is not None

    cdef void defer(self, Node* node) noexcept nogil:
        if not self.narrow(node):
            return
        with gil:
            try:
                self.deferred.append(self.task_of(node))
            except BaseException as error:
                # Ctrl-C can arrive here. Ignoring the error would lose the task, and with it the proof.
                self.fitter.error = error
        node.share = 0

    cdef object task_of(self, Node* node):
        cdef int level
        cdef double bound, limit, gap = 0
        lower_bounds = []
        for level in range(node.lo, node.hi + 1):
            bound, limit = self.without_margins(node.lower_bound[level]), self.without_margins(self.cutoff[level])
            if node.lower_bound[level] > self.cutoff[level] and not self.visits_all:
                bound = INFINITY
            elif bound > 0 and limit < 1e299:
                gap = max(gap, score_of(self.store.scale, max(limit, bound)) - score_of(self.store.scale, bound))
            else:
                gap = INFINITY
            lower_bounds.append(bound)
        state = (<char*>self.decisions.state)[:self.rules.n_terms]
        return Task(state, node.lo, tuple(lower_bounds), node.share, gap)
