"""What Newton's method needs to know of a likelihood: its value and derivatives at a linear predictor."""

from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset

from .column_products cimport add_gram, padded


cdef class Likelihood:
    """Holds the response and the state of the last evaluation, so it serves one thread."""

    def __init__(self, int n_rows, double perfect):
        self.arena = Arena()
        self.n_rows, self.length = n_rows, padded(n_rows)
        self.lower, self.upper = -INFINITY, INFINITY
        self.perfect = perfect
        self.score = self.arena.doubles(self.length)
        self.weight = self.arena.doubles(self.length)

    cdef double* copy_of(self, const double[:] values, double default) except NULL:
        cdef double* copy = self.arena.doubles(self.length)
        cdef int i
        if values is not None and values.shape[0] != self.n_rows:
            raise ValueError(f"{values.shape[0]} values for {self.n_rows} rows")
        for i in range(self.n_rows):
            copy[i] = default if values is None else values[self.order[i] if self.order else i]
        return copy

    cdef double evaluate(self, const double* eta) noexcept nogil:
        return NAN

    cdef bint use_expected(self) noexcept nogil:
        return False

    cdef int reserve(self, int count) except -1:
        return 0

    cdef void information(self, const double** columns, int count, double* matrix, double* scales) noexcept nogil:
        cdef int j
        memset(matrix, 0, <size_t>count * count * sizeof(double))
        add_gram(matrix, 1, columns, self.weight, count, self.length)
        for j in range(count):
            scales[j] = fabs(matrix[<size_t>j * count + j])

    cdef void restart(self, bint second) noexcept nogil:
        pass

    cdef double adapt(self, const double* eta) noexcept nogil:
        return 0

    cdef double soften(
        self, int count, double softness, const double* kept, double tolerance, double* metric
    ) noexcept nogil:
        return 0

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        pass

    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil:
        return 0

    cdef double adapted_bound(self, const double* saved, const double* change) noexcept nogil:
        return 0
