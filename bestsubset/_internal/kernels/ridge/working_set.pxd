cimport cython

from ..arena cimport Arena
from ..likelihood.fitter cimport LikelihoodFitter
from ..likelihood.likelihood cimport Likelihood


@cython.final
cdef class WorkingSet:
    cdef Arena arena
    cdef LikelihoodFitter fitter
    cdef Likelihood likelihood
    cdef bint quadratic  # whether the deviance is a sum of squares, so that `gram` never changes
    cdef int lead        # 1 with an intercept, otherwise 0

    cdef int count, width, capacity  # the terms held, their columns, and the most columns that there is room for
    cdef int* terms
    cdef int* starts   # member k owns the slots from starts[k] up to starts[k + 1]
    cdef int* place    # by term: its number among the members, or -1

    # By slot. The intercept's column and factor stand before the first slot, at index -1.
    cdef const double** columns  # as the fitter has standardised them
    cdef double* units           # what scales such a column to unit length
    cdef double* beta            # the coefficients of the unit columns
    cdef double* gradient        # the unit columns' products with the rows' scores, as the quadratic expects them
    cdef double* on_intercept    # the regression of each column on the intercept, under the information
    cdef double* gram            # the information with the intercept profiled out, in rows `capacity` apart
    cdef int gram_width          # the slots that `gram` covers
    cdef double intercept, intercept_information

    # At the last evaluation.
    cdef double* eta
    cdef double* last_beta
    cdef double* last_gradient
    cdef double deviance
    # The most that the intercept could still gain in a bound, since its score is not exactly zero.
    cdef double intercept_gain

    cdef double* factors  # scratch: by slot
    cdef double* scratch  # for the information, or for one column

    # Take in a term with zero coefficients. Returns false if there is no room. `update_gram` must follow.
    cdef bint add(self, int term) noexcept nogil
    # Keep only the members that are marked. The coefficients of the others must be zero.
    cdef void keep(self, const char* marks) noexcept nogil
    # Bring the quadratic up to date for all members. The likelihood must still stand at the last evaluation.
    cdef void update_gram(self) noexcept nogil
    # Evaluate the likelihood at `beta`, or on the way there if the quadratic was too hopeful. False if that fails.
    cdef bint evaluate(self) noexcept nogil
    # The deviance that the quadratic expects at `beta`.
    cdef double expected(self) noexcept nogil
    cdef double fit_intercept(self, double deviance) noexcept nogil
    cdef void read_gradient(self, int first) noexcept nogil
