from .columns cimport StandardisedColumns
from .fitter cimport LikelihoodFitter
from .likelihood cimport Likelihood


cdef class StackedLikelihood(Likelihood):
    # `n_rows` counts predictors, of which a case (a row of the problem) has several.
    cdef Likelihood cases  # the cases' number and order
    cdef bint centred      # whether the leading parameters take up a constant added to a column
    cdef int n_leading
    cdef double* leading   # their stacked columns, one after the other
    cdef double* origin    # their values when the fitter's coefficients are zero
    cdef int per_column    # the parameters of one column of the problem
    cdef int block         # the stacked columns of one column's parameters are copies, shifted by this many rows

    cdef int make_leading(self, int count) except -1
    # The stacked column of the first parameter, from the values of the cases. `out` starts as zeros.
    cdef void stack(self, const double* values, double* out) noexcept nogil
    # Make the leading parameters those of uncentred columns. shift[k] is the sum of mean times coefficient k.
    cdef void uncentre(self, double* leading, const double* shift) noexcept nogil


cdef class StackedColumns(StandardisedColumns):
    cdef StackedLikelihood stacked
    cdef StandardisedColumns plain   # standardises the problem's columns
    cdef double* values  # scratch: one of those


cdef class StackedFitter(LikelihoodFitter):
    cdef StackedLikelihood stacked
    cdef double* shift

    # The linear part of `to_original`.
    cdef void unstandardise(self, double* vector) noexcept nogil
