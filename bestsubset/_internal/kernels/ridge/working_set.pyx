"""The few terms that a relaxation works on: their coefficients, and the deviance as a quadratic in those."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from ..likelihood.column_products cimport combine, inner_products
from ..linalg cimport add_multiple, dot, largest_magnitude

# Safeguard: the rows' scores do not sum to exactly zero, so the bound needs a limit on how far the intercept can move.
# The limit is this many times the sum of the largest linear predictor and the move that would double the deviance.
cdef double REACH = 1e3
# Tuning: the intercept is fitted until it could change a bound by less than this share of the deviance.
cdef double SMALL_GAIN = 1e-6

cdef enum:
    INTERCEPT = -1  # its place before the first slot


@cython.final
cdef class WorkingSet:
    def __init__(self, LikelihoodFitter fitter, bint quadratic, int capacity):
        cdef Arena arena = Arena()
        cdef int term
        self.arena, self.fitter, self.likelihood, self.quadratic = arena, fitter, fitter.likelihood, quadratic
        self.lead, self.capacity = fitter.n_leading, capacity
        self.terms, self.starts, self.place = arena.ints(capacity), arena.ints(capacity + 1), arena.ints(fitter.n_terms)
        for term in range(fitter.n_terms):
            self.place[term] = -1
        self.columns = <const double**>arena.reserve(capacity + 1, sizeof(double*)) + 1
        self.columns[INTERCEPT] = fitter.columns.ones
        self.factors = arena.doubles(capacity + 1) + 1
        self.units, self.on_intercept = arena.doubles(capacity), arena.doubles(capacity)
        self.beta, self.last_beta = arena.doubles(capacity), arena.doubles(capacity)
        self.gradient, self.last_gradient = arena.doubles(capacity), arena.doubles(capacity)
        self.gram = arena.doubles(<size_t>capacity * capacity)
        self.eta = arena.doubles(self.likelihood.length)
        self.scratch = arena.doubles(self.likelihood.length if quadratic else <size_t>(capacity + 2) * (capacity + 1))
        self.likelihood.reserve(capacity + 1)
        self.deviance = fitter.deviance(())
        self.intercept = fitter.newton.beta[0] if self.lead else 0

    cdef bint add(self, int term) noexcept nogil:
        cdef int first = self.fitter.starts[term], last = self.fitter.starts[term + 1], column, slot = self.width
        if slot + last - first > self.capacity:
            return False
        for column in range(first, last):
            self.columns[slot] = self.fitter.columns.get(column)
            if self.columns[slot] == NULL:
                return False
            self.units[slot] = self.fitter.columns.spreads[column] / self.fitter.lengths[column]
            self.beta[slot] = self.last_beta[slot] = 0
            slot += 1
        self.terms[self.count], self.place[term] = term, self.count
        self.count += 1
        self.width = self.starts[self.count] = slot
        return True

    cdef void keep(self, const char* marks) noexcept nogil:
        cdef int* origins = <int*>self.factors
        cdef int k, slot, other, count = 0, width = 0, first = 0, last
        cdef const double* row
        for k in range(self.count):
            last = self.starts[k + 1]
            self.place[self.terms[k]] = count if marks[k] else -1
            if marks[k]:
                for slot in range(first, last):
                    origins[width] = slot
                    width += 1
                self.terms[count] = self.terms[k]
                count += 1
                self.starts[count] = width
            first = last
        self.gram_width = 0 if self.gram_width < self.width else width
        self.count, self.width = count, width
        for slot in range(width):
            k = origins[slot]
            self.columns[slot], self.units[slot] = self.columns[k], self.units[k]
            self.on_intercept[slot] = self.on_intercept[k]
            self.beta[slot], self.last_beta[slot] = self.beta[k], self.last_beta[k]
            self.gradient[slot], self.last_gradient[slot] = self.gradient[k], self.last_gradient[k]
            row = self.gram + <size_t>k * self.capacity
            for other in range(width):
                self.gram[<size_t>slot * self.capacity + other] = row[origins[other]]

    cdef void update_gram(self) noexcept nogil:
        cdef int lead = self.lead, size = self.width + lead, length = self.likelihood.length, slot, other, i
        cdef const double* row
        cdef double value
        self.read_gradient(self.gram_width)
        if not self.quadratic:
            self.gram_width = 0
            self.likelihood.information(self.columns - lead, size, self.scratch + size, self.scratch)
        for slot in range(self.gram_width, self.width):
            if self.quadratic:
                for i in range(length):
                    self.scratch[i] = self.likelihood.weight[i] * self.columns[slot][i]
                inner_products(self.factors - lead, self.columns - lead, self.scratch, slot + 1 + lead, length)
                row = self.factors
            else:
                row = self.scratch + <size_t>(slot + lead + 1) * size + lead
            self.on_intercept[slot] = row[INTERCEPT] * self.units[slot] / self.intercept_information if lead else 0
            for other in range(slot + 1):
                value = row[other] * self.units[slot] * self.units[other]
                value -= self.on_intercept[slot] * self.on_intercept[other] * self.intercept_information
                self.gram[<size_t>slot * self.capacity + other] = value
                self.gram[<size_t>other * self.capacity + slot] = value
        self.gram_width = self.width

    cdef double expected(self) noexcept nogil:
        cdef double fall = 0
        cdef int slot
        for slot in range(self.width):
            fall += (self.beta[slot] - self.last_beta[slot]) * (self.gradient[slot] + self.last_gradient[slot])
        return self.deviance - fall

    cdef bint evaluate(self) noexcept nogil:
        cdef int length = self.likelihood.length, slot, attempt
        cdef double slope = 0, curvature = 0, shift = 0, share = 1, move, deviance
        for slot in range(self.width):
            move = self.beta[slot] - self.last_beta[slot]
            slope += move * self.last_gradient[slot]
            curvature += move * (self.last_gradient[slot] - self.gradient[slot])
            shift -= move * self.on_intercept[slot]
        for attempt in range(40):
            if attempt:
                share /= 2
                for slot in range(self.width):
                    self.beta[slot] = (self.beta[slot] + self.last_beta[slot]) / 2
            self.factors[INTERCEPT] = self.intercept + share * shift
            for slot in range(self.width):
                self.factors[slot] = self.beta[slot] * self.units[slot]
            combine(self.eta, self.columns - self.lead, self.factors - self.lead, self.width + self.lead, length)
            add_multiple(self.eta, self.eta, 1, self.likelihood.offset, length)
            deviance = self.likelihood.evaluate(self.eta)
            # A step lowers the objective unless the deviance bends twice as much along it as the quadratic does.
            if self.quadratic or deviance <= self.deviance * (1 + 1e-9) + share * (1.8 * curvature - 2 * slope):
                break
        self.intercept += share * shift
        self.deviance = self.fit_intercept(deviance) if self.lead else deviance
        memcpy(self.last_beta, self.beta, self.width * sizeof(double))
        self.read_gradient(0)
        return self.deviance < INFINITY

    cdef double fit_intercept(self, double deviance) noexcept nogil:
        cdef int length = self.likelihood.length, attempt
        cdef const double* ones = self.columns[INTERCEPT]
        cdef double score, largest, scale, longest, step, reached
        for attempt in range(12):
            score = dot(self.likelihood.score, ones, length)
            self.intercept_information = max(dot(self.likelihood.weight, ones, length), 1e-300)
            largest = largest_magnitude(self.eta, length)
            scale = largest + sqrt(fabs(deviance) / self.intercept_information)
            self.intercept_gain = 2 * REACH * fabs(score) * scale
            if self.intercept_gain <= SMALL_GAIN * deviance or attempt == 11 or not deviance < INFINITY:
                break
            # A step is taken back in place, so a huge one would round the linear predictor away.
            longest = 1e4 * (1 + largest)
            step = max(-longest, min(score / self.intercept_information, longest))
            add_multiple(self.eta, self.eta, step, ones, length)
            reached = self.likelihood.evaluate(self.eta)
            while not reached <= deviance * (1 + 1e-9) and fabs(step * score) > 1e-30 * deviance > 0:
                step /= 2
                add_multiple(self.eta, self.eta, -step, ones, length)
                reached = self.likelihood.evaluate(self.eta)
            self.intercept += step
            deviance = reached
        return deviance

    cdef void read_gradient(self, int first) noexcept nogil:
        cdef int slot, length = self.likelihood.length
        inner_products(self.gradient + first, self.columns + first, self.likelihood.score, self.width - first, length)
        for slot in range(first, self.width):
            self.gradient[slot] *= self.units[slot]
            self.last_gradient[slot] = self.gradient[slot]
