/* The products of long columns that Newton's method and the dual bounds need: X b, X' v, X' W X and the leverages. A
 * matrix is an array of pointers to its columns, which are padded with zeros to a multiple of 8 rows. */
#ifndef BESTSUBSET_COLUMN_PRODUCTS_H
#define BESTSUBSET_COLUMN_PRODUCTS_H

#include <stddef.h>

#include "elementary.h"
#include "linalg.h"

#ifdef __GNUC__
#define PREFETCH(pointer) __builtin_prefetch(pointer)
#else
#define PREFETCH(pointer) ((void)0)
#endif

/* Tuning: rows taken at a time, so that a tile's columns stay in the first-level cache. */
#define ROW_BLOCK 512

/* out = columns.T @ vector */
VECTORISED void inner_products(double *out, const double *const *columns, const double *vector, int count, int rows) {
    for (int j = 0; j < count; j += 4) {
        const double *column[4];
        Packet sums[8] = {0};
        for (int a = 0; a < 4; a++) column[a] = columns[j + a < count ? j + a : j];
        for (int i = 0; i < rows; i += 2 * PACKET)
            for (int a = 0; a < 4; a++) {
                sums[a] += AT(vector + i) * AT(column[a] + i);
                sums[4 + a] += AT(vector + i + PACKET) * AT(column[a] + i + PACKET);
            }
        double totals[4];
        for (int a = 0; a < 4; a++) totals[a] = PACKET_SUM(sums[a] + sums[4 + a]);
        for (int a = 0; a < 4 && j + a < count; a++) out[j + a] = totals[a];
    }
}

/* out = columns @ factors. Few columns at a time keep the reading from memory sequential. */
VECTORISED void combine(double *out, const double *const *columns, const double *factors, int count, int rows) {
    for (int first = 0; first < rows; first += 4 * ROW_BLOCK) {
        const int last = first + 4 * ROW_BLOCK < rows ? first + 4 * ROW_BLOCK : rows;
        memset(out + first, 0, (last - first) * sizeof(double));
        for (int j = 0; j < count; j += 6) {
            const double *column[6];
            double factor[6];
            for (int a = 0; a < 6; a++) {
                column[a] = columns[j + a < count ? j + a : j];
                factor[a] = j + a < count ? factors[j + a] : 0;
            }
            for (int i = first; i < last; i += PACKET) {
                Packet sum = AT(out + i);
                for (int a = 0; a < 6; a++) sum += factor[a] * AT(column[a] + i);
                AT(out + i) = sum;
            }
        }
    }
}

/* The lower triangle of matrix += sign * columns.T @ (weight * columns), in tiles of 3 by 3. */
VECTORISED void add_gram(double *matrix, double sign, const double *const *columns, const double *weight, int count,
                         int rows) {
    for (int first = 0; first < rows; first += ROW_BLOCK) {
        int last = first + ROW_BLOCK < rows ? first + ROW_BLOCK : rows;
        for (int j = 0; j < count; j += 3)
            for (int k = 0; k <= j; k += 3) {
                const double *left[3], *right[3];
                Packet sums[9] = {0};
                for (int a = 0; a < 3; a++) {
                    left[a] = columns[j + a < count ? j + a : j];
                    right[a] = columns[k + a < count ? k + a : k];
                }
                for (int i = first; i < last; i += PACKET)
                    for (int a = 0; a < 3; a++) {
                        Packet weighted = AT(weight + i) * AT(left[a] + i);
                        for (int b = 0; b < 3; b++) sums[3 * a + b] += weighted * AT(right[b] + i);
                    }
                double totals[9];
                for (int a = 0; a < 9; a++) totals[a] = PACKET_SUM(sums[a]);
                for (int a = 0; a < 3 && j + a < count; a++)
                    for (int b = 0; b < 3 && k + b <= j + a; b++)
                        matrix[(size_t)(j + a) * count + k + b] += sign * totals[3 * a + b];
            }
    }
}

/* Tuning: rows gathered at a time. */
#define GATHERED 256

/* As `add_gram` with the weights after - before, at a cost that grows with the rows in which these differ.
   `copies` is scratch: count + 1 columns of GATHERED rows. */
VECTORISED void update_gram(double *matrix, const double *const *columns, const double *before, const double *after,
                            int count, int rows, double *const *copies) {
    int changed[GATHERED];
    for (int i = 0; i < rows;) {
        int found = 0;
        for (; i < rows && found < GATHERED; i++) {
            changed[found] = i;
            found += before[i] != after[i];
        }
        for (int k = 0; k < found; k++) copies[count][k] = after[changed[k]] - before[changed[k]];
        for (int j = 0; j < count; j++) {
            const double *__restrict column = columns[j];
            double *__restrict copy = copies[j];
            for (int k = 0; k < found; k++) copy[k] = column[changed[k]];
        }
        for (; found % PACKET; found++) copies[count][found] = 0;
        add_gram(matrix, 1, (const double *const *)copies, copies[count], count, found);
    }
}

/* out[i] = the length of inv(lower) @ (row i of the columns). `solved` is scratch: 32 numbers for each column. */
VECTORISED void row_lengths(double *out, const double *lower, const double *const *columns, int count, int rows,
                            double *__restrict solved) {
    enum { SPAN = 32 };
    for (int i = 0; i < rows; i += SPAN) {
        const int span = rows - i < SPAN ? rows - i : SPAN;
        double squares[SPAN] = {0};
        for (int j = 0; j < count; j++) {
            const double *row = lower + (size_t)j * count, reciprocal = 1 / row[j];
            double *own = solved + j * SPAN;
            Packet sums[SPAN / PACKET];
            if (span == SPAN) memcpy(own, columns[j] + i, SPAN * sizeof(double)); /* a fixed size is copied in line */
            else memcpy(own, columns[j] + i, span * sizeof(double));
            for (int a = 2 * SPAN; a < 3 * SPAN && i + a < rows; a += 8) PREFETCH(columns[j] + i + a);
            for (int a = 0; a < SPAN / PACKET; a++) sums[a] = AT(own + a * PACKET);
            for (int k = 0; k < j; k++)
                for (int a = 0; a < SPAN / PACKET; a++) sums[a] -= row[k] * AT(solved + k * SPAN + a * PACKET);
            for (int a = 0; a < SPAN / PACKET; a++) {
                sums[a] *= reciprocal;
                AT(own + a * PACKET) = sums[a];
                AT(squares + a * PACKET) += sums[a] * sums[a];
            }
        }
        for (int a = 0; a < span; a++) out[i + a] = sqrt(squares[a]);
    }
}

#endif
