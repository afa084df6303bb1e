/* The small linear algebra that the kernels share: vectors, orthogonal transformations, and triangular factors.
 *
 * At these sizes a call of BLAS or LAPACK costs more than the arithmetic. Matrices are stored row by row unless a
 * comment says otherwise, and `stride` is the distance between two rows. Golub and Van Loan, Matrix Computations,
 * chapters 3 to 5, describe the methods. Only the bounds that work on blocks of a fixed size keep loops of their own:
 * see linear/lanes.h and blocks/blocks.h.
 */
#ifndef BESTSUBSET_LINALG_H
#define BESTSUBSET_LINALG_H

#include <stddef.h>
#include <string.h>

#include "dispatch.h"

/* A Packet holds PACKET doubles in one vector register. AT reads or writes the Packet that starts at an address. */
#ifdef __GNUC__
#define PACKET 4
typedef double Packet __attribute__((vector_size(32), aligned(8), may_alias));
#define PACKET_SUM(v) (((v)[0] + (v)[2]) + ((v)[1] + (v)[3]))
#else
#define PACKET 1
typedef double Packet;
#define PACKET_SUM(v) (v)
#endif
#define AT(pointer) (*(Packet *)(pointer))

/* Vectors */

/* a @ b. Four separate sums keep the processor from waiting for each addition. */
VECTORISED double dot(const double *a, const double *b, int count) {
    const double *const end = a + count;
    Packet total = {0};
    if (count >= 4 * PACKET) {
        Packet sums[4] = {0};
        for (; end - a >= 4 * PACKET; a += 4 * PACKET, b += 4 * PACKET)
            for (int k = 0; k < 4; k++) sums[k] += AT(a + k * PACKET) * AT(b + k * PACKET);
        total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    for (; end - a >= PACKET; a += PACKET, b += PACKET) total += AT(a) * AT(b);
    double sum = PACKET_SUM(total);
    for (int i = 0; i < count % PACKET; i++) sum += a[i] * b[i];
    return sum;
}

/* out = base + factor * vector, as in BLAS's axpy. `out` may be either of the other two arrays. */
VECTORISED void add_multiple(double *out, const double *base, double factor, const double *vector, int count) {
    ptrdiff_t i = 0;
    for (; i + 4 * PACKET <= count; i += 4 * PACKET)
        for (ptrdiff_t k = i; k < i + 4 * PACKET; k += PACKET) AT(out + k) = AT(base + k) + factor * AT(vector + k);
    for (; i + PACKET <= count; i += PACKET) AT(out + i) = AT(base + i) + factor * AT(vector + i);
    for (int k = 0; k < count % PACKET; k++) out[i + k] = base[i + k] + factor * vector[i + k];
}

/* abs(values).max() */
VECTORISED double largest_magnitude(const double *values, int count) {
    double most = 0;
#pragma omp simd reduction(max : most)
    for (int i = 0; i < count; i++) most = most > fabs(values[i]) ? most : fabs(values[i]);
    return most;
}

/* squares = (block ** 2).sum(axis=0); products = block[:, -1] @ block */
VECTORISED void column_moments(const double *__restrict block, size_t stride, int rows, int columns,
                               double *__restrict squares, double *__restrict products) {
    for (int j = 0; j < columns; j++) squares[j] = products[j] = 0;
    for (int i = 0; i < rows; i++) {
        const double *row = block + i * stride, last = row[columns - 1];
        for (int j = 0; j < columns; j++) {
            squares[j] += row[j] * row[j];
            products[j] += row[j] * last;
        }
    }
}

/* Orthogonal transformations. There is a Householder reflection for each layout of a matrix, so that the inner loops
 * always run along memory. */

/* Reflect a block so that its first column is zero below the first row, and return that column's length. `work` has
 * room for one row. This form suits short columns. */
VECTORISED double reflect_row_major(double *__restrict block, size_t stride, int rows, int columns,
                                    double *__restrict work) {
    if (rows <= 0) return 0;
    double head = block[0], tail = 0;
    for (int i = 1; i < rows; i++) tail += block[i * stride] * block[i * stride];
    if (tail < 1e-280) return fabs(head);
    double length = sqrt(head * head + tail), pivot = head > 0 ? -length : length;
    head -= pivot;
    double factor = 1 / (pivot * head);
    for (int j = 1; j < columns; j++) work[j] = head * block[j];
    for (int i = 1; i < rows; i++) {
        const double *row = block + i * stride, entry = row[0];
        for (int j = 1; j < columns; j++) work[j] += entry * row[j];
    }
    for (int j = 1; j < columns; j++) {
        work[j] *= factor;
        block[j] += head * work[j];
    }
    for (int i = 1; i < rows; i++) {
        double *row = block + i * stride, entry = row[0];
        for (int j = 1; j < columns; j++) row[j] += entry * work[j];
        row[0] = 0;
    }
    block[0] = pivot;
    return length;
}

/* For a matrix stored column by column, `stride` apart. Fold the rows from `low` up to `high` of a column into its row
 * `pivot`, and apply the same reflection to the next `count` columns. The column must be zero between the rows `pivot`
 * and `low`. This form suits long columns. */
VECTORISED void reflect_column_major(double *column, int pivot, int low, int high, int count, size_t stride) {
    double below = 0;
#pragma omp simd reduction(+ : below)
    for (int i = low; i < high; i++) below += column[i] * column[i];
    /* The columns are scaled to about 1, so a smaller sum is only rounding error, and its use would underflow. */
    if (below > 1e-200) {
        const double diagonal = -copysign(sqrt(column[pivot] * column[pivot] + below), column[pivot]);
        const double head = column[pivot] - diagonal, factor = 1 / (diagonal * head);
        for (int c = 1; c <= count; c++) {
            double *__restrict other = column + c * stride;
            double product = 0;
#pragma omp simd reduction(+ : product)
            for (int i = low; i < high; i++) product += column[i] * other[i];
            product = factor * (product + head * other[pivot]);
            other[pivot] += product * head;
#pragma omp simd
            for (int i = low; i < high; i++) other[i] += product * column[i];
        }
        column[pivot] = diagonal;
    }
    for (int i = low; i < high; i++) column[i] = 0;
}

/* Merge the row `source` of a square matrix into the upper triangle that begins at row `start`, by Givens rotations. */
static inline void rotate_in(double *factor, int order, int source, int start) {
    double *spare = factor + (size_t)source * order;
    for (int i = start; i < order; i++) {
        double *row = factor + (size_t)i * order;
        const double length = sqrt(row[i] * row[i] + spare[i] * spare[i]);
        if (!(length > 0)) continue;
        const double cosine = row[i] / length, sine = spare[i] / length;
        for (int j = i; j < order; j++) {
            const double kept = row[j];
            row[j] = cosine * kept + sine * spare[j];
            spare[j] = cosine * spare[j] - sine * kept;
        }
    }
}

/* Triangular factors */

/* Safeguard: a squared pivot below this share of its diagonal entry is lost in rounding. */
#define LOST_PIVOT 1e-14

/* Overwrite a lower triangle with its Cholesky factor. Returns the least squared pivot as a share of its entry in
 * `scales`. A pivot that is lost in rounding is raised to LOST_PIVOT and uncoupled from the later ones. */
VECTORISED double cholesky(double *matrix, const double *scales, int size) {
    double least = 1;
    for (int j = 0; j < size; j++) {
        double *row = matrix + (size_t)j * size, pivot = row[j], scale = scales[j] > 1e-290 ? scales[j] : 1e-290;
        for (int k = 0; k < j; k++) pivot -= row[k] * row[k];
        least = pivot / scale >= least ? least : pivot / scale > -1 ? pivot / scale : -1;
        int lost = !(pivot > LOST_PIVOT * scale);
        row[j] = sqrt(lost ? LOST_PIVOT * scale : pivot);
        double reciprocal = lost ? 0 : 1 / row[j];
        for (int i = j + 1; i < size; i++) {
            double *later = matrix + (size_t)i * size, sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int k = 0; k < j; k++) sum += later[k] * row[k];
            later[j] = (later[j] - sum) * reciprocal;
        }
    }
    return least;
}

typedef struct {
    double form;  /* vector' inv(block) vector */
    double pivot; /* the least squared pivot, before `least_pivot` was imposed */
} BlockSolution;

/* For the block of one term, which mostly has a single column: overwrite the lower triangle with its Cholesky factor L
 * and the vector with inv(L) @ vector, in one pass. Squared pivots are raised to `least_pivot`. */
static inline BlockSolution solve_block(double *block, double *vector, int width, double least_pivot) {
    BlockSolution solved = {0, 1e300};
    for (int i = 0; i < width; i++) {
        double *row = block + (size_t)i * width, pivot = row[i];
        for (int j = 0; j < i; j++) {
            const double *earlier = block + (size_t)j * width;
            double entry = row[j];
            for (int k = 0; k < j; k++) entry -= row[k] * earlier[k];
            row[j] = entry / earlier[j];
            vector[i] -= row[j] * vector[j], pivot -= row[j] * row[j];
        }
        solved.pivot = pivot < solved.pivot ? pivot : solved.pivot;
        row[i] = sqrt(pivot > least_pivot ? pivot : least_pivot);
        vector[i] /= row[i];
        solved.form += vector[i] * vector[i];
    }
    return solved;
}

/* One more step of a pivoted Cholesky factorisation, whose `count` rows so far are in `rows`. `source` is the pivot's
 * row of the matrix. The step also updates the diagonal, and eliminates the pivot from `vector`. */
VECTORISED void cholesky_step(double *rows, int count, const double *__restrict source, int pivot,
                              double *__restrict vector, double *__restrict diagonal, int size) {
    double *row = rows + (size_t)count * size;
    const double scale = 1 / sqrt(diagonal[pivot]), lead = vector[pivot] * scale;
    for (int k = 0; k < size; k++) row[k] = source[k] * scale;
    for (int j = 0; j < count; j++) {
        const double *earlier = rows + (size_t)j * size, factor = earlier[pivot] * scale;
#pragma omp simd
        for (int k = 0; k < size; k++) row[k] -= factor * earlier[k];
    }
    for (int k = 0; k < size; k++) vector[k] -= lead * row[k], diagonal[k] -= row[k] * row[k];
}

/* vector = inv(lower) @ vector */
VECTORISED void solve_lower(const double *__restrict lower, double *__restrict vector, int size) {
    for (int j = 0; j < size; j++) {
        const double *row = lower + (size_t)j * size;
        double rest = vector[j];
        for (int k = 0; k < j; k++) rest -= row[k] * vector[k];
        vector[j] = rest / row[j];
    }
}

/* vector = inv(lower.T) @ vector */
VECTORISED void solve_transposed(const double *__restrict lower, double *__restrict vector, int size) {
    for (int j = size - 1; j >= 0; j--) {
        const double *row = lower + (size_t)j * size, value = vector[j] / row[j];
        vector[j] = value;
        if (value != 0)
            for (int k = 0; k < j; k++) vector[k] -= value * row[k];
    }
}

/* inverse = inv(triu(triangle)), size by size */
VECTORISED void invert_triangle(const double *__restrict triangle, size_t stride, int size,
                                double *__restrict inverse) {
    for (int i = size - 1; i >= 0; i--) {
        double *__restrict row = inverse + (size_t)i * size, scale = 1 / triangle[i * stride + i];
        for (int j = 0; j < size; j++) row[j] = 0;
        for (int k = i + 1; k < size; k++) {
            const double *later = inverse + (size_t)k * size, factor = -scale * triangle[i * stride + k];
            for (int j = k; j < size; j++) row[j] += factor * later[j];
        }
        row[i] = scale;
    }
}

/* inverse = inv(lower @ lower.T), with both of its triangles filled in */
VECTORISED void invert_factor(const double *__restrict lower, double *__restrict inverse, int size) {
    /* Row j of the inverse, from its diagonal on, follows from the later rows: lower.T @ inverse is triangular. */
    for (int j = size - 1; j >= 0; j--) {
        double *row = inverse + (size_t)j * size, reciprocal = 1 / lower[(size_t)j * size + j], sum = 0;
        for (int k = j + 1; k < size; k++) row[k] = 0;
        for (int i = j + 1; i < size; i++) {
            const double factor = -reciprocal * lower[(size_t)i * size + j], *later = inverse + (size_t)i * size;
#pragma omp simd
            for (int k = j + 1; k < size; k++) row[k] += factor * later[k];
        }
        for (int k = j + 1; k < size; k++) {
            sum += lower[(size_t)k * size + j] * row[k];
            inverse[(size_t)k * size + j] = row[k];
        }
        row[j] = reciprocal * (reciprocal - sum);
    }
}

/* Turn the inverse of a symmetric matrix into the inverse of that matrix without one row and column, whose entries
 * become zero. `out` may be `matrix`, and `column` is scratch. */
VECTORISED void sweep_out(double *out, const double *matrix, int pivot, double *__restrict column, int size) {
    memcpy(column, matrix + (size_t)pivot * size, size * sizeof(double));
    const double reciprocal = 1 / column[pivot];
    for (int j = 0; j < size; j++) {
        const double *from = matrix + (size_t)j * size, factor = column[j] * reciprocal;
        double *to = out + (size_t)j * size;
#pragma omp simd
        for (int k = 0; k < size; k++) to[k] = from[k] - factor * column[k];
        to[pivot] = 0;
    }
    memset(out + (size_t)pivot * size, 0, size * sizeof(double));
}

#endif
