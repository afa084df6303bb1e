cimport cython

from ..arena cimport Arena
from .anchor cimport Anchor


@cython.final
cdef class DisjointGroups:
    cdef Arena arena
    cdef int count          # the number of groups found
    cdef int* group_of      # by a term's position in the node: its group, or -1
    cdef double* rises      # by group: what dropping it is expected to cost
    cdef double* beta       # the coefficients after the drops so far
    cdef double rise        # how much those drops have raised the quadratic

    # The node
    cdef int size           # the number of the anchor's parameters
    cdef const double* node_beta
    cdef const double* inverse
    cdef int n_terms
    cdef int* places        # a term's first place in the anchor. This and the next three are by position
    cdef int* widths
    cdef double* alone      # what dropping the term alone is expected to cost
    cdef double* surplus    # how much of that the quadratic does not see

    cdef double* variances  # the diagonal of the inverse, after the drops so far
    cdef double* rows       # the rows of the inverse's Cholesky factor that these drops have made
    cdef int n_rows

    # `surplus` is by term.
    cdef void look_at(
        self, Anchor anchor, const double* beta, const double* inverse, const int* terms, int count,
        const double* surplus,
    ) noexcept nogil
    # Drop the cheapest term until `budget` is spent. `rises` is then, by position, what each term last cost. That
    # tells apart terms which stand in for each other, and so are all cheap to drop alone.
    cdef void eliminate_cheapest(self, double budget) noexcept nogil
    # Look for disjoint groups that are each expected to cost more than `needed` to drop. There must be so many that a
    # model with `room` more terms (more df, if `by_df`) lacks one of them entirely. Returns whether they were found.
    cdef bint find(self, double needed, int room, bint by_df) noexcept nogil
    # Strengthen the weakest groups with the terms that are in none.
    cdef void share_rest(self) noexcept nogil
    # Set `beta` and `rise` for a group.
    cdef void drop_group(self, int group) noexcept nogil

    cdef void restart(self) noexcept nogil
    cdef void drop(self, int position) noexcept nogil
    cdef double cost(self, int position) noexcept nogil
    cdef int next_term(self, double missing) noexcept nogil
