/* The dual bound on a subset's deviance, from five sums over the rows. docs/algorithms-glm.md derives it.
 *
 * A step to the subset changes a row's predictor by d. The row has the weight w, and a rate that limits how fast w
 * can fall as the predictor moves, much as in Bach (2010). The row's stretch is u = rate * d. Moment r is the sum of
 * w d^2 u^r, for r from 0 to 4. The bound subtracts a sum of w d^2 h(u) / u^2, with h as below. Here h is replaced
 * by a polynomial that lies above it, which can only lower the bound.
 */
#ifndef BESTSUBSET_DUAL_H
#define BESTSUBSET_DUAL_H

#include "elementary.h"

#define N_MOMENTS 5

/* Adds to the moments, and returns the least stretch. The rate is `rising` where d > 0, and else `falling`. */
VECTORISED double add_moments(double *moments, const double *change, const double *weight, const double *rising,
                              const double *falling, int rows) {
    double m0 = 0, m1 = 0, m2 = 0, m3 = 0, m4 = 0, least = 0;
#pragma omp simd reduction(+ : m0, m1, m2, m3, m4) reduction(min : least)
    for (int i = 0; i < rows; i++) {
        double d = change[i], up = rising[i], down = falling[i], u = d * (d > 0 ? up : down);
        /* h(u) / u^2 falls as u grows, so a cap is safe. Without it one far row would ruin the polynomial. */
        u = smaller(u, 0.7);
        double plain = weight[i] * d * d, square = u * u, twice = plain * square;
        m0 += plain, m1 += plain * u, m2 += twice, m3 += twice * u, m4 += twice * square;
        least = smaller(least, u);
    }
    moments[0] += m0, moments[1] += m1, moments[2] += m2, moments[3] += m3, moments[4] += m4;
    return least;
}

/* What the bound loses if the share t of the change is taken: 2 sum(w d^2 h(t u) / u^2), with h(x) = (1 + x) log(1 +
 * x) - x. Taylor's series of h is cut after the fifth power. For x >= -depth >= -1 the remainder is at most `tail`
 * x^6. At a depth beyond 1 the scores have left their possible range, and prove nothing. */
static inline double dual_cost(const double *m, double least, double t) {
    double depth = -t * least, tail = 1. / 30 + depth * (1. / 42 + depth / 7);
    if (!(depth <= 1 + 1e-11)) return INFINITY;
    return 2 * t * t * (m[0] / 2 - t * (m[1] / 6 - t * (m[2] / 12 - t * (m[3] / 20 - t * tail * m[4]))));
}

/* The share t that makes 2 t slope - dual_cost the greatest, roughly. */
static inline double best_share(const double *moments, double least, double slope) {
    double t = least < -1 ? -0.97 / least : 1, best = 2 * t * slope - dual_cost(moments, least, t);
    for (int trial = 0; trial < 20; trial++) {
        double shorter = t * (best > 0 ? 0.85 : 0.5), gain = 2 * shorter * slope - dual_cost(moments, least, shorter);
        if (gain <= best && best > 0) break;
        t = shorter, best = gain;
    }
    return t;
}

#endif
