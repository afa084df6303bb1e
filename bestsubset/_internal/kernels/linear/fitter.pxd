from ..fitter cimport Fitter


cdef class LinearFitter(Fitter):
    cdef const double[:, ::1] matrix  # the reduction: unit-length columns, then the response
    cdef const double[::1] means, lengths
    cdef bint triangular
    cdef bint independent  # whether no subset can be dependent
    cdef double dependent, perfect, total_weight
    cdef Py_ssize_t n_rows
    cdef int most_columns  # a model with more is dependent for lack of rows

    cdef int* columns   # of the last fit
    cdef int df
    cdef double rss
    cdef double* block  # those columns and the response, triangular after a fit
    cdef double* inverse
    cdef double* work

    # Copy these columns and the response into `block`, whose rows have count + 1 entries.
    cdef void gather(self, const int* columns, int count, double* block) noexcept nogil
    # Make the first `count` of the `width` columns in such a block triangular. Returns the smallest pivot.
    cdef double project_out(self, const int* columns, int count, double* block, int width, double* work) noexcept nogil
