/* Sorts a node's terms by counting, for each key, the keys above it. On a few dozen keys this is quicker than any
 * sort that branches. */
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

/* The most terms that can be sorted. A power of two, since a key keeps its position in its last bits. */
#define MOST_RANKED 1024

/* Order the terms by falling value. The values are rounded down by at most 2^-42, so bounds stay bounds. */
VECTORISED void sort_falling(int *__restrict terms, double *__restrict values, int count) {
    double keys[MOST_RANKED], sorted[MOST_RANKED];
    int64_t ranks[MOST_RANKED];
    int before[MOST_RANKED];
    for (int i = 0; i < count; i++) {
        /* The position in the last bits makes the keys distinct. */
        double value = values[i] > 1e-300 ? (values[i] < 1e305 ? values[i] : 1e305) : 1e-300;
        int64_t bits;
        memcpy(&bits, &value, 8);
        bits = ((bits & -MOST_RANKED) - MOST_RANKED) | (MOST_RANKED - 1 - i);
        memcpy(&keys[i], &bits, 8);
        before[i] = terms[i];
    }
    for (int i = count; i & 7; i++) keys[i] = 0;
    for (int first = 0; first < count; first += 8) {
        int64_t above[8] = {0};
        for (int i = 0; i < count; i++) {
#pragma omp simd
            for (int j = 0; j < 8; j++) above[j] += keys[i] > keys[first + j];
        }
        memcpy(ranks + first, above, sizeof above);
    }
    for (int i = 0; i < count; i++) {
        terms[ranks[i]] = before[i];
        sorted[ranks[i]] = keys[i];
    }
    memcpy(values, sorted, count * sizeof(double));
}
