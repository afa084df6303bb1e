/* The perspective bound on the cost of dropping m of a node's terms, which is the rise in the residual sum of
 * squares.
 *
 * Let beta be the coefficients of the node's largest model, w any vector, and c = beta + M w. Dropping the set D
 * then costs at least the sum over D of c_j^2 / Lambda_j, less w' M w. This is the bound that blocks/blocks.h
 * derives, with blocks of one column. The m smallest summands give a bound for every D of m columns. diagonal.h
 * defines M and Lambda, and scales Lambda to 1.
 */
#include "diagonal.h"

#define ROUNDING 1e-4f /* carries the proof: the relative error of a sum in single precision, at the most */
#define MOST_STEPS 12  /* only tunes the speed: the most steps of ascent on w for one m */
/* The key of a slot whose column is no longer free. It ranks after every cost. */
#define IDLE INT32_MAX

INLINED void rank_span(const int32_t *__restrict keys, int at, const FreeColumns *live, int32_t *__restrict ranks,
                       int span) {
    int32_t first[LANES] = {0}, second[LANES] = {0}, third[LANES] = {0};
    const int32_t *own = keys + at;
    for (int i = 0; i < live->count; i++) {
        const int32_t key = keys[live->slots[i]];
        SIMD for (int j = 0; j < LANES; j++) {
            first[j] -= (key - own[j]) >> 31;
            if (span > 1) second[j] -= (key - own[LANES + j]) >> 31;
            if (span > 2) third[j] -= (key - own[2 * LANES + j]) >> 31;
        }
    }
    SIMD for (int j = 0; j < LANES; j++) {
        ranks[at + j] = first[j];
        if (span > 1) ranks[at + LANES + j] = second[j];
        if (span > 2) ranks[at + 2 * LANES + j] = third[j];
    }
}

/* Find what each column, or each term, adds to the bound, rounded down, and the rank of that cost. Idle slots rank
 * last. */
INLINED void rank_costs(const float *c, const int32_t *idle, int width, const FreeColumns *live,
                        float *__restrict costs, int32_t *__restrict ranks) {
    VECTOR(int32_t, keys);
    EACH_LANE(j, width) costs[j] = c[j] * c[j];
    if (live->leaders) {
        for (int i = 0; i < live->count; i++) {
            const int slot = live->slots[i];
            if (live->leaders[slot] != slot) costs[live->leaders[slot]] += costs[slot];
        }
        for (int i = live->count - 1; i >= 0; i--) {
            const int slot = live->slots[i];
            costs[slot] = live->shares[slot] > 0 ? costs[live->leaders[slot]] * live->shares[slot] : 1e30f;
        }
    }
    /* The slot in the last bits makes the keys distinct. */
    EACH_LANE(j, width) {
        int32_t bits;
        memcpy(&bits, &costs[j], 4);
        bits &= IDLE & -MOST_LANES;
        memcpy(&costs[j], &bits, 4);
        keys[j] = bits | (int32_t)j | idle[j];
    }
    int at = 0;
    for (; width - at >= 3 * LANES && width - at != 4 * LANES; at += 3 * LANES) rank_span(keys, at, live, ranks, 3);
    for (; width - at >= 2 * LANES; at += 2 * LANES) rank_span(keys, at, live, ranks, 2);
    if (at < width) rank_span(keys, at, live, ranks, 1);
}

/* bounds[m] = max(bounds[m], the m least costs - w_M_w), for m up to `most` */
INLINED void record(const float *costs, const int32_t *ranks, const FreeColumns *live, float w_M_w, int most,
                    float *__restrict bounds) {
    VECTOR(float, sorted);
    float sum = 0;
    for (int i = 0; i < live->count; i++) sorted[ranks[live->slots[i]]] = costs[live->slots[i]];
    for (int m = 1; m <= most; m++) {
        sum += sorted[m - 1];
        bounds[m] = larger(sum * (1 - ROUNDING) - w_M_w, bounds[m]);
    }
}

/* Raise bounds[m], a lower bound on the cost of dropping m terms, for m from `fewest` up to `most`. w is improved
 * for one m until bounds[m] exceeds needed[m], and the work ends at the first m for which that fails. Costs are in
 * units of `unit` ** 2. */
VECTORISED void raise_costs(ScaledExcess *frame, const Schur *inverse, const FreeColumns *live, double unit, int fewest,
                            int most, const float *__restrict needed, float *__restrict bounds) {
    const int width = frame->width, count = live->count;
    const double per_unit = 1 / unit;
    float *__restrict w = frame->w;
    VECTOR(float, beta);
    VECTOR(float, image); /* M w */
    VECTOR(float, c);     /* beta + M w */
    VECTOR(float, costs);
    VECTOR(float, step);
    VECTOR(float, turn); /* M step */
    VECTOR(int32_t, idle);
    VECTOR(int32_t, ranks);
    VECTOR(int, dropped);
    EACH_LANE(j, width) idle[j] = IDLE, beta[j] = 0;
    for (int i = 0; i < count; i++) idle[live->slots[i]] = 0;
    EACH_SLOT(j, 0, inverse->width) beta[j] = (float)(inverse->rhs[j] * per_unit) * frame->scale[j];
    EACH_LANE(j, width) w[j] = idle[j] ? 0 : w[j];
    combine(frame->excess, width, width, live->slots, count, w, image);
    for (int m = fewest, tries = 0;; tries++) {
        EACH_LANE(j, width) c[j] = idle[j] ? 0 : beta[j] + image[j];
        rank_costs(c, idle, width, live, costs, ranks);
        const float w_M_w = inner(w, image, width) * (1 + ROUNDING);
        EACH_LANE(j, width) step[j] = ranks[j] < m;
        float shortfall = needed[m] + w_M_w - inner(step, costs, width);
        if (shortfall < 0) {
            record(costs, ranks, live, w_M_w, most, bounds);
            while (m <= most && bounds[m] > needed[m]) m++, tries = 0;
            if (m > most) return;
            EACH_LANE(j, width) step[j] = ranks[j] < m;
            shortfall = needed[m] + w_M_w - inner(step, costs, width);
        }
        if (tries == MOST_STEPS) return;
        int n_dropped = 0;
        for (int i = 0; i < count; i++) {
            const int slot = live->slots[i];
            if (live->leaders && live->shares[slot] == 0) ranks[slot] = ranks[live->leaders[slot]];
            dropped[n_dropped] = slot;
            n_dropped += ranks[slot] < m;
        }
        combine(frame->excess, width, width, dropped, n_dropped, c, turn);
        EACH_LANE(j, width) step[j] = (ranks[j] < m ? c[j] : 0) - w[j], turn[j] -= image[j];
        /* The bound is concave in w, and rises along the step at twice this rate. Give up if that is too slow. */
        const float rate = inner(step, turn, width);
        if (!(shortfall < 3 * rate)) return;
        const float length = shortfall < rate / 2 ? larger(shortfall / rate, 0.07f) : 0.5f;
        EACH_LANE(j, width) w[j] += length * step[j], image[j] += length * turn[j];
    }
}
