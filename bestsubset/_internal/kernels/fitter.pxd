from .arena cimport Arena


cdef class Fitter:
    cdef Arena arena
    cdef readonly int n_terms
    cdef readonly int n_leading  # the parameters that every model has, such as an intercept. They come first
    cdef int* starts  # after those, term t owns the parameters from starts[t] up to starts[t + 1]

    cdef object solved  # the last answer of `solve`
    cdef object error   # what `solve` has raised, until `raise_error` passes it on

    # The deviance of the model with these terms, which ascend. Infinity if its columns are dependent; NaN if it fails.
    cdef double fit(self, const int* terms, int count) noexcept nogil
    # The coefficients of the last finite fit, the leading ones first, and their variances.
    cdef void last_estimates(self, double* params, double* variances) noexcept nogil
