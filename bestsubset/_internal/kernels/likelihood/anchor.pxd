cimport cython

from ..arena cimport Arena
from .fitter cimport LikelihoodFitter
from .likelihood cimport Likelihood


@cython.final
cdef class Anchor:
    # Coefficients are those of standardised columns, by place: the leading ones first, then the terms as listed.
    cdef Arena arena
    cdef LikelihoodFitter fitter
    cdef Likelihood likelihood
    cdef int count
    cdef int* columns           # by place, after the leading ones: the problem's column
    cdef const double** values  # by place: the standardised column
    cdef int* place             # by term: the place of its first column

    cdef double* origin         # the coefficients at which the likelihood was evaluated
    cdef double deviance        # there
    cdef double counted         # the same without the rows set aside
    cdef double* gradient
    cdef double* metric         # by row: the weights of `information`, if the likelihood softens them
    cdef double* information
    cdef double* scales         # the greatest that its diagonal has been, which its rounding is a share of
    cdef double* factor         # its Cholesky factor, with a small ridge on the aliased columns
    cdef int* aliased           # the places of the columns that earlier ones span, on the rows that count
    cdef int n_aliased
    cdef double* ridge
    cdef double* right_side     # information @ origin

    cdef double* beta           # the minimum of the quadratic
    cdef double decrement       # by how much the quadratic is lower there
    cdef double estimate        # of the model's least deviance
    cdef double least           # a lower bound on it
    cdef double* inverse        # of the information; set by `invert`

    cdef bint has_dual          # whether `bound` can be had
    cdef double* saved          # see `Likelihood.save_dual`
    cdef double* change         # by row: what the step from `origin` to `beta` adds to the predictor
    cdef double inflation       # the sum of the variance inflations, by which rounding is magnified
    cdef double norm            # of `origin`, in the metric of the information
    cdef double parts           # its square if no columns cancelled, as aliased ones can at any size
    cdef double max_stretch     # the most that a change of unit norm can stretch a row; infinity if unknown

    cdef double* work           # scratch
    cdef int* places
    cdef double** copies

    # Stand at the fitter's last fit, which had these terms in this order, and full rank.
    cdef void take(self, const int* terms, int count) noexcept nogil
    # Take Newton's steps on some of another anchor's terms, from coefficients in that anchor's places, until `least`
    # exceeds `needed`. They also end when it cannot, or when the deviance is below `useless`. An anchor that is to
    # stay has a positive `slack`, and goes on until it is so close to the minimum. False if the steps fail.
    # Not for a likelihood that `adapts`.
    cdef bint approach(
        self, Anchor parent, const int* terms, int count, const double* beta, double needed, double useless,
        double slack,
    ) noexcept nogil
    # Prepare for the two bounds below, after `take` or `approach`.
    cdef void invert(self) noexcept nogil
    # A lower bound on the deviance of a subset, from the coefficients that are best for it in the quadratic.
    cdef double bound(self, const double* beta, double needed) noexcept nogil
    # A weaker one, from the rise of the quadratic alone. Its cost does not grow with the rows.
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
