/* Chooses a block-diagonal Lambda for which Lambda - V is positive semi-definite.
 *
 * Any such Lambda gives a true bound, and `is_definite` verifies the choice. The bound falls short of the true cost
 * by about trace(Sigma (Lambda - V)), where Sigma is the covariance, within blocks, of the points that the ascent
 * steps towards. So Lambda should be small in the directions that w has lately taken, and we roughly minimise that
 * trace. The dual problem maximises trace(U' V U) over the U whose blocks have U_B U_B' = Sigma_B. It is solved for
 * one block at a time, by a polar decomposition.
 */
#include "blocks.h"

/* These only tune the bound. */
#define LEAST_SINGULAR 0.01f /* the ridge of a polar decomposition */
#define FLOOR 0.1            /* the share of inv(V_BB) that is added to Sigma */
#define COLD_FLOOR 0.3       /* the same while few steps are remembered */
#define PADDING 0.05         /* the share of its mean diagonal entry that is added to the diagonal of `cover` */
#define RELAXING 0.7         /* the first `stretch` that is tried keeps this share of the last one's excess over 1 */
#define FIRST_RISE 0.02      /* the share by which `stretch` first grows if M is not definite */

typedef float Single[SIDE][SIDE];

/* out = left @ right, where left is SIDE by `inner`, and right `inner` by SIDE */
INLINED void multiply_singles(const float *__restrict left, ptrdiff_t down, const float *__restrict right,
                              ptrdiff_t right_stride, int inner, float *__restrict out, ptrdiff_t out_stride) {
    float a[SIDE] = {0}, b[SIDE] = {0}, c[SIDE] = {0}, d[SIDE] = {0};
    float e[SIDE] = {0}, f[SIDE] = {0}, g[SIDE] = {0}, h[SIDE] = {0};
    for (int k = 0; k < inner; k++, left++, right += right_stride) {
        SIMD EACH(j) {
            a[j] += left[0] * right[j], b[j] += left[down] * right[j];
            c[j] += left[2 * down] * right[j], d[j] += left[3 * down] * right[j];
            e[j] += left[4 * down] * right[j], f[j] += left[5 * down] * right[j];
            g[j] += left[6 * down] * right[j], h[j] += left[7 * down] * right[j];
        }
    }
    SIMD EACH(j) {
        out[j] = a[j], out[out_stride + j] = b[j], out[2 * out_stride + j] = c[j], out[3 * out_stride + j] = d[j];
        out[4 * out_stride + j] = e[j], out[5 * out_stride + j] = f[j];
        out[6 * out_stride + j] = g[j], out[7 * out_stride + j] = h[j];
    }
}

/* The polar decomposition pull = symmetric @ orthogonal, of a matrix SIDE by RANK, with a ridge.
 *
 * These are Newton-Schulz steps, each scaled for the least singular value that the ridge leaves possible. */
INLINED void polar(float pull[SIDE][RANK], Tile symmetric, float *orthogonal) {
    ALIGNED float turned[RANK][SIDE];
    ALIGNED Single gram, step, roots[2], inverses[2];
    float trace = 1e-12f, least = LEAST_SINGULAR;
    int now = 0;
    EACH(i) for (int k = 0; k < RANK; k++) turned[k][i] = pull[i][k];
    multiply_singles(*pull, RANK, *turned, SIDE, RANK, *gram, SIDE);
    EACH(i) trace += gram[i][i];
    const float ridge = least * least, scale = 1 / (trace * (1 + ridge));
    EACH(i) SIMD EACH(j) inverses[0][i][j] = i == j, roots[0][i][j] = gram[i][j] * scale + (i == j ? ridge : 0);
    for (; least < 0.99f; now = !now) {
        const float square = 3 / (1 + least + least * least), linear = 1.5f * sqrtf(square);
        const float cubic = linear * square / 3;
        least *= linear - cubic * least * least;
        multiply_singles(*inverses[now], SIDE, *roots[now], SIDE, SIDE, *step, SIDE);
        EACH(i) SIMD EACH(j) step[i][j] = (i == j ? linear : 0) - cubic * step[i][j];
        multiply_singles(*roots[now], SIDE, *step, SIDE, SIDE, *roots[!now], SIDE);
        multiply_singles(*step, SIDE, *inverses[now], SIDE, SIDE, *inverses[!now], SIDE);
    }
    const float root = sqrtf(scale), length = 1 / root;
    EACH(i) SIMD EACH(j) symmetric[i][j] = roots[now][i][j] * length, step[i][j] = inverses[now][i][j] * root;
    for (int k = 0; k < RANK; k += SIDE) multiply_singles(*step, SIDE, *pull + k, RANK, SIDE, orthogonal + k, RANK);
}

/* Put each block's covariance of the remembered steps in its `cover`. Returns the mean variance, relative to V. */
INLINED double measure_covariances(Relaxation *self) {
    const int count = self->steps < SAMPLES ? self->steps : SAMPLES;
    double total = 0;
    for (int first = 0; first < self->width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        double mean[SIDE] = {0}, centred[SAMPLES][SIDE], column[SAMPLES];
        for (int k = 0; k < count; k++) SIMD EACH(j) mean[j] += self->samples[k][first + j] * (1.0 / count);
        for (int k = 0; k < count; k++) SIMD EACH(j) centred[k][j] = self->samples[k][first + j] - mean[j];
        EACH(i) {
            for (int k = 0; k < count; k++) column[k] = centred[k][i];
            combine_doubles(*centred, SIDE, count, column, block->cover[i], 1);
        }
        EACH(i) EACH(j) total += block->cover[i][j] * block->own[i][j];
    }
    return total / self->width;
}

/* Estimate each block's `cover`. Returns false if rounding has made that impossible. */
VECTORISED int estimate_cover(Relaxation *self, int sweeps) {
    const int width = self->width;
    const double variance = measure_covariances(self), per_variance = variance > 0 ? 1 / variance : 0;
    double *half = self->scratch;
    ALIGNED float factor[MOST_SLOTS][RANK], pull[SIDE][RANK];
    Tile one, other;
    /* Change to the coordinates in which Sigma is the identity. */
    for (int first = 0; first < width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        const double least = self->steps < SAMPLES ? COLD_FLOOR : FLOOR;
        EACH(i) EACH(j) one[i][j] = block->cover[i][j] * per_variance + least * block->precision[i][j];
        if (!factorise(one, block->idle, block->root, block->inverse_root)) return 0;
        transpose(block->root, one);
        for (int at = 0; at < first; at += SIDE) {
            multiply(*one, SIDE, self->excess + first * width + at, width, half, SIDE);
            multiply(half, SIDE, *self->blocks[at / SIDE].root, SIDE, *other, SIDE);
            EACH(i) EACH(j) self->scaled[(first + i) * width + at + j] = (float)-other[i][j];
            EACH(i) EACH(j) self->scaled[(at + i) * width + first + j] = (float)-other[j][i];
        }
        EACH(i) {
            double row[RANK], length = 1e-300;
            memset(self->scaled + (first + i) * width + first, 0, SIDE * sizeof(float));
            combine_doubles(self->factor[first], RANK, SIDE, block->inverse_root[i], row, RANK / SIDE);
            for (int k = 0; k < RANK; k++) length += row[k] * row[k];
            length = 1 / sqrt(length);
            /* A little noise starts the factor off, and keeps it of full rank. */
            SIMD for (uint32_t k = 0; k < RANK; k++) {
                const uint32_t seed = ((first + i) * RANK + k + self->steps + 1) * 2654435761u;
                const float noise = (seed ^ seed >> 15) * 2246822519u >> 31 ? 0.01f : -0.01f;
                factor[first + i][k] = (float)(row[k] * length) + noise;
            }
        }
    }
    while (sweeps--) {
        for (int first = 0; first < width; first += SIDE) {
            for (int k = 0; k < RANK; k += SIDE)
                multiply_singles(self->scaled + first * width, width, *factor + k, RANK, width, *pull + k, RANK);
            polar(pull, self->blocks[first / SIDE].cover, factor[first]);
        }
    }
    for (int first = 0; first < width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        double rows[SIDE][RANK];
        EACH(i) for (int k = 0; k < RANK; k++) rows[i][k] = factor[first + i][k];
        EACH(i) combine_doubles(*rows, RANK, SIDE, block->root[i], self->factor[first + i], RANK / SIDE);
        double trace = 0;
        EACH(i) trace += block->cover[i][i];
        EACH(i) block->cover[i][i] += PADDING * trace / SIDE;
        transpose(block->inverse_root, one);
        multiply(*one, SIDE, *block->cover, SIDE, *other, SIDE);
        multiply(*other, SIDE, *block->inverse_root, SIDE, *one, SIDE);
        EACH(i) EACH(j) block->cover[i][j] = (one[i][j] + one[j][i]) / 2;
    }
    return 1;
}

/* Whether M has a Cholesky factorisation. If it has, M plus `margin` times its diagonal is positive definite. */
INLINED int is_definite(Relaxation *self) {
    const int width = self->width;
    double *__restrict factor = self->scratch, column[MOST_SLOTS], sums[MOST_SLOTS];
    for (int i = 0; i < width; i++) {
        const int first = i & -SIDE;
        const double *row = self->excess + i * width;
        double *__restrict out = factor + i * width;
        if (self->blocks[i / SIDE].idle >> i % SIDE & 1) {
            memset(out, 0, width * sizeof(double));
            continue;
        }
        for (int k = 0; k < i; k++) column[k] = factor[k * width + i];
        weigh_rows(factor + first, width, i, width - first, column, sums + first);
        if (!(row[i] - sums[i] > 0)) return 0;
        const double scale = 1 / sqrt(row[i] - sums[i]);
        for (int at = first; at < width; at += SIDE) SIMD EACH(j) out[at + j] = (row[at + j] - sums[at + j]) * scale;
    }
    return 1;
}

/* Complete M with the least multiple of `cover` that is found to make it definite. Returns false if none is. */
VECTORISED int complete_excess(Relaxation *self) {
    double rise = FIRST_RISE;
    self->stretch = 1 + (self->stretch - 1) * RELAXING;
    for (int tries = 0; tries < 10; tries++, self->stretch *= 1 + rise, rise *= 2) {
        for (int i = 0; i < self->width; i++) {
            double *row = self->excess + i * self->width + (i & -SIDE);
            EACH(j) row[j] = self->stretch * self->blocks[i / SIDE].cover[i % SIDE][j];
        }
        if (is_definite(self)) return 1;
    }
    self->stretch = 1;
    return 0;
}
