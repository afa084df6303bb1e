/* Short vectors in single precision for the perspective bound. They are padded to whole blocks of LANES numbers. */
#ifndef BESTSUBSET_LANES_H
#define BESTSUBSET_LANES_H

#include <stddef.h>

#include "dispatch.h"

#define LANES 16
/* The longest vector. It is a power of two above MOST_INVERTED, since a key keeps its slot in its last bits. */
#define MOST_LANES 1024
/* Arrays exactly 4096 bytes apart would compete for the same cache lines. */
#define VECTOR(type, name) ALIGNED type name[MOST_LANES + 5 * LANES]
/* A loop in whole blocks, so that the compiler writes no code for a remainder. */
#define EACH_LANE(j, width)                                      \
    for (ptrdiff_t block_ = 0; block_ < (width); block_ += LANES) \
        SIMD for (ptrdiff_t j = block_; j < block_ + LANES; j++)

INLINED int lanes_for(int count) { return (count + LANES - 1) & ~(LANES - 1); }

INLINED float larger(float a, float b) { return a > b ? a : b; }

INLINED void combine_span(const float *__restrict matrix, ptrdiff_t width, const int *rows, int count,
                          const float *__restrict weights, float *__restrict out, const int span) {
    float first[LANES] = {0}, second[LANES] = {0}, third[LANES] = {0};
    for (int i = 0; i < count; i++) {
        const float *row = matrix + rows[i] * width, weight = weights[rows[i]];
        SIMD for (int j = 0; j < LANES; j++) {
            first[j] += weight * row[j];
            if (span > 1) second[j] += weight * row[LANES + j];
            if (span > 2) third[j] += weight * row[2 * LANES + j];
        }
    }
    SIMD for (int j = 0; j < LANES; j++) {
        out[j] = first[j];
        if (span > 1) out[LANES + j] = second[j];
        if (span > 2) out[2 * LANES + j] = third[j];
    }
}

/* out = weights[rows] @ matrix[rows, :used], with the sums held in registers */
INLINED void combine(const float *matrix, ptrdiff_t width, int used, const int *rows, int count, const float *weights,
                     float *out) {
    int at = 0;
    for (; used - at >= 3 * LANES && used - at != 4 * LANES; at += 3 * LANES)
        combine_span(matrix + at, width, rows, count, weights, out + at, 3);
    for (; used - at >= 2 * LANES; at += 2 * LANES) combine_span(matrix + at, width, rows, count, weights, out + at, 2);
    if (at < used) combine_span(matrix + at, width, rows, count, weights, out + at, 1);
}

INLINED float inner(const float *a, const float *b, ptrdiff_t width) {
    float sums[LANES] = {0};
    for (ptrdiff_t block = 0; block < width; block += LANES) {
        SIMD for (int j = 0; j < LANES; j++) sums[j] += a[block + j] * b[block + j];
    }
    SIMD for (int j = 0; j < 8; j++) sums[j] += sums[j + 8];
    SIMD for (int j = 0; j < 4; j++) sums[j] += sums[j + 4];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

#endif
