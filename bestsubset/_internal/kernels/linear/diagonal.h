/* The matrix M = Lambda - V of the perspective bound. V is the inverse of the cross-products, and Lambda is a
 * diagonal matrix that makes M positive definite. A `ScaledExcess`, or frame for short, holds M with row and column
 * j divided by sqrt(Lambda_j), so that Lambda is the identity on that scale.
 *
 * Rounding in single precision acts like a small change of M. V is raised beforehand by a margin that outweighs this
 * change, which can only lower a cost. M is then shown to be definite with twice the margin to spare.
 */
#ifndef BESTSUBSET_DIAGONAL_H
#define BESTSUBSET_DIAGONAL_H

#include <stdint.h>

#include "lanes.h"
#include "schur.h"

typedef struct {
    int width;     /* the length of a row, which is a multiple of LANES */
    float *excess; /* M. Only the rows of free columns are updated */
    float *scale;  /* by slot: 1 / sqrt(Lambda_j) */
    float *w;      /* the vector w of the last bound, from which the next starts */
} ScaledExcess;

/* The free columns of a node. */
typedef struct {
    int count;
    int *slots;
    int *leaders;  /* by slot, the first slot of its term; NULL if every term has one column */
    float *shares; /* by slot, the share of its term's cost that it stands for */
} FreeColumns;

/* The margin for rounding, on which the proof rests. The other numbers in this file only tune the speed. */
INLINED float margin_for(int count) { return count < 64 ? 5e-4f : 1.2e-7f * count * count; }

/* Approach from below the diagonal Lambda of least weighted trace for which Lambda - matrix is semi-definite. The
 * matrix has zeros on its diagonal. The method is coordinate ascent on the dual problem, with a vector of LANES
 * numbers for each row. */
INLINED void estimate_lambda(const float *matrix, ptrdiff_t width, int count, const float *lengths,
                              float *__restrict vectors, float *__restrict lambda) {
    for (int i = 0; i < count; i++) {
        SIMD for (uint32_t j = 0; j < LANES; j++) {
            const uint32_t seed = (i * LANES + j + 1) * 2654435761u;
            vectors[i * LANES + j] = (seed ^ seed >> 15) * 2246822519u >> 31 ? lengths[i] / 4 : -lengths[i] / 4;
        }
    }
    for (int round = 0; round < 4; round++) {
        for (int i = 0; i < count; i++) {
            const float *row = matrix + i * width;
            float even[LANES] = {0}, odd[LANES] = {0};
            for (int k = 0; k < count; k += 2) {
                const float *vector = vectors + k * LANES;
                SIMD for (int j = 0; j < LANES; j++) {
                    even[j] += row[k] * vector[j];
                    odd[j] += row[k + 1] * vector[LANES + j];
                }
            }
            SIMD for (int j = 0; j < LANES; j++) even[j] += odd[j];
            lambda[i] = sqrtf(inner(even, even, LANES)) / lengths[i];
            const float factor = 1 / (lambda[i] + 1e-20f);
            SIMD for (int j = 0; j < LANES; j++) vectors[i * LANES + j] = even[j] * factor;
        }
    }
}

/* Set up a frame for a matrix whose slots are 0 to count - 1. Returns whether the bound has a chance to be of use.
 * `factor` is scratch of the size of `excess`. */
VECTORISED int build_excess(ScaledExcess *frame, Schur *inverse, const FreeColumns *live, int fewest,
                            float *__restrict factor) {
    const int count = live->count;
    const ptrdiff_t width = frame->width;
    float *__restrict matrix = frame->excess, *__restrict scale = frame->scale;
    VECTOR(float, lambda);
    VECTOR(float, sums);
    VECTOR(float, column);
    for (int j = 0; j < width; j++) scale[j] = j < count ? 1 / sqrtf((float)inverse->diagonal[j]) : 0;
    for (int i = 0; i < count; i++) {
        const double *row = row_of(inverse, i);
        float *__restrict out = matrix + i * width, own = scale[i];
        SIMD for (int j = 0; j < 8; j++) out[width - 8 + j] = 0;
        EACH_SLOT(j, 0, inverse->width) out[j] = (float)row[j] * own * scale[j];
    }
    for (int i = 0; i < count; i++) matrix[i * width + i] = 0;
    /* A column that costs far less than the last one to be dropped adds little to the bound, whatever its Lambda is.
     * A small weight lets its Lambda be large, so that those of the other columns can be small. This makes the tree
     * up to a hundred times smaller. */
    const int last = fewest < count ? count - fewest : 0;
    const double typical = inverse->rhs[last] * inverse->rhs[last] / inverse->diagonal[last];
    for (int i = 0; i < count; i++) {
        const double ratio = inverse->rhs[i] * inverse->rhs[i] / inverse->diagonal[i] / typical;
        column[i] = ratio < 1 ? larger(sqrtf((float)ratio), 0.05f) : 1;
    }
    memset(factor + count * LANES, 0, LANES * sizeof(float));
    estimate_lambda(matrix, width, count, column, factor, lambda);
    float total = 0;
    for (int i = 0; i < count; i++) total += 1 / (1 + lambda[i]), matrix[i * width + i] = 1;
    if (3 * total < count) return 0; /* the bound would start below a third of the true cost */
    /* A Cholesky factorisation of Lambda - matrix, from the cheapest column to the costliest. Lambda is raised
     * where its pivot would be small beside its row, so this cannot fail, and it proves the matrix definite. */
    for (int i = count - 1; i >= 0; i--) {
        const int used = lanes_for(i + 1);
        for (int k = i + 1; k < count; k++) column[k] = factor[k * width + i];
        combine(factor, width, used, live->slots + i + 1, count - i - 1, column, sums);
        const float needed = 1 + sums[i];
        EACH_LANE(j, used) sums[j] = (int)j < i ? sums[j] + matrix[i * width + j] : 0;
        const float least = larger(0.1f * lambda[i] + 1e-3f, sqrtf(inner(sums, sums, used)));
        const float pivot = larger(1 + 1.07f * lambda[i] - needed, least), root = 1 / sqrtf(pivot);
        lambda[i] = needed + pivot;
        EACH_LANE(j, used) factor[i * width + j] = sums[j] * root;
    }
    const float margin = margin_for(count);
    for (int j = count; j < width; j++) lambda[j] = INFINITY;
    EACH_LANE(j, width) lambda[j] = sqrtf((1 - 3 * margin) / lambda[j]);
    for (int i = 0; i < count; i++) {
        const float own = -lambda[i];
        EACH_LANE(j, width) matrix[i * width + j] *= own * lambda[j];
        matrix[i * width + i] += 1 - margin;
    }
    EACH_LANE(j, width) scale[j] *= lambda[j], frame->w[j] = 0;
    return 1;
}

/* Follow the last step of `inverse`: V loses u u', so M gains it. `from` may be the frame's own matrix. */
VECTORISED void follow_step(ScaledExcess *frame, const float *from, const Schur *inverse, const FreeColumns *live) {
    const ptrdiff_t width = frame->width;
    const double root = 1 / sqrt(inverse->pivot);
    VECTOR(float, u);
    SIMD for (int j = 0; j < 8; j++) u[width - 8 + j] = 0;
    EACH_SLOT(j, 0, inverse->width) u[j] = (float)(inverse->pivot_row[j] * root) * frame->scale[j];
    for (int i = 0; i < live->count; i++) {
        const int slot = live->slots[i];
        const float *source = from + slot * width, factor = u[slot];
        float *row = frame->excess + slot * width;
        EACH_LANE(j, width) row[j] = source[j] + factor * u[j];
    }
}

#endif
