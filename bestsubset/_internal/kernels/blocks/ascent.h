/* The block bound for each number of levels dropped, and the steps of ascent that improve w.
 *
 * Each block has a least cost for every number of levels that it drops. Dynamic programming over the blocks finds
 * the least total for each overall number, which bounds every model of that level. A pattern whose cheapest
 * completion closes every level belongs to no model of interest, and is barred. blocks.h derives the bound.
 */
#include "blocks.h"
#include "majorant.h"
#include "partition.h"
#include "patterns.h"

#define SUMS_ROW (3 * MOST_COLUMNS + 2 * SIDE) /* a row of `sums` has room for a shift to either side */

/* The arrays are indexed by the number of levels dropped. Costs are in units that keep them near 1. */
typedef struct {
    int fewest, most; /* the range of that number which is still open */
    float needed[MOST_COLUMNS + 1]; /* the cost that closes a level; -HUGE_COST once it is closed */
    float bounds[MOST_COLUMNS + 1]; /* the highest lower bound on the cost so far */
    double deviance, reach;         /* the greatest cutoff; a residual's move per unit of a neglected entry */
    float shortfall;                /* the least so far of the widest gap between `needed` and a bound */
} LevelBounds;

INLINED float *row_of_sums(const Relaxation *self, int row) { return self->sums + row * SUMS_ROW + MOST_COLUMNS; }

/* out[m] = the least of least[k] + from[m + k * shift], for m up to `most` */
INLINED void convolve(const Block *block, const float *__restrict from, int shift, int most, float *__restrict out) {
    const int options = BITS_IN[block->counted];
    for (int at = 0; at <= most; at += SIDE) {
        float best[SIDE];
        SIMD EACH(j) best[j] = HUGE_COST;
        for (int k = 0; k <= options; k++) {
            const float *source = from + at + k * shift, cost = block->least[k];
            SIMD EACH(j) best[j] = source[j] + cost < best[j] ? source[j] + cost : best[j];
        }
        SIMD EACH(j) out[at + j] = best[j];
    }
}

/* Row b of `sums` becomes the least cost of dropping m levels in the blocks before b. */
INLINED void evaluate(Relaxation *self, const double *c, int most) {
    float carried = 0;
    for (int b = self->n_blocks - 1; b >= 0; b--) {
        Block *block = self->blocks + b;
        const int all = (1 << block->size) - 1;
        if (self->listed) price_listed(block, self->listed + b, c + SIDE * b);
        else price_patterns(block, c + SIDE * b);
        /* The first block of a wide term bears the cost of the others. */
        if (carried) block->keys[all] = key_for(cost_in(block->keys[all]) + carried, block->tags[all]);
        carried = block->follows ? cost_in(block->keys[all]) : 0;
        find_cheapest(block);
    }
    for (int b = 0; b < self->n_blocks; b++)
        convolve(self->blocks + b, row_of_sums(self, b), -self->blocks[b].levels, most, row_of_sums(self, b + 1));
}

/* Bar each pattern with which the last evaluation closes every level. */
INLINED void bar_patterns(Relaxation *self, const LevelBounds *levels, float w_M_w) {
    /* later[m]: the least cost of the blocks still to come, less what is needed, if m levels are dropped before them */
    float *later = row_of_sums(self, self->n_blocks + 1), *next = row_of_sums(self, self->n_blocks + 2);
    for (int m = 0; m < levels->most + self->count + SIDE; m++) later[m] = next[m] = HUGE_COST;
    for (int m = levels->fewest; m <= levels->most; m++)
        later[m] = levels->needed[m] < 0 ? HUGE_COST : -(levels->needed[m] + w_M_w) * (1 + 2 * ROUNDING);
    for (int b = self->n_blocks - 1; b >= 0; b--) {
        Block *block = self->blocks + b;
        const float *earlier = row_of_sums(self, b);
        int32_t allowed[SIDE + 1], by_pattern[PATTERNS];
        if (block->follows) continue;
        for (int k = 0; k <= BITS_IN[block->counted]; k++) {
            const float *shifted = later + k * block->levels;
            float lanes[SIDE], least = HUGE_COST;
            SIMD EACH(j) lanes[j] = HUGE_COST;
            for (int at = 0; at <= levels->most; at += SIDE) {
                SIMD EACH(j) {
                    const float sum = earlier[at + j] + shifted[at + j];
                    lanes[j] = sum < lanes[j] ? sum : lanes[j];
                }
            }
            EACH(j) least = lanes[j] < least ? lanes[j] : least;
            allowed[k] = least > 0 ? -1 : key_for(fabsf(least), PATTERNS - 1);
        }
        for (int s = 0; s < 1 << block->size; s++) by_pattern[s] = allowed[BITS_IN[s & block->counted]];
        for (int s = 0; s < 1 << block->size; s++) block->tags[s] |= block->keys[s] > by_pattern[s] ? BARRED : 0;
        convolve(block, later, block->levels, levels->most, next);
        float *swapped = later;
        later = next, next = swapped;
    }
}

/* The point to step towards: the minimiser for the patterns that drop so many levels at least cost. */
INLINED void find_target(Relaxation *self, const double *c, int dropped, double *__restrict u) {
    int patterns[MOST_SLOTS / SIDE];
    for (int b = self->n_blocks - 1; b >= 0; b--) {
        const Block *block = self->blocks + b;
        const float *earlier = row_of_sums(self, b) + dropped;
        int32_t best = INT32_MAX;
        for (int k = 0; k <= BITS_IN[block->counted]; k++) {
            const int32_t key = key_for(earlier[-k * block->levels] + block->least[k], k);
            best = key < best ? key : best;
        }
        best &= PATTERNS - 1;
        patterns[b] = block->cheapest[best], dropped -= best * block->levels;
    }
    for (int b = 0; b < self->n_blocks; b++) {
        const Block *block = self->blocks + b;
        if (block->follows) patterns[b] = patterns[b - 1] ? (1 << block->size) - 1 : 0;
        if (self->listed) copy_listed(self->listed + b, c + SIDE * b, patterns[b], u + SIDE * b);
        else solve_pattern(block, c + SIDE * b, patterns[b], u + SIDE * b);
        EACH(j) self->kept[SIDE * b + j] += !(patterns[b] >> j & 1);
    }
    self->mass += 1;
}

/* Raise the bounds by `steps` steps of ascent on w. Costs are in units of `unit` ** 2. Returns 1 if a level stays
 * open, 0 if none does, and -1 if the numbers have overflowed.
 *
 * A rehearsal closes no level and bars no pattern, but seeks the one w that is best for all levels. A positive
 * `rehearsal` asks for one, and is the number of steps that the present w counts for. */
VECTORISED int ascend(Relaxation *self, LevelBounds *levels, double unit, int steps, int rehearsal) {
    const int width = self->width;
    const double per_unit = 1 / unit;
    double *__restrict w = self->w, image[MOST_SLOTS], c[MOST_SLOTS], u[MOST_SLOTS], target[MOST_SLOTS];
    double extent = 0, scale = 0; /* these bound the rounding errors of M w and of beta */
    double moved = 0;
    for (int b = 0; b < self->n_blocks; b++) moved += self->blocks[b].neglected * self->blocks[b].size * levels->reach;
    weigh_rows(self->excess, width, width, width, w, image);
    for (int j = 0; j < width; j++) {
        extent += fabs(w[j]) * self->spread[j];
        scale += self->spread[j] > 0 ? fabs(self->beta[j]) / self->spread[j] : 0;
        self->kept[j] /= 2;
    }
    self->mass /= 2;
    for (int step = 0; step < steps; step++) {
        double product = 0, rate = 0, length = 0;
#pragma omp simd reduction(+ : product)
        for (int j = 0; j < width; j++) c[j] = (self->beta[j] + image[j]) * per_unit, product += w[j] * image[j];
        product += self->margin * (extent * extent + DBL_EPSILON * scale * scale);
        product += moved * (2 * sqrt(levels->deviance) + moved);
        const float w_M_w = (float)(product * per_unit * per_unit) * (1 + ROUNDING);
        if (!(w_M_w < 1e20f)) return -1;
        evaluate(self, c, levels->most);
        const float *costs = row_of_sums(self, self->n_blocks);
        float shortfall = -HUGE_COST;
        int worst = -1;
        for (int m = levels->fewest; m <= levels->most; m++) {
            if (levels->needed[m] < 0) continue;
            const float bound = costs[m] * (1 - ROUNDING) - w_M_w;
            levels->bounds[m] = bound > levels->bounds[m] ? bound : levels->bounds[m];
            if (bound > levels->needed[m] && !rehearsal)
                levels->needed[m] = -HUGE_COST;
            else if (levels->needed[m] - bound > shortfall)
                shortfall = levels->needed[m] - bound, worst = m;
        }
        if (worst < 0) return 0;
        while (levels->needed[levels->most] < 0) levels->most--;
        if (shortfall < levels->shortfall && !rehearsal) bar_patterns(self, levels, w_M_w);
        levels->shortfall = shortfall < levels->shortfall ? shortfall : levels->shortfall;
        find_target(self, c, worst, u);
        double *__restrict sample = self->samples[self->steps % SAMPLES];
        self->steps = self->steps + 1 < 1 << 30 ? self->steps + 1 : SAMPLES;
#pragma omp simd reduction(+ : length)
        for (int j = 0; j < width; j++) sample[j] = u[j] *= unit, length += fabs(u[j]) * self->spread[j];
        weigh_rows(self->excess, width, width, width, u, target);
#pragma omp simd reduction(+ : rate)
        for (int j = 0; j < width; j++) rate += (u[j] - w[j]) * (target[j] - image[j]);
        /* The bound is concave in w, and rises along the step at twice this rate. The step aims past the cutoff. */
        double share = shortfall * unit * unit / rate, most = 2.0 / (step + 3 + rehearsal);
        share = share > 0 && share < most && !rehearsal ? share : most;
        for (int j = 0; j < width; j++) w[j] += share * (u[j] - w[j]), image[j] += share * (target[j] - image[j]);
        extent += share * length;
    }
    return 1;
}

/* Start the ascent on a node from where it ended on the previous node. Call `arrange` first. `memory` has an entry
 * for each column of the quadratic. */
VECTORISED void recall(Relaxation *self, Memory *const *memory, double largest_cost) {
    self->mass = 0;
    for (int first = 0; first < self->width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        static const Memory NOTHING;
        double cost = 0;
        EACH(j) {
            const Memory *known = block->idle >> j & 1 ? &NOTHING : memory[block->columns[j]];
            self->w[first + j] = known->w, self->kept[first + j] = 0;
            for (int k = 0; k < SAMPLES; k++) self->samples[k][first + j] = known->samples[k];
            memcpy(self->factor[first + j], known->factor, sizeof known->factor);
        }
        /* Among near copies, a w that suited other columns can be far too long. */
        EACH(i) EACH(j) cost += self->w[first + i] * block->own[i][j] * self->w[first + j];
        if (!(cost <= largest_cost)) EACH(j) self->w[first + j] = 0;
    }
    for (int row = 0; row <= self->n_blocks; row++) {
        float *sums = row_of_sums(self, row);
        for (int m = -self->count; m < self->count + SIDE; m++) sums[m] = HUGE_COST;
    }
    row_of_sums(self, 0)[0] = 0;
}

static void remember(const Relaxation *self, Memory *const *memory) {
    for (int slot = 0; slot < self->width; slot++) {
        const Block *block = self->blocks + slot / SIDE;
        if (block->idle >> slot % SIDE & 1) continue;
        Memory *known = memory[block->columns[slot % SIDE]];
        known->w = self->w[slot];
        for (int k = 0; k < SAMPLES; k++) known->samples[k] = self->samples[k][slot];
        memcpy(known->factor, self->factor[slot], sizeof known->factor);
    }
}

/* Bar the patterns that drop all of the mask `dropped` and keep all of the mask `kept`. */
VECTORISED void bar_where(Block *block, int dropped, int kept) {
    for (int s = 0; s < 1 << block->size; s++) block->tags[s] |= (s & (dropped | kept)) == dropped ? BARRED : 0;
}

VECTORISED void allow_all(Block *block) {
    for (int s = 0; s < PATTERNS; s++) block->tags[s] = s;
}

/* Two masks in one number. The low SIDE bits are the columns that some unbarred pattern drops, and the next SIDE
 * bits are the columns that some unbarred pattern keeps. */
VECTORISED int choices_left(const Block *block) {
    int choices = 0;
    for (int s = 0; s < 1 << block->size; s++) choices |= block->tags[s] < BARRED ? s | (PATTERNS - 1 - s) << SIDE : 0;
    return choices;
}

/* Bar the patterns that keep fewer than `fewest` or more than `most` of the columns in `mask`. */
VECTORISED void bar_counts(Block *block, int mask, int fewest, int most) {
    for (int s = 0; s < 1 << block->size; s++) {
        const int kept = BITS_IN[mask & ~s];
        block->tags[s] |= kept < fewest || kept > most ? BARRED : 0;
    }
}
