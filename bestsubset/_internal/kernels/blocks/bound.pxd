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
    cdef void* recalled  # by column of the quadratic: a pointer to its entry in `memory`
    cdef void* levels
    cdef int n_columns
    cdef int* starts   # by term: its first column in the problem
    cdef int* owners   # by column of the quadratic: its term's place in the node
    cdef int* slots    # by free term: the slot of its first column
    cdef double surcharge  # the deviance charged for each df of a term beyond its first: see `open_levels`
    cdef bint applied  # false if the last call gave no bound, for lack of a finite cutoff or through rounding

    # These serve a quadratic that holds only for multipliers that are listed beforehand: see multipliers.h.
    cdef void* lists
    cdef void* outlook
    cdef double surplus  # by how much the last rehearsal passed the cutoffs, in prices of a level
    cdef int decided     # how many terms, or df, the last rehearsal would have fixed

    # Raise the node's lower bounds, close its levels and fix its terms. The search's `cutoff` must be current. The
    # answer is that of `Search.prepare`.
    cdef int decide(self, Search search, Node* node, const QuadraticBound* quadratic) noexcept nogil

    # Whether `decide` would bound all of the node's levels at once. Otherwise `decide` answers HALVE.
    cdef bint takes_whole(self, Search search, const Node* node) noexcept nogil

    # Solve the relaxation of a quadratic that proves nothing, and has no dependences. `again` keeps the blocks of the
    # last rehearsal, which was on the same node. Returns false if no level needs a cost, or through rounding.
    cdef bint rehearse(
        self, Search search, const Node* node, const QuadraticBound* quadratic, bint again
    ) noexcept nogil
    # The rehearsal's w, by column of the quadratic.
    cdef void copy_w(self, double* w) noexcept nogil
    # multipliers.h describes these two, which follow a rehearsal.
    cdef void list_multipliers(self, const double* centre, double cushion) noexcept nogil
    cdef void widen_ranges(self, const double* columns, int stride, int rows, double* low, double* high) noexcept nogil
    # As `decide`, for a quadratic whose cost 2 u' beta - u' V u is proven only for the listed u, and for zero.
    cdef int decide_listed(self, Search search, Node* node, const QuadraticBound* quadratic) noexcept nogil

    cdef double open_levels(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil
    cdef double mean_fall(self, Search search, const Node* node) noexcept nogil
    cdef double level_cutoff(self, Search search, const Node* node, int level) noexcept nogil
    cdef bint set_up(
        self, Search search, const Node* node, const QuadraticBound* quadratic, double unit, bint again
    ) noexcept nogil
    cdef int run_round(self, double unit, int sweeps, int steps, int rehearsal) noexcept nogil
    cdef bint relax(self, Search search, const Node* node, const QuadraticBound* quadratic, double unit) noexcept nogil
    cdef void apply_rules(self, Search search, const Node* node) noexcept nogil
    cdef void apply_quotas(self, Search search, const Node* node) noexcept nogil
    cdef int fix_and_choose(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil
