cimport cython


@cython.final
cdef class CrossProducts:
    cdef double[:, ::1] rows           # rows of the cross-product matrix, one in each slot
    cdef bint complete                 # whether every row is there already, with row i in slot i
    cdef const double[:, ::1] columns  # one in each row
    cdef int[::1] slot                 # by column: the slot that holds its row, or -1
    cdef int[::1] owner                # the column in each slot, or -1
    cdef int turn                      # the slot to use next

    # The products of one column with all. They are valid until the next call.
    cdef const double* row(self, int column) noexcept nogil
    cdef double entry(self, int first, int second) noexcept nogil
