/* The block bound with each pattern's multipliers u chosen beforehand, as the secant bound of a likelihood needs.
 *
 * blocks.h maximises 2 u' c - u' Lambda u over the u of a pattern. A likelihood's quadratic holds only for the u that
 * were known when it was made, so here each pattern takes its listed u, or zero if that is better. The u come from a
 * rehearsal, which is the same ascent on a quadratic that proves nothing. Any u give a true bound.
 */
#include "ascent.h"

/* The least cost of a block, less `price` for each level that it drops. */
INLINED float cheapest_at(const Block *block, float price) {
    float least = HUGE_COST;
    for (int k = 0; k <= BITS_IN[block->counted]; k++)
        least = fminf(least, block->least[k] - price * k * block->levels);
    return least;
}

/* What a pattern costs beyond the cheapest of its block, at that price. */
INLINED float regret(const Block *block, int pattern, float price, float cheapest) {
    return cost_in(block->keys[pattern]) - price * BITS_IN[pattern & block->counted] * block->levels - cheapest;
}

/* With a price on each level the blocks separate, and this is a lower limit on the surplus of every open level. */
static float surplus_at(const Relaxation *self, const LevelBounds *levels, float price) {
    float surplus = HUGE_COST;
    for (int m = levels->fewest; m <= levels->most; m++)
        if (levels->needed[m] >= 0) surplus = fminf(surplus, price * m - levels->needed[m]);
    for (int b = 0; b < self->n_blocks; b++) surplus += cheapest_at(self->blocks + b, price);
    return surplus;
}

/* After a rehearsal: price the patterns at its last w, and fill in `outlook`. */
VECTORISED void appraise(Relaxation *self, const LevelBounds *levels, double unit, Outlook *outlook) {
    double product = 0;
    float low = 0, high = 1;
    weigh_rows(self->excess, self->width, self->width, self->width, self->w, outlook->c);
    for (int j = 0; j < self->width; j++) {
        product += self->w[j] * outlook->c[j];
        outlook->c[j] = (self->beta[j] + outlook->c[j]) / unit;
    }
    evaluate(self, outlook->c, levels->most);
    while (high < 1e6f && surplus_at(self, levels, 2 * high) > surplus_at(self, levels, high)) high *= 2;
    high *= 2;
    for (int trial = 0; trial < 20; trial++) { /* the surplus is concave in the price */
        const float left = 0.55f * low + 0.45f * high, right = 0.45f * low + 0.55f * high;
        if (surplus_at(self, levels, left) < surplus_at(self, levels, right)) low = left;
        else high = right;
    }
    outlook->price = (low + high) / 2, outlook->unit = unit, outlook->decided = 0;
    outlook->surplus = surplus_at(self, levels, outlook->price) - (float)(product / (unit * unit));
    for (int b = 0; b < self->n_blocks; b++) {
        const Block *block = self->blocks + b;
        const float cheapest = cheapest_at(block, outlook->price);
        int dropped = 0, kept = 0;
        for (int s = 0; s < 1 << block->size; s++)
            if (regret(block, s, outlook->price, cheapest) + outlook->surplus < 0) dropped |= s, kept |= ~s;
        outlook->decided += BITS_IN[block->counted & ~(dropped & kept)];
    }
}

/* List the u of every pattern that the rules allow. A pattern that is far from the cheapest need not prove all of its
 * cost, so its u is drawn towards `centre`, which is by column of the quadratic. That keeps the range of the u narrow.
 * Such a pattern still stays dearer than the cheapest by the node's shortfall and `cushion` times the price. */
VECTORISED void list_multipliers(Relaxation *self, const Outlook *outlook, const double *centre, double cushion,
                                 Multipliers *lists) {
    const double retained = fmax(-outlook->surplus, 0) + cushion * outlook->price;
    const double spare = fmax(outlook->surplus - cushion * outlook->price, 0) / (2 * self->n_blocks);
    for (int first = 0; first < self->width; first += SIDE) {
        const Block *block = self->blocks + first / SIDE;
        const float cheapest = cheapest_at(block, outlook->price);
        Multipliers *list = lists + first / SIDE;
        double pull[SIDE] = {0}, best[SIDE], near[SIDE];
        for (int i = 0; i < block->size; i++)
            for (int j = 0; j < block->size; j++) {
                const double lambda = block->own[i][j] + self->excess[(first + i) * self->width + first + j];
                pull[i] += lambda * centre[block->columns[j]] / outlook->unit;
            }
        EACH(j) list->largest[j] = DBL_MIN, list->u[j][0] = 0;
        for (int s = 1; s < 1 << block->size; s++) {
            double distance = DBL_MIN, room = spare;
            if (block->tags[s] >= BARRED) {
                EACH(j) list->u[j][s] = 0;
                continue;
            }
            solve_pattern(block, outlook->c + first, s, best);
            solve_pattern(block, pull, s, near);
            EACH(j) distance += (best[j] - near[j]) * (outlook->c[first + j] - pull[j]);
            /* The blocks of a wide term have one cost between them, which is not shared out. */
            if (!block->follows) room += fmax(regret(block, s, outlook->price, cheapest) - retained, 0);
            const double share = room < distance ? sqrt(room / distance) : 1;
            EACH(j) {
                const double u = list->u[j][s] = (best[j] + share * (near[j] - best[j])) * outlook->unit;
                list->largest[j] = fabs(u) > list->largest[j] ? fabs(u) : list->largest[j];
            }
        }
        list->count = 0;
        for (int s = 1; s < 1 << block->size; s++) {
            EACH(j) list->scaled[list->count][j] = (float)(list->u[j][s] / list->largest[j]);
            list->count += block->tags[s] < BARRED;
        }
    }
}

INLINED void widen_by_block(const Block *block, const Multipliers *list, const double *columns, ptrdiff_t stride,
                            double *__restrict low, double *__restrict high, const int size) {
    ALIGNED float values[SIDE][RANGE_ROWS], least[RANGE_ROWS] = {0}, most[RANGE_ROWS] = {0}, sum[RANGE_ROWS] = {0};
    for (int j = 0; j < size; j++) {
        const double *column = columns + block->columns[j < block->size ? j : 0] * stride;
        const double scale = j < block->size ? list->largest[j] : 0;
        SIMD for (int i = 0; i < RANGE_ROWS; i++) sum[i] += fabsf(values[j][i] = (float)(column[i] * scale));
    }
    for (int s = 0; s < list->count; s++) {
        const float *u = list->scaled[s];
        SIMD for (int i = 0; i < RANGE_ROWS; i++) {
            float product = u[0] * values[0][i] + u[1] * values[1][i] + u[2] * values[2][i] + u[3] * values[3][i];
            if (size > 4) product += u[4] * values[4][i] + u[5] * values[5][i];
            if (size > 6) product += u[6] * values[6][i] + u[7] * values[7][i];
            least[i] = product < least[i] ? product : least[i], most[i] = product > most[i] ? product : most[i];
        }
    }
    /* This carries the proof: the margin for single precision. It also passes on an overflow or a NaN. */
    SIMD for (int i = 0; i < RANGE_ROWS; i++) {
        const double margin = 16 * FLT_EPSILON * sum[i] + 16 * FLT_MIN;
        low[i] += least[i] - margin, high[i] += most[i] + margin;
    }
}

/* Widen each row's range by the least and the greatest product of the row with a u, over all choices of a listed u
 * or zero in each block. The matrix has the quadratic's columns, `stride` apart. All arrays must have room for
 * `rows` rounded up to a multiple of RANGE_ROWS. */
VECTORISED void widen_ranges(const Relaxation *self, const Multipliers *lists, const double *columns, ptrdiff_t stride,
                             int rows, double *low, double *high) {
    for (int b = 0; b < self->n_blocks; b++) {
        const Block *block = self->blocks + b;
        for (int i = 0; i < rows; i += RANGE_ROWS) {
            if (block->size > 6) widen_by_block(block, lists + b, columns + i, stride, low + i, high + i, SIDE);
            else if (block->size > 4) widen_by_block(block, lists + b, columns + i, stride, low + i, high + i, 6);
            else widen_by_block(block, lists + b, columns + i, stride, low + i, high + i, 4);
        }
    }
}

/* In place of `tabulate`. Costs are in units of `unit` ** 2. */
VECTORISED void tabulate_listed(Relaxation *self, double unit) {
    for (int first = 0; first < self->width; first += SIDE) {
        const Block *block = self->blocks + first / SIDE;
        Multipliers *list = self->listed + first / SIDE;
        Tile lambda;
        form_lambda(self, first, lambda);
        list->unit = unit;
        memset(list->squares, 0, sizeof list->squares);
        for (int i = 0; i < block->size; i++)
            for (int j = 0; j < block->size; j++) {
                const double entry = lambda[i][j] / (unit * unit);
                SIMD for (int s = 0; s < 1 << block->size; s++)
                    list->squares[s] += entry * list->u[i][s] * list->u[j][s];
            }
    }
}
