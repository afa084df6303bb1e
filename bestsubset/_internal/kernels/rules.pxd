cimport cython

from .arena cimport Arena

cdef enum:
    FREE = 0
    IN = 1
    OUT = 2


@cython.final
cdef class Rules:
    cdef readonly int n_terms
    cdef readonly bint any_links  # whether a decision on one term can decide another
    cdef const int[::1] forced    # the terms that every model holds, in ascending order
    # For each term: the terms that it needs, those that need it, and those that exclude it. Each array starts with
    # offsets into itself, so the terms that t needs are needs[needs[t]:needs[t + 1]], in ascending order. The lists
    # hold indirect consequences too.
    cdef const int[::1] needs
    cdef const int[::1] needed_by
    cdef const int[::1] conflicts
    # A model holds from least[q] to most[q] of the terms in the list of quota q.
    cdef int n_quotas
    cdef const int[::1] quotas
    cdef const int[::1] least
    cdef const int[::1] most

    # Whether the model with these terms, which ascend, keeps every rule.
    cdef bint admits(self, const int* terms, int count) noexcept nogil


@cython.final
cdef class Decisions:
    cdef Arena arena
    cdef Rules rules
    cdef signed char* state  # FREE, IN or OUT for each term
    cdef int* trail          # the terms decided, in order
    cdef int count           # the length of the trail. `undo` goes back to an earlier length
    cdef int refuted_at      # the length of the trail when the decisions first broke a rule, or 0

    cdef void decide(self, int term, signed char state) noexcept nogil
    cdef void undo(self, int count) noexcept nogil
    cdef void follow(self, int term, signed char state) noexcept nogil
    cdef void fill_quotas(self) noexcept nogil
    cdef void set_list(self, const int* lists, int term, signed char state) noexcept nogil
