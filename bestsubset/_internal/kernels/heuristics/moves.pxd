cimport cython

from ..rules cimport Rules
from ..scale cimport ScoreScale
from .sweep cimport Sweep


cdef struct Move:
    double score
    double slack  # scores that are this close tie
    int leaving   # the labels of the terms that leave and enter, or -1 for none
    int entering


@cython.final
cdef class Moves:
    cdef Rules rules
    cdef ScoreScale scale
    cdef const double[::1] penalty
    cdef double floor         # the deviance of a perfect fit, below which none is counted
    cdef double least_pivot   # a column cannot enter if the model leaves less of its sum of squares
    cdef Sweep sweep
    cdef Move* kept
    cdef int count, wanted
    cdef double ceiling       # moves must score below it
    cdef double[:, ::1] work  # pull and spread without the leaving term, then the directions that it frees

    # Use this sweep for the calls below. The deviance of its model is `total` less what the model explains.
    cdef prepare(self, Sweep sweep)
    # Make the best move that scores below the ceiling. Returns whether there was one that the sweep has room for.
    cdef bint make_best(self, double total, double ceiling, bint leave, bint enter) noexcept nogil
    # Make the best swap until none helps. Returns false if it had to stop before that.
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
