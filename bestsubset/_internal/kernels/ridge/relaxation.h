/* Coordinate descent on the relaxation of tree.pyx, in which a term may enter by a fraction. */
#ifndef BESTSUBSET_RELAXATION_H
#define BESTSUBSET_RELAXATION_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "dispatch.h"

/* A member of the working set is barred from the node's models, is in all of them, or is free. The relaxation counts a
 * free term either as a whole term or as a fraction of one. */
enum { BARRED, FIXED, WHOLE, FRACTION };

typedef struct {
    int count, width, stride;
    const int* starts;
    char* roles;
    double* beta;
    double* gradient; /* of the log-likelihood, without the ridge */
    const double* gram;
    const double* curvatures; /* by member: at least the greatest eigenvalue of its block of `gram` */
    double* norms;            /* by member: the length of its coefficients */
    double ridge;
    int room;         /* the terms that the node may add, less the whole ones; at least 1 */
    double fractions; /* the sum of the fractional members' norms */
    int* order;       /* of the members in a pass */
    uint32_t seed;
} Descent;

/* The free terms' share of the ridge is the sum of norm^2 / z, at its least over fractions z from 0 to 1 that add up to
 * the terms that may be added. That is the sum of the whole terms' squares, plus fractions^2 / room. Returns the norm
 * that minimises this plus curvature * norm^2 - 2 * target * norm, if the other members keep their roles. */
INLINED double best_norm(Descent* d, int k, double target, double curvature) {
    char role = d->roles[k];
    if (role == BARRED) return 0;
    if (role == FIXED) return target / (curvature + d->ridge);
    int room = d->room + (role == WHOLE);
    double others = d->fractions - (role == FRACTION ? d->norms[k] : 0);
    others = others > 0 ? others : 0;
    double excess = room * target - d->ridge * others, norm = 0;
    int whole = excess * (room - 1) > others * (room * curvature + d->ridge);
    if (excess > 0) norm = whole ? target / (curvature + d->ridge) : excess / (room * curvature + d->ridge);
    d->roles[k] = whole ? WHOLE : FRACTION;
    d->room = room - whole, d->fractions = whole ? others : others + norm;
    return norm;
}

INLINED void set_coefficient(Descent* d, int slot, double value) {
    double move = value - d->beta[slot];
    if (move == 0) return;
    const double* __restrict row = d->gram + (size_t)slot * d->stride;
    double* __restrict gradient = d->gradient;
    /* Whole runs of 8 are quicker. The arrays have room for them, and no entry beyond the members is used. */
    for (int run = 0; run < d->width; run += 8) {
        SIMD for (int i = run; i < run + 8; i++) gradient[i] -= move * row[i];
    }
    d->beta[slot] = value;
}

/* Columns that share a common factor make a descent in a fixed order zigzag. In a random order it does not. */
INLINED void shuffle(Descent* d) {
    for (int i = 0; i < d->count; i++) {
        d->seed = d->seed * 1664525u + 1013904223u;
        int other = (int)((uint64_t)d->seed * (unsigned)(i + 1) >> 32);
        d->order[i] = d->order[other], d->order[other] = i;
    }
}

/* Minimise over each member in turn, `passes` times. `work` has room for the columns of the widest member. */
VECTORISED void descend(Descent* state, int passes, double* work) {
    Descent d = *state;
    for (int pass = 0; pass < passes; pass++) {
        shuffle(&d);
        for (int turn = 0; turn < d.count; turn++) {
            int k = d.order[turn], first = d.starts[k], width = d.starts[k + 1] - first;
            double curvature = d.curvatures[k];
            if (width == 1) {
                double target = curvature * d.beta[first] + d.gradient[first];
                d.norms[k] = best_norm(&d, k, fabs(target), curvature);
                set_coefficient(&d, first, copysign(d.norms[k], target));
                continue;
            }
            double target = 0;
            for (int i = 0; i < width; i++) {
                work[i] = curvature * d.beta[first + i] + d.gradient[first + i];
                target += work[i] * work[i];
            }
            target = sqrt(target);
            d.norms[k] = best_norm(&d, k, target, curvature);
            for (int i = 0; i < width; i++) set_coefficient(&d, first + i, target ? work[i] * d.norms[k] / target : 0);
        }
    }
    *state = d;
}

#endif
