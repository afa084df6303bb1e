/* The block bound on the cost of dropping columns from a least-squares model, and the data that its parts share.
 *
 * Let beta be the model's coefficients, and V the inverse of its cross-products. Dropping the set D of columns
 * raises the residual sum of squares by beta_D' inv(V_DD) beta_D, which is the cost of D. Take a block-diagonal
 * Lambda for which M = Lambda - V is positive semi-definite, any vector w, and c = beta + M w. Then the cost is at
 * least
 *
 *     the sum over the blocks B of c_S' inv(Lambda_SS) c_S, where S is the part of D in B, less w' M w.
 *
 * To see why, write the cost as the maximum of 2 u' beta - u' V u over the u that are zero outside D. Since
 * (u - w)' M (u - w) >= 0, that expression is at least 2 u' c - u' Lambda u - w' M w, whose maximum is the bound.
 *
 * The sum separates, so each block is minimised over its own patterns S. partition.h chooses the blocks, majorant.h
 * chooses Lambda, and ascent.h chooses w. Those choices only affect how tight the bound is. The proof rests on
 * `is_definite`, patterns.h and `evaluate`. Frangioni, Gentile and Hungerford (2020) use such blocks, of size 2.
 */
#ifndef BESTSUBSET_BLOCKS_H
#define BESTSUBSET_BLOCKS_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"
#include "quadratic.h"

#define SIDE 8 /* the most columns in a block */
#define PATTERNS (1 << SIDE)
/* A slot is a place for a column in a block. Blocks are merged while they fit, so about half the slots are in use. */
#define MOST_SLOTS (2 * MOST_COLUMNS + SIDE)

/* These only tune the speed. */
#define SAMPLES 32       /* the number of steps of the ascent that are remembered */
#define RANK 16          /* the rank of the dual matrix from which Lambda is estimated */
#define NEGLIGIBLE 1e-12 /* a smaller entry of a dependence is taken for zero, and recorded in `neglected` */

/* This carries the proof. */
#define ROUNDING 1e-4f /* the relative error of a sum of costs in single precision, at the most */

#define HUGE_COST 1e30f
#define EACH(i) for (int i = 0; i < SIDE; i++)

typedef double Tile[SIDE][SIDE];

/* A pattern is a bit mask of the block's columns that are dropped. */
typedef struct {
    ALIGNED double reciprocals[PATTERNS]; /* by pattern: 1 / the pivot of the pattern's last column */
    double multipliers[PATTERNS];         /* at 2^k + pattern: column k's multiple of the pattern's last column */
    int32_t tags[PATTERNS];               /* by pattern: the pattern, plus BARRED if no model of interest has it */
    int32_t keys[PATTERNS];               /* by pattern: its cost as a float, with its tag in the last bits */
    Tile own;                             /* V on this block, with a margin for rounding */
    Tile precision;                       /* the inverse of `own` */
    Tile cover;                           /* M on this block, before it is scaled to make M definite */
    Tile root, inverse_root;              /* the Cholesky factor of Sigma (see majorant.h), and its inverse */
    Tile nulls;                           /* each row is the part of one exact dependence that lies in this block */
    double surcharges[SIDE];              /* what it costs to keep each column: see `open_levels` in bound.pyx */
    int n_nulls;
    double neglected; /* the largest entry of a dependence that was taken for zero */
    int size; /* the number of columns */
    int columns[SIDE]; /* their places in the quadratic */
    int idle;     /* a mask of the slots whose rows of V are zero: the padding, and one for each dependence */
    int counted;  /* a mask of the columns that count towards the level */
    int levels;   /* the levels that dropping one counted column removes */
    int follows;  /* whether the block continues the previous block's term, which has more than SIDE columns */
    float least[SIDE + 1]; /* by the number of counted columns dropped: the least cost */
    int cheapest[SIDE + 1]; /* likewise: the pattern that has the least cost */
} Block;

/* What is kept of each column from one node to the next, so that the ascent need not start afresh. */
typedef struct {
    double w, samples[SAMPLES], factor[RANK];
} Memory;

#define RANGE_ROWS 32 /* the rows that `widen_ranges` takes at a time */

/* The u of each pattern of a block, where these are chosen beforehand: see multipliers.h. */
typedef struct {
    ALIGNED double u[SIDE][PATTERNS];
    double squares[PATTERNS];     /* u' Lambda u, in units of `unit` ** 2 */
    float scaled[PATTERNS][SIDE]; /* the first `count` rows: the u that are in use, divided by `largest` */
    double largest[SIDE], unit;
    int count;
} Multipliers;

/* What a rehearsal expects of a node. Costs are in units of `unit` ** 2. */
typedef struct {
    double c[MOST_SLOTS], unit;
    float price;   /* what dropping one more level costs */
    float surplus; /* by how much the bound exceeds what closes the node */
    int decided;   /* the counted columns that the bound would fix */
} Outlook;

/* Column j of block b has the slot SIDE * b + j. Matrices are `width` square. */
typedef struct {
    int count, n_blocks, width;
    int most_merged; /* terms share a block up to this many columns */
    Block *blocks;
    Multipliers *listed; /* by block; NULL if each pattern takes its best u */
    double *excess;  /* M */
    double *scratch; /* scratch: a matrix */
    float *scaled;   /* scratch: a matrix in single precision */
    float *sums;     /* rows of costs by levels dropped, one for each block and one more */
    double margin;   /* the relative rounding error of a factorisation, at the most */
    double stretch;  /* the factor on `cover` that last made M definite */
    int steps;       /* the steps of ascent since the memory was cleared */
    double beta[MOST_SLOTS], w[MOST_SLOTS], samples[SAMPLES][MOST_SLOTS + SIDE], factor[MOST_SLOTS][RANK];
    double spread[MOST_SLOTS]; /* the square roots of Lambda's diagonal */
    float kept[MOST_SLOTS];    /* how often the steps kept each column */
    float mass;                /* the value of `kept` for a column that every step kept */
    float overlap[MOST_COLUMNS]; /* by column: the sum of its squared correlations in V */
} Relaxation;

INLINED void combine_doubles(const double *__restrict matrix, ptrdiff_t stride, int rows,
                             const double *__restrict weights, double *__restrict out, const int span) {
    double first[SIDE] = {0}, second[SIDE] = {0}, third[SIDE] = {0};
    for (int i = 0; i < rows; i++) {
        const double *row = matrix + i * stride, weight = weights[i];
        SIMD EACH(j) {
            first[j] += weight * row[j];
            if (span > 1) second[j] += weight * row[SIDE + j];
            if (span > 2) third[j] += weight * row[2 * SIDE + j];
        }
    }
    SIMD EACH(j) {
        out[j] = first[j];
        if (span > 1) out[SIDE + j] = second[j];
        if (span > 2) out[2 * SIDE + j] = third[j];
    }
}

/* out = weights @ matrix[:rows, :columns], with the sums held in registers. `columns` is a multiple of SIDE. */
INLINED void weigh_rows(const double *matrix, ptrdiff_t stride, int rows, int columns, const double *weights,
                        double *out) {
    int at = 0;
    for (; columns - at >= 3 * SIDE && columns - at != 4 * SIDE; at += 3 * SIDE)
        combine_doubles(matrix + at, stride, rows, weights, out + at, 3);
    for (; columns - at >= 2 * SIDE; at += 2 * SIDE) combine_doubles(matrix + at, stride, rows, weights, out + at, 2);
    if (at < columns) combine_doubles(matrix + at, stride, rows, weights, out + at, 1);
}

/* out = left @ right, for tiles whose rows lie these distances apart */
INLINED void multiply(const double *__restrict left, ptrdiff_t left_stride, const double *__restrict right,
                      ptrdiff_t right_stride, double *__restrict out, ptrdiff_t out_stride) {
    EACH(i) combine_doubles(right, right_stride, SIDE, left + i * left_stride, out + i * out_stride, 1);
}

/* The lower Cholesky factor of a tile, and its inverse. Both are zero in the idle slots. False if there is none. */
INLINED int factorise(Tile matrix, int idle, Tile root, Tile inverse) {
    Tile rest;
    memcpy(rest, matrix, sizeof(Tile));
    EACH(i) EACH(j) inverse[i][j] = i == j, root[i][j] = 0;
    EACH(j) {
        if (!(idle >> j & 1) && !(rest[j][j] > 0)) return 0;
        const double scale = idle >> j & 1 ? 0 : 1 / sqrt(rest[j][j]);
        double row[SIDE], solved[SIDE];
        SIMD EACH(k) row[k] = rest[j][k] * scale, solved[k] = inverse[j][k] *= scale;
        root[j][j] = row[j];
        for (int i = j + 1; i < SIDE; i++) {
            const double entry = root[i][j] = row[i];
            SIMD EACH(k) rest[i][k] -= entry * row[k], inverse[i][k] -= entry * solved[k];
        }
    }
    return 1;
}

INLINED void transpose(Tile matrix, Tile out) { EACH(i) EACH(j) out[i][j] = matrix[j][i]; }

#endif
