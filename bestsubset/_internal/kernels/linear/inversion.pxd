cimport cython

from ..arena cimport Arena
from ..blocks.bound cimport QuadraticBound
from .projection cimport Projection


@cython.final
cdef class Inversion:
    cdef Arena arena
    cdef QuadraticBound quadratic
    cdef double error     # as `Projection.error`, with that of the dependences
    cdef double* echelon  # the projection's triangle, in which a dependent column takes no row
    cdef double* basis    # its independent columns
    cdef double* root     # V = root @ root.T
    cdef double* inverse
    cdef double* beta
    cdef double* nulls
    cdef double* work
    cdef int* independent

    # Fill in `quadratic` for a triangulated projection. Returns false if nothing can be said of it.
    cdef bint invert(self, Projection projection) noexcept nogil

    cdef void measure_error(self, Projection projection, double moved) noexcept nogil
    cdef int reduce(self, Projection projection) noexcept nogil
    cdef double find_null(self, Projection projection, int column, int rank, double* null) noexcept nogil
