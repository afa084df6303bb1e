# The small linear algebra that the kernels share. linalg.h documents each function.

cdef extern from "linalg.h" nogil:
    const double LOST_PIVOT

    ctypedef struct BlockSolution:
        double form, pivot

    double dot(const double* a, const double* b, int count) noexcept
    void add_multiple(double* out, const double* base, double factor, const double* vector, int count) noexcept
    double largest_magnitude(const double* values, int count) noexcept
    void column_moments(
        const double* block, size_t stride, int rows, int columns, double* squares, double* products
    ) noexcept

    double reflect_row_major(double* block, size_t stride, int rows, int columns, double* work) noexcept
    void reflect_column_major(double* column, int pivot, int low, int high, int count, size_t stride) noexcept
    void rotate_in(double* factor, int order, int source, int start) noexcept

    double cholesky(double* matrix, const double* scales, int size) noexcept
    BlockSolution solve_block(double* block, double* vector, int width, double least_pivot) noexcept
    void cholesky_step(
        double* rows, int count, const double* source, int pivot, double* vector, double* diagonal, int size
    ) noexcept
    void solve_lower(const double* lower, double* vector, int size) noexcept
    void solve_transposed(const double* lower, double* vector, int size) noexcept
    void invert_triangle(const double* triangle, size_t stride, int size, double* inverse) noexcept
    void invert_factor(const double* lower, double* inverse, int size) noexcept
    void sweep_out(double* out, const double* matrix, int pivot, double* column, int size) noexcept
