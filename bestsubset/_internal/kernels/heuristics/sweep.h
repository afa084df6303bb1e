/* The loops of the sweep that run over the candidate columns. */
#ifndef BESTSUBSET_SWEEP_H
#define BESTSUBSET_SWEEP_H

#include <stddef.h>

#include "dispatch.h"

/* pull += along * direction; spread += across * direction ** 2 */
VECTORISED void shift_candidates(double* __restrict pull, double* __restrict spread, const double* __restrict direction,
                                 double along, double across, int count) {
    for (int j = 0; j < count; j++) {
        pull[j] += along * direction[j];
        spread[j] += across * direction[j] * direction[j];
    }
}

/* Whether a column would gain more than `least` after such a shift. A huge barrier keeps a column out. */
VECTORISED int any_gainer(const double* pull, const double* spread, const double* barrier, const double* direction,
                          double along, double across, double least, int count) {
    long long any = 0;
    for (int j = 0; j < count; j++) {
        double u = pull[j] + along * direction[j], v = spread[j] + across * direction[j] * direction[j];
        any |= u * u - barrier[j] > least * v;
    }
    return any != 0;
}

/* rows[a] += scale * factors[a] * vector, for each a but `skipped` */
VECTORISED void update_rows(double* const* rows, int n_rows, int skipped, const double* factors, double scale,
                            const double* __restrict vector, int count) {
    for (int a = 0; a < n_rows; a++) {
        if (a == skipped) continue;
        double *__restrict row = rows[a], factor = scale * factors[a];
        for (int j = 0; j < count; j++) row[j] += factor * vector[j];
    }
}

/* vector -= factors @ rows */
VECTORISED void subtract_rows(double* __restrict vector, double* const* rows, int n_rows, const double* factors,
                              int count) {
    for (int a = 0; a < n_rows; a++) {
        const double *__restrict row = rows[a], factor = factors[a];
        for (int j = 0; j < count; j++) vector[j] -= factor * row[j];
    }
}

/* matrix[:count, :count] += factor * outer(vector, vector) */
VECTORISED void add_outer(double* matrix, size_t stride, const double* __restrict vector, double factor, int count) {
    for (int a = 0; a < count; a++) {
        double *__restrict row = matrix + a * stride, own = factor * vector[a];
        for (int j = 0; j < count; j++) row[j] += own * vector[j];
    }
}

#endif
