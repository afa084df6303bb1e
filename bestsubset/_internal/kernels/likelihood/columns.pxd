from ..arena cimport Arena
from .likelihood cimport Likelihood


cdef class StandardisedColumns:
    cdef Arena arena
    cdef Likelihood likelihood
    cdef const double[:, :] X
    cdef bint intercept
    cdef double* ones
    cdef int n_columns      # one for each parameter after the leading ones
    cdef int n_leading      # the parameters that every model has: an intercept, thresholds
    cdef const double** leading  # their columns
    cdef double** standard  # by column: centred where the model allows, of unit mean square; NULL until it is used
    cdef double* centres
    cdef double* spreads
    cdef double* spare      # room for `n_spare` more columns
    cdef int n_spare

    cdef double* basis      # orthogonal columns of unit mean square
    cdef double* recipe     # lower triangle: row j holds the coordinates of column j in that basis
    cdef double* work
    cdef int capacity
    cdef int first_skipped  # in the last `orthogonalise`: the first column left out, or else their count
    cdef int weakest        # of the columns kept, the one closest to the span of earlier ones; -1 if none is close
    cdef double weak_distance

    # A standardised column; NULL if memory ran out.
    cdef const double* get(self, int column) noexcept nogil
    cdef double remove_means(self, double* values) noexcept nogil
    cdef void standardise(self, int column, double* values) noexcept nogil
    # Point `columns` at an orthogonal basis of them, leaving out those within `skip` of the span of the earlier ones.
    # Returns the size of the basis, or -1 if memory ran out.
    cdef int orthogonalise(self, const double** columns, int count, double skip) noexcept nogil
    # After `orthogonalise`: turn coefficients of the basis into those of the columns, with zero for columns left out.
    cdef void from_basis(self, const double* coefficients, double* beta, int count, int rank) noexcept nogil
    # After an `orthogonalise` that left nothing out: whether each column is at least this far from all the others.
    cdef bint independent(self, int count, double distance) noexcept nogil
