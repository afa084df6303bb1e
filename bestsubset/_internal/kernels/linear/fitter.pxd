from ..fitter cimport Fitter


cdef class LinearFitter(Fitter):
    cdef const double[:, ::1] matrix  # the data, reduced to few rows: columns of unit length, then the response
    cdef const double[::1] means, lengths  # those of the columns before they were centred and scaled
    cdef bint triangular  # whether `matrix` is upper triangular
    cdef bint independent  # whether all columns are known to be independent, so that every subset is
    # A column within `dependent` of the span of others lies in it. A sum of squares up to `perfect` is a perfect fit.
    cdef double dependent, perfect, total_weight
    cdef Py_ssize_t n_rows
    cdef int most_columns  # a model with more columns is dependent for lack of rows

    cdef int* columns   # the columns of the last fit
    cdef int df
    cdef double rss
    cdef double* block  # those columns and the response, triangular after a fit
    cdef double* inverse
    cdef double* work

    # Copy these columns and the response into `block`, whose rows have count + 1 entries.
    cdef void gather(self, const int* columns, int count, double* block) noexcept nogil
    # Make the first `count` of the `width` columns in such a block triangular. Returns the smallest pivot.
    cdef double project_out(self, const int* columns, int count, double* block, int width, double* work) noexcept nogil
