cimport cython

from ..arena cimport Arena
from .fitter cimport LikelihoodFitter
from .likelihood cimport Likelihood


@cython.final
cdef class Anchor:
    # Coefficients belong to the standardised columns. A place is a position among the anchor's parameters: the leading
    # ones come first, and then those of the terms as they were listed.
    cdef Arena arena
    cdef LikelihoodFitter fitter
    cdef Likelihood likelihood
    cdef int count
    cdef int* columns           # by place, after the leading ones: the problem's column
    cdef const double** values  # by place: the standardised column
    cdef int* place             # by term: the place of its first column

    cdef double* origin         # the coefficients at which the likelihood was evaluated
    cdef double deviance        # the deviance at `origin`
    cdef double counted         # that deviance without the rows that are set aside for fitting almost perfectly
    cdef double* gradient
    cdef double* metric         # by row: the weights of `information`, if the likelihood softens them
    cdef double* information
    cdef double* scales         # the greatest values that the information's diagonal has had, which set its rounding
    cdef double* factor         # the information's Cholesky factor, with a small ridge on the aliased columns
    cdef int* aliased           # the places of the columns that earlier ones span, on the rows that count
    cdef int n_aliased
    cdef double* ridge
    cdef double* right_side     # information @ origin

    cdef double* beta           # the minimum of the quadratic
    cdef double decrement       # by how much the quadratic is lower at `beta` than at `origin`
    cdef double estimate        # an estimate of the model's least deviance
    cdef double least           # a lower bound on the model's least deviance
    cdef double* inverse        # the inverse of the information, once `invert` has been called

    cdef bint has_dual          # whether the dual bound, `bound`, is available here
    cdef double* saved          # see `Likelihood.save_dual`
    cdef double* change         # by row: what the step from `origin` to `beta` adds to the predictor
    cdef double inflation       # the sum of the variance inflations, by which rounding is magnified
    cdef double norm            # the length of `origin`, in the metric of the information
    cdef double parts           # the square of `norm` if no columns cancelled. Aliased ones can cancel at any size
    cdef double max_stretch     # the greatest stretch (see dual.h) of a row by a unit step; infinity if unknown

    cdef double* work           # scratch
    cdef int* places
    cdef double** copies

    # Put the anchor at the fitter's last fit, which had these terms in this order.
    cdef void take(self, const int* terms, int count) noexcept nogil
    # Take Newton's steps on a subset of the parent's terms, starting from `beta`, which is in the parent's places. The
    # steps end when `least` exceeds `needed`, when it clearly never will, or when the deviance is below `useless`. A
    # positive `slack` asks for an anchor that will be kept: the steps then go on until they are within `slack` of the
    # minimum. Returns false if the steps fail. This does not serve a likelihood that `adapts`.
    cdef bint approach(
        self, Anchor parent, const int* terms, int count, const double* beta, double needed, double useless,
        double slack,
    ) noexcept nogil
    # Prepare for the two bounds below, after `take` or `approach`.
    cdef void invert(self) noexcept nogil
    # A lower bound on the deviance of a subset, from the coefficients that are best for it in the quadratic.
    cdef double bound(self, const double* beta, double needed) noexcept nogil
    # A weaker bound, from the rise of the quadratic alone. Its cost does not grow with the number of rows.
    cdef double leverage_bound(self, double rise) noexcept nogil
    # The rise of the quadratic when a term is dropped from a model with these coefficients and this inverse.
    # Unless `after` is NULL, it receives the new coefficients.
    cdef double drop(self, const double* beta, const double* inverse, int term, double* after) noexcept nogil
    # The inverse without a term. `out` may be `inverse`.
    cdef void sweep(self, const double* inverse, int term, double* out) noexcept nogil
    # The coefficients of the model with these terms alone. Returns the rise of the quadratic.
    cdef double keep(self, const int* terms, int count, double* beta) noexcept nogil
    # Whether the likelihood is flat along a term, as under separation, so that the quadratic says nothing of its cost.
    cdef bint is_flat(self, int term) noexcept nogil
    # Start the fitter's next fit from these coefficients.
    cdef void suggest(self, const double* beta) noexcept nogil
    # The unit in which differences of deviance are chi-squared.
    cdef double dispersion(self) noexcept nogil
    cdef int width(self, int term) noexcept nogil

    cdef void lay_out(self, const int* terms, int count) noexcept nogil
    cdef void shrink_origin(self) noexcept nogil
    cdef void scale_origin(self, double factor) noexcept nogil
    cdef void expand(self, const double* kept, double softness, double tolerance) noexcept nogil
    cdef void find_step(self) noexcept nogil
    cdef double line_search(self) noexcept nogil
    cdef bint is_orthogonal(self, const double* step) noexcept nogil
    cdef double rounding(self, double size) noexcept nogil
    cdef double measure_stretch(self) noexcept nogil
    cdef void undo_ridge(self, const double* beta, double* step) noexcept nogil
    cdef void solve_block(self, const double* matrix, const double* vector, int size) noexcept nogil
