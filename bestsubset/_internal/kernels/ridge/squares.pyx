"""A weighted sum of squares as a likelihood, so that one bound under a ridge serves linear models and the others."""

from ..likelihood.likelihood cimport Likelihood
from ..linalg cimport dot


cdef class SumOfSquares(Likelihood):
    cdef const double* y
    cdef double* residuals

    def __init__(self, y, weights, double perfect):
        super().__init__(len(y), perfect)
        self.y, self.weight, self.concave = self.copy_of(y, 0), self.copy_of(weights, 1), True
        self.offset, self.residuals = self.copy_of(None, 0), self.copy_of(None, 0)

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef int i
        for i in range(self.n_rows):
            self.residuals[i] = self.y[i] - eta[i]
            self.score[i] = self.weight[i] * self.residuals[i]
        return dot(self.residuals, self.score, self.length)
