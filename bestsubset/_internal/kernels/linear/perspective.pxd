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
    ScaledExcess frame    # `frame.excess` is NULL while the bound is switched off
    float* end     # the end of what this node and those above it use of the stack
    Schur* inverse  # the inverse from which `frame` was computed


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
    cdef double* worth  # by width / 8: the levels that one use of the bound has lately closed, on average
    cdef int* skipped   # by width / 8: how often the bound was left out for closing too few levels

    cdef PerspectiveState start(self, double deviance) noexcept nogil
    # Gather the node's free columns, for the calls below.
    cdef void look_at(self, Search search, const Node* node, const int* slots) noexcept nogil
    # Choose a new Lambda, for an inverse that has just been compacted.
    cdef void build(self, PerspectiveState* view, Schur* inverse, int fewest) noexcept nogil
    # Update M for the columns that were dropped between `view.inverse` and `inverse`.
    cdef void follow(self, PerspectiveState* view, Schur* inverse) noexcept nogil
    cdef void raise_bounds(self, PerspectiveState* view, Search search, Node* node) noexcept nogil
