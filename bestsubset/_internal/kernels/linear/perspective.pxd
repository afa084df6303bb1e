cimport cython

from ..arena cimport Arena
from ..search cimport Node, Search
from .schur cimport Schur


cdef extern from "perspective.h" nogil:
    ctypedef struct ScaledExcess:
        int width
        float* excess
        float* scale
        float* w

    ctypedef struct FreeColumns:
        int count
        int* slots
        int* leaders
        float* shares

# One node's state of the bound.
cdef struct PerspectiveState:
    ScaledExcess frame    # its `excess` is NULL while the bound is off
    float* end     # of the stack
    Schur* inverse  # the link that the frame stands for


@cython.final
cdef class Perspective:
    cdef Arena arena
    cdef float* stack
    cdef float* limit
    cdef FreeColumns live
    cdef int* leaders
    cdef float* needed
    cdef float* bounds
    cdef double unit    # the square root of a typical deviance, which keeps costs in range
    cdef double* worth  # by width: how many levels a use of the bound has closed lately
    cdef int* skipped   # by width: frames not built since the last that was

    cdef PerspectiveState start(self, double deviance) noexcept nogil
    # Gather the node's free columns, for the calls below.
    cdef void look_at(self, Search search, const Node* node, const int* slots) noexcept nogil
    # Scale anew, for a matrix that has just been compacted.
    cdef void build(self, PerspectiveState* view, Schur* inverse, int fewest) noexcept nogil
    # Follow the steps that lead to `inverse`.
    cdef void follow(self, PerspectiveState* view, Schur* inverse) noexcept nogil
    cdef void raise_bounds(self, PerspectiveState* view, Search search, Node* node) noexcept nogil
