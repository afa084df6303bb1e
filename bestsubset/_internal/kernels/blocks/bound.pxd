cimport cython

from ..arena cimport Arena
from ..search cimport Node, Search


cdef extern from "blocks/quadratic.h" nogil:
    enum: MOST_COLUMNS

    # Dropping the columns D leaves a deviance of at least value + beta_D' inv(V_DD) beta_D.
    ctypedef struct QuadraticBound:
        int count              # the node's free columns, in the order of its terms
        double value
        const double* beta
        const double* inverse  # V, count by count. With dependences, any generalised inverse that is semi-definite
        int n_nulls
        const double* nulls    # n_nulls by count: exact dependences among the columns, each with largest entry 1
        double largest_coefficient  # no admissible model has a larger one. It scales the rounding in `nulls`


# Each call of `decide` starts from where the last ended, so a column should have the same scale in every call. An
# instance serves one thread.
@cython.final
cdef class BlockBound:
    cdef Arena arena
    cdef void* relaxation
    cdef void* memory  # by column of the problem: a `Memory` of blocks.h
    cdef void* levels
    cdef int* starts   # by term: its first column in the problem
    cdef int* owners   # by column of the quadratic: its term's place in the node
    cdef int* slots    # by free term: the slot of its first column
    cdef double surcharge  # the deviance charged for each df of a term beyond its first: see `open_levels`
    cdef bint applied  # false if the last call gave no bound, for lack of a finite cutoff or through rounding

    # Raise the node's lower bounds, close its levels and fix its terms. The search's `cutoff` must be current. The
    # answer is that of `Search.prepare`.
    cdef int decide(self, Search search, Node* node, const QuadraticBound* quadratic) noexcept nogil

    # Whether `decide` would bound all of the node's levels at once. Otherwise `decide` answers HALVE.
    cdef bint takes_whole(self, Search search, const Node* node) noexcept nogil

    cdef double open_levels(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil
    cdef double mean_fall(self, Search search, const Node* node) noexcept nogil
    cdef double level_cutoff(self, Search search, const Node* node, int level) noexcept nogil
    cdef bint relax(self, Search search, const Node* node, const QuadraticBound* quadratic, double unit) noexcept nogil
    cdef void apply_rules(self, Search search, const Node* node) noexcept nogil
    cdef void apply_quotas(self, Search search, const Node* node) noexcept nogil
    cdef int fix_and_choose(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil
