from ..arena cimport Arena


cdef extern from "likelihood/dual.h" nogil:
    enum: N_MOMENTS
    double add_moments(
        double* moments, const double* change, const double* weight, const double* rising, const double* falling, int
    ) noexcept
    double dual_cost(const double* moments, double least, double share) noexcept
    double best_share(const double* moments, double least, double slope) noexcept


cdef class Likelihood:
    # Arrays over rows follow `order`, and are padded with zeros from `n_rows` to `length`.
    cdef Arena arena
    cdef readonly int n_rows
    cdef int length
    cdef int* order         # the problem's row at each place; NULL if that is the place itself
    cdef int n_blocks       # the runs of rows within which a constant added to the predictor changes nothing
    cdef int* block_ends
    cdef double* offset
    cdef double* start      # a predictor inside the domain, near the data; NULL if zero coefficients are a good start
    cdef double lower, upper  # the open range of the predictor
    cdef bint coupled       # whether rows compete, as in a risk set: the information is then below X' diag(weight) X
    cdef readonly bint concave  # whether a local maximum can be taken for the global one
    cdef readonly double perfect  # a deviance that cannot be told from zero
    cdef readonly int dual_size   # the arrays over rows that `save_dual` fills; 0 if there is no dual bound
    cdef bint softens           # whether `soften` is defined; it must then precede every `save_dual`
    cdef readonly bint adapts   # whether the likelihood has a parameter of its own, and so needs `adapted_bound`
    cdef public object error    # what a callback raised

    # Set by `evaluate`: the derivatives of the log-likelihood by each row's predictor.
    cdef double* score
    cdef double* weight

    # The deviance; infinity outside the domain.
    cdef double evaluate(self, const double* eta) noexcept nogil
    # Replace observed by expected information in `weight`. False if there is no difference.
    cdef bint use_expected(self) noexcept nogil
    # Make room for `information` on `count` columns.
    cdef int reserve(self, int count) except -1
    # The lower triangle of the information at the last evaluation, and the magnitude of each diagonal entry's parts.
    cdef void information(self, const double** columns, int count, double* matrix, double* scales) noexcept nogil
    # Return the likelihood's own parameter, if it has one, to its first value, or to another for a second try.
    cdef void restart(self, bint second) noexcept nogil
    # Maximise over that parameter at this predictor, the last evaluated. Returns the fall in deviance.
    cdef double adapt(self, const double* eta) noexcept nogil
    # Fill `metric` with the row weights that replace `weight` in a dual bound on `count` columns: see `soften_rows` in
    # parts.h. Returns the most that the rows which are set aside add to the deviance.
    cdef double soften(
        self, int count, double softness, const double* kept, double tolerance, double* metric
    ) noexcept nogil
    # Keep what `dual_moments` needs of the last evaluation, which was at this predictor.
    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil
    # Add the moments of a change of that predictor (see dual.h), and return its least stretch.
    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil
    # The dual bound, minimised over the likelihood's own parameter, for a change of the predictor that leads to the
    # subset. Zero if that fails.
    cdef double adapted_bound(self, const double* saved, const double* change) noexcept nogil
    cdef double* copy_of(self, const double[:] values, double default) except NULL
