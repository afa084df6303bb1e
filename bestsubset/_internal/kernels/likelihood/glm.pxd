from .likelihood cimport Likelihood


cdef extern from "likelihood/parts.h" nogil:
    enum:
        GAUSSIAN, BINOMIAL, POISSON, GAMMA, INVERSE_GAUSSIAN, NEGATIVE_BINOMIAL
    enum:
        LOGIT, PROBIT, CAUCHIT, CLOGLOG, LOGLOG, LOG, LOGC, POWER

    ctypedef struct GlmRows:
        int count
        const double* y
        const double* prior
        const double* constant
        double* mean
        double* rest
        double* slope
        double* bend
        double* score
        double* weight
        double* expected
        double* ratio

    ctypedef struct CurvaturePart:
        double* weight
        double* rising
        double* falling

    double logistic_rows(const GlmRows* rows, const double* eta) noexcept
    double log_linear_rows(const GlmRows* rows, const double* eta) noexcept
    void invert_link(const GlmRows* rows, int link, double power, const double* eta) noexcept
    double score_rows(const GlmRows* rows, int law, double alpha) noexcept
    void fill_constants(double* constant, const double* y, int law, int count) noexcept
    int count_parts(int law, int link, double power) noexcept
    double soft_threshold(const GlmRows* rows, int columns) noexcept
    double soften_rows(
        const GlmRows* rows, int law, double threshold, const double* kept, double tolerance, double* metric
    ) noexcept
    void save_parts(
        const GlmRows* rows, int law, int link, double power, double alpha, const double* eta, CurvaturePart* parts
    ) noexcept
    double negative_binomial_dual(const GlmRows* rows, const double* residual, double factor, double alpha) noexcept
    bint all_between(const double* values, double lower, double upper, int count) noexcept


cdef class RowLikelihood(Likelihood):
    cdef GlmRows rows
    cdef int law, link
    cdef double power           # of a power link
    cdef readonly double alpha  # the negative binomial's variance is mean + alpha mean^2
    cdef int n_parts            # see parts.h
    cdef bint canonical         # whether observed and expected information agree

    cdef CurvaturePart part(self, const double* saved, int number) noexcept nogil


cdef class FreeDispersion(RowLikelihood):
    cdef const double[::1] counts, count_weights  # the distinct responses, and the total prior weight of each
    cdef double saturated  # by how much the saturated model's -2 logL exceeds the Poisson's, at this alpha
    cdef double total      # the sum of the prior weights
    cdef double* residual  # a dual point: its scores for each unit of prior weight
    cdef double offsets    # the product of the dual point's scores with the offset

    cdef double deviance_with(self, double alpha) noexcept nogil
    cdef double dual_at(self, const double* saved, double t) noexcept nogil
    cdef double least_dual(self, const double* saved, double t, double step, double poisson) noexcept nogil


cdef class CallbackLikelihood(Likelihood):
    cdef object function
