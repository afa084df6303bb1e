cimport cython

from ..arena cimport Arena
from ..linalg cimport BlockSolution
from ..rules cimport Rules
from .products cimport CrossProducts


cdef extern from "sweep.h" nogil:
    void shift_candidates(double* pull, double* spread, const double* direction, double along, double across, int count)
    bint any_gainer(
        const double* pull,
        const double* spread,
        const double* barrier,
        const double* direction,
        double along,
        double across,
        double least,
        int count,
    )


@cython.final
cdef class Sweep:
    # The candidates. Terms are numbered from 0 here; `labels` gives their numbers in the problem.
    cdef Arena arena
    cdef CrossProducts products
    cdef const double[::1] gradient  # the columns' products with the response
    cdef const int[::1] starts
    cdef const int[::1] labels
    cdef int[::1] term_of            # each label's term
    cdef int n_columns, n_terms, widest
    cdef readonly int capacity  # the most columns that the model can hold
    cdef double ridge                # added to the diagonal of the cross-products
    cdef int* wide_terms             # the terms that have several columns
    cdef int n_wide
    cdef size_t* block_at            # where each wide term's block starts in `blocks`
    cdef size_t block_total
    cdef double* first_spread        # `spread` and `blocks` of the empty model
    cdef double* first_blocks

    # The model. Its columns stand in the order of entry, those of one term together.
    cdef int size, df
    cdef int* members                # its terms
    cdef int* active                 # its columns
    cdef char* holds                 # by label: whether a term is a member
    cdef double* inverse             # the inverse of its cross-products, with rows `capacity` apart
    cdef double* coefficients
    cdef readonly double explained   # the fall in the residual sum of squares from the empty model
    cdef readonly double log_det     # the log determinant of its cross-products
    cdef double least_pivot          # the least relative pivot since the last reset
    cdef int drops                   # the terms dropped since the last reset

    # Every candidate column, regressed on the model. Adding a column would explain pull ** 2 / spread.
    cdef double** regressions        # row a: the coefficients of active column a
    cdef double* pull                # by column: its product with the model's residual
    cdef double* spread              # by column: its own residual sum of squares
    cdef double* blocks              # for wide terms, the residual cross-products of their columns
    cdef double* barrier             # huge for members and the columns of wide terms, else zero

    cdef double* block               # scratch for one term
    cdef double* vector
    cdef double* scratch             # for the model's columns

    cdef void reset(self) noexcept nogil
    cdef void add(self, int term) noexcept nogil
    # Drop the member at this place in `members`.
    cdef void drop(self, int place) noexcept nogil
    # Whether the rules let one term go and another come. Either may be -1, for none.
    cdef bint allows(self, Rules rules, int leaving, int entering) noexcept nogil
    # The answer's `form` is the sum of squares that adding the term would explain.
    cdef BlockSolution entry(self, int term) noexcept nogil
    # The answer's `form` is the sum of squares that is lost without these coefficients. The Cholesky factor is left in
    # `block`, and the solution in `vector`.
    cdef BlockSolution exit(
        self, const double* inverse, const double* coefficients, int first, int width
    ) noexcept nogil

    cdef void add_column(self, int column) noexcept nogil
    cdef void drop_column(self, int place) noexcept nogil
    cdef void shift(self, const double* direction, double along, double across) noexcept nogil


cdef inline int width_of(Sweep sweep, int term) noexcept nogil:
    return sweep.starts[term + 1] - sweep.starts[term]
