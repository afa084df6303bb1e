/* The passes over the rows that ranges.pyx needs, apart from products of matrices. */
#include "parts.h"

/* Rows taken at a time, a multiple of RANGE_ROWS. Their columns lie CHUNK_STRIDE apart, which spreads them over the
 * cache. */
#define CHUNK 256
#define CHUNK_STRIDE (CHUNK + 8)

/* An upper bound on 2 h(u) / u^2 for u >= -1, by the polynomial of dual.h. */
INLINED double secant_of_h(double u) {
    u = smaller(larger(u, -1), 0.7);
    const double depth = larger(-u, 0), tail = 1. / 15 + depth * (1. / 21 + depth * (2. / 7));
    return 1 - u * (1. / 3 - u * (1. / 6 - u * (1. / 10 - u * tail)));
}

/* A row's predictor changes by d = share * (middle - x), for some x from `low` to `high`. What that costs the dual
 * bound is a sum over the row's parts of weight d^2 times 2 h(u) / u^2, where u = rate * d. The last factor is convex
 * in d on each side of zero, so the sum is at most its worst value at the two ends and at zero.
 *
 * `roots` receives the square root of that bound for each (middle - x)^2. `proposed` receives the share that would suit
 * the row: one that takes its stretch no deeper than `aim`, and makes its weight the reciprocal of its secant. `size`
 * grows by the most that the changes can cost. Returns the number of rows whose scores can leave their range. */
VECTORISED double find_secants(const CurvaturePart *parts, int n_parts, int first, int count, const double *middle,
                               const double *low, const double *high, const double *share, double aim, double growth,
                               double *__restrict roots, double *__restrict proposed, double *size) {
    double below[CHUNK] = {0}, above[CHUNK] = {0}, level[CHUNK] = {0}, depth[CHUNK] = {0}, total = 0, outside = 0;
    for (int number = 0; number < n_parts; number++) {
        const double *weight = parts[number].weight + first;
        const double *rising = parts[number].rising + first, *falling = parts[number].falling + first;
        EACH_ROW {
            const double down = middle[i] - high[i], up = middle[i] - low[i], rise = rising[i], fall = falling[i];
            const double one = down * (down > 0 ? rise : fall), other = up * (up > 0 ? rise : fall);
            below[i] += weight[i] * secant_of_h(share[i] * one), above[i] += weight[i] * secant_of_h(share[i] * other);
            level[i] += weight[i], depth[i] = larger(depth[i], -smaller(one, other));
        }
    }
#pragma omp simd reduction(+ : total, outside)
    for (int i = 0; i < count; i++) {
        const double secant = larger(larger(below[i], above[i]), level[i]);
        const double farthest = larger(middle[i] - low[i], high[i] - middle[i]);
        roots[i] = share[i] * sqrt(secant);
        proposed[i] = smaller((level[i] + TINY) / (secant + TINY), aim / (depth[i] + TINY));
        proposed[i] = smaller(proposed[i], growth * share[i]);
        total += roots[i] * roots[i] * farthest * farthest;
        outside += share[i] * depth[i] < 0.999 ? 0 : 1;
    }
    *size += total;
    return outside;
}

/* out = values * factors */
VECTORISED void scale_rows(double *out, const double *values, const double *factors, int count) {
    EACH_ROW out[i] = values[i] * factors[i];
}

/* out = sqrt(weight * share) */
VECTORISED void root_weights(double *out, const double *weight, const double *share, int count) {
    EACH_ROW out[i] = sqrt(weight[i] * share[i]);
}
