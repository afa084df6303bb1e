/* The pass over all columns in a step of the beam search. */
#ifndef BESTSUBSET_BEAM_H
#define BESTSUBSET_BEAM_H

#include "dispatch.h"

/* Tuning: the columns that are updated before we ask whether one of them is among the best. */
enum { RUN = 64 };

/* The products are good to about 1e-5, so a spread counts as at least this much. */
#define LEAST_SPREAD 1e-3f

INLINED float gain_of(float pull, float spread) { return pull * pull / (spread > LEAST_SPREAD ? spread : LEAST_SPREAD); }

/* Project one more vector out of the columns: see beam.pyx. Returns whether any would gain more than `least_gain`. */
VECTORISED int follow_parent(float* __restrict pull, float* __restrict spread, const float* __restrict old_pull,
                             const float* __restrict old_spread, float length, float along, float least_gain,
                             int count) {
    int any = 0;
    for (int j = 0; j < count; j++) {
        float product = length * pull[j];
        pull[j] = old_pull[j] - along * product;
        spread[j] = old_spread[j] - product * product;
        any |= pull[j] * pull[j] > least_gain * (spread[j] > LEAST_SPREAD ? spread[j] : LEAST_SPREAD);
    }
    return any;
}

#endif
