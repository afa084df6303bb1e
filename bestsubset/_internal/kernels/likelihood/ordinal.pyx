"""Cumulative link models: the probability of a class up to k is F(threshold k - x'b).

A case has the probability F(u) - F(l), where u and l are the thresholds above and below its class, less x'b. Its
information in (u, l) is w_u du^2 + w_l dl^2 + w_g (du - dl)^2, and the gap u - l is the same for a whole class. So the
information is diagonal in these stacked predictors:

    u of the cases below the last class | l of those above the first | for each threshold, the gap below it

Under the logit link the likelihood itself splits in this way, for F(u) - F(l) = F(u) (1 - F(l)) (1 - exp(l - u)). That
makes it one of independent rows, with the dual bound of logistic regression.
"""

import numpy as np

from libc.math cimport INFINITY, expm1, fabs, log

from .glm cimport CAUCHIT, LOGIT, GlmRows, invert_link, logistic_rows
from .likelihood cimport Likelihood, add_moments
from .stacked cimport StackedLikelihood

from .glm import LINKS


cdef extern from "likelihood/classes.h" nogil:
    double tail_cases(
        int count, const double* prior, const double* probability, double sign, const double* slope, const double* bend,
        double* score, double* weight
    ) noexcept
    double interval_cases(
        int count, const double* prior, const double* mean, const double* rest, const double* slope, const double* bend,
        double* score, double* weight, double* coupling
    ) noexcept

# Stands for an infinite threshold, beyond which the rows have no class.
cdef double FAR = 1e30


cdef class OrdinalLikelihood(StackedLikelihood):
    """`y` counts classes from 0. A class without rows gets the probability zero. `thresholds` are the first guess."""

    cdef GlmRows rows
    cdef int link
    # The number of cases below the last class, of cases in the first class, and of stacked rows before the gaps.
    cdef int n_upper, n_first, n_bounds
    cdef int* ends         # by class: where its cases end
    cdef int* standing_in  # by threshold: itself, or the one that it equals for want of rows; -1 if it is infinite
    cdef double* totals    # by threshold: the weight of the class below it, if that class lies between two others
    cdef double* coupling  # by case between two thresholds: w_g
    cdef object order_of_cases

    def __init__(self, y, weights, offset, thresholds, double perfect, str link):
        cdef int count = len(thresholds), i
        sizes = np.bincount(y, minlength=count + 1)
        present = np.flatnonzero(sizes)
        self.order_of_cases = order = np.argsort(y, kind="stable")
        self.n_first, self.n_upper = sizes[present[0]], len(y) - sizes[present[len(present) - 1]]
        self.n_bounds = self.n_upper + len(y) - self.n_first
        super().__init__(self.n_bounds + count, perfect)
        self.cases = Likelihood(len(y), perfect)
        self.cases.order = self.arena.ints(len(y))
        np.asarray(<int[:len(y)]>self.cases.order)[:] = order
        self.link, self.centred, self.per_column = LINKS[link], True, 1
        self.concave, self.dual_size = self.link != CAUCHIT, 4 * (self.link == LOGIT)
        self.ends, self.standing_in = self.arena.ints(count + 1), self.arena.ints(count)
        for i, end in enumerate(np.cumsum(sizes)):
            self.ends[i] = end
        self.totals, self.coupling = self.arena.doubles(count), self.arena.doubles(len(y))
        self.place_thresholds(present, thresholds, np.bincount(y, weights))
        self.offset = self.arena.doubles(self.length)
        self.stack(self.cases.copy_of(offset, 0), self.offset)
        self.offset = self.copy_of(self.first_predictor(), 0)
        self.prepare_rows(np.concatenate([weights[order[:self.n_upper]], weights[order[self.n_first:]]]))

    cdef int place_thresholds(self, present, thresholds, class_weights) except -1:
        cdef int j, i, below = -1, lower_rows = self.n_upper - self.n_first
        cdef double* column
        self.make_leading(len(thresholds))
        following = dict(zip(present, present[1:]))
        for j in range(self.n_leading):
            column = self.leading + <size_t>j * self.length
            if j not in following:
                # No case bears on this threshold. A stacked row of its own holds its coefficient at zero.
                self.standing_in[j] = below if j < present[len(present) - 1] else -1
                column[self.n_bounds + j] = self.weight[self.n_bounds + j] = 1
                self.origin[j] = -FAR if j < present[0] else FAR if self.standing_in[j] < 0 else self.origin[below]
                continue
            self.standing_in[j], self.origin[j] = j, thresholds[j]
            for i in range(self.ends[j - 1] if j else 0, self.ends[j]):
                column[i] = 1
            for i in range(self.ends[j], self.ends[following[j]]):
                column[lower_rows + i] = 1
            if below >= 0:
                self.totals[j], column[self.n_bounds + j] = class_weights[j], 1
                self.leading[<size_t>below * self.length + self.n_bounds + j] = -1
            below = j
        return 0

    cdef first_predictor(self):
        cdef int j
        predictor = np.array(<double[:self.n_rows]>self.offset)
        for j in range(self.n_leading):
            if self.standing_in[j] == j:
                predictor += self.origin[j] * np.asarray(<double[:self.n_rows]>(self.leading + <size_t>j * self.length))
        return predictor

    cdef int prepare_rows(self, prior) except -1:
        cdef size_t step = self.length
        cdef double* space = self.arena.doubles(5 * step)
        self.rows.count, self.rows.constant = self.n_bounds, space
        self.rows.y = self.copy_of((np.arange(self.n_rows) < self.n_upper).astype(float), 0)
        self.rows.prior = self.copy_of(np.concatenate([prior, np.zeros(self.n_leading)]), 0)
        self.rows.mean, self.rows.rest = space + step, space + 2 * step
        self.rows.slope, self.rows.bend = space + 3 * step, space + 4 * step
        self.rows.score, self.rows.weight = self.score, self.weight
        return 0

    cdef void stack(self, const double* values, double* out) noexcept nogil:
        cdef int i
        for i in range(self.n_upper):
            out[i] = -values[i]
        for i in range(self.n_first, self.cases.n_rows):
            out[self.n_upper - self.n_first + i] = -values[i]

    cdef void uncentre(self, double* leading, const double* shift) noexcept nogil:
        cdef int j
        for j in range(self.n_leading):
            if self.standing_in[j] == j:
                leading[j] += shift[0]
            else:
                leading[j] = 0 if self.standing_in[j] < 0 else leading[self.standing_in[j]]

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef double deviance
        cdef int j
        for j in range(self.n_leading):
            if self.totals[j] > 0 and not eta[self.n_bounds + j] > 0:
                return INFINITY
        deviance = self.evaluate_logit(eta) if self.link == LOGIT else self.evaluate_other(eta)
        return deviance if fabs(deviance) < INFINITY else INFINITY

    cdef double evaluate_logit(self, const double* eta) noexcept nogil:
        cdef double deviance = logistic_rows(&self.rows, eta), odds
        cdef int j, row
        for j in range(self.n_leading):
            if self.totals[j] > 0:
                row = self.n_bounds + j
                odds = 1 / expm1(min(eta[row], 700))
                deviance -= 2 * self.totals[j] * log(-expm1(-eta[row]))
                self.score[row], self.weight[row] = self.totals[j] * odds, self.totals[j] * odds * (1 + odds)
        return deviance

    cdef double evaluate_other(self, const double* eta) noexcept nogil:
        cdef int j, i, first = self.n_first, between = self.n_upper - first, last = self.n_upper + between
        cdef GlmRows* rows = &self.rows
        cdef double deviance
        if between < 0:  # one class only
            return 0
        invert_link(rows, self.link, 0, eta)
        deviance = tail_cases(first, rows.prior, rows.mean, 1, rows.slope, rows.bend, self.score, self.weight)
        deviance += interval_cases(
            between, rows.prior + first, rows.mean + first, rows.rest + first, rows.slope + first, rows.bend + first,
            self.score + first, self.weight + first, self.coupling + first
        )
        deviance += tail_cases(
            self.n_bounds - last, rows.prior + last, rows.rest + last, -1, rows.slope + last, rows.bend + last,
            self.score + last, self.weight + last
        )
        for j in range(1, self.n_leading):
            if self.totals[j] > 0:
                self.weight[self.n_bounds + j] = 0
                for i in range(self.ends[j - 1], self.ends[j]):
                    self.weight[self.n_bounds + j] += self.coupling[i]
        return deviance

    cdef bint use_expected(self) noexcept nogil:
        # The expected information is not diagonal. For a step uphill, any positive weights will do.
        cdef int i
        for i in range(0 if self.concave else self.n_bounds):
            self.weight[i] = fabs(self.weight[i])
        return not self.concave

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        # Two parts of each row, each a weight and a rate: see parts.h. The logarithm of a gap's weight is convex.
        cdef size_t i, step = self.length
        cdef int j
        for i in range(<size_t>self.n_bounds):
            saved[i], saved[step + i] = self.weight[i] * self.rows.rest[i], self.rows.rest[i]
            saved[2 * step + i], saved[3 * step + i] = self.weight[i] * self.rows.mean[i], -self.rows.mean[i]
        for j in range(self.n_leading):
            if self.totals[j] > 0:
                i = self.n_bounds + j
                saved[i], saved[step + i] = self.weight[i], -1 - 2 * self.score[i] / self.totals[j]

    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil:
        cdef size_t step = self.length
        cdef double least = add_moments(moments, change, saved, saved + step, saved + step, self.length)
        saved += 2 * step
        return min(least, add_moments(moments, change, saved, saved + step, saved + step, self.length))

    def by_case(self, score, weight):
        both = np.zeros((2, 1, self.cases.n_rows))
        for out, stacked in zip(both, (-score, weight)):
            out[0, self.order_of_cases[:self.n_upper]] = stacked[:self.n_upper]
            out[0, self.order_of_cases[self.n_first:]] += stacked[self.n_upper:self.n_bounds]
        return both
