"""Newton's method on given columns. Every step stays in the domain and lowers the deviance."""

cimport cython
from libc.math cimport INFINITY, fabs, log
from libc.string cimport memcpy, memset

from ..linalg cimport LOST_PIVOT, add_multiple, cholesky, solve_lower, solve_transposed
from .column_products cimport combine, inner_products

# Safeguard: a fit has converged when a further step promises less than this share of the deviance.
cdef double TOLERANCE = 1e-12
# Tuning: after a step that gains less than this share of the deviance, convergence is tested with the old information
# before a new one is computed.
cdef double SHORT = 1e-6
# Safeguard: below this squared pivot the normal equations cannot be trusted to tell dependent columns.
cdef double POOR_PIVOT = 1e-6
# Tuning: under separation the deviance decays exponentially, and Newton's steps are too short. Once a step gains less
# than the share SETTLED, it may be stretched up to LONGEST times.
cdef double SETTLED = 1e-3, LONGEST = 8
# Tuning: a warm fit that takes more steps starts again from scratch, and a cold one is given up.
cdef int MOST_WARM_STEPS = 12, MOST_STEPS = 300


@cython.final
cdef class Newton:
    def __init__(self, Likelihood likelihood):
        self.arena = Arena()
        self.likelihood = likelihood
        self.eta = self.arena.doubles(likelihood.length)
        self.change = self.arena.doubles(likelihood.length)
        self.trial = self.arena.doubles(likelihood.length)

    cdef int reserve(self, int count) except -1:
        self.likelihood.reserve(count)
        self.columns = <const double**>self.arena.reserve(count, sizeof(double*))
        self.beta = self.arena.doubles(<size_t>count * (count + 5))
        self.step, self.scales = self.beta + count, self.beta + 2 * count
        self.spare, self.ridge, self.factor = self.beta + 3 * count, self.beta + 4 * count, self.beta + 5 * count
        return 0

    cdef FitStatus maximise(self, bint warm, bint independent) noexcept nogil:
        cdef FitStatus status = CONVERGED
        self.barrier = 0
        if not warm:
            self.likelihood.restart(False)
            status = self.find_start(independent)
        elif not self.evaluate_beta() < INFINITY:
            status = INFEASIBLE
        return self.converge(warm, independent) if status == CONVERGED else status

    cdef FitStatus resume(self) noexcept nogil:
        self.barrier = 0
        return self.converge(False, True) if self.evaluate_beta() < INFINITY else INFEASIBLE

    cdef FitStatus converge(self, bint warm, bint independent) noexcept nogil:
        cdef FitStatus status
        cdef double gain
        cdef int _
        for _ in range(100):
            status = self.iterate(MOST_WARM_STEPS if warm else MOST_STEPS, independent)
            if status == BOUNDARY:
                status = STALLED if warm else self.follow_barrier()
            if status > BOUNDARY:
                return status
            # A dispersion is nearly orthogonal to the coefficients, so taking turns converges fast.
            gain = self.likelihood.adapt(self.eta)
            self.deviance -= gain
            if not gain > TOLERANCE * self.deviance + 0.1 * self.likelihood.perfect:
                return status
            independent = True
        return STALLED

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef double deviance = self.likelihood.evaluate(eta), edge, gap
        cdef double* score = self.likelihood.score
        cdef int side, i
        if self.barrier == 0 or not deviance < INFINITY:
            return deviance
        for side in range(2):
            edge = self.likelihood.upper if side else self.likelihood.lower
            for i in range(self.likelihood.n_rows if -INFINITY < edge < INFINITY else 0):
                gap = eta[i] - edge
                deviance -= 2 * self.barrier * log(-gap if side else gap)
                score[i] += self.barrier / gap
                self.likelihood.weight[i] = max(self.likelihood.weight[i], 0) + self.barrier / gap / gap
        return deviance

    cdef double evaluate_beta(self) noexcept nogil:
        combine(self.eta, self.columns, self.beta, self.count, self.likelihood.length)
        add_multiple(self.eta, self.eta, 1, self.likelihood.offset, self.likelihood.length)
        self.deviance = self.evaluate(self.eta) + self.shrinkage(0)
        return self.deviance

    cdef double shrinkage(self, double length) noexcept nogil:
        cdef double total = 0, value
        cdef int j
        for j in range(self.count if self.shrinks else 0):
            value = self.beta[j] + length * self.step[j] if length else self.beta[j]
            total += self.ridge[j] * value * value
        return total

    cdef void factorise(self) noexcept nogil:
        cdef int j
        self.likelihood.information(self.columns, self.count, self.factor, self.scales)
        for j in range(self.count if self.shrinks else 0):
            self.factor[<size_t>j * self.count + j] += self.ridge[j]
            self.scales[j] += self.ridge[j]
        self.least_pivot = cholesky(self.factor, self.scales, self.count)

    cdef void solve(self, const double* scores, bint from_beta) noexcept nogil:
        cdef int j
        inner_products(self.step, self.columns, scores, self.count, self.likelihood.length)
        for j in range(self.count if self.shrinks and from_beta else 0):
            self.step[j] -= self.ridge[j] * self.beta[j]
        solve_lower(self.factor, self.step, self.count)
        self.decrement = 0
        for j in range(self.count):
            self.decrement += self.step[j] * self.step[j]
        solve_transposed(self.factor, self.step, self.count)

    cdef void find_step(self) noexcept nogil:
        self.steps += 1
        self.factorise()
        if self.least_pivot <= LOST_PIVOT and self.barrier == 0 and not self.likelihood.concave:
            if self.likelihood.use_expected():
                self.factorise()
        self.solve(self.likelihood.score, True)

    cdef FitStatus find_start(self, bint independent) noexcept nogil:
        # Reweighted least squares from a predictor near the data. Where its answer leaves the domain, go part of the
        # way and ask again, with a growing barrier that turns the next answer inwards.
        cdef int attempt, i, length = self.likelihood.length
        cdef double part
        if self.likelihood.start == NULL:
            memset(self.beta, 0, self.count * sizeof(double))
            return CONVERGED if self.evaluate_beta() < INFINITY else INFEASIBLE
        memcpy(self.eta, self.likelihood.start, length * sizeof(double))
        if not self.evaluate(self.eta) < INFINITY:
            return FAILED
        self.likelihood.use_expected()
        for attempt in range(60):
            self.factorise()
            if self.least_pivot < POOR_PIVOT and not independent and attempt == 0:
                return DEPENDENT
            for i in range(length):
                self.trial[i] = self.likelihood.weight[i] * (self.eta[i] - self.likelihood.offset[i])
            add_multiple(self.trial, self.trial, 1, self.likelihood.score, length)
            self.solve(self.trial, False)
            combine(self.change, self.columns, self.step, self.count, length)
            add_multiple(self.change, self.change, 1, self.likelihood.offset, length)
            self.barrier = 0
            self.deviance = self.evaluate(self.change)
            if self.deviance < INFINITY:
                memcpy(self.beta, self.step, self.count * sizeof(double))
                self.deviance += self.shrinkage(0)
                self.eta, self.change = self.change, self.eta
                return CONVERGED
            add_multiple(self.change, self.change, -1, self.eta, length)
            part = 0.5
            while part > 1e-12 and not self.try_length(part) < INFINITY:
                part /= 2
            if part <= 1e-12:
                break
            add_multiple(self.eta, self.eta, 0.75 * part, self.change, length)
            self.barrier = (self.evaluate(self.eta) + self.likelihood.perfect) / length * 2.0 ** attempt
            self.evaluate(self.eta)
        self.barrier = 0
        return INFEASIBLE

    cdef FitStatus iterate(self, int most_steps, bint independent) noexcept nogil:
        cdef bint blocked, bounded = self.likelihood.lower > -INFINITY or self.likelihood.upper < INFINITY
        cdef int step, times_blocked = 0
        cdef double before, enough
        for step in range(most_steps):
            # So short a step hardly changes the information, so the last factor can tell whether the fit has converged.
            if step and self.barrier == 0 and self.least_pivot > POOR_PIVOT and self.decrement < SHORT * self.deviance:
                self.solve(self.likelihood.score, True)
                if self.decrement <= 0.1 * TOLERANCE * self.deviance:
                    return CONVERGED
            self.find_step()
            if step == 0 and self.least_pivot < POOR_PIVOT and not independent:
                return DEPENDENT
            enough = 0.01 * self.barrier if self.barrier else TOLERANCE * self.deviance
            if self.decrement <= enough or (self.deviance <= self.likelihood.perfect and self.barrier == 0):
                return CONVERGED
            before = self.deviance
            if self.line_search(&blocked) == 0 or (self.deviance >= before and step > 20):
                # Rounding hides what is left to gain, unless the step promised much.
                if self.decrement <= 1e-9 * abs(self.deviance) + self.likelihood.perfect:
                    return CONVERGED
                break
            times_blocked += blocked
            if times_blocked > 3 and bounded and self.barrier == 0:
                break
        if bounded:
            return STALLED if self.barrier else BOUNDARY
        # Far along a direction of separation the curvature is lost in rounding, and the last of the gain with it.
        enough = 1e-7 * self.deviance + 10 * self.likelihood.perfect
        return DIVERGED if self.least_pivot < 100 * LOST_PIVOT and self.decrement <= enough else STALLED

    cdef FitStatus follow_barrier(self) noexcept nogil:
        # Halved steps stick to the edge of the domain short of the maximum. An interior-point path slides along it.
        cdef double unit = self.deviance / self.likelihood.n_rows
        cdef FitStatus status = self.find_start(True)
        cdef int stage
        if status != CONVERGED:
            return status
        for stage in range(1, 11):
            self.barrier = unit * 0.1 ** stage
            self.deviance = self.evaluate(self.eta) + self.shrinkage(0)
            status = self.iterate(MOST_STEPS, True)
            unit = min(unit, max(self.likelihood.evaluate(self.eta), 1e-3 * unit) / self.likelihood.n_rows * 10)
        self.barrier = 0
        self.deviance = self.evaluate(self.eta) + self.shrinkage(0)
        self.find_step()
        if status == CONVERGED and self.decrement > 1e3 * TOLERANCE * self.deviance:
            self.decrement = 0
            return BOUNDARY
        return status

    cdef double try_length(self, double length) noexcept nogil:
        add_multiple(self.trial, self.eta, length, self.change, self.likelihood.length)
        return self.evaluate(self.trial) + self.shrinkage(length)

    cdef double line_search(self, bint* blocked) noexcept nogil:
        # Move along the step, and return the share of it that was taken.
        cdef double rounding = 1e-14 * abs(self.deviance) + 0.01 * self.likelihood.perfect
        cdef double length = 1, reached, further
        cdef bint steep
        cdef int j
        combine(self.change, self.columns, self.step, self.count, self.likelihood.length)
        reached = self.try_length(1)
        blocked[0] = reached == INFINITY
        while not reached <= self.deviance - 0.1 * length * min(self.decrement, abs(self.deviance)) + rounding:
            length *= 0.5 if length > 0.01 else 0.1
            if length < 1e-30:
                self.evaluate(self.eta)
                return 0
            reached = self.try_length(length)
        # Down an exponential slope, and along a direction whose curvature is lost, Newton's steps are far too short.
        if length == 1 and self.deviance - reached > 1.2 * self.decrement + rounding and self.barrier == 0:
            steep = self.decrement > 0.5 * self.deviance or self.least_pivot <= LOST_PIVOT
            if steep or self.decrement < SETTLED * self.deviance:
                while reached > self.likelihood.perfect and (steep or length < LONGEST):
                    further = self.try_length(2 * length)
                    if not further < reached - rounding:
                        self.try_length(length)
                        break
                    length, reached = 2 * length, further
        for j in range(self.count):
            self.beta[j] += length * self.step[j]
        self.eta, self.trial, self.deviance = self.trial, self.eta, reached
        return length

    cdef FitStatus polish(self) noexcept nogil:
        cdef int rows = self.likelihood.length, i, _
        cdef double before
        cdef bint blocked
        self.find_step()
        for _ in range(3):
            before = self.decrement
            if (before <= 1e-20 * self.deviance and self.least_pivot > POOR_PIVOT) or self.line_search(&blocked) == 0:
                break
            self.find_step()
            if self.decrement > 0.1 * before:
                break
        combine(self.change, self.columns, self.step, self.count, rows)
        # At a maximum, however far out, the next step is nothing. On the way to infinity it still moves some rows. Each
        # row is measured by its own predictor, or one outlier would hide the others.
        for i in range(rows):
            if fabs(self.change[i]) > 1e-4 * max(fabs(self.eta[i]), 1):
                return DIVERGED
        return DIVERGED if self.least_pivot <= LOST_PIVOT else CONVERGED
