cimport cython

from ..arena cimport Arena
from .likelihood cimport Likelihood
from .newton cimport Newton


@cython.final
cdef class Firth:
    cdef Arena arena
    cdef Newton newton
    cdef Likelihood likelihood
    cdef int capacity
    cdef bint by_rows       # whether each row has a predictor of its own, and the expected information is used
    cdef int n_profiled     # the first parameters, whose own information is left out of the penalty
    cdef double strength    # what the logarithm of the determinant is multiplied by
    cdef double* limit      # the coefficients at which Newton's method gave up
    cdef double* limit_information  # the lower triangle of the information there
    cdef double least       # the deviance there
    cdef double* peak       # the best coefficients so far
    cdef double* gradient   # of the penalised log-likelihood
    cdef double* direction
    cdef double* moves      # the last few changes of the coefficients, and the falls of the gradient over each
    cdef double* falls
    cdef double* scores     # by row: the score with the penalty's share
    cdef double* plain_scores  # by row: the score without that share

    # From Newton's last fit, which diverged, to Firth's estimates. False, with nothing changed, if none are found.
    cdef bint estimate(self, double strength, bint exactly) noexcept nogil
    # From that fit to an ordinary point on the way to it. False, with nothing changed, if there is none.
    cdef bint leave_limit(self) noexcept nogil
    cdef void return_to_limit(self) noexcept nogil

    cdef void keep_limit(self, double strength) noexcept nogil
    cdef bint start(self, double gap, double share) noexcept nogil
    cdef double maximise(self, double tolerance) noexcept nogil
    cdef void descend_to(self, double deviance) noexcept nogil
    cdef double step_from(self, double value, double promise, bint penalised) noexcept nogil
    cdef double penalised_deviance(self) noexcept nogil
    cdef void find_gradient(self) noexcept nogil
    cdef void add_weight_slopes(self) noexcept nogil
    cdef void add_score_bends(self) noexcept nogil
    cdef void move_along_root(self, int k) noexcept nogil
    cdef double find_direction(self, int n_pairs) noexcept nogil
