from .search cimport Node, Search

cdef extern from "sort.h" nogil:
    enum: MOST_RANKED
    void sort_falling(int* terms, double* values, int count) noexcept


cdef class Branch(Search):
    cdef int most_terms  # the most free terms that `branch` takes, and so the greatest depth
    cdef int* term_stack  # this and the next two hold a node's arrays, with one row for each depth
    cdef double* without_stack
    cdef double* bound_stack

    # A subclass overrides the next four methods, which here use plain fits. It keeps its own state in an array by
    # `node.depth`, and so needs no notice when a child is finished.

    # Fill in `deviance` and `without` for a child that lacks parent.terms[0]. Its terms are the parent's others, in
    # the same order, and its lower bounds may be raised. Returns false if there is no room: the child is then deferred.
    cdef bint descend(self, const Node* parent, Node* child) noexcept nogil
    # Settle the model with every free term in. This is called only if that model's lower bound is within the cutoff.
    cdef void settle_largest(self, Node* node) noexcept nogil
    # Raise the lower bounds or `lo` of a new node, whose terms are sorted. `cutoff` is current.
    cdef void tighten(self, Node* node) noexcept nogil
    # As `tighten`, after a term has been fixed: the last of the fixed terms. If `lo` is the level of the fixed terms,
    # their model must be settled here. Returns false if there is no room: the rest of the node is then deferred.
    cdef bint fix(self, Node* node) noexcept nogil

    # For `prepare`: a copy of the node with room for `without`, to be filled in and handed to `branch`.
    cdef Node root(self, const Node* node) noexcept nogil
    cdef void branch(self, Node* node) noexcept nogil
    cdef double fit_without(self, const Node* node, int skipped) noexcept nogil
    cdef void price(self, Node* node) noexcept nogil

    cdef void visit(self, Node* node) noexcept nogil
    cdef void visit_without_first(self, Node* node) noexcept nogil
    cdef bint open(self, Node* node) noexcept nogil
    cdef void put_decided_first(self, Node* node) noexcept nogil
