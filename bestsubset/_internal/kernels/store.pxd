from cpython.pythread cimport PyThread_type_lock

from .arena cimport Arena
from .fitter cimport Fitter
from .rules cimport Rules
from .scale cimport ScoreScale
from .ranked_list cimport ScoredModel, RankedList

# What a search sets out to prove. They combine as bits.
cpdef enum Goal:
    TOP = 1    # the best models overall
    HULL = 2   # the models that the q table is made of; needed only where some term has several columns
    SIZES = 4  # the best models of each size


cdef class Store:
    cdef Arena arena
    cdef PyThread_type_lock lock
    cdef Rules rules
    cdef const int[::1] widths  # by term: its df, unless some of its columns are redundant in a model
    cdef object rank_of  # None, or a function from a model's terms to its df, or to -1 if it is not admissible
    cdef object error    # what that function has raised, if anything
    cdef const double[::1] penalty  # by df: what the criterion adds to the scaled deviance
    cdef ScoreScale scale       # turns a deviance into the criterion, without its penalty
    cdef ScoreScale likelihood  # turns a deviance into -2 log-likelihood
    cdef readonly double perfect  # a deviance up to this counts as a perfect fit
    cdef double relative_tie, root_tie  # deviances tie within this share, plus this distance between their square roots
    cdef readonly int min_size, max_size, max_df
    cdef readonly int max_excess  # the most by which a model's df can exceed its size
    cdef public long long failures  # fits that returned NaN

    # These serve `keep_within`. When every model near the best is wanted, `top` holds only the best.
    cdef bint keeps_near
    cdef double within           # the most by which a score may exceed the best
    cdef dict nearby               # from terms to (score, df, deviance). Some are no longer near the best
    cdef Py_ssize_t most_near, next_weeding  # the most that `nearby` may hold, and its length at the next `weed`
    cdef readonly bint overflowed  # whether more than `most_near` models were near the best

    cdef RankedList top
    cdef RankedList* by_size
    cdef RankedList* by_df
    cdef int* corners  # scratch: the df at the corners of the lower convex hull of (df, -2 logL)

    # A model whose deviance exceeds the limit is of no interest. Limits only fall, so they are read without the lock.
    cdef long long version   # rises whenever the limits may have changed
    cdef double* top_limit   # by df
    cdef double* hull_limit  # by df
    cdef double* size_limit  # by size, then by df - size. An entry also holds for every greater df

    # The limit for a model, over the given goals.
    cdef double limit(self, int goals, int size, int df) noexcept nogil
    # The df of a model, its terms ascending. It exceeds `max_df` if one of the terms adds nothing to the others.
    cdef int df_of(self, const int* terms, int size) noexcept nogil
    # Whether a model, its terms ascending, keeps the rules and the limits on size and df.
    cdef bint admits(self, const int* terms, int size) noexcept nogil
    # Keep a model, its terms ascending, if it is admissible, new and good enough. Any thread may call it.
    cdef void offer(self, const int* terms, int size, double deviance) noexcept nogil
    # Fit an admissible model and offer it. Returns its deviance; infinity if it is not admissible.
    cdef double consider(self, Fitter fitter, const int* terms, int size) noexcept nogil
    # Whether a perfect fit with these terms and this df would be kept for one of the goals. For the best of a size,
    # a wider model with a lower penalty counts too.
    cdef bint wants_perfect(self, int goals, const int* terms, int size, int df) noexcept nogil

    cdef void keep_near(self, const ScoredModel* model) noexcept nogil
    # Remove from `nearby` the models that are no longer near the best.
    cdef weed(self)
    # The distance within which another deviance ties with this one.
    cdef double tie(self, double deviance) noexcept nogil
    cdef ScoredModel describe(self, const int* terms, int size, int df, double deviance) noexcept nogil
    cdef double limit_set_by(self, const ScoredModel* worst, int df, double distance=*) noexcept nogil
    cdef void lower_size_limits(self, int size) noexcept nogil
    cdef void lower_hull_limits(self) noexcept nogil
    # -2 log-likelihood of the best model with this df.
    cdef double height(self, int df) noexcept nogil
