/* The costs c_S' inv(Lambda_SS) c_S of all patterns S of a block, by Gaussian elimination. The multipliers depend on
 * Lambda alone, so they are tabulated once for many values of c.
 *
 * Elimination in floating point is exact for a slightly different matrix. Lambda's diagonal is raised beforehand by
 * more than that difference, which can only lower a cost.
 */
#include "blocks.h"

#define BARRED 0x7f000000 /* as the bits of a float, more than any cost */
#define LEAST_LEVER 1e-4  /* only tunes the bound: a smaller entry of a dependence would give huge multipliers */

#define BITS_2(n) n, n + 1, n + 1, n + 2
#define BITS_4(n) BITS_2(n), BITS_2(n + 1), BITS_2(n + 1), BITS_2(n + 2)
#define BITS_6(n) BITS_4(n), BITS_4(n + 1), BITS_4(n + 1), BITS_4(n + 2)
static const unsigned char BITS_IN[PATTERNS] = {BITS_6(0), BITS_6(1), BITS_6(1), BITS_6(2)};

/* Each entry of Lambda is a vector over the patterns of the columns before it, and doubles in length with each. */
INLINED void tabulate_independent(Block *block, Tile lambda) {
    ALIGNED double entries[SIDE][PATTERNS]; /* (a, b) for a <= b starts at [b][2^a] */
    for (int b = 0; b < block->size; b++)
        for (int a = 0; a <= b; a++) entries[b][1 << a] = lambda[a][b];
    for (int j = 0; j < block->size; j++) {
        const int known = 1 << j;
        double *__restrict reciprocals = block->reciprocals + known;
        for (int s = 0; s < known; s++) reciprocals[s] = 1 / entries[j][known + s];
        for (int a = j + 1; a < block->size; a++) {
            double *__restrict multipliers = block->multipliers + (1 << a) + known;
            for (int s = 0; s < known; s++) multipliers[s] = entries[a][known + s] * reciprocals[s];
            for (int b = a; b < block->size; b++) {
                double *entry = entries[b] + (1 << a);
                const double *pivot_row = entries[b] + known;
                SIMD for (int s = 0; s < known; s++) entry[known + s] = entry[s] - multipliers[s] * pivot_row[s];
            }
        }
    }
}

/* As `tabulate_independent`, in a block with dependences, for the patterns that add columns from `first` on to
 * `pattern`.
 *
 * A column that takes part in a dependence is dropped at no cost, by moving the coefficients along that dependence.
 * Each dependence can serve only one column in this way.
 */
static void tabulate_dependent(Block *block, int pattern, int first, Tile lambda, Tile nulls, int n_nulls,
                               double margin) {
    for (int j = first; j < block->size; j++) {
        const int next = pattern | 1 << j;
        double lever = 0, multipliers[SIDE];
        int used = 0, left = 0;
        Tile rest, others;
        for (int i = 0; i < n_nulls; i++)
            if (fabs(nulls[i][j]) > fabs(lever)) lever = nulls[i][j], used = i;
        const int is_free = fabs(lever) > NEGLIGIBLE;
        if (!is_free && fabs(lever) > block->neglected) block->neglected = fabs(lever);
        if (is_free ? fabs(lever) < LEAST_LEVER : !(lambda[j][j] > 0)) continue; /* zeros stay: no further cost */
        const double reciprocal = 1 / (is_free ? lever : lambda[j][j]), *row = is_free ? nulls[used] : lambda[j];
        block->reciprocals[next] = is_free ? 0 : reciprocal;
        if (j + 1 == block->size) return;
        EACH(k) multipliers[k] = row[k] * reciprocal;
        for (int k = j + 1; k < block->size; k++) {
            const double multiplier = block->multipliers[(1 << k) + next] = multipliers[k];
            const double remainder = lambda[j][k] - multiplier * lambda[j][j];
            EACH(l) rest[k][l] = lambda[k][l] - multiplier * lambda[j][l] - remainder * multipliers[l];
            if (is_free) rest[k][k] += margin * (lambda[k][k] + multiplier * multiplier * lambda[j][j]);
        }
        for (int i = 0; i < n_nulls; i++) {
            if (is_free && i == used) continue;
            EACH(k) others[left][k] = nulls[i][k] - (is_free ? nulls[i][j] * multipliers[k] : 0);
            left++;
        }
        tabulate_dependent(block, next, j + 1, rest, others, left, margin);
    }
}

/* Lambda on the block that begins at the slot `first`. */
INLINED void form_lambda(Relaxation *self, int first, Tile lambda) {
    const Block *block = self->blocks + first / SIDE;
    EACH(i) EACH(j) lambda[i][j] = block->own[i][j] + self->excess[(first + i) * self->width + first + j];
    EACH(i) lambda[i][i] *= 1 + 3 * self->margin, self->spread[first + i] = sqrt(lambda[i][i]);
}

VECTORISED void tabulate(Relaxation *self) {
    for (int first = 0; first < self->width; first += SIDE) {
        Block *block = self->blocks + first / SIDE;
        Tile lambda;
        form_lambda(self, first, lambda);
        if (block->n_nulls) {
            memset(block->reciprocals, 0, sizeof block->reciprocals);
            memset(block->multipliers, 0, sizeof block->multipliers);
            tabulate_dependent(block, 0, 0, lambda, block->nulls, block->n_nulls, self->margin);
        } else {
            tabulate_independent(block, lambda);
        }
    }
}

INLINED float cost_in(int32_t key) {
    float cost;
    key &= -PATTERNS;
    memcpy(&cost, &key, 4);
    return key >= BARRED ? HUGE_COST : cost;
}

INLINED int32_t key_for(float cost, int32_t tag) {
    int32_t bits;
    cost = cost < HUGE_COST ? cost : HUGE_COST;
    memcpy(&bits, &cost, 4);
    return (bits & -PATTERNS) | tag;
}

/* Take column j into the costs of the patterns, and into what is left of each later column's c. */
INLINED void extend(const Block *block, double *__restrict rests, double *__restrict costs, const int j) {
    const int known = 1 << j;
    const double *own = rests + known;
    const double *reciprocals = block->reciprocals + known, spared = block->surcharges[j];
    SIMD for (int s = 0; s < known; s++) costs[known + s] = costs[s] - spared + own[s] * own[s] * reciprocals[s];
    for (int k = j + 1; k < block->size; k++) {
        double *rest = rests + (1 << k);
        const double *multipliers = block->multipliers + (1 << k) + known;
        SIMD for (int s = 0; s < known; s++) rest[known + s] = rest[s] - multipliers[s] * own[s];
    }
}

/* Fill in `keys`, with the costs rounded down. */
INLINED void price_patterns(Block *block, const double *c) {
    ALIGNED double rests[PATTERNS], costs[PATTERNS];
    const int size = block->size;
    EACH(k) rests[1 << k] = c[k];
    costs[0] = 0;
    EACH(k) costs[0] += block->surcharges[k] * (1 + 1e-12); /* so that rounding leaves no cost negative */
    extend(block, rests, costs, 0);
    if (size > 1) extend(block, rests, costs, 1);
    if (size > 2) extend(block, rests, costs, 2);
    if (size > 3) extend(block, rests, costs, 3);
    if (size > 4) extend(block, rests, costs, 4);
    if (size > 5) extend(block, rests, costs, 5);
    if (size > 6) extend(block, rests, costs, 6);
    if (size > 7) extend(block, rests, costs, 7);
    SIMD for (int s = 0; s < 1 << size; s++) block->keys[s] = key_for((float)costs[s], block->tags[s]);
}

/* As `price_patterns`, where each pattern has the choice of its listed u and zero. */
INLINED void price_listed(Block *block, const Multipliers *list, const double *c) {
    ALIGNED double gains[PATTERNS], surcharges[PATTERNS];
    const int patterns = 1 << block->size;
    SIMD for (int s = 0; s < patterns; s++) gains[s] = -list->squares[s];
    surcharges[0] = 0;
    for (int j = 0; j < block->size; j++) {
        const double twice = 2 * c[j] / list->unit;
        SIMD for (int s = 0; s < patterns; s++) gains[s] += twice * list->u[j][s];
        for (int s = 0; s < 1 << j; s++)
            surcharges[(1 << j) + s] = surcharges[s], surcharges[s] += block->surcharges[j];
    }
    SIMD for (int s = 0; s < patterns; s++)
        block->keys[s] = key_for((float)((gains[s] > 0 ? gains[s] : 0) + surcharges[s]), block->tags[s]);
}

/* The u that `price_listed` chose for a pattern. */
INLINED void copy_listed(const Multipliers *list, const double *c, int pattern, double *__restrict u) {
    double gain = -list->squares[pattern];
    EACH(j) u[j] = list->u[j][pattern] / list->unit, gain += 2 * c[j] * u[j];
    EACH(j) u[j] = gain > 0 ? u[j] : 0;
}

/* Fill in `least` and `cheapest`. */
INLINED void find_cheapest(Block *block) {
    const int patterns = 1 << block->size;
    int32_t best[2 * SIDE], lanes[SIDE - 2][SIDE];
    for (int k = 0; k < 2 * SIDE; k++) best[k] = BARRED;
    if (block->counted == patterns - 1 && patterns >= SIDE) {
        /* The last three bits of a pattern are its lane. */
        for (int k = 0; k < SIDE - 2; k++) SIMD EACH(j) lanes[k][j] = BARRED;
        for (int s = 0; s < patterns; s += SIDE) {
            int32_t *__restrict row = lanes[BITS_IN[s]];
            SIMD EACH(j) row[j] = block->keys[s + j] < row[j] ? block->keys[s + j] : row[j];
        }
        for (int k = 0; k < SIDE - 2; k++)
            EACH(j) best[k + BITS_IN[j]] = lanes[k][j] < best[k + BITS_IN[j]] ? lanes[k][j] : best[k + BITS_IN[j]];
    } else {
        for (int s = 0; s < patterns; s++) {
            int32_t *place = best + BITS_IN[s & block->counted];
            *place = block->keys[s] < *place ? block->keys[s] : *place;
        }
    }
    for (int k = 0; k <= SIDE; k++) block->least[k] = cost_in(best[k]), block->cheapest[k] = best[k] & (PATTERNS - 1);
}

/* u = inv(Lambda_SS) c_S on the pattern S, and zero elsewhere */
INLINED void solve_pattern(const Block *block, const double *c, int pattern, double *__restrict u) {
    int dropped[SIDE], prefixes[SIDE], count = 0;
    double rests[SIDE];
    EACH(j) u[j] = 0, dropped[count] = j, prefixes[count] = pattern & ((2 << j) - 1), count += pattern >> j & 1;
    for (int a = 0; a < count; a++) {
        const double *multipliers = block->multipliers + (1 << dropped[a]);
        double rest = c[dropped[a]];
        for (int b = 0; b < a; b++) rest -= multipliers[prefixes[b]] * rests[b];
        rests[a] = rest;
    }
    for (int a = 0; a < count; a++) rests[a] *= block->reciprocals[prefixes[a]];
    for (int a = count - 1; a >= 0; a--) {
        const double *multipliers = block->multipliers + (1 << dropped[a]);
        u[dropped[a]] = block->idle >> dropped[a] & 1 ? 0 : rests[a];
        for (int b = 0; b < a; b++) rests[b] -= multipliers[prefixes[b]] * rests[a];
    }
}
