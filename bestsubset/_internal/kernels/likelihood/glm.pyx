"""The likelihoods of generalised linear models, whose rows are independent."""

import numpy as np

from libc.math cimport INFINITY, NAN, exp, expm1, fabs, lgamma, log, log1p, sqrt
from libc.string cimport memcpy

from ..linalg cimport add_multiple, dot
from .likelihood cimport add_moments

LAWS = {
    "gaussian": GAUSSIAN,
    "binomial": BINOMIAL,
    "poisson": POISSON,
    "gamma": GAMMA,
    "inverse_gaussian": INVERSE_GAUSSIAN,
    "negative_binomial": NEGATIVE_BINOMIAL,
}
LINKS = {
    "logit": LOGIT,
    "probit": PROBIT,
    "cauchit": CAUCHIT,
    "cloglog": CLOGLOG,
    "loglog": LOGLOG,
    "log": LOG,
    "logc": LOGC,
    "power": POWER,
}

# Safeguard: the range of an estimated dispersion. At the lower end the law is Poisson's to within rounding.
cdef double LEAST_ALPHA = 1e-20, MOST_ALPHA = 1e8
# Safeguard: with no more rows than this, a model can have one maximum at the Poisson limit and another far from it.
cdef int FEW_ROWS = 200
# Tuning: minimising a dual bound over the dispersion may fall short of the minimum by about this much deviance.
cdef double DIP = 0.05

# The arrays that `FreeDispersion.save_dual` fills after the parts. The last holds its alpha and a typical mean.
cdef enum:
    SCORES = 6
    METRIC, PREDICTOR, SCALARS, N_SAVED


cdef class RowLikelihood(Likelihood):
    """A law and a link that have kernels."""

    def __init__(self, y, weights, offset, start, double perfect, str law, str link, double power, double alpha):
        super().__init__(len(y), perfect)
        self.law, self.link, self.power, self.alpha = LAWS[law], LINKS[link], power, alpha
        self.offset, self.start = self.copy_of(offset, 0), self.copy_of(start, 0)
        cdef double* space = self.arena.doubles(7 * <size_t>self.length)
        cdef size_t step = self.length
        self.rows.count = self.n_rows
        self.rows.y, self.rows.prior, self.rows.constant = self.copy_of(y, 0), self.copy_of(weights, 1), space
        self.rows.mean, self.rows.rest, self.rows.expected = space + step, space + 2 * step, space + 3 * step
        self.rows.slope, self.rows.bend, self.rows.ratio = space + 4 * step, space + 5 * step, space + 6 * step
        self.rows.score, self.rows.weight = self.score, self.weight
        fill_constants(space, self.rows.y, self.law, self.n_rows)
        self.canonical = (self.law == BINOMIAL and self.link == LOGIT) or (self.law == POISSON and self.link == LOG)
        self.concave = _is_concave(self.law, self.link, power)
        self.n_parts = count_parts(self.law, self.link, power) if self.concave else 0
        self.dual_size, self.softens = 3 * self.n_parts, True
        if self.link == POWER and self.start[0] < 0:
            self.upper = 0  # negative means under the inverse link, whose pole no step may jump
        elif self.link == POWER and not (self.law == GAUSSIAN and power == 1):  # Normal means may have either sign.
            self.lower = 1 if self.law == BINOMIAL and power < 0 else 0
            self.upper = 1 if self.law == BINOMIAL and power > 0 else INFINITY
        elif self.link == LOGC or (self.link == LOG and self.law == BINOMIAL):
            self.upper = 0

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef double deviance
        if not all_between(eta, self.lower, self.upper, self.n_rows):
            return INFINITY
        if self.canonical:
            deviance = logistic_rows(&self.rows, eta) if self.law == BINOMIAL else log_linear_rows(&self.rows, eta)
        else:
            invert_link(&self.rows, self.link, self.power, eta)
            deviance = score_rows(&self.rows, self.law, self.alpha)
        return deviance if fabs(deviance) < INFINITY else INFINITY

    cdef bint use_expected(self) noexcept nogil:
        if not self.canonical:
            memcpy(self.weight, self.rows.expected, self.n_rows * sizeof(double))
        return not self.canonical

    cdef CurvaturePart part(self, const double* saved, int number) noexcept nogil:
        cdef double* weight = <double*>saved + <size_t>3 * number * self.length
        # Where the two rates are equal, sharing their array saves reading it twice.
        cdef bint one_rate = self.link == LOGIT or self.link == LOG or self.link == LOGC
        return CurvaturePart(weight, weight + self.length, weight + <size_t>(2 - one_rate) * self.length)

    cdef double soften(
        self, int count, double softness, const double* kept, double tolerance, double* metric
    ) noexcept nogil:
        # Only in these models can a row's curvature die away as its fit becomes perfect.
        cdef bint has_tails = self.law != GAMMA and self.lower == -INFINITY and self.upper == INFINITY
        cdef double threshold = softness * soft_threshold(&self.rows, count) if has_tails else 0
        return soften_rows(&self.rows, self.law, threshold, kept, tolerance, metric)

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        cdef CurvaturePart parts[2]
        parts[0], parts[1] = self.part(saved, 0), self.part(saved, self.n_parts - 1)
        save_parts(&self.rows, self.law, self.link, self.power, self.alpha, eta, parts)

    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil:
        cdef double least = 0
        cdef CurvaturePart part
        cdef int number
        for number in range(self.n_parts):
            part = self.part(saved, number)
            least = min(least, add_moments(moments, change, part.weight, part.rising, part.falling, self.length))
        return least


cdef bint _is_concave(int law, int link, double power) noexcept:
    if law == BINOMIAL:
        return link != CAUCHIT and (link != POWER or 0 < power <= 1)
    if law == POISSON:
        return link == LOG or (link == POWER and 0 < power <= 1)
    if law == GAMMA:
        return link == LOG or (link == POWER and -1 <= power < 0)
    if law == INVERSE_GAUSSIAN:
        return link == POWER and -2 <= power <= -1
    return link == LOG and law == NEGATIVE_BINOMIAL


cdef class FreeDispersion(RowLikelihood):
    """The negative binomial with its dispersion estimated.

    All dispersions must share one origin, so the deviance is measured from the saturated Poisson model.
    """

    def __init__(self, y, weights, offset, start, double perfect, str link, double power):
        super().__init__(y, weights, offset, start, perfect, "negative_binomial", link, power, 1)
        counts, places = np.unique(y, return_inverse=True)
        self.counts, self.count_weights = counts, np.bincount(places, weights).astype(float)
        self.total, self.residual = np.sum(self.count_weights), self.arena.doubles(self.length)
        self.concave, self.adapts = self.concave and self.n_rows > FEW_ROWS, True
        self.dual_size = N_SAVED if self.concave else 0
        self.restart(False)

    cdef void restart(self, bint second) noexcept nogil:
        self.alpha = LEAST_ALPHA if second else 1
        self.saturated = _saturated_loss(self.counts, self.count_weights, self.alpha)

    cdef double evaluate(self, const double* eta) noexcept nogil:
        return RowLikelihood.evaluate(self, eta) + self.saturated

    cdef double deviance_with(self, double alpha) noexcept nogil:
        # At the means of the last evaluation.
        self.alpha, self.saturated = alpha, _saturated_loss(self.counts, self.count_weights, alpha)
        return score_rows(&self.rows, self.law, alpha) + self.saturated

    cdef double adapt(self, const double* eta) noexcept nogil:
        cdef double alpha = self.alpha, first = self.deviance_with(alpha), best = first, h = 1e-3
        cdef double excess = 0, squares = 0, trial, above, below, bend, step, mean
        cdef int i, _
        for i in range(self.n_rows):
            mean = self.rows.mean[i]
            excess += self.rows.prior[i] * ((self.rows.y[i] - mean) ** 2 - self.rows.y[i])
            squares += self.rows.prior[i] * mean * mean
        # The moment estimate reaches the Poisson limit, and leaves it, where steps in log(alpha) would crawl.
        step = min(max(excess / squares, LEAST_ALPHA), MOST_ALPHA)
        trial = self.deviance_with(step)
        if trial < best:
            alpha, best = step, trial
        # A few huge counts that are fitted exactly make a local maximum of the Poisson limit.
        for i in range(4 if alpha < 1e-3 else 0):
            trial = self.deviance_with(3e-3 * 10.0 ** i)
            if trial < best:
                alpha, best = self.alpha, trial
        for _ in range(50 if alpha > LEAST_ALPHA else 0):
            above, below = self.deviance_with(alpha * exp(h)), self.deviance_with(alpha * exp(-h))
            bend = above - 2 * best + below
            step = min(max(h * (below - above) / (2 * max(bend, 1e-300)), -2), 2)
            while fabs(step) > 1e-7:
                trial = self.deviance_with(min(alpha * exp(step), MOST_ALPHA))
                if trial < best:
                    alpha, best = self.alpha, trial
                    break
                step /= 4
            if not fabs(step) > 1e-4:
                break
        return first - self.deviance_with(alpha)

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        cdef size_t i, length = self.length
        cdef double means = 0, shares = 0, share
        RowLikelihood.save_dual(self, eta, saved)
        memcpy(saved + SCORES * length, self.score, length * sizeof(double))
        memcpy(saved + PREDICTOR * length, eta, length * sizeof(double))
        for i in range(<size_t>self.n_rows):
            saved[METRIC * length + i] = self.weight[i] * self.rows.ratio[i]
            share = self.rows.prior[i] / (1 + self.alpha * self.rows.mean[i])
            means, shares = means + share * self.rows.mean[i], shares + share
        saved[SCALARS * length], saved[SCALARS * length + 1] = self.alpha, means / shares

    cdef double dual_at(self, const double* saved, double t) noexcept nogil:
        # The dual bound at the dispersion that makes a typical row's variance exp(t) times as great. The scores shrink
        # by as much, and so stay orthogonal to the model's columns.
        cdef double alpha = saved[SCALARS * <size_t>self.length], mean = saved[SCALARS * <size_t>self.length + 1]
        cdef double factor = exp(-t)
        alpha = max(alpha + (alpha + 1 / mean) * expm1(t), LEAST_ALPHA)
        cdef double bound = negative_binomial_dual(&self.rows, self.residual, factor, alpha) - 2 * factor * self.offsets
        return bound + _saturated_loss(self.counts, self.count_weights, alpha)

    cdef double adapted_bound(self, const double* saved, const double* change) noexcept nogil:
        # The bound must hold at the model's best dispersion. Find a dispersion on each side of the anchor's at which
        # the dual exceeds a deviance that the model attains. The best dispersion lies between these two, so the dual's
        # minimum between them is a bound.
        cdef size_t i, length = self.length
        cdef double ends[2]
        cdef double values[2]
        cdef double attained, poisson, middle, half, bend
        cdef int side, _
        self.alpha = saved[SCALARS * length]
        self.saturated = _saturated_loss(self.counts, self.count_weights, self.alpha)
        add_multiple(self.residual, saved + PREDICTOR * length, 1, change, length)
        attained = self.evaluate(self.residual)
        for i in range(<size_t>self.n_rows):
            self.residual[i] = saved[SCORES * length + i] - saved[METRIC * length + i] * change[i]
        self.offsets = dot(self.residual, self.offset, length)
        for i in range(<size_t>self.n_rows):
            self.residual[i] /= self.rows.prior[i]
        poisson = -log1p(self.alpha * saved[SCALARS * length + 1])
        for side in range(2):
            ends[side] = (2 * side - 1) * sqrt(2 / self.total)
            for _ in range(3):
                ends[side] = max(2 * ends[side], poisson)
                values[side] = self.dual_at(saved, ends[side])
                if values[side] > attained or ends[side] == poisson or not values[side] > 0:
                    break
            if not values[side] > (0 if ends[side] == poisson else attained):
                return 0
        middle, half = (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
        bend = values[0] + values[1] - 2 * self.dual_at(saved, middle)
        if not 0 < bend < INFINITY:
            return 0
        middle -= half * min(max((values[1] - values[0]) / (2 * bend), -1), 1)  # the parabola's vertex
        return self.least_dual(saved, middle, half * min(sqrt(2 * DIP / bend), 0.25), poisson)

    cdef double least_dual(self, const double* saved, double t, double step, double poisson) noexcept nogil:
        # Walk downhill from t. Between three close points that hold the minimum, the curve is above their secants.
        cdef double below, here, above
        cdef int _
        for _ in range(4):
            t = max(t, poisson + step)
            below, here, above = self.dual_at(saved, t - step), self.dual_at(saved, t), self.dual_at(saved, t + step)
            if here <= above and (here <= below or t == poisson + step):
                return min(2 * here - max(below, above), below)
            t += 1.5 * step if above < below else -1.5 * step
        return 0


cdef double _saturated_loss(const double[::1] counts, const double[::1] weights, double alpha) noexcept nogil:
    cdef double total = 0, theta = 1 / alpha, error = _stirling_error(theta), y, growth
    cdef Py_ssize_t i
    for i in range(counts.shape[0]):
        y = counts[i]
        growth = log1p(alpha * y)
        total += weights[i] * (growth + 2 * (error - _stirling_error(theta + y)))
    return total


cdef double _stirling_error(double x) noexcept nogil:
    # lgamma(x) - (x - 1/2) log x + x - log(2 pi) / 2
    cdef double z = 1 / (x * x)
    if x > 20:
        return (1.0 / 12 - z * (1.0 / 360 - z * (1.0 / 1260 - z * (1.0 / 1680 - z / 1188)))) / x
    return lgamma(x) - (x - 0.5) * log(x) + x - 0.91893853320467274178


cdef class CallbackLikelihood(Likelihood):
    """Any other law or link. `function(eta)` returns the deviance, and each row's score and expected information."""

    def __init__(self, function, offset, start, double perfect):
        super().__init__(len(start), perfect)
        self.function = function
        self.offset, self.start = self.copy_of(offset, 0), self.copy_of(start, 0)

    cdef double evaluate(self, const double* eta) noexcept nogil:
        with gil:
            if self.error is not None:
                return NAN
            try:
                deviance, score, weight = self.function(np.array(<const double[:self.n_rows]>eta))
                np.asarray(<double[:self.n_rows]>self.score)[:] = score
                np.asarray(<double[:self.n_rows]>self.weight)[:] = weight
                return deviance
            except BaseException as error:
                self.error = error
            return NAN
