/* Each row's deviance, and its derivatives by the linear predictor, for the generalised linear models. */
#include "elementary.h"

enum { GAUSSIAN, BINOMIAL, POISSON, GAMMA, INVERSE_GAUSSIAN, NEGATIVE_BINOMIAL };
enum { LOGIT, PROBIT, CAUCHIT, CLOGLOG, LOGLOG, LOG, LOGC, POWER };

/* Safeguard: means are kept above this, so that their squares do not underflow. */
#define TINY 1e-150

typedef struct {
    int count;
    const double *y, *prior; /* the response, and the prior weights */
    const double *constant;            /* y log y; for the binomial, plus (1 - y) log(1 - y) */
    double *mean, *rest;               /* rest is 1 - mean, without cancellation */
    double *slope, *bend;              /* the first two derivatives of the mean */
    double *score, *weight, *expected; /* of the log-likelihood: the gradient, observed and expected information */
    double *ratio;                     /* a row's weight in a dual bound, divided by its observed information */
} GlmRows;

#define EACH_ROW _Pragma("omp simd") for (int i = 0; i < count; i++)
#define SUM_ROWS _Pragma("omp simd reduction(+ : total)") for (int i = 0; i < count; i++)

VECTORISED double logistic_rows(const GlmRows *rows, const double *eta) {
    const double *y = rows->y, *prior = rows->prior, *constant = rows->constant;
    double *mean = rows->mean, *rest = rows->rest, *score = rows->score, *weight = rows->weight, total = 0;
    const int count = rows->count;
    /* Two loops: the processor overlaps more rows when each has a short chain of dependent steps. */
    EACH_ROW mean[i] = quick_exp(-fabs(eta[i]));
    SUM_ROWS {
        double odds = mean[i], likely = 1 / (1 + odds), unlikely = odds * likely, value = eta[i], share = y[i];
        double success = value > 0 ? likely : unlikely, failure = value > 0 ? unlikely : likely;
        total += prior[i] * (unit_log1p(odds) + value * ((value > 0 ? 1 : 0) - share) + constant[i]);
        score[i] = prior[i] * (share * failure - (1 - share) * success);
        weight[i] = prior[i] * likely * unlikely;
        mean[i] = success;
        rest[i] = failure;
    }
    return 2 * total;
}

VECTORISED double log_linear_rows(const GlmRows *rows, const double *eta) {
    const double *y = rows->y, *prior = rows->prior, *constant = rows->constant;
    double *means = rows->mean, *score = rows->score, *weight = rows->weight, total = 0;
    const int count = rows->count;
    SUM_ROWS {
        double mean = means[i] = quick_exp(eta[i]);
        total += prior[i] * ((constant[i] - y[i] * eta[i]) + (mean - y[i])) + (eta[i] < 690 ? 0 : INFINITY);
        score[i] = prior[i] * (y[i] - mean);
        weight[i] = prior[i] * mean;
    }
    return 2 * total;
}

/* 1 - exp(-x), given exp(-x) */
INLINED double complement(double x, double decay) {
    return x < 0.01 ? x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6))))) : 1 - decay;
}

VECTORISED void invert_link(const GlmRows *rows, int link, double power, const double *eta) {
    double *mean = rows->mean, *rest = rows->rest, *slope = rows->slope, *bend = rows->bend;
    const int count = rows->count;
    /* The log-log and complementary log links are two others with the mean and 1 - mean exchanged. */
    double *direct = link == LOGLOG || link == LOGC ? rest : mean, *mirrored = direct == mean ? rest : mean;
    const double sign = direct == mean ? 1 : -1, pi = 3.14159265358979323846;
    switch (link) {
    case LOGIT:
        EACH_ROW {
            double odds = quick_exp(eta[i]);
            rest[i] = 1 / (1 + odds);
            mean[i] = odds * rest[i];
            slope[i] = mean[i] * rest[i];
            bend[i] = slope[i] * (rest[i] - mean[i]);
        }
        break;
    case PROBIT:
        for (int i = 0; i < count; i++) mean[i] = erfc(fabs(eta[i]) * 0.70710678118654752440) / 2;
        EACH_ROW {
            double tail = mean[i];
            mean[i] = eta[i] < 0 ? tail : 1 - tail;
            rest[i] = eta[i] < 0 ? 1 - tail : tail;
            slope[i] = 0.39894228040143267794 * quick_exp(-eta[i] * eta[i] / 2);
            bend[i] = -eta[i] * slope[i];
        }
        break;
    case CAUCHIT:
        for (int i = 0; i < count; i++) {
            double tail = atan(1 / fabs(eta[i])) / pi;
            mean[i] = eta[i] < 0 ? tail : 1 - tail;
            rest[i] = eta[i] < 0 ? 1 - tail : tail;
            slope[i] = 1 / (pi * (1 + eta[i] * eta[i]));
            bend[i] = -2 * pi * eta[i] * slope[i] * slope[i];
        }
        break;
    case CLOGLOG:
    case LOGLOG:
        EACH_ROW {
            double hazard = quick_exp(smaller(sign * eta[i], 6.5));
            mirrored[i] = quick_exp(-hazard);
            direct[i] = complement(hazard, mirrored[i]);
            slope[i] = hazard * mirrored[i];
            bend[i] = sign * slope[i] * (1 - hazard);
        }
        break;
    case LOG:
    case LOGC:
        EACH_ROW {
            direct[i] = quick_exp(eta[i]);
            mirrored[i] = complement(fabs(eta[i]), direct[i]);
            slope[i] = bend[i] = sign * direct[i];
        }
        break;
    default:
        if (power == 1) {
            EACH_ROW { mean[i] = eta[i], rest[i] = 1 - eta[i], slope[i] = 1, bend[i] = 0; }
            break;
        }
        if (power == -1) EACH_ROW mean[i] = 1 / eta[i];
        else if (power == -2) EACH_ROW mean[i] = 1 / sqrt(eta[i]);
        else if (power == 0.5) EACH_ROW mean[i] = eta[i] * eta[i];
        else EACH_ROW mean[i] = quick_exp(quick_log(eta[i]) / power);
        EACH_ROW {
            double growth = 1 / (power * eta[i]);
            rest[i] = 1 - mean[i];
            slope[i] = mean[i] * growth;
            bend[i] = slope[i] * growth * (1 - power);
        }
    }
}

/* The deviance and its derivatives, after `invert_link`. `alpha` is the negative binomial's dispersion. */
VECTORISED double score_rows(const GlmRows *rows, int law, double alpha) {
    const double *y = rows->y, *prior = rows->prior, *constant = rows->constant;
    const double *mean = rows->mean, *rest = rows->rest, *slope = rows->slope, *bend = rows->bend;
    double *score = rows->score, *weight = rows->weight, *expected = rows->expected, total = 0;
    const int count = rows->count;
/* From the reciprocal of the variance function, and the derivative of its logarithm. */
#define DERIVATIVES(precision, growth)                                                  \
    double scaled = prior[i] * (precision), residual = y[i] - mu;                       \
    score[i] = scaled * slope[i] * residual;                                            \
    expected[i] = scaled * slope[i] * slope[i];                                         \
    weight[i] = expected[i] * (1 + residual * (growth)) - scaled * bend[i] * residual;
    switch (law) {
    case BINOMIAL:
        SUM_ROWS {
            double mu = larger(mean[i], TINY), nu = larger(rest[i], TINY), up = 1 / mu, down = 1 / nu;
            double lost = (mean[i] < TINY ? y[i] : 0) + (rest[i] < TINY ? 1 - y[i] : 0);
            double rise = slope[i] * up, fall = slope[i] * down;
            total += 2 * prior[i] * (constant[i] - y[i] * quick_log(mu) - (1 - y[i]) * quick_log(nu));
            total += lost > 0 ? INFINITY : 0;
            score[i] = prior[i] * (y[i] * rise - (1 - y[i]) * fall);
            expected[i] = prior[i] * rise * fall;
            weight[i] = prior[i] * (y[i] * (rise * rise - bend[i] * up) + (1 - y[i]) * (fall * fall + bend[i] * down));
        }
        break;
    case GAUSSIAN:
        SUM_ROWS {
            double mu = mean[i];
            DERIVATIVES(1, 0)
            total += prior[i] * residual * residual;
        }
        break;
    case POISSON:
        SUM_ROWS {
            double mu = larger(mean[i], TINY), inverse = 1 / mu;
            DERIVATIVES(inverse, inverse)
            total += 2 * prior[i] * (y[i] * quick_log(y[i] * inverse) - residual);
            total += (mean[i] < TINY ? y[i] : 0) > 0 ? INFINITY : 0;
        }
        break;
    case GAMMA:
        SUM_ROWS {
            double mu = mean[i], inverse = 1 / mu, ratio = y[i] * inverse;
            DERIVATIVES(inverse * inverse, 2 * inverse)
            total += 2 * prior[i] * (ratio - 1 - quick_log(ratio)) + (mu < 1 / TINY ? 0 : INFINITY);
        }
        break;
    case INVERSE_GAUSSIAN:
        SUM_ROWS {
            double mu = mean[i], inverse = 1 / mu;
            DERIVATIVES(inverse * inverse * inverse, 3 * inverse)
            total += prior[i] * (residual * inverse) * (residual * inverse) / y[i] + (mu < 1e100 ? 0 : INFINITY);
        }
        break;
    default:
        SUM_ROWS {
            double mu = larger(mean[i], TINY), inflation = 1 + alpha * mu, precision = 1 / (mu * inflation);
            DERIVATIVES(precision, (inflation + alpha * mu) * precision)
            double excess = quick_log1p(alpha * fabs(residual) / (1 + alpha * smaller(mu, y[i])));
            total += 2 * prior[i] * (y[i] * quick_log(y[i] / mu) - (y[i] + 1 / alpha) * copysign(excess, residual));
            total += (mean[i] < TINY ? y[i] : 0) > 0 ? INFINITY : 0;
            total += mu < 1e100 ? 0 : INFINITY;
        }
    }
#undef DERIVATIVES
    return total;
}

VECTORISED void fill_constants(double *constant, const double *y, int law, int count) {
    const double both = law == BINOMIAL;
    EACH_ROW constant[i] = y[i] * quick_log(y[i]) + both * (1 - y[i]) * quick_log(fabs(1 - y[i]));
}

VECTORISED int all_between(const double *values, double lower, double upper, int count) {
    double total = 0;
    SUM_ROWS total += (values[i] > lower ? 0 : 1) + (values[i] < upper ? 0 : 1);
    return total == 0;
}
