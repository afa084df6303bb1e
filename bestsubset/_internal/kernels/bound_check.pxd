cimport cython

from .store cimport Store


cdef extern from *:
    """
    #ifndef BESTSUBSET_CHECKING
    #define BESTSUBSET_CHECKING 0
    #endif
    """
    const bint CHECKING "BESTSUBSET_CHECKING"


# The known models are numbered from 0 to count - 1.
@cython.final
cdef class BoundChecker:
    cdef Store store
    cdef list models
    cdef int count
    cdef unsigned char[:, ::1] holds  # by model and term
    cdef int[::1] sizes, dfs
    cdef double[::1] deviances
    cdef unsigned char[::1] found     # by model: whether the store has been seen to keep it
    cdef str fault                    # the message about the first fault that was found

    # Whether the model has all the fixed terms, and otherwise only free ones.
    cdef bint lies_in(self, int known, const int* fixed, int n_fixed, const int* free, int n_free) noexcept nogil
    cdef void check_bound(self, int known, double bound) noexcept nogil
    # A model may be given up only if it has been found, or if the incumbents leave it no place.
    cdef void check_closed(self, int known, int goal) noexcept nogil
    cdef double limit(self, int known, int goal) noexcept nogil
