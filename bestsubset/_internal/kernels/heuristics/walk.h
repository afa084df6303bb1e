/* The loops of the posterior walk that run over every candidate column. */
#ifndef BESTSUBSET_WALK_H
#define BESTSUBSET_WALK_H

#include "likelihood/elementary.h"

/* out = base + log(pivot) + exponent * log(max(rest - pull ** 2 / pivot, least)), with pivot = max(spread, ridge) */
VECTORISED void entry_values(const double* pull, const double* spread, double ridge, double rest, double least,
                             double exponent, double base, double* __restrict out, int count) {
    for (int j = 0; j < count; j++) {
        double pivot = larger(spread[j], ridge);
        out[j] = base + quick_log(pivot) + exponent * quick_log(larger(rest - pull[j] * pull[j] / pivot, least));
    }
}

/* out = exp(factor * (least - values)), and exactly zero far down */
VECTORISED void relative_weights(const double* values, double least, double factor, double* __restrict out, int count) {
    for (int j = 0; j < count; j++) {
        double exponent = factor * (least - values[j]), weight = quick_exp(exponent);
        out[j] = exponent > -40 ? weight : 0;
    }
}

#endif
