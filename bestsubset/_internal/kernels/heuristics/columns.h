/* Passes over all columns of X, for wide data. The products use a copy in 16-bit integers, which is a quarter of the
 * size and exact enough to rank columns. */
#ifndef BESTSUBSET_COLUMNS_H
#define BESTSUBSET_COLUMNS_H

#include <stddef.h>

#include "dispatch.h"

/* Unit vectors are stored in units of 1 / UNIT. By Cauchy-Schwarz no sum of their products overflows 32 bits. */
#define UNIT 32767.0
#define PRODUCT_UNIT ((float)(1 / (UNIT * UNIT)))

#ifdef __GNUC__
#define prefetch(address) __builtin_prefetch(address, 0, 2)
#else
#define prefetch(address) ((void)0)
#endif

/* mean = shares @ x; x = (x - mean) * roots; returns x @ x */
VECTORISED double centre_column(double* __restrict x, const double* __restrict shares, const double* __restrict roots,
                                int n, double* mean) {
    double first = 0, rest = 0, squares = 0;
#pragma omp simd simdlen(32) reduction(+ : first)
    for (int i = 0; i < n; i++) first += shares[i] * x[i];
    /* The second pass takes up the rounding of the first, which matters for a column far from zero. */
#pragma omp simd simdlen(32) reduction(+ : rest)
    for (int i = 0; i < n; i++) rest += shares[i] * (x[i] - first);
#pragma omp simd simdlen(32) reduction(+ : squares)
    for (int i = 0; i < n; i++) {
        x[i] = (x[i] - first - rest) * roots[i];
        squares += x[i] * x[i];
    }
    *mean = first + rest;
    return squares;
}

VECTORISED void scale_column(double* x, double factor, int n) {
    for (int i = 0; i < n; i++) x[i] *= factor;
}

/* out = round(x * UNIT), for entries from -1 to 1 */
VECTORISED void round_column(const double* __restrict x, short* __restrict out, int n) {
    for (int i = 0; i < n; i++) out[i] = (short)((int)(x[i] * UNIT + 32768.5) - 32768);
}

/* out = columns @ vector */
VECTORISED void products_with_one(const short* columns, int count, const short* vector, int n, float* out) {
    for (int j = 0; j < count; j++, columns += n) {
        int sum = 0;
        for (int i = 0; i < n; i++) sum += columns[i] * vector[i];
        out[j] = PRODUCT_UNIT * (float)sum;
    }
}

/* out = columns[chosen] @ vector, four columns at a time. `out` needs room for a multiple of four. */
VECTORISED void products_of_chosen(const short* columns, const int* chosen, int count, const short* vector, int n,
                                   float* out) {
    for (int j = 0; j < count; j += 4) {
        const short* a = columns + (size_t)chosen[j] * n;
        const short* b = j + 1 < count ? columns + (size_t)chosen[j + 1] * n : a;
        const short* c = j + 2 < count ? columns + (size_t)chosen[j + 2] * n : a;
        const short* e = j + 3 < count ? columns + (size_t)chosen[j + 3] * n : a;
        int sa = 0, sb = 0, sc = 0, se = 0;
        for (int i = 0; i < n; i++)
            sa += a[i] * vector[i], sb += b[i] * vector[i], sc += c[i] * vector[i], se += e[i] * vector[i];
        out[j] = PRODUCT_UNIT * (float)sa, out[j + 1] = PRODUCT_UNIT * (float)sb;
        out[j + 2] = PRODUCT_UNIT * (float)sc, out[j + 3] = PRODUCT_UNIT * (float)se;
    }
}

/* out = vectors[:4] @ columns.T, two columns at a time so that each load serves several products */
VECTORISED void products_with_four(const short* columns, int count, const short* vectors, int n, float* out,
                                   size_t stride) {
    const short *a = vectors, *b = a + n, *c = b + n, *d = c + n;
    for (int j = 0; j < count; j += 2) {
        int k = j + 1 < count ? j + 1 : j;
        const short *x = columns + (size_t)j * n, *z = columns + (size_t)k * n;
        int xa = 0, xb = 0, xc = 0, xd = 0, za = 0, zb = 0, zc = 0, zd = 0;
        for (int i = 0; i < n; i++) {
            xa += x[i] * a[i], xb += x[i] * b[i], xc += x[i] * c[i], xd += x[i] * d[i];
            za += z[i] * a[i], zb += z[i] * b[i], zc += z[i] * c[i], zd += z[i] * d[i];
        }
        out[j] = PRODUCT_UNIT * (float)xa, out[stride + j] = PRODUCT_UNIT * (float)xb;
        out[2 * stride + j] = PRODUCT_UNIT * (float)xc, out[3 * stride + j] = PRODUCT_UNIT * (float)xd;
        out[k] = PRODUCT_UNIT * (float)za, out[stride + k] = PRODUCT_UNIT * (float)zb;
        out[2 * stride + k] = PRODUCT_UNIT * (float)zc, out[3 * stride + k] = PRODUCT_UNIT * (float)zd;
    }
}

VECTORISED float weighted_square(const short* column, const float* weights, int n) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++) sum += weights[i] * (float)column[i] * (float)column[i];
    return PRODUCT_UNIT * sum;
}

#endif
