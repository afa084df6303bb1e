"""Least squares on one subset, by QR. Every score that is reported comes from here, whatever path found the model."""

from libc.math cimport INFINITY

from ..linalg cimport dot, invert_triangle, reflect_row_major

# With more columns than this, we do not ask whether all are independent. The answer would take one long step, which
# neither Ctrl-C nor the time limit can interrupt.
cdef int MOST_CHECKED = 1000


cdef class LinearFitter(Fitter):
    def __init__(self, reduction, starts, bint intercept, double dependent, double perfect):
        super().__init__(starts, intercept)
        self.matrix, self.means, self.lengths = reduction.matrix, reduction.means, reduction.lengths
        self.triangular = reduction.triangular
        self.independent = reduction.n_columns <= MOST_CHECKED and reduction.independent
        self.total_weight, self.n_rows = reduction.total_weight, reduction.n_rows
        self.dependent, self.perfect = dependent, perfect
        self.most_columns = min(self.matrix.shape[0], self.matrix.shape[1] - 1)
        cdef size_t most = self.most_columns + 1
        self.columns = self.arena.ints(most)
        self.block = self.arena.doubles(self.matrix.shape[0] * most)
        self.inverse = self.arena.doubles(most * most)
        self.work = self.arena.doubles(2 * most)

    cdef void gather(self, const int* columns, int count, double* block) noexcept nogil:
        cdef const double* source
        cdef int i, j
        for i in range(self.matrix.shape[0]):
            source = &self.matrix[i, 0]
            for j in range(count):
                block[j] = source[columns[j]]
            block[count] = source[self.matrix.shape[1] - 1]
            block += count + 1

    cdef double project_out(self, const int* columns, int count, double* block, int width, double* work) noexcept nogil:
        cdef int j, height = 0 if self.triangular else self.matrix.shape[0]
        cdef double least = 1
        for j in range(count):
            if self.triangular:  # below this the column is zero already
                height = max(height, columns[j] + 1)
            least = min(least, reflect_row_major(block + <size_t>j * (width + 1), width, height - j, width - j, work))
        return least

    cdef double fit(self, const int* terms, int count) noexcept nogil:
        cdef int i, column, df = 0
        cdef double* row
        for i in range(count):
            for column in range(self.starts[terms[i]], self.starts[terms[i] + 1]):
                if df == self.most_columns:
                    return INFINITY
                self.columns[df] = column
                df += 1
        self.df = df
        self.gather(self.columns, df, self.block)
        if self.project_out(self.columns, df, self.block, df + 1, self.work) < self.dependent:
            return INFINITY
        if not self.independent:
            # Row i of the inverse has the reciprocal length of what the other columns leave of column i.
            invert_triangle(self.block, df + 1, df, self.inverse)
            for i in range(df):
                row = self.inverse + <size_t>i * df
                if not dot(row, row, df) * self.dependent * self.dependent <= 1:
                    return INFINITY
        self.rss = 0
        for i in range(df, self.matrix.shape[0]):
            self.rss += self.block[<size_t>i * (df + 1) + df] ** 2
        return max(self.rss, self.perfect)

    cdef void last_estimates(self, double* params, double* variances) noexcept nogil:
        cdef int df = self.df, i, j
        cdef double dispersion = self.rss / max(self.n_rows - df - self.n_leading, 1)
        cdef double level = self.means[self.means.shape[0] - 1], length, mean
        cdef double* response = self.work
        cdef double* leverage = self.work + df  # inverse.T @ scaled means
        cdef double* row
        invert_triangle(self.block, df + 1, df, self.inverse)
        for i in range(df):
            response[i] = self.block[<size_t>i * (df + 1) + df]
            leverage[i] = 0
        for i in range(df):
            row = self.inverse + <size_t>i * df
            length, mean = self.lengths[self.columns[i]], self.means[self.columns[i]]
            params[self.n_leading + i] = dot(row, response, df) / length
            variances[self.n_leading + i] = dispersion * dot(row, row, df) / length / length
            level -= mean * params[self.n_leading + i]
            for j in range(i, df):
                leverage[j] += mean / length * row[j]
        if self.n_leading:
            params[0] = level
            variances[0] = dispersion * (1 / self.total_weight + dot(leverage, leverage, df))
