cimport cython

from ..arena cimport Arena
from ..blocks.bound cimport BlockBound
from .cox cimport CoxLikelihood
from .glm cimport CurvaturePart, RowLikelihood


# For the multipliers u, a step of the coefficients is the last row of `solved`, less the product of the others with u.
cdef struct Steps:
    const double** values  # the columns
    int count
    const double* solved   # n_free + 1 by count
    int n_free             # the multipliers are those that the blocks have listed. Zero if there are none


cdef class Ranges:
    cdef Arena arena
    cdef BlockBound blocks
    cdef int length
    cdef CurvaturePart parts[2]
    cdef int n_parts
    cdef const double* metric  # by row: the observed information at the centre
    cdef double* shares        # by row: the share of `metric` that the row had in the last `measure`
    cdef double* proposed      # by row: the share that would have suited the last `bound_cost`
    cdef double* low           # by row: the range of what the multipliers take off the change of its predictor
    cdef double* high
    cdef double* roots         # by row: the square root of its secant
    cdef double* chunk         # scratch: some rows of the columns
    cdef double* moves         # scratch: the product of `chunk` and `Steps.solved`
    cdef double largest_cost   # the most that any of the steps of the last `bound_cost` can cost

    # Take the likelihood's last evaluation, which was at this predictor, for the centre. False if that cannot serve.
    cdef bint weigh(self, const double* eta) noexcept nogil
    # The information at the centre, with the proposed shares if `lowered`, and the size of the parts of its diagonal.
    cdef void measure(
        self, const double** values, int count, bint lowered, double* information, double* scales
    ) noexcept nogil
    # Find the lower triangle of a matrix whose form in (-u, 1) is at least the cost of every step. Returns the number
    # of rows whose scores can leave their range, which must be zero. `aim` is that of `find_secants`.
    cdef double bound_cost(self, const Steps* steps, double aim, double* square) noexcept nogil
    cdef void forget_shares(self) noexcept nogil

    cdef double bound_rows(self, const Steps* steps, double aim, double* square) noexcept nogil
    cdef void widen(
        self, const Steps* steps, const double** values, int first, int rows, double* low, double* high
    ) noexcept nogil


@cython.final
cdef class RowRanges(Ranges):
    cdef RowLikelihood likelihood
    cdef double* saved  # see `Likelihood.save_dual`


@cython.final
cdef class RiskSetRanges(Ranges):
    # A term is a summand of the log partial likelihood, as in risk.h.
    cdef CoxLikelihood likelihood
    cdef int n_terms      # padded to a multiple of 8
    cdef double** means   # by column: its mean over each term's risk set, with the hazards times the shares
    cdef double** sums    # scratch of the same shape
    cdef double* totals   # scratch, by term
    cdef double* least    # by term: the range of the change of the mean predictor
    cdef double* most
    cdef double* hazards  # scratch, by row
    cdef double* product  # scratch: two matrices

    cdef void sum_risk_sets(self, const double** values, int count, double** sums) noexcept nogil
    cdef void spread_means(self, const Steps* steps) noexcept nogil
