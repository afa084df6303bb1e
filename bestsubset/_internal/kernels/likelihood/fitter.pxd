from ..fitter cimport Fitter
from .columns cimport StandardisedColumns
from .firth cimport Firth
from .likelihood cimport Likelihood
from .newton cimport Newton, FitStatus


cdef class LikelihoodFitter(Fitter):
    cdef readonly Likelihood likelihood
    cdef StandardisedColumns columns
    cdef readonly Newton newton
    cdef double dependent  # a column within this distance of the span of the others lies in that span
    cdef bint free_scale      # whether variances are multiplied by Pearson's dispersion
    cdef public long long nobs  # the rows, or the cases that they stand for, from which residual df are counted
    cdef double ridge
    cdef const double[::1] lengths  # by column, under a ridge: the deviance gains ridge * (coefficient * length) ** 2
    cdef int capacity
    cdef int* chosen          # the columns of the last fit
    cdef int df
    cdef bint orthogonal      # whether the last fit ran on an orthogonal basis of its columns
    cdef double* guess        # the next start, on standardised columns: the leading ones, then by column
    cdef int* guessed         # the columns whose guess is not zero
    cdef int n_guessed
    cdef bint has_guess
    cdef bint warm            # whether the last fit came from a guess
    # A warm fit below this deviance is redone from scratch, so that no result depends on the order of the fits.
    cdef double afresh_below
    cdef readonly FitStatus status
    # If it is positive, a model without a finite maximum gets Firth's estimates, with his penalty multiplied by it, or
    # by a free dispersion if that is larger. The deviance that is returned stays the one that the model approaches.
    cdef public double firth_weight
    cdef public bint marks_infinite  # whether `estimate` gives an infinite variance to an estimate that is infinite
    cdef readonly bint penalised     # whether the estimates of the last fit are Firth's
    cdef Firth firth                 # made when it is first needed
    cdef bint by_rows                # as in `Firth`
    cdef int n_profiled
    cdef readonly long long fits

    # As `fit`, but dependent columns give the deviance of their span: no subset of the terms has a lower one.
    cdef double fit_span(self, const int* terms, int count) noexcept nogil
    # The derivatives of the log-likelihood by each row's predictor at the last finite fit, in the problem's order.
    # X' score is the gradient for any columns X, and X' diag(weight) X their information (for Cox, a little more).
    cdef void last_rows(self, double* score, double* weight) noexcept nogil
    # Start the next fit from these coefficients of standardised columns, the leading ones first.
    cdef void remember(self, const int* columns, int count, const double* beta) noexcept nogil
    # The coefficients of those columns at the last fit; zero for a column that `fit_span` left out.
    cdef void standard_coefficients(self, double* beta) noexcept nogil

    # Under a ridge, the deviance gains this times the square of a standardised column's coefficient. `get` it first.
    cdef double ridge_of(self, int column) noexcept nogil

    cdef double solve(self, const int* terms, int count, bint span) noexcept nogil
    cdef bint gather(self, const int* terms, int count) noexcept nogil
    cdef FitStatus maximise(self, bint span) noexcept nogil
    # Take the last fit to full precision, or if its maximum is at infinity to Firth's estimates.
    cdef void settle(self, bint exactly) noexcept nogil
    # A quick test that is never false for a fit whose maximum is at infinity, and seldom true for another.
    cdef bint may_diverge(self) noexcept nogil
    cdef bint make_firth(self) noexcept nogil
    cdef double dispersion(self) noexcept nogil
    cdef void prepare_covariance(self) noexcept nogil
    cdef void covariance_root(self, int j, double* vector) noexcept nogil
    cdef void to_original(self, double* vector) noexcept nogil
