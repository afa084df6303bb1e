"""Maximum likelihood on one subset of the terms."""

import numpy as np

from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy, memset

from ..linalg cimport LOST_PIVOT, largest_magnitude, solve_transposed
from .newton cimport BOUNDARY, CONVERGED, DEPENDENT, DIVERGED, FAILED, INFEASIBLE, STALLED

# Safeguard: a column this close to the span of others adds only rounding to it.
cdef double SPAN_ROUNDING = 1e-13
# Tuning: a fit that took more steps than this is probably on its way to infinity, and is no start for another.
cdef int FEW_STEPS = 15
# Tuning: a new fitter has room for this many df. It makes more room when a larger model comes.
cdef int FIRST_ROOM = 32
# Tuning: Newton's method follows a direction of separation until its information is about 1e-12 of the deviance. An
# ordinary standardised column has about a fifth of the deviance.
cdef double LITTLE_INFORMATION = 1e-4
# Tuning: a step towards infinity moves some predictor by more than this, even in the steep tail of the log-log link.
cdef double LONG_STEP = 0.02


cdef FitStatus from_flat_start(LikelihoodFitter fitter, FitStatus first) noexcept nogil:
    # Fit again from the intercept alone, and stay with the better of the two.
    cdef size_t size = fitter.newton.count * sizeof(double)
    cdef double first_deviance = fitter.newton.deviance, total = 0
    cdef double* beta = fitter.newton.beta
    cdef double* kept = fitter.newton.spare
    cdef FitStatus second
    cdef int i
    for i in range(fitter.likelihood.n_rows):
        total += fitter.likelihood.start[i] - fitter.likelihood.offset[i]
    memcpy(kept, beta, size)
    memset(beta, 0, size)
    beta[0] = total / fitter.likelihood.n_rows
    fitter.likelihood.restart(True)
    second = fitter.newton.resume()
    cdef bint as_good = second <= max(first, BOUNDARY) and fitter.newton.deviance <= first_deviance * (1 + 1e-11)
    if first == INFEASIBLE or as_good:
        return second
    memcpy(beta, kept, size)
    fitter.likelihood.restart(False)
    return fitter.newton.resume()


cdef class LikelihoodFitter(Fitter):
    """`fit` starts from the coefficients of the last fit where that is safe. `estimate` always starts afresh."""

    def __init__(
        self, X, starts, bint intercept, Likelihood likelihood, double dependent, bint free_scale,
        StandardisedColumns columns=None,
    ):
        if columns is None:
            if X.shape[0] != likelihood.n_rows:
                raise ValueError(f"{X.shape[0]} rows of predictors for {likelihood.n_rows} responses")
            columns = StandardisedColumns(X, likelihood, intercept)
        super().__init__(starts, columns.n_leading)
        self.likelihood, self.dependent, self.free_scale = likelihood, dependent, free_scale
        self.columns, self.nobs = columns, likelihood.n_rows
        self.newton = Newton(likelihood)
        self.chosen = self.arena.ints(columns.n_columns)
        self.guess = self.arena.doubles(self.n_leading + columns.n_columns)
        self.guessed = self.arena.ints(columns.n_columns)
        self.status, self.by_rows = FAILED, not likelihood.coupled
        self.capacity = self.n_leading + min(columns.n_columns, FIRST_ROOM)
        self.newton.reserve(self.capacity)

    def shrink(self, double ridge, const double[::1] lengths):
        """Add to every deviance `ridge` times the sum of (coefficient * length) ** 2 over the model's columns."""
        if lengths.shape[0] != self.columns.n_columns:
            raise ValueError(f"{lengths.shape[0]} lengths for {self.columns.n_columns} columns")
        self.ridge, self.lengths, self.newton.shrinks = ridge, lengths, True

    cdef double ridge_of(self, int column) noexcept nogil:
        if not self.newton.shrinks:
            return 0
        cdef double length = self.lengths[column] / self.columns.spreads[column]
        # A constant column has an infinite length, and keeps a coefficient of zero.
        return self.ridge * length * length if length < INFINITY else 1e100

    cdef double fit(self, const int* terms, int count) noexcept nogil:
        cdef double deviance = self.solve(terms, count, False)
        if self.warm and deviance < self.afresh_below:
            self.has_guess = False
            deviance = self.solve(terms, count, False)
        return deviance

    cdef double fit_span(self, const int* terms, int count) noexcept nogil:
        return self.solve(terms, count, True)

    cdef double solve(self, const int* terms, int count, bint span) noexcept nogil:
        cdef long long steps = self.newton.steps
        self.fits += 1
        self.penalised = False
        self.status = self.maximise(span) if self.gather(terms, count) else FAILED
        if self.likelihood.error is not None:
            self.status = FAILED
        self.has_guess = False
        if self.status > STALLED:
            return NAN if self.status == FAILED else INFINITY
        if self.status == CONVERGED and not self.orthogonal and self.newton.steps - steps <= FEW_STEPS:
            self.remember(self.chosen, self.df, self.newton.beta)
        return max(self.newton.deviance, self.likelihood.perfect)

    cdef void remember(self, const int* columns, int count, const double* beta) noexcept nogil:
        cdef int j
        for j in range(self.n_guessed):
            self.guess[self.n_leading + self.guessed[j]] = 0
        memcpy(self.guess, beta, self.n_leading * sizeof(double))
        for j in range(count):
            self.guessed[j] = columns[j]
            self.guess[self.n_leading + columns[j]] = beta[self.n_leading + j]
        self.n_guessed = count
        # Where there may be several maxima, the answer must not depend on what was fitted before.
        self.has_guess = self.likelihood.concave

    cdef void standard_coefficients(self, double* beta) noexcept nogil:
        if self.orthogonal:
            self.columns.from_basis(self.newton.beta, beta, self.n_leading + self.df, self.newton.count)
        else:
            memcpy(beta, self.newton.beta, self.newton.count * sizeof(double))

    cdef bint gather(self, const int* terms, int count) noexcept nogil:
        cdef int i, column
        self.df = 0
        for i in range(count):
            for column in range(self.starts[terms[i]], self.starts[terms[i] + 1]):
                self.chosen[self.df] = column
                self.df += 1
        if self.n_leading + self.df > self.capacity:
            with gil:
                try:
                    self.newton.reserve(self.n_leading + min(2 * self.df, self.starts[self.n_terms]))
                except MemoryError as error:
                    self.likelihood.error = error
                    return False
            self.capacity = self.n_leading + min(2 * self.df, self.starts[self.n_terms])
        self.newton.count = self.n_leading + self.df
        memcpy(self.newton.columns, self.columns.leading, self.n_leading * sizeof(double*))
        for i in range(self.df):
            self.newton.columns[self.n_leading + i] = self.columns.get(self.chosen[i])
            if self.newton.columns[self.n_leading + i] == NULL:
                return False
            self.newton.ridge[self.n_leading + i] = self.ridge_of(self.chosen[i])
        return True

    cdef FitStatus maximise(self, bint span) noexcept nogil:
        cdef int j, rank, count = self.newton.count
        cdef FitStatus status
        cdef bint doubtful, independent = self.newton.shrinks  # A ridge tells any columns apart.
        self.orthogonal = self.warm = False
        if self.has_guess:
            memcpy(self.newton.beta, self.guess, self.n_leading * sizeof(double))
            for j in range(self.df):
                self.newton.beta[self.n_leading + j] = self.guess[self.n_leading + self.chosen[j]]
            if self.newton.maximise(True, independent) == CONVERGED:
                self.warm = True
                return CONVERGED
        status = self.newton.maximise(False, independent)
        if status != DEPENDENT:
            doubtful = status == INFEASIBLE or (status <= STALLED and not self.likelihood.concave and self.df > 0)
            return from_flat_start(self, status) if doubtful and self.columns.intercept else status
        self.orthogonal = True
        rank = self.columns.orthogonalise(self.newton.columns, count, SPAN_ROUNDING if span else self.dependent)
        if rank < 0:
            return FAILED
        if not span and (rank < count or not self.columns.independent(count, self.dependent)):
            return DEPENDENT
        self.newton.count = rank
        return self.newton.maximise(False, True)

    cdef void to_original(self, double* vector) noexcept nogil:
        # From coefficients of the columns that were fitted to those of the problem's.
        cdef int j
        if self.orthogonal:
            solve_transposed(self.columns.recipe, vector, self.newton.count)
        for j in range(self.df):
            vector[self.n_leading + j] /= self.columns.spreads[self.chosen[j]]
            if self.columns.intercept:
                vector[0] -= vector[1 + j] * self.columns.centres[self.chosen[j]]

    cdef bint may_diverge(self) noexcept nogil:
        cdef size_t j, count = self.newton.count
        cdef double little = LITTLE_INFORMATION * self.newton.deviance + 1e4 * self.likelihood.perfect
        for j in range(count):
            if self.newton.factor[j * count + j] ** 2 < little:
                return True
        if self.status == DIVERGED or self.newton.least_pivot <= LOST_PIVOT:
            return True
        # The information may be that from before the last step. On the way to infinity, that step was a long one.
        return largest_magnitude(self.newton.change, self.likelihood.length) > LONG_STEP

    cdef void settle(self, bint exactly) noexcept nogil:
        cdef double strength = self.firth_weight
        if self.status == CONVERGED:
            self.status = self.newton.polish()
        if self.status != DIVERGED or self.penalised or not strength > 0:
            return
        if self.free_scale:
            self.likelihood.use_expected()
            strength = max(strength, self.dispersion())
        self.penalised = self.make_firth() and self.firth.estimate(strength, exactly)

    cdef bint make_firth(self) noexcept nogil:
        if self.firth is None or self.firth.capacity < self.capacity:
            with gil:
                try:
                    self.firth = Firth(self.newton, self.capacity, self.by_rows, self.n_profiled)
                except MemoryError as error:
                    self.likelihood.error = error
                    return False
        return True

    cdef double dispersion(self) noexcept nogil:
        # Pearson's, if the weights are the expected ones.
        cdef double total = 0
        cdef int i
        for i in range(self.likelihood.n_rows):
            if self.likelihood.weight[i] > 0:
                total += self.likelihood.score[i] / self.likelihood.weight[i] * self.likelihood.score[i]
        return total / max(self.nobs - self.newton.count, 1)

    cdef void prepare_covariance(self) noexcept nogil:
        self.settle(True)
        if self.likelihood.use_expected():
            self.newton.factorise()

    cdef void covariance_root(self, int j, double* vector) noexcept nogil:
        memset(vector, 0, self.newton.count * sizeof(double))
        vector[j] = 1
        solve_transposed(self.newton.factor, vector, self.newton.count)
        self.to_original(vector)

    cdef void last_estimates(self, double* params, double* variances) noexcept nogil:
        cdef int i, j, count = self.newton.count
        self.prepare_covariance()
        cdef double dispersion = self.dispersion() if self.free_scale else 1
        memset(variances, 0, count * sizeof(double))
        for j in range(count):
            self.covariance_root(j, params)
            for i in range(count):
                variances[i] += dispersion * params[i] * params[i]
        memcpy(params, self.newton.beta, count * sizeof(double))
        self.to_original(params)

    cdef void last_rows(self, double* score, double* weight) noexcept nogil:
        cdef const int* order = self.likelihood.order
        cdef int i
        self.likelihood.use_expected()
        for i in range(self.likelihood.n_rows):
            score[order[i] if order else i] = self.likelihood.score[i]
            weight[order[i] if order else i] = self.likelihood.weight[i]

    def raise_error(self):
        Fitter.raise_error(self)
        if self.likelihood.error is not None:
            raise self.likelihood.error

    def estimate(self, terms):
        self.has_guess = False
        deviance, params, variances = Fitter.estimate(self, terms)
        if self.marks_infinite and not self.penalised and (self.status == DIVERGED or self.status == BOUNDARY):
            variances[self.unbounded()[1]] = INFINITY
        return deviance, params, variances

    def covariance(self):
        """The inverse of the expected information at the last fit, intercept first."""
        self._require_fit()
        self.prepare_covariance()
        roots = self._roots()
        return roots.T @ roots

    def unbounded(self):
        """After `estimate`, of the directions in which the likelihood rises for ever: the covariance of Firth's
        estimates in them, if the fit has such estimates, and which parameters they move.
        """
        cdef int count = self.newton.count
        self._require_fit()
        if not count or not (self.penalised or (self.make_firth() and self.firth.leave_limit())):
            return np.zeros((count, count)), np.zeros(count, dtype=bool)
        roots, factor = self._roots(), np.tril(<double[:count, :count]>self.newton.factor)
        if not self.penalised:
            self.firth.return_to_limit()
        # The eigenvalues are the shares of the information that are left at the limit.
        lower, inverse = np.tril(<double[:count, :count]>self.firth.limit_information), np.linalg.inv(factor)
        shares, directions = np.linalg.eigh(inverse @ (lower + np.tril(lower, -1).T) @ inverse.T)
        lost = directions[:, shares < LITTLE_INFORMATION].T @ roots
        return self.firth.strength * lost.T @ lost, (lost ** 2).sum(axis=0) > 1e-6 * (roots ** 2).sum(axis=0)

    def _roots(self):
        roots = np.zeros((self.newton.count, self.newton.count))
        cdef double[:, ::1] out = roots
        cdef int j
        for j in range(self.newton.count):
            self.covariance_root(j, &out[j, 0])
        return roots

    def rows(self):
        """Each row's score and weight at the last fit: see `last_rows`."""
        self._require_fit()
        rows = np.empty((2, self.likelihood.n_rows))
        cdef double[:, ::1] out = rows
        self.last_rows(&out[0, 0], &out[1, 0])
        return rows[0], rows[1]

    def deviance_at(self, const double[:] params):
        """The deviance at given coefficients: the intercept if there is one, then one for every column."""
        cdef int i, j, row, n_columns = self.starts[self.n_terms]
        cdef double* eta = self.newton.eta
        if params.shape[0] != self.n_leading + n_columns:
            raise ValueError(f"{params.shape[0]} coefficients for {self.n_leading + n_columns} columns")
        self.status = FAILED
        for i in range(self.likelihood.n_rows):
            row = self.likelihood.order[i] if self.likelihood.order else i
            eta[i] = self.likelihood.offset[i] + (params[0] if self.columns.intercept else 0)
            for j in range(n_columns):
                eta[i] += params[self.n_leading + j] * self.columns.X[row, j]
        return self.likelihood.evaluate(eta)

    def _require_fit(self):
        if self.status > STALLED:
            raise ValueError("the last fit has no finite deviance")
