cimport cython

from ..arena cimport Arena
from ..blocks.bound cimport QuadraticBound
from .projection cimport Projection


@cython.final
cdef class Inversion:
    cdef Arena arena
    cdef QuadraticBound quadratic
    cdef double error     # `Projection.error`, plus the error from taking the dependences as exact
    cdef double* echelon  # the projection's triangle, in which a dependent column takes no row
    cdef double* basis    # the independent columns of `echelon`
    cdef double* root     # V = root @ root.T
    cdef double* inverse
    cdef double* beta
    cdef double* nulls
    cdef double* work
    cdef int* independent  # their places among the free columns

    # Fill in `quadratic` for a triangulated projection. Returns false if rounding or a rank of zero leaves no bound.
    cdef bint invert(self, Projection projection) noexcept nogil

    cdef void measure_error(self, Projection projection, double moved) noexcept nogil
    cdef int reduce(self, Projection projection) noexcept nogil
    cdef double find_null(self, Projection projection, int column, int rank, double* null) noexcept nogil
