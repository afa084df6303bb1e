/* The residual sums of squares of many small models at once, from the cross-products of their free columns. They are
 * lower bounds, because projection.pyx has lowered the diagonal by more than the rounding error. */
#include "schur.h"

/* Look for pairs of these slots that together may lower the residual sum of squares by `needed`. Returns whether
 * there is one. If so, flags[j] >= 0 for the later slot j of each. `flags` has room for `width` numbers, and `work`
 * for four times as many. */
VECTORISED int screen_pairs(Schur *link, const int *slots, int count, double needed, double *__restrict work,
                            double *__restrict flags) {
    const double *__restrict rhs = link->rhs, *__restrict diagonal = link->diagonal;
    double *__restrict spread = work, *__restrict inverses = work + link->width;
    double *__restrict slopes = inverses + link->width, *__restrict rests = slopes + link->width;
    /* The rows of the last link are wanted this once, so they are formed on the way and not stored. */
    Schur *source = link->pivot_row ? link->parent : link;
    const double *__restrict multipliers = link->pivot_row ? link->multipliers : rhs;
    int first = link->width, last = 0;
    for (int i = 0; i < count; i++) {
        first = slots[i] < first ? slots[i] : first;
        last = slots[i] > last ? slots[i] : last;
    }
    EACH_SLOT(j, first & ~7, last + 1) {
        inverses[j] = 1 / diagonal[j];
        slopes[j] = rhs[j] * inverses[j];
        rests[j] = diagonal[j] > 0 ? needed - slopes[j] * rhs[j] : 0;
        spread[j] = INFINITY;
        flags[j] = -1;
    }
    for (int i = 0; i < count; i++) spread[slots[i]] = diagonal[slots[i]];
    for (int i = 0; i < count; i++) {
        const int slot = slots[i];
        const double inverse = inverses[slot], slope = slopes[slot], rest = rests[slot];
        if (slot == last) continue;
        if (!(rest > 0)) {
            for (int j = slot + 1; j <= last; j++) flags[j] = 1;
            continue;
        }
        const double *__restrict row = row_of(source, slot), factor = link->pivot_row ? link->pivot_row[slot] : 0;
        EACH_SLOT(j, (slot + 1) & ~7, last + 1) {
            const double entry = row[j] - factor * multipliers[j], pull = rhs[j] - slope * entry;
            double excess = pull * pull - rest * (spread[j] - entry * inverse * entry);
            excess = j > slot ? excess : -1;
            flags[j] = excess > flags[j] ? excess : flags[j];
        }
    }
    for (int j = first + 1; j <= last; j++)
        if (flags[j] >= 0) return 1;
    return 0;
}

#define LONGEST_TAIL 10 /* the most terms whose subsets `screen_tail` scores at once */
#define TAIL_WORK (5 << LONGEST_TAIL)

/* The residual sums of all subsets of `count` neighbouring slots, by bit mask. NULL if some pivot is not positive.
 *
 * Each entry of the matrix is a vector over the subsets of the columns before it, and doubles in length with each
 * column, so the work is a few flops for a subset and runs along those vectors. */
VECTORISED const double *screen_tail(Schur *link, int slot, int count, double *__restrict work) {
    double *entries[LONGEST_TAIL + 1][LONGEST_TAIL + 1], *__restrict ratios = work;
    work += 1 << LONGEST_TAIL;
    for (int a = count; a >= 0; a--) {
        const double *row = a < count ? row_of(link, slot + a) + slot : NULL;
        for (int b = a; b <= count; b++, work += 1 << a) {
            entries[a][b] = work;
            if (b == count)
                *work = a == count ? link->value : link->rhs[slot + a];
            else
                *work = b == a ? link->diagonal[slot + a] : row[b];
        }
    }
    for (int j = 0; j < count; j++) {
        const ptrdiff_t known = (ptrdiff_t)1 << j;
        double *__restrict inverses = entries[j][j];
        long long failed = 0;
        for (ptrdiff_t s = 0; s < known; s++) failed |= !(inverses[s] > 0), inverses[s] = 1 / inverses[s];
        if (failed) return NULL;
        for (int a = j + 1; a <= count; a++) {
            const double *__restrict own = entries[j][a];
            for (ptrdiff_t s = 0; s < known; s++) ratios[s] = own[s] * inverses[s];
            for (int b = a; b <= count; b++) {
                const double *other = entries[j][b];
                double *entry = entries[a][b];
                if (known < 8)
                    for (ptrdiff_t s = 0; s < (known & 7); s++) entry[known + s] = entry[s] - ratios[s] * other[s];
                else
                    EACH_SLOT(s, 0, known) entry[known + s] = entry[s] - ratios[s] * other[s];
            }
        }
    }
    return entries[count][count];
}
