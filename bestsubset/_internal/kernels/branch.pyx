"""Branch and bound, for any deviance that cannot fall when a term is dropped.

The deviance of a model is then a lower bound for all of its subsets. So the deviance of a node's largest model without
one term bounds every model of the node that lacks that term. A model that lacks m free terms is bounded by the m-th
smallest of these values.

A node's free terms are sorted by the cost of dropping them, the costliest first. Child j fixes the terms before j and
drops j, so the children with the most models have the highest bounds. The method is that of Furnival and Wilson (1974),
in the order of Hofmann and others (2020): see docs/algorithms.md.
"""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from .fitter cimport Fitter
from .rules cimport FREE, IN, OUT
from .search cimport DONE, highest_level, lowest_level
from .store cimport Store


cdef class Branch(Search):
    def __init__(self, Store store, Fitter fitter):
        super().__init__(store, fitter)
        self.most_terms = min(self.rules.n_terms, MOST_RANKED)
        cdef size_t depths = self.most_terms + 2
        self.term_stack = self.arena.ints(depths * self.most_terms)
        self.without_stack = self.arena.doubles(depths * self.most_terms)
        self.bound_stack = self.arena.doubles(depths * self.n_levels)

    cdef int prepare(self, Node* node) noexcept nogil:
        cdef Node root
        if self.visits_all or node.count > self.most_terms:
            return Search.prepare(self, node)
        root = self.root(node)
        root.deviance = self.fit_without(&root, -1)
        if root.deviance <= self.store.perfect:
            return Search.prepare(self, node)
        self.price(&root)
        self.branch(&root)
        node.share = 0
        return DONE

    cdef bint descend(self, const Node* parent, Node* child) noexcept nogil:
        child.deviance = parent.without[0]
        self.price(child)
        return True

    cdef void price(self, Node* node) noexcept nogil:
        cdef int i
        for i in range(node.count):
            node.without[i] = max(self.fit_without(node, i), node.deviance)

    cdef double fit_without(self, const Node* node, int skipped) noexcept nogil:
        # The deviance of the node's largest model without the free term at `skipped`. The answer is zero, which bounds
        # nothing, if the fit fails or the columns are dependent.
        cdef int* terms = self.listed
        cdef int i, count = 0
        cdef double deviance
        for i in range(node.count):
            if i != skipped:
                terms[count] = node.terms[i]
                count += 1
        self.assemble(node.fixed, terms, count)
        deviance = self.fitter.fit(self.model, node.fixed + count)
        if not deviance < INFINITY:
            return 0
        self.store.offer(self.model, node.fixed + count, deviance)
        return deviance

    cdef void settle_largest(self, Node* node) noexcept nogil:
        self.consider(node.fixed, node.terms, node.count)

    cdef void tighten(self, Node* node) noexcept nogil:
        pass

    cdef bint fix(self, Node* node) noexcept nogil:
        if node.lo == lowest_level(self, node):
            self.consider(node.fixed, NULL, 0)
            node.lo += 1
        return True

    cdef Node root(self, const Node* node) noexcept nogil:
        cdef Node root = node[0]
        root.terms, root.without, root.lower_bound = self.term_stack, self.without_stack, self.bound_stack
        root.depth = 0
        memcpy(root.terms, node.terms, node.count * sizeof(int))
        memcpy(root.lower_bound, node.lower_bound, self.n_levels * sizeof(double))
        return root

    cdef void branch(self, Node* node) noexcept nogil:
        if self.open(node):
            self.visit(node)
        self.finished += node.share

    cdef bint open(self, Node* node) noexcept nogil:
        cdef int level = highest_level(self, node), i, _
        cdef double bound
        self.nodes += 1
        sort_falling(node.terms, node.without, node.count)
        if level <= node.hi:
            node.lower_bound[level] = max(node.lower_bound[level], node.deviance)
        # To reach a level, a model must lack at least as many terms as the cheapest ones that lead there. One of the
        # terms that it lacks is thus at least as costly as the last of those.
        for i in range(node.count - 1, -1, -1):
            bound = node.without[i]
            for _ in range(self.widths[node.terms[i]] if self.by_df else 1):
                level -= 1
                if node.lo <= level <= node.hi:
                    node.lower_bound[level] = max(node.lower_bound[level], bound)
            if level <= node.lo:
                break
        if not self.narrow(node):
            return False
        if node.hi == highest_level(self, node):
            self.settle_largest(node)
            node.hi -= 1
            if not self.narrow(node):
                return False
        self.tighten(node)
        return self.narrow(node)

    cdef void visit(self, Node* node) noexcept nogil:
        cdef int mark = self.decisions.count, term
        while True:
            if self.rules.any_links:
                self.put_decided_first(node)
            term = node.terms[0]
            if self.decisions.state[term] != IN:
                self.visit_without_first(node)
            if self.decisions.state[term] == OUT:
                break
            self.decisions.decide(term, IN)
            self.fixed_terms[node.fixed] = term
            node.terms, node.without, node.count = node.terms + 1, node.without + 1, node.count - 1
            node.fixed += 1
            node.fixed_df += self.widths[term]
            node.free_df -= self.widths[term]
            if not self.narrow(node):
                break
            if self.must_stop() or not self.fix(node):
                self.defer(node)
                break
            if not self.narrow(node):
                break
        self.decisions.undo(mark)

    cdef void visit_without_first(self, Node* node) noexcept nogil:
        cdef int term = node.terms[0], mark = self.decisions.count, level
        cdef double bound = node.without[0]
        cdef Node child = node[0]
        child.depth += 1
        child.count -= 1
        child.free_df -= self.widths[term]
        child.terms = node.terms + 1
        child.lower_bound = self.bound_stack + <size_t>child.depth * self.n_levels
        for level in range(node.lo, node.hi + 1):
            child.lower_bound[level] = max(node.lower_bound[level], bound)
        if not self.narrow(&child):
            return
        child.terms = self.term_stack + <size_t>child.depth * self.most_terms
        child.without = self.without_stack + <size_t>child.depth * self.most_terms
        memcpy(child.terms, node.terms + 1, child.count * sizeof(int))
        if self.decisions.state[term] == FREE:  # an equal share for each child that may come
            child.share /= min(node.hi - node.lo + 1, node.count) + 1
        node.share -= child.share
        self.decisions.decide(term, OUT)
        if self.must_stop() or not self.descend(node, &child):
            self.defer(&child)
        elif self.open(&child):
            self.visit(&child)
        self.finished += child.share
        self.decisions.undo(mark)

    cdef void put_decided_first(self, Node* node) noexcept nogil:
        # A term that the rules have decided needs no branching. Taking it first lets the bounds use that decision.
        cdef int i, j, term, first = 0
        cdef double without
        for i in range(node.count):
            if self.decisions.state[node.terms[i]] == IN:
                first = i
                break
            if self.decisions.state[node.terms[i]] == OUT and self.decisions.state[node.terms[first]] == FREE:
                first = i
        term, without = node.terms[first], node.without[first]
        for j in range(first, 0, -1):
            node.terms[j], node.without[j] = node.terms[j - 1], node.without[j - 1]
        node.terms[0], node.without[0] = term, without
