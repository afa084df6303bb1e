cimport cython

from ..rules cimport Rules
from ..scale cimport ScoreScale
from .sweep cimport Sweep


cdef struct Move:
    double score
    double slack  # scores this close tie
    int leaving   # labels, or -1
    int entering


@cython.final
cdef class Moves:
    cdef Rules rules
    cdef ScoreScale scale
    cdef const double[::1] penalty
    cdef double floor         # of a deviance: the perfect fit
    cdef double least_pivot   # a column that keeps less outside the model cannot enter
    cdef Sweep sweep
    cdef Move* kept
    cdef int count, wanted
    cdef double ceiling       # moves must score below it
    cdef double[:, ::1] work  # pull and spread without the leaving term, then the directions that it frees

    # Take on a sweep, for the calls below. The deviance of its model is `total` less what it explains.
    cdef prepare(self, Sweep sweep)
    # Make the best move that scores below the ceiling. Returns whether there was one that the sweep has room for.
    cdef bint make_best(self, double total, double ceiling, bint leave, bint enter) noexcept nogil
    # Make the best swap until none helps. Returns whether it got that far.
    cdef bint polish(self, double total) noexcept nogil
    cpdef double score(self, double deviance, int df) noexcept nogil

    cdef list ranked(self, Sweep sweep, double deviance, int wanted, double ceiling, bint leave, bint enter)
    cdef void rank(self, double deviance, bint leave, bint enter) noexcept nogil
    cdef double best_pair(self, int* pair) noexcept nogil
    cdef bint outdoes(self, double pull, double spread, int column, double gain) noexcept nogil
    cdef void try_members(self, double deviance, bint enter) noexcept nogil
    cdef bint has_rival(self, int place, double rise) noexcept nogil
    cdef void free_directions(self, int first, int width) noexcept nogil
    cdef void try_entrants(self, int leaving, double deviance, int freed) noexcept nogil
    cdef double block_gain(self, int term, int freed) noexcept nogil
    cdef double limit(self, int df) noexcept nogil
    cdef void keep(self, double deviance, int df, int leaving, int entering) noexcept nogil
