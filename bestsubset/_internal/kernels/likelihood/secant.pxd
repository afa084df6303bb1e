cimport cython

from ..arena cimport Arena
from ..blocks.bound cimport BlockBound, QuadraticBound
from ..search cimport Node, Search
from .fitter cimport LikelihoodFitter
from .likelihood cimport Likelihood
from .ranges cimport Ranges

# An answer of `SecantBound.decide`, beside those of `Search.prepare`: the node is left to other bounds.
cdef enum:
    DECLINED = -4


@cython.final
cdef class SecantBound:
    # Coefficients belong to the standardised columns. A place is a position among the node's parameters: the leading
    # ones, then those of the fixed terms, then those of the free terms.
    cdef Arena arena
    cdef LikelihoodFitter fitter
    cdef Likelihood likelihood
    cdef Ranges ranges
    cdef BlockBound blocks
    cdef QuadraticBound quadratic
    # False before a node's first rehearsal, and if its largest model is expected to close the node by itself.
    cdef bint has_blocks
    cdef int capacity           # the parameters of the model with every term
    cdef int count, n_free      # the node's parameters, and those of its free terms
    cdef int* parameters        # by place: its number among the parameters of the model with every term
    cdef const double** values  # by place: the standardised column

    # The guide is the quadratic at the best known model, in all parameters: value - 2 slope' b + b' information b.
    # Each node's first rehearsal uses it, which spares a pass over the rows.
    cdef bint has_guide
    cdef double guide_value
    cdef double* guide_centre
    cdef double* guide_slope
    cdef double* guide_information
    cdef double caution  # how much more variance than the guide's the secants have lately had

    # A term is waived if it rests on so few rows that these cannot bear its moves. Its multipliers are then zero, as
    # if dropping it cost nothing.
    cdef int* waived     # by term
    cdef int* is_waived  # by place
    cdef readonly int n_waived  # in df

    cdef double* centre
    cdef double deviance     # at the centre
    cdef double* gradient    # of the log-likelihood, at the centre
    cdef double* information
    cdef double* scales      # the size of the parts of the information's diagonal, which sets its rounding
    cdef double* inverse     # the inverse of the information, and in a further row its product with the gradient
    cdef double inflation    # the sum of the variance inflations, by which rounding is magnified
    cdef double* step

    cdef double* eta       # by row: the predictor at the centre

    cdef double* beta      # this and the next hold the arrays of `quadratic`
    cdef double* variance
    cdef double* plain     # by place: the diagonal of the inverse before any row lost weight
    cdef double* solved    # see `Steps`
    cdef double* square    # scratch: a matrix

    cdef bint always  # prove a bound at every node, even where that is slower, so that brute force can check it
    cdef int credit   # rises with each proof and falls with each failure. Once it is negative, all nodes are declined
    cdef readonly long long rehearsals, proofs, failures, passes, grams

    # Whether the bound is worth trying at this node.
    cdef bint serves(self, Search search, const Node* node) noexcept nogil
    # Raise the node's lower bounds, close its levels and fix its terms. The search's `cutoff` must be current. The
    # answer is that of `Search.prepare`, or DECLINED.
    cdef int decide(self, Search search, Node* node) noexcept nogil

    cdef int attempt(self, Search search, Node* node, bint must_prove) noexcept nogil
    cdef bint prove(self) noexcept nogil
    cdef bint waive(self, Search search, const Node* node) noexcept nogil
    cdef void hide_waived(self) noexcept nogil
    cdef int prefer_waived(self, Search search, const Node* node, int term) noexcept nogil
    cdef bint make_guide(self, Search search) noexcept nogil
    cdef void lay_out(self, Search search, const Node* node) noexcept nogil
    cdef void add_term(self, int term) noexcept nogil
    cdef double evaluate(self, double share) noexcept nogil
    cdef bint move_centre(self, double length) noexcept nogil
    cdef bint measure(self, bint lowered) noexcept nogil
    cdef bint invert(self) noexcept nogil
    cdef void solve(self) noexcept nogil
    cdef void expand(self, double caution) noexcept nogil
    cdef double plan_step(self) noexcept nogil
    cdef double take_secants(self, int n_free, double aim) noexcept nogil
    cdef double dispersion(self) noexcept nogil


# Returns None if the likelihood has no such bound, or if the bound would not pay. `always` is None except in tests,
# where True asks for the bound at every node, and False at none.
cdef SecantBound secant_bound_for(LikelihoodFitter fitter, always)
