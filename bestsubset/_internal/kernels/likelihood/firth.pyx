"""Firth's penalised likelihood, whose maximum is finite where that of the likelihood is not.

It minimises the deviance less log det I, where I is the information (Firth, 1993; Kosmidis and Firth, 2021). Along a
direction of separation I vanishes, so the penalty grows without limit.

The gradient of log det I is the sum, over the columns r of a root of the inverse of I, of the gradient of r'Ir with r
held fixed. Differences of what every likelihood computes anyway give that gradient, so no family needs a formula of its
own. The steps are those of L-BFGS with the inverse of I as its first guess: in small samples the penalty has as much
curvature as the likelihood, and steps by I alone would oscillate.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcpy, memset

from ..linalg cimport LOST_PIVOT, add_multiple, dot, largest_magnitude, solve_lower, solve_transposed
from .column_products cimport combine, inner_products
from .newton cimport CONVERGED

# Tuning: the steps of a first difference, in the linear predictor, and of a second, in the predictor or in standard
# errors, whichever is longer. Each balances truncation against rounding.
cdef double SLOPE_STEP = 1e-5, BEND_STEP = 5e-4
# Tuning: the estimates are found to within the root of one of these, in standard errors.
cdef double FINE = 1e-14, ROUGH = 1e-8
# Safeguard: where rounding keeps them from that, this is enough.
cdef double ENOUGH = 1e-6

cdef enum:
    MEMORY = 8  # Tuning: the steps that L-BFGS remembers.
    MOST_STEPS = 500


@cython.final
cdef class Firth:
    """It works on the columns of Newton's last fit, and leaves its own fit there."""

    def __init__(self, Newton newton, int capacity, bint by_rows, int n_profiled):
        cdef size_t size = capacity
        self.arena = Arena()
        self.newton, self.likelihood, self.capacity = newton, newton.likelihood, capacity
        self.by_rows, self.n_profiled = by_rows, n_profiled
        self.limit, self.limit_information = self.arena.doubles(size), self.arena.doubles(size * size)
        self.peak = self.arena.doubles(size)
        self.gradient, self.direction = self.arena.doubles(size), self.arena.doubles(size)
        self.moves, self.falls = self.arena.doubles(MEMORY * size), self.arena.doubles(MEMORY * size)
        self.scores = self.arena.doubles(self.likelihood.length)
        self.plain_scores = self.arena.doubles(self.likelihood.length)

    cdef bint estimate(self, double strength, bint exactly) noexcept nogil:
        # The penalised likelihood can have several peaks, as when an outlier's leverage holds a slope near zero. So one
        # climb starts where the likelihood has about half an observation left to gain, and one starts afresh.
        cdef size_t size = self.newton.count * sizeof(double)
        cdef double value, best = INFINITY
        cdef int afresh
        self.keep_limit(strength)
        for afresh in range(2):
            if self.start(INFINITY if afresh else strength, 0):
                value = self.maximise(FINE if exactly else ROUGH)
                if value < best - ENOUGH * strength:
                    best = value
                    memcpy(self.peak, self.newton.beta, size)
        if best == INFINITY:
            self.return_to_limit()
            return False
        memcpy(self.newton.beta, self.peak, size)
        return self.penalised_deviance() < INFINITY

    cdef bint leave_limit(self) noexcept nogil:
        self.keep_limit(0)
        if self.start(0, 0.01) or self.start(INFINITY, 0):
            return True
        self.return_to_limit()
        return False

    cdef void keep_limit(self, double strength) noexcept nogil:
        self.strength, self.least = strength, self.newton.deviance
        memcpy(self.limit, self.newton.beta, self.newton.count * sizeof(double))
        self.likelihood.use_expected()
        self.likelihood.information(self.newton.columns, self.newton.count, self.limit_information, self.newton.scales)

    cdef bint start(self, double gap, double share) noexcept nogil:
        # Follow the likelihood from Newton's start, until this gap is left to the limit, plus this share of the way.
        if self.newton.find_start(True) != CONVERGED:
            return False
        self.descend_to(self.least + gap + share * (self.newton.deviance - self.least))
        return self.penalised_deviance() < INFINITY

    cdef void descend_to(self, double deviance) noexcept nogil:
        cdef int _
        for _ in range(MOST_STEPS):
            if self.newton.deviance <= deviance:
                return
            self.newton.find_step()
            memcpy(self.direction, self.newton.step, self.newton.count * sizeof(double))
            if not self.step_from(self.newton.deviance, self.newton.decrement, False) < INFINITY:
                return

    cdef double step_from(self, double value, double promise, bint penalised) noexcept nogil:
        # Go along `direction` as far as pays, and return the value there. If no step does, stay and return infinity.
        cdef int count = self.newton.count
        cdef double rounding = 1e-12 * (fabs(value) + self.newton.deviance + count * self.strength)
        cdef double reached, length = 1
        memcpy(self.newton.spare, self.newton.beta, count * sizeof(double))
        while length > 1e-30:
            add_multiple(self.newton.beta, self.newton.spare, length, self.direction, count)
            reached = self.penalised_deviance() if penalised else self.newton.evaluate_beta()
            if reached <= value - 0.2 * length * promise + rounding + self.likelihood.perfect:
                return reached
            length *= 0.5 if length > 0.01 else 0.1
        memcpy(self.newton.beta, self.newton.spare, count * sizeof(double))
        return INFINITY

    cdef void return_to_limit(self) noexcept nogil:
        memcpy(self.newton.beta, self.limit, self.newton.count * sizeof(double))
        self.newton.evaluate_beta()
        self.newton.factorise()

    cdef double maximise(self, double tolerance) noexcept nogil:
        # Returns the penalised deviance at the peak, or infinity if none was reached.
        cdef int _, count = self.newton.count, n_pairs = 0, n_idle = 0
        cdef double promise, least = INFINITY, value = self.penalised_deviance()
        cdef double* move
        cdef double* fall
        self.find_gradient()
        for _ in range(MOST_STEPS):
            promise = self.find_direction(n_pairs)
            n_idle = n_idle + 1 if least / 2 < promise < ENOUGH * self.strength else 0
            least = min(least, promise)
            if n_idle > 3 or not promise > tolerance * self.strength:
                break
            value = self.step_from(value, promise, True)
            if not value < INFINITY:
                break
            move, fall = self.moves + n_pairs % MEMORY * count, self.falls + n_pairs % MEMORY * count
            add_multiple(move, self.newton.beta, -1, self.newton.spare, count)
            memcpy(fall, self.gradient, count * sizeof(double))
            self.find_gradient()
            add_multiple(fall, fall, -1, self.gradient, count)
            # Far from the maximum the curvature changes so fast that earlier steps would mislead.
            n_pairs = n_pairs + 1 if promise < self.strength and dot(move, fall, count) > 0 else 0
        return self.penalised_deviance() if promise <= ENOUGH * self.strength else INFINITY

    cdef double penalised_deviance(self) noexcept nogil:
        # At Newton's coefficients. It leaves the likelihood evaluated there, and the information factorised.
        cdef double value = self.newton.evaluate_beta()
        cdef size_t j, count = self.newton.count
        if not value < INFINITY:
            return INFINITY
        self.likelihood.use_expected()
        self.newton.factorise()
        if self.newton.least_pivot <= LOST_PIVOT:
            return INFINITY
        for j in range(<size_t>self.n_profiled, count):
            value -= 2 * self.strength * log(self.newton.factor[j * count + j])
        return value

    cdef void find_gradient(self) noexcept nogil:
        memcpy(self.scores, self.likelihood.score, self.likelihood.length * sizeof(double))
        if self.by_rows:
            self.add_weight_slopes()
        else:
            self.add_score_bends()
        inner_products(self.gradient, self.newton.columns, self.scores, self.newton.count, self.likelihood.length)

    cdef void add_weight_slopes(self) noexcept nogil:
        # I = X'WX, so a row adds the variance of its predictor times the derivative of its weight.
        cdef int i, k, side, rows = self.likelihood.n_rows
        cdef double* variances = self.newton.trial
        cdef double* change = self.newton.change
        memset(variances, 0, rows * sizeof(double))
        for k in range(self.newton.count):
            self.move_along_root(k)
            for i in range(rows):
                variances[i] += change[i] * change[i]
        for side in range(-1, 2, 2):
            for i in range(rows):
                change[i] = self.newton.eta[i] + side * SLOPE_STEP
            self.likelihood.evaluate(change)
            self.likelihood.use_expected()
            for i in range(rows):
                self.scores[i] += side * self.strength / (4 * SLOPE_STEP) * variances[i] * self.likelihood.weight[i]

    cdef void add_score_bends(self) noexcept nogil:
        # I is minus the Hessian, so the gradient of r'Ir is minus the second derivative of the score along r.
        cdef int k, side, length = self.likelihood.length
        cdef double distance, factor
        memcpy(self.plain_scores, self.scores, length * sizeof(double))
        for k in range(self.n_profiled, self.newton.count):
            self.move_along_root(k)
            distance = BEND_STEP * max(sqrt(self.strength), 1 / largest_magnitude(self.newton.change, length))
            factor = -0.5 * self.strength / (distance * distance)
            for side in range(-1, 2, 2):
                add_multiple(self.newton.trial, self.newton.eta, side * distance, self.newton.change, length)
                self.likelihood.evaluate(self.newton.trial)
                add_multiple(self.newton.trial, self.likelihood.score, -1, self.plain_scores, length)
                add_multiple(self.scores, self.scores, factor, self.newton.trial, length)

    cdef void move_along_root(self, int k) noexcept nogil:
        # Put in Newton's `change` what the k-th column of the root adds to the predictor.
        memset(self.newton.step, 0, self.newton.count * sizeof(double))
        self.newton.step[k] = 1
        solve_transposed(self.newton.factor, self.newton.step, self.newton.count)
        combine(self.newton.change, self.newton.columns, self.newton.step, k + 1, self.likelihood.length)

    cdef double find_direction(self, int n_pairs) noexcept nogil:
        # The two loops of L-BFGS. Returns the fall in penalised deviance that the step promises.
        cdef int pair, count = self.newton.count, oldest = max(n_pairs - MEMORY, 0)
        cdef double shares[MEMORY]
        cdef double* direction = self.direction
        cdef double* move
        cdef double* fall
        cdef double share
        memcpy(direction, self.gradient, count * sizeof(double))
        for pair in range(n_pairs - 1, oldest - 1, -1):
            move, fall = self.moves + pair % MEMORY * count, self.falls + pair % MEMORY * count
            shares[pair % MEMORY] = dot(move, direction, count) / dot(move, fall, count)
            add_multiple(direction, direction, -shares[pair % MEMORY], fall, count)
        solve_lower(self.newton.factor, direction, count)
        solve_transposed(self.newton.factor, direction, count)
        for pair in range(oldest, n_pairs):
            move, fall = self.moves + pair % MEMORY * count, self.falls + pair % MEMORY * count
            share = shares[pair % MEMORY] - dot(fall, direction, count) / dot(move, fall, count)
            add_multiple(direction, direction, share, move, count)
        return dot(direction, self.gradient, count)
