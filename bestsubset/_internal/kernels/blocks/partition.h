/* Chooses the blocks. Terms whose coefficients are most correlated share a block, and so do the terms of an exact
 * dependence. Any partition gives a true bound, but correlations inside a block cost the bound nothing. */
#include "blocks.h"

#define DEPENDENCE_PULL 10.0f /* the total affinity that a dependence adds to each of its columns */
#define LINKAGE 0.7f          /* the affinity of two clusters is divided by their sizes to this power */

/* affinity[s, t] for terms s and t: the sum of the squared correlations of their columns */
INLINED void measure_affinity(const QuadraticBound *quadratic, const int *owners, int n_terms, ptrdiff_t stride,
                              float *__restrict affinity, float *__restrict overlap) {
    const int count = quadratic->count;
    double scale[MOST_COLUMNS];
    float row[MOST_COLUMNS], share[MOST_COLUMNS];
    memset(affinity, 0, n_terms * stride * sizeof(float));
    for (int j = 0; j < count; j++) {
        const double variance = quadratic->inverse[j * count + j];
        scale[j] = variance > 0 ? 1 / sqrt(variance) : 0;
    }
    for (int k = 0; k < quadratic->n_nulls; k++) {
        share[k] = 0;
        for (int j = 0; j < count; j++) share[k] += quadratic->nulls[k * count + j] != 0;
        share[k] = DEPENDENCE_PULL / share[k];
    }
    for (int i = 0; i < count; i++) {
        float *__restrict out = affinity + owners[i] * stride;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int j = 0; j < count; j++) {
            const float correlation = (float)(quadratic->inverse[i * count + j] * scale[i] * scale[j]);
            sum += row[j] = correlation * correlation;
        }
        overlap[i] = sum > 1 ? sum : 1;
        for (int k = 0; k < quadratic->n_nulls; k++) {
            const double *null = quadratic->nulls + k * count;
            if (null[i] != 0)
                for (int j = 0; j < count; j++) row[j] += null[j] != 0 ? share[k] : 0;
        }
        if (n_terms == count)
            memcpy(out, row, count * sizeof(float));
        else
            for (int j = 0; j < count; j++) out[owners[j]] += row[j];
    }
}

/* The cluster that is best merged with `own`, or -1 if none fits. The answer holds their mean affinity as the bits
 * of a float, with the partner's number in the last 8 bits. */
INLINED int32_t best_partner(const float *__restrict affinity, const float *__restrict sizes,
                             const float *__restrict shares, int stride, int most, int own) {
    int32_t best = -1;
    const float room = most - sizes[own], share = shares[own];
    for (int j = 0; j < stride; j++) {
        const float mean = affinity[j] * share * shares[j];
        int32_t key;
        memcpy(&key, &mean, 4);
        key = (sizes[j] <= room) & (j != own) ? (key & (INT32_MAX - 255)) | j : -1;
        best = key > best ? key : best;
    }
    return best;
}

/* Merge clusters by average linkage while they fit in a block. `owners` gives each column's term, ascending from 0. */
VECTORISED void partition(Relaxation *self, const QuadraticBound *quadratic, const int *owners, int by_df) {
    const int count = quadratic->count, n_terms = owners[count - 1] + 1, stride = (n_terms + SIDE - 1) & -SIDE;
    const int most = self->most_merged;
    float *affinity = self->scaled, sizes[MOST_COLUMNS], shares[MOST_COLUMNS], power[SIDE + 1];
    int32_t partners[MOST_COLUMNS];
    int clusters[MOST_COLUMNS];
    EACH(j) power[j + 1] = powf(j + 1.0f, -LINKAGE);
    measure_affinity(quadratic, owners, n_terms, stride, affinity, self->overlap);
    for (int t = 0; t < stride; t++) sizes[t] = t < n_terms ? 0.0f : INFINITY, clusters[t] = t;
    for (int j = 0; j < count; j++) sizes[owners[j]] += 1;
    for (int t = 0; t < stride; t++) shares[t] = sizes[t] <= SIDE ? power[(int)sizes[t]] : 0;
    for (int t = 0; t < n_terms; t++) partners[t] = best_partner(affinity + t * stride, sizes, shares, stride, most, t);
    for (;;) {
        int32_t best = -1;
        for (int t = 0; t < n_terms; t++) {
            const int32_t key = partners[t] < 0 ? -1 : (partners[t] & ~255) | t;
            best = key > best ? key : best;
        }
        if (best < 0) break;
        /* A remembered partner may have grown or gone since. */
        const int kept = best & 255;
        const int32_t fresh = best_partner(affinity + kept * stride, sizes, shares, stride, most, kept);
        if (fresh < (partners[kept] & ~255)) {
            partners[kept] = fresh;
            continue;
        }
        const int merged = fresh & 255;
        for (int t = 0; t < stride; t++) affinity[kept * stride + t] += affinity[merged * stride + t];
        for (int t = 0; t < n_terms; t++) affinity[t * stride + kept] = affinity[kept * stride + t];
        for (int t = 0; t < n_terms; t++) clusters[t] = clusters[t] == merged ? kept : clusters[t];
        sizes[kept] += sizes[merged], shares[kept] = power[(int)sizes[kept]];
        sizes[merged] = INFINITY, partners[merged] = -1;
        partners[kept] = best_partner(affinity + kept * stride, sizes, shares, stride, most, kept);
    }
    int homes[MOST_COLUMNS];
    for (int t = 0; t < n_terms; t++) homes[t] = -1;
    self->count = count, self->n_blocks = 0;
    for (int j = 0; j < count; j++) {
        const int cluster = clusters[owners[j]], is_wide = sizes[cluster] > SIDE;
        if (homes[cluster] < 0 || self->blocks[homes[cluster]].size == SIDE) {
            Block *block = self->blocks + self->n_blocks;
            block->size = block->counted = 0;
            block->follows = homes[cluster] >= 0;
            block->levels = is_wide && by_df ? (int)sizes[cluster] : 1;
            homes[cluster] = self->n_blocks++;
        }
        Block *block = self->blocks + homes[cluster];
        if (j == 0 || owners[j] != owners[j - 1] || (by_df && !is_wide)) block->counted |= 1 << block->size;
        block->columns[block->size++] = j;
    }
    self->width = SIDE * self->n_blocks;
}

/* Find the block's parts of the dependences, in reduced echelon form. Each makes one slot idle, given in `pivots`. */
INLINED void restrict_nulls(Block *block, const QuadraticBound *quadratic, int *pivots) {
    block->neglected = block->n_nulls = 0, block->idle = (PATTERNS - 1) & -(1 << block->size);
    for (int k = 0; k < quadratic->n_nulls && block->n_nulls < block->size; k++) {
        double *null = block->nulls[block->n_nulls];
        int pivot = 0;
        EACH(j) null[j] = j < block->size ? quadratic->nulls[k * quadratic->count + block->columns[j]] : 0;
        for (int i = 0; i < block->n_nulls; i++) {
            const double factor = null[pivots[i]];
            EACH(j) null[j] -= factor * block->nulls[i][j];
        }
        EACH(j) pivot = fabs(null[j]) > fabs(null[pivot]) ? j : pivot;
        const double largest = null[pivot];
        if (fabs(largest) <= NEGLIGIBLE) {
            block->neglected = fmax(block->neglected, fabs(largest));
            continue;
        }
        EACH(j) null[j] /= largest;
        for (int i = 0; i < block->n_nulls; i++) {
            const double factor = block->nulls[i][pivot];
            EACH(j) block->nulls[i][j] -= factor * null[j];
        }
        pivots[block->n_nulls++] = pivot, block->idle |= 1 << pivot;
    }
}

/* Put beta and V in the order of the slots. Off the diagonal blocks M is -V. Returns false if V is not fit for use.
 *
 * Coefficients can move along a dependence at no cost. Letting each block's part of it move alone can only lower a
 * cost, and keeps the blocks apart. That freedom is used here to make one coefficient of each part zero. */
VECTORISED int arrange(Relaxation *self, const QuadraticBound *quadratic) {
    const int width = self->width, count = quadratic->count;
    double *excess = self->excess, used[MOST_SLOTS], magnitude[MOST_SLOTS];
    int columns[MOST_SLOTS], pivots[SIDE];
    self->margin = 4 * DBL_EPSILON * (count + 32) * (count + 32);
    for (int i = 0; i < width; i++) {
        const Block *block = self->blocks + i / SIDE;
        used[i] = i % SIDE < block->size;
        columns[i] = block->columns[used[i] ? i % SIDE : 0];
        self->beta[i] = used[i] * quadratic->beta[columns[i]];
    }
    for (int i = 0; i < width; i++) {
        const double *row = quadratic->inverse + columns[i] * count;
        for (int j = 0; j < width; j++) excess[i * width + j] = -used[i] * used[j] * row[columns[j]];
        magnitude[i] = row[columns[i]];
    }
    for (int first = 0; first < width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        restrict_nulls(block, quadratic, pivots);
        for (int k = 0; k < block->n_nulls; k++) {
            const int pivot = first + pivots[k];
            const double *null = block->nulls[k], coefficient = self->beta[pivot], variance = magnitude[pivot];
            memcpy(used, excess + pivot * width, width * sizeof(double));
            EACH(i) {
                self->beta[first + i] -= null[i] * coefficient;
                magnitude[first + i] += null[i] * null[i] * variance;
                for (int j = 0; j < width; j++) excess[(first + i) * width + j] -= null[i] * used[j];
            }
            for (int i = 0; i < width; i++) {
                const double entry = excess[i * width + pivot];
                EACH(j) excess[i * width + first + j] -= null[j] * entry;
            }
        }
    }
    for (int first = 0; first < width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        Tile root, inverse, turned;
        EACH(i) EACH(j) block->own[i][j] = -excess[(first + i) * width + first + j];
        EACH(i) block->own[i][i] += block->idle >> i & 1 ? 0 : self->margin * magnitude[first + i];
        if (!factorise(block->own, block->idle, root, inverse)) return 0;
        transpose(inverse, turned);
        multiply(*turned, SIDE, *inverse, SIDE, *block->precision, SIDE);
    }
    return 1;
}
