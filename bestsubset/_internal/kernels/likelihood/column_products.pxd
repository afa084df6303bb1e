cdef extern from "likelihood/column_products.h" nogil:
    void inner_products(double* out, const double** columns, const double* vector, int count, int rows) noexcept
    void combine(double* out, const double** columns, const double* factors, int count, int rows) noexcept
    void add_gram(
        double* matrix, double sign, const double** columns, const double* weight, int count, int rows
    ) noexcept
    enum: GATHERED
    void update_gram(
        double* matrix, const double** columns, const double* before, const double* after, int count, int rows,
        double** copies,
    ) noexcept
    void row_lengths(double* out, const double* lower, const double** columns, int count, int rows, double*) noexcept


cdef inline int padded(int rows) noexcept nogil:
    return (rows + 7) // 8 * 8
