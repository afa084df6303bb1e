cimport cython

from ..arena cimport Arena
from .likelihood cimport Likelihood

# How a fit ended. The first three give the least deviance that the model approaches.
cpdef enum FitStatus:
    CONVERGED
    DIVERGED    # the maximum lies at infinite coefficients
    BOUNDARY    # it lies on the edge of the family's domain
    STALLED     # it was not reached
    INFEASIBLE  # no coefficients were found that keep every row in the domain
    DEPENDENT   # the columns are dependent, or too nearly so for the normal equations
    FAILED      # a callback raised, or memory ran out


@cython.final
cdef class Newton:
    cdef Arena arena
    cdef Likelihood likelihood
    cdef const double** columns  # set by the caller, as is `count`
    cdef int count
    cdef double* beta
    cdef double* eta
    cdef double deviance    # the deviance at `beta`, plus the barrier while there is one
    cdef double* step       # Newton's step from `beta`
    cdef double* change     # what the step adds to `eta`
    cdef double decrement   # the fall in deviance that the step promises
    cdef double* factor     # the Cholesky factor of the information, count by count
    cdef double least_pivot  # the least squared pivot of that factor, as a share of its diagonal entry
    cdef double barrier     # the weight of the logarithms that keep `eta` off the edge of its range
    cdef bint shrinks       # whether there is a ridge. `deviance` then includes it, and so does `factor`
    cdef double* ridge      # set by the caller: the deviance gains ridge[j] * beta[j] ** 2
    cdef double* scales
    cdef double* trial
    cdef double* spare      # room for the caller to keep coefficients
    cdef readonly long long steps  # the steps of all fits so far

    cdef int reserve(self, int count) except -1
    # Fit from `beta` if `warm`, else from scratch. Unless the columns are known to be `independent`, nearly dependent
    # ones are refused.
    cdef FitStatus maximise(self, bint warm, bint independent) noexcept nogil
    # Fit from `beta`, however far that is from the maximum. The columns are known to be good.
    cdef FitStatus resume(self) noexcept nogil
    # Take a converged fit to full precision, and tell a finite maximum from one at infinity.
    cdef FitStatus polish(self) noexcept nogil
    cdef void factorise(self) noexcept nogil

    cdef double evaluate(self, const double* eta) noexcept nogil
    cdef double evaluate_beta(self) noexcept nogil
    # What the ridge adds to the deviance at `beta` plus so much of the step.
    cdef double shrinkage(self, double length) noexcept nogil
    cdef void solve(self, const double* scores, bint from_beta) noexcept nogil
    cdef void find_step(self) noexcept nogil
    cdef FitStatus find_start(self, bint independent) noexcept nogil
    cdef FitStatus converge(self, bint warm, bint independent) noexcept nogil
    cdef FitStatus iterate(self, int most_steps, bint independent) noexcept nogil
    cdef FitStatus follow_barrier(self) noexcept nogil
    cdef double line_search(self, bint* blocked) noexcept nogil
    cdef double try_length(self, double length) noexcept nogil
