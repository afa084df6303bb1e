cimport cython

from ..arena cimport Arena
from ..search cimport Node, Search
from .schur cimport Schur


# In these methods `gram` holds the cross-products of a node's free columns, after the fixed columns have been projected
# out. `slots` gives each term's first slot in `gram`.
@cython.final
cdef class Enumerator:
    cdef Arena arena
    cdef int* singles  # the slots of the free terms that have one column
    cdef int* owners   # their terms
    cdef double* flags
    cdef double* work

    # Settle the levels up to two above the fixed terms, if they are the lowest open.
    cdef void settle_lowest(self, Search search, Node* node, Schur* gram, const int* slots) noexcept nogil
    # Visit every model that has one of the first `count` free terms, and then rule those terms out. The answer is that
    # of `Search.prepare`.
    cdef int enumerate(self, Search search, Node* node, Schur* gram, const int* slots, int count) noexcept nogil

    cdef void add_one(self, Search search, const Node* node, Schur* gram, const int* slots, int hi) noexcept nogil
    cdef void add_two(self, Search search, const Node* node, Schur* gram, const int* slots) noexcept nogil
    cdef bint add_any(self, Search search, const Node* node, Schur* gram, int first_slot) noexcept nogil
    cdef bint finish(self, Search search, const Node* node, Schur* gram, const int* slots) noexcept nogil
    cdef void walk(self, Search search, Node* node, Schur* gram, const int* slots) noexcept nogil
    cdef void walk_with(self, Search search, const Node* node, int term, Schur* gram, const int* slots) noexcept nogil


# The most terms that a model of the node can add.
cdef inline int room_of(Search search, const Node* node) noexcept nogil:
    cdef int room = min(search.store.max_size - node.fixed, node.count)
    return min(room, node.hi - (node.fixed_df if search.by_df else node.fixed))
