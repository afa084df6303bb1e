/* Splits each row's observed information into one or two parts, each with the rates at which it can fall.

   A part of weight w lies above its tangent by at least w (exp(rate d) - 1 - rate d) / rate^2 when the predictor
   changes by d. The conjugate of that curve is the h of dual.h. The logistic conjugate is a sum of two such terms. */
#ifndef BESTSUBSET_PARTS_H
#define BESTSUBSET_PARTS_H

#include "rows.h"

typedef struct {
    double *weight;
    double *rising, *falling; /* the rates for d > 0 and for d < 0 */
} CurvaturePart;

/* The number of parts of each row, for a concave likelihood. Zero if no rates are known, and so no dual bound. */
static int count_parts(int law, int link, double power) {
    if (link == POWER && law == BINOMIAL) return power == 1 ? 2 : 0;
    if (link == POWER) return fabs(power) >= 0.5;
    return law == NEGATIVE_BINOMIAL || (law == BINOMIAL && link != LOG && link != LOGC) ? 2 : 1;
}

/* Tuning: the weight, for each unit of prior weight, below which a row counts as fitted very well. It is a share of
   the weight of the rows that carry the information, and less where these are so many that no row moves far. */
VECTORISED double soft_threshold(const GlmRows *rows, int columns) {
    const double *weight = rows->weight, *prior = rows->prior;
    double total = TINY, squares = 0;
#pragma omp simd reduction(+ : total, squares)
    for (int i = 0; i < rows->count; i++) total += weight[i], squares += weight[i] * weight[i] / larger(prior[i], TINY);
    return smaller(0.25 * squares / total * smaller(1, 5 * columns / total), 0.05);
}

/* Choose the rows' weights for a dual bound, and write them to `metric`. Any weights give a true bound. The observed
 * ones serve badly for a row that is fitted very well: its predictor can move far at no cost, which takes its score
 * out of range. So such a row's weight is lowered. A row that is fitted almost perfectly is set aside, since leaving
 * out a row can only lower the deviance.
 *
 * A row keeps its weight in `kept` if the new one is within the factor `tolerance`, which spares updating the
 * information. Returns an upper bound on the deviance of the rows that were set aside.
 */
VECTORISED double soften_rows(const GlmRows *rows, int law, double threshold, const double *kept, double tolerance,
                              double *metric) {
    const double *y = rows->y, *prior = rows->prior, *mean = rows->mean, *rest = rows->rest, *weight = rows->weight;
    const double highest = law == BINOMIAL ? 1 : -1, negligible = threshold / 300;
    const double per_threshold = 1 / larger(threshold, TINY * TINY);
    double *score = rows->score, *ratio = rows->ratio, total = 0;
    const int count = rows->count;
    SUM_ROWS {
        double low = mean[i], high = rest[i], miss = y[i] == 0 ? fabs(low) : y[i] == highest ? high : 1;
        double counted = miss < negligible ? 0 : 1, own = counted * larger(weight[i], 0), old = kept[i];
        double wanted = own * smaller(1, larger(miss, TINY) * per_threshold);
        double chosen = larger(old, wanted) <= tolerance * smaller(old, wanted) ? old : wanted;
        total += miss < negligible ? prior[i] * miss : 0;
        score[i] *= counted;
        metric[i] = chosen;
        ratio[i] = chosen / larger(own, TINY * TINY);
    }
    return 2 * total / (1 - negligible);
}

/* A step by `ratio` times a row's weight moves its score as far as a step of its predictor by `ratio` times as much. */
INLINED void set_part(const CurvaturePart *part, int i, double ratio, double weight, double rising, double falling) {
    ratio = weight > 0 ? ratio : 0;
    part->weight[i] = ratio > 0 ? weight * ratio * ratio : 0;
    part->rising[i] = ratio > 0 ? rising * ratio : 0;
    part->falling[i] = ratio > 0 ? falling * ratio : 0;
}

/* The two parts of a logistic row. They serve the negative binomial too, with alpha * mean for the odds. */
VECTORISED void save_logistic_parts(const GlmRows *rows, int law, double alpha, const CurvaturePart *parts) {
    const double *weight = rows->weight, *ratio = rows->ratio, *mean = rows->mean, *rest = rows->rest;
    double *first = parts[0].weight, *second = parts[1].weight, *up = parts[0].rising, *down = parts[1].rising;
    const int count = rows->count;
    if (law == BINOMIAL) EACH_ROW up[i] = rest[i], down[i] = mean[i];
    else EACH_ROW up[i] = 1 / (1 + alpha * mean[i]), down[i] = alpha * mean[i] * up[i];
    EACH_ROW {
        up[i] *= ratio[i], down[i] *= -ratio[i];
        first[i] = weight[i] * ratio[i] * up[i], second[i] = -weight[i] * ratio[i] * down[i];
    }
}

/* A success and a failure are bounded separately. As its fit improves, the logarithm of each one's score is concave,
   so the score falls at least at its present rate. As its fit worsens, the probit's curvature grows, and the
   complementary log-log's falls no faster than exp(d). */
static void save_binomial_parts(const GlmRows *rows, int link, const CurvaturePart *parts, int i) {
    double mean = larger(rows->mean[i], TINY), rest = larger(rows->rest[i], TINY);
    double rise = rows->slope[i] / mean, fall = rows->slope[i] / rest;
    double success = rows->prior[i] * rows->y[i] * (rise * rise - rows->bend[i] / mean);
    double failure = rows->prior[i] * (1 - rows->y[i]) * (fall * fall + rows->bend[i] / rest);
    double log_slope_rate = rows->bend[i] / rows->slope[i], ratio = rows->ratio[i];
    switch (link) {
    case POWER:
        set_part(parts, i, ratio, success, -2 * rise, -2 * rise);
        set_part(parts + 1, i, ratio, failure, 2 * fall, 2 * fall);
        break;
    case PROBIT:
        set_part(parts, i, ratio, success, log_slope_rate - rise, 0);
        set_part(parts + 1, i, ratio, failure, 0, log_slope_rate + fall);
        break;
    case CLOGLOG:
        set_part(parts, i, ratio, success, log_slope_rate - rise, 1);
        set_part(parts + 1, i, ratio, failure, 1, 1);
        break;
    default:
        set_part(parts, i, ratio, success, -1, -1);
        set_part(parts + 1, i, ratio, failure, -1, log_slope_rate + fall);
    }
}

static void save_parts(const GlmRows *rows, int law, int link, double power, double alpha, const double *eta,
                       const CurvaturePart *parts) {
    if (link == LOGIT || law == NEGATIVE_BINOMIAL) {
        save_logistic_parts(rows, law, alpha, parts);
        return;
    }
    /* Under a power link the loss is a sum of two powers of the predictor, a logarithm counting as the power 0.
       A power of 1 has no curvature. */
    double high = fabs(1 / power) * (law == INVERSE_GAUSSIAN ? 2 : 1), low = law == INVERSE_GAUSSIAN ? high / 2 : 0;
    if (high == 1) high = low;
    if (low == 1) low = high;
    for (int i = 0; i < rows->count; i++) {
        double weight = rows->weight[i], mean = rows->mean[i], ratio = rows->ratio[i], rate;
        /* A row whose loss is straight has only rounding for a weight. */
        if (law != GAMMA && weight < 1e-14 * rows->expected[i]) weight = 0;
        if (law == BINOMIAL && (link == LOG || link == LOGC)) {
            rate = link == LOG ? (1 + mean) / rows->rest[i] : (1 + rows->rest[i]) / mean;
            set_part(parts, i, ratio, weight, rate, rate);
        } else if (law == BINOMIAL) {
            save_binomial_parts(rows, link, parts, i);
        } else if (link == LOG) {
            rate = law == POISSON ? 1 : -1;
            set_part(parts, i, ratio, weight, rate, rate);
        } else {
            set_part(parts, i, ratio, weight, (low - 2) / eta[i], (high - 2) / eta[i]);
        }
    }
}

/* The negative binomial's dual at the scores factor * prior * residual, without an offset. Minus infinity if one is
   out of range. */
VECTORISED double negative_binomial_dual(const GlmRows *rows, const double *residual, double factor, double alpha) {
    const double *y = rows->y, *prior = rows->prior, *constant = rows->constant, size = 1 / alpha;
    const int count = rows->count;
    double total = 0;
    SUM_ROWS {
        double score = factor * residual[i], mean = y[i] - score, growth = alpha * score;
        double entropy = mean * quick_log(fabs(mean)) + (size + score) * quick_log1p(larger(growth, -1 + 1e-15));
        total += prior[i] * (constant[i] - entropy) - (smaller(mean + 1e-13, 1 + growth) >= 0 ? 0 : INFINITY);
    }
    return 2 * total;
}

#endif
