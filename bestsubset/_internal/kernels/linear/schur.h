/* A symmetric matrix with a right-hand side, and the chain of its Schur complements along a path down the tree.
 *
 * Eliminating a column from the cross-products adds that column to the model, and eliminating one from their inverse
 * drops it. A slot is a column's place in the matrix, and a link is one matrix of the chain. A step updates the
 * diagonal and the right-hand side at once, which is all that most nodes look at. A row is computed when it is first
 * wanted. The links lie end to end in one stack, so going back up the tree frees them.
 */
#ifndef BESTSUBSET_SCHUR_H
#define BESTSUBSET_SCHUR_H

#include <stddef.h>
#include <string.h>

#include "dispatch.h"

/* A loop in whole blocks of 8, so that the compiler writes no code for a remainder. */
#define EACH_SLOT(j, first, end)                                  \
    for (ptrdiff_t block_ = (first); block_ < (end); block_ += 8) \
        SIMD for (ptrdiff_t j = block_; j < block_ + 8; j++)

/* Only chains of up to MOST_INVERTED slots are compacted, each time to fewer slots, so no chain has more copies. */
#define MOST_COMPACTIONS 1024

typedef struct Schur {
    struct Schur *parent, *next; /* `next` is scratch for `row_of` */
    const double *pivot_row;     /* the parent's row that was eliminated. NULL in a first link or a compacted copy */
    double *multipliers;         /* pivot_row / pivot. In a compacted copy: the parent's slot for each slot, as ints */
    double *diagonal, *rhs;      /* the diagonal entries inside `rows` are not updated */
    double *rows;                /* NULL if none will be wanted */
    unsigned char *ready;        /* by row: whether it has been computed */
    double pivot;
    double value; /* a residual sum of squares. Each step adds sign * rhs[slot]^2 / pivot */
    double sign; /* -1 for the cross-products, and 1 for their inverse */
    int width; /* a multiple of 8 */
    int first; /* a multiple of 8. The slots before it are not updated */
    double *end, *limit; /* the end of this link, and that of the stack */
} Schur;

INLINED int padded(int count) { return (count + 7) & ~7; }

/* The doubles that one link takes. */
INLINED size_t schur_size(int width, int rows) { return 16 + padded(width / 8) + (size_t)width * (3 + rows); }

/* NULL if there is no room. */
INLINED Schur *schur_new(double *memory, double *limit, int width, int rows) {
    if (schur_size(width, rows) > (size_t)(limit - memory)) return NULL;
    Schur *link = (Schur *)memory;
    link->ready = (unsigned char *)(memory + 16);
    link->diagonal = memory + 16 + padded(width / 8);
    link->rhs = link->diagonal + width;
    link->multipliers = link->rhs + width;
    link->rows = rows ? link->multipliers + width : NULL;
    link->end = memory + schur_size(width, rows);
    link->limit = limit;
    link->parent = NULL;
    link->pivot_row = NULL;
    link->width = width;
    link->first = 0;
    memset(link->ready, 0, 64);
    if (width > 64) memset(link->ready, 0, width);
    return link;
}

INLINED const double *row_of(Schur *link, int slot) {
    if (link->ready[slot]) return link->rows + (size_t)slot * link->width;
    Schur *at = link;
    int slots[MOST_COMPACTIONS], *top = slots;
    do {
        if (!at->pivot_row) {
            *top++ = slot;
            slot = ((const int *)at->multipliers)[slot];
        }
        at->parent->next = at;
        at = at->parent;
    } while (!at->ready[slot]);
    const double *source = at->rows + (size_t)slot * at->width;
    do {
        at = at->next;
        if (!at->pivot_row) slot = *--top;
        double *__restrict row = at->rows + (size_t)slot * at->width;
        const int width = at->width;
        if (at->pivot_row) {
            const double factor = at->pivot_row[slot], *__restrict multipliers = at->multipliers;
            EACH_SLOT(j, at->first, width) row[j] = source[j] - factor * multipliers[j];
        } else {
            const int *__restrict sources = (const int *)at->multipliers;
            EACH_SLOT(j, 0, width) row[j] = source[sources[j]];
        }
        at->ready[slot] = 1;
        source = row;
    } while (at != link);
    return source;
}

VECTORISED const double *schur_row(Schur *link, int slot) { return row_of(link, slot); }

/* Eliminate `count` slots from `slot` on. Slots before `first` are given up. NULL if a pivot is not positive or there
 * is no room. */
VECTORISED Schur *schur_step(Schur *from, int slot, int count, int first, int with_rows) {
    const int width = from->width;
    for (; count; count--, slot++) {
        const double pivot = from->diagonal[slot], pull = from->rhs[slot];
        Schur *link = schur_new(from->end, from->limit, width, with_rows || count > 1 ? width : 0);
        if (!link || !(pivot > 0)) return NULL;
        const double inverse = 1 / pivot, *__restrict row = row_of(from, slot);
        const double *__restrict old_diagonal = from->diagonal, *__restrict old_rhs = from->rhs;
        double *__restrict multipliers = link->multipliers;
        double *__restrict diagonal = link->diagonal, *__restrict rhs = link->rhs;
        EACH_SLOT(j, first & ~7, width) {
            const double multiplier = row[j] * inverse;
            multipliers[j] = multiplier;
            diagonal[j] = old_diagonal[j] - multiplier * row[j];
            rhs[j] = old_rhs[j] - multiplier * pull;
        }
        link->parent = from;
        link->pivot_row = row;
        link->pivot = pivot;
        link->first = first & ~7;
        link->sign = from->sign;
        link->value = from->value + from->sign * pull * (pull * inverse);
        from = link;
    }
    return from;
}

/* A copy with only these slots, renumbered from 0. NULL if there is no room. */
static inline Schur *schur_compact(Schur *from, const int *slots, int count) {
    const int width = padded(count);
    Schur *link = schur_new(from->end, from->limit, width, width);
    if (!link) return NULL;
    for (int j = 0; j < width; j++) {
        const int source = slots[j < count ? j : 0];
        ((int *)link->multipliers)[j] = source;
        link->diagonal[j] = from->diagonal[source];
        link->rhs[j] = from->rhs[source];
    }
    link->parent = from;
    link->sign = from->sign;
    link->value = from->value;
    return link;
}

/* rhs[block] @ inv(matrix[block, block]) @ rhs[block]. Infinity if the block is not positive definite, or unknown.
 * `work` holds count * (count + 1). */
static inline double schur_form(Schur *link, int slot, int count, double *work) {
    if (count == 1 && link->diagonal[slot] > 0) return link->rhs[slot] * (link->rhs[slot] / link->diagonal[slot]);
    if (!link->rows) return INFINITY;
    const int stride = count + 1;
    for (int i = 0; i < count; i++) {
        const double *row = schur_row(link, slot + i) + slot;
        for (int j = i + 1; j < count; j++) work[i * stride + j] = row[j];
        work[i * stride + i] = link->diagonal[slot + i];
        work[i * stride + count] = link->rhs[slot + i];
    }
    double form = 0;
    for (int i = 0; i < count; i++) {
        const double *row = work + i * stride, inverse = 1 / row[i];
        if (!(row[i] > 0)) return INFINITY;
        form += row[count] * (row[count] * inverse);
        for (int k = i + 1; k < count; k++)
            for (int j = k; j <= count; j++) work[k * stride + j] -= row[k] * inverse * row[j];
    }
    return form;
}

#endif
