# The rising functions that turn a deviance into a score, and their inverses. `Shape` in scale.py describes them.

from libc.math cimport INFINITY, M_PI, exp, fabs, lgamma, log

cdef enum:
    LINEAR = 0
    LOG = 1
    GAMMA = 2

cdef struct ScoreScale:
    int shape
    double factor


cdef inline double score_of(ScoreScale scale, double deviance) noexcept nogil:
    cdef double a
    if scale.shape == LINEAR:
        return scale.factor * deviance
    if scale.shape == LOG:
        return scale.factor * log(deviance)
    a = scale.factor / deviance
    if a > 50:  # by Stirling's series, since the direct form loses digits to cancellation
        return -scale.factor * (log(a / (2 * M_PI)) - (1.0 / 6 - (1.0 / 180 - 1 / (630 * a * a)) / (a * a)) / a)
    return -2 * scale.factor * (a * log(a) - a - lgamma(a))


cdef inline double deviance_at(ScoreScale scale, double score) noexcept nogil:
    cdef double log_deviance, step
    cdef int _
    if fabs(score) == INFINITY:
        return score
    if scale.shape == LINEAR:
        return score / scale.factor
    if scale.shape == LOG:
        return exp(score / scale.factor)
    # As a function of log(deviance), the score has a slope between `factor` and twice that. So each step cuts the error
    # to a third at most.
    log_deviance = score / scale.factor + log(scale.factor / (2 * M_PI))
    if fabs(log_deviance) > 600:
        return INFINITY if log_deviance > 0 else 0
    for _ in range(40):
        step = (score - score_of(scale, exp(log_deviance))) / (1.5 * scale.factor)
        log_deviance += step
        if fabs(step) < 1e-14:
            break
    return exp(log_deviance)
