from .arena cimport Arena
from .bound_check cimport CHECKING, BoundChecker
from .fitter cimport Fitter
from .rules cimport Decisions, Rules
from .store cimport Store

# What `prepare` answers, other than a term to split on.
cdef enum:
    DONE = -1   # every model of the node is settled or deferred
    AGAIN = -2  # some terms have been ruled out, and the rest of the node remains
    HALVE = -3  # the upper and the lower half of the open levels should be searched apart

# The models that hold the fixed terms and any of the free ones. A model's level is its df or its size: see `by_df`.
cdef struct Node:
    int* terms           # the free terms. The rules may have decided some of them already
    double* without      # by free term: a lower bound on the deviance of the node's models that lack that term
    int count  # the number of free terms
    int fixed            # the fixed terms are `Search.fixed_terms[:fixed]`
    int fixed_df, free_df  # the df of the fixed terms, and of all free terms together
    int lo, hi           # the levels outside this range are closed
    int least, greatest  # the levels outside this range belong to another node
    double* lower_bound  # by level: a bound on the deviance. Only the entries from lo to hi mean anything
    double deviance      # a lower bound on the deviance of the model with every free term in
    double share         # the node's share of the whole search, for the progress bar
    int depth            # in `Branch`: the number of terms dropped since the root
    int perfect_fit_df   # if positive, a model with so many df is expected to fit perfectly


cdef class Search:
    cdef Arena arena
    cdef Store store
    cdef Rules rules
    cdef Decisions decisions
    cdef Fitter fitter
    cdef BoundChecker checker  # None unless this is a checking build
    cdef int* widths  # by term: its df in the fitter, which may lack redundant columns
    cdef int n_levels  # the length of every array by level

    cdef int goal, proved  # bits of `Goal`: what this run must prove, and what earlier runs have proven
    cdef bint by_df        # whether a level is a df. Otherwise it is a number of terms
    cdef bint visits_all   # whether this is an enumeration, which no bound may cut short

    # Bounds carry rounding: a bound b stands for the deviance (sqrt(b / (1 + relative_margin)) - root_margin) ** 2.
    cdef double relative_margin, root_margin
    cdef double* cutoff     # by level: a lower bound above it prunes the level. `narrow` keeps it current for its node
    cdef long long version  # the store's `version` when `cutoff` was computed

    cdef int* fixed_terms
    cdef int* free_terms
    cdef int* model            # scratch: the terms of one model, ascending
    cdef int* listed           # scratch: a number for each free term
    cdef int* least_df         # scratch: by k, the df of the narrowest k free terms
    cdef double* split_bounds  # the lower bounds of the nodes of `split`, a row for each

    cdef double deadline
    cdef bint stopping
    # `must_stop` reads the clock only once in `clock_period` calls, and next after `until_clock` more.
    cdef int clock_period, until_clock
    cdef list deferred  # the tasks that the current run hands back
    cdef readonly double finished  # the share of the search that the current call has settled
    cdef readonly long long nodes
    # The work of the current call, counted from its operations, in units of about a nanosecond. Zero if not known.
    cdef readonly double work

    # Work on a node whose free terms are in ascending order, and whose model of the fixed terms is settled. Returns a
    # term to split on, DONE, AGAIN or HALVE. The base class splits on the first term.
    cdef int prepare(self, Node* node) noexcept nogil

    # Prune the levels at the ends of the range whose bounds pass their cutoffs. Returns whether any stays open.
    cdef bint narrow(self, Node* node) noexcept nogil
    # Close the levels at which even a perfect fit would lose its tie. The node's terms must ascend.
    cdef bint narrow_by_ties(self, Node* node) noexcept nogil
    # Fit and offer the model of the first `fixed` fixed terms and `count` more. Infinity if it is not admissible.
    cdef double consider(self, int fixed, const int* more, int count) noexcept nogil
    # Put the terms of the same model into `model`, in ascending order.
    cdef void assemble(self, int fixed, const int* more, int count) noexcept nogil
    cdef void set_margins(self, double relative, double root) noexcept nogil
    # The cutoff: the greatest bound that a model of this size and df can have and still be of interest.
    cdef double cutoff_of(self, int size, int df) noexcept nogil
    # A bound less the margins for rounding, which is what it proves.
    cdef double without_margins(self, double bound) noexcept nogil
    cdef bint must_stop(self) noexcept nogil
    # Hand the node back as a task. `decisions` must hold exactly the node's decisions.
    cdef void defer(self, Node* node) noexcept nogil
    cdef object task_of(self, Node* node)
    # Compute `cutoff` anew, for terms of one column.
    cdef void refresh(self) noexcept nogil

    cdef void split(self, Node* node) noexcept nogil
    cdef void lay_out(self, Node* node) noexcept nogil
    cdef void narrow_by_widths(self, Node* node) noexcept nogil
    cdef void check_levels(self, const Node* node) noexcept nogil
    cdef void check_closed(self, const Node* node, int term, signed char state) noexcept nogil


# For the checking build, in which `narrow` checks every bound and closed level by itself. Call these where models are
# given up in another way. They compile to nothing in other builds.

cdef inline void check_fixing(Search search, const Node* node, int term, signed char state) noexcept nogil:
    # One of the node's free terms is about to be decided, and no other node takes the models that disagree.
    if CHECKING and search.checker is not None:
        search.check_closed(node, term, state)


cdef inline void check_settled(Search search, const Node* node) noexcept nogil:
    # None of the node's models will be looked at again.
    check_fixing(search, node, -1, 0)


cdef inline int lowest_level(Search search, const Node* node) noexcept nogil:
    return node.fixed_df if search.by_df else node.fixed


cdef inline int highest_level(Search search, const Node* node) noexcept nogil:
    return node.fixed_df + node.free_df if search.by_df else node.fixed + node.count


cdef inline void raise_bounds(Node* node, double bound) noexcept nogil:
    cdef int level
    for level in range(node.lo, node.hi + 1):
        node.lower_bound[level] = max(node.lower_bound[level], bound)
