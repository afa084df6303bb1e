cimport cython

from ..arena cimport Arena
from ..search cimport Node, Search
from .fitter cimport LinearFitter
from .schur cimport Schur

# These limit the memory, and play no part in the proof.
cdef enum:
    MOST_INVERTED = 1000  # the most free columns of a node whose inverse is formed, and which so has bounds
    MOST_CROSSED = 4096   # the most free columns whose whole matrix of cross-products is formed
    PANEL = 256           # beyond MOST_INVERTED columns, a scan of pairs forms this many rows of that matrix at a time

# This only tunes the speed. Where `delta` times the sum of the variance inflation factors is greater, the margins
# would leave a bound from the inverse useless.
cdef extern from *:
    const double COARSEST "1e-3"


@cython.final
cdef class Projection:
    cdef Arena arena
    cdef LinearFitter fitter
    cdef readonly double total  # the sum of squares of the response
    cdef int* columns           # the node's columns: the fixed ones, then the free ones
    cdef int* slots             # by term: its first place among the free columns
    cdef int* owners            # by slot: its term
    cdef double* block
    cdef double* work
    cdef double* inverse        # the inverse of the triangular factor of the free columns
    cdef double* gram_stack
    cdef double* inverse_stack
    cdef size_t gram_room, inverse_room

    # After `project`: the free columns and the response, without what the fixed columns explain.
    cdef double* rest
    cdef int rows, stride, n_fixed, n_free
    cdef double* squares    # by column of `rest`: its sum of squares
    cdef double* products   # by column of `rest`: its product with the response
    cdef double noise       # the rounding error in a column of unit length
    cdef double* noises     # by column of `rest`: its rounding error, with what the fixed columns pass on
    cdef double delta       # the relative rounding error in cross-products and their elimination, at the most

    # After `triangulate`.
    cdef double span        # the residual sum of squares on all the columns
    cdef int deficiency     # the number of columns that the earlier ones almost span
    cdef double inflation   # the sum of the variance inflation factors
    cdef double error       # the most by which rounding moves the length of any model's residual
    cdef int weakest        # the slot that is nearest to the span of the others
    # If there is no deficiency.
    cdef int strongest      # the slot that costs most to drop
    cdef double effect      # the sum of the squared coefficients

    # Returns false if the fixed columns are dependent.
    cdef bint project(self, Search search, const Node* node) noexcept nogil
    cdef void triangulate(self) noexcept nogil
    # Change `inverse` to a basis of each term in which its coefficients are uncorrelated, with unit variance. Any basis
    # gives the same models, and in this one the perspective bounds are tightest.
    cdef void whiten(self) noexcept nogil
    # The slot that explains most on its own.
    cdef int best_single(self) noexcept nogil
    # The first `rows` rows of the cross-products. If `margin` is positive, the diagonal is lowered so far that the
    # noise in the columns adds no more than the share `margin` to a residual sum of squares.
    cdef Schur* gram(self, int rows, double margin) noexcept nogil
    # The inverse of the cross-products, with the coefficients as its right-hand side.
    cdef Schur* inverse_gram(self) noexcept nogil

    cdef void measure_noise(self) noexcept nogil
    cdef void invert(self) noexcept nogil
