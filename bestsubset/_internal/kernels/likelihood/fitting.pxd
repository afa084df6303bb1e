from ..branch cimport Branch
from ..search cimport Node, Search
from .fitter cimport LikelihoodFitter


# As `Store.consider`, for the first `size` terms of `search.model`. A fit that ends short of its maximum gives NaN, and
# voids the proof.
cdef double consider_likelihood(Search search, LikelihoodFitter fitter, int size) noexcept nogil


cdef class FittingBranch(Branch):
    cdef LikelihoodFitter solver  # the same object as `fitter`, declared so that the subclass's fields can be read
    cdef int* subset              # scratch: the terms of a fit, the fixed ones first

    # Put the node's terms into `subset`, apart from the term `skipped`, and return their number.
    cdef int list_terms(self, const Node* node, int skipped) noexcept nogil
    # A lower bound for the subsets of `subset`. A fit that ends short of its maximum gives zero, which bounds nothing.
    cdef double fit_subset(self, int count) noexcept nogil
    # A lower bound for the node's models that lack the term `skipped`, or for all of them if that is -1.
    cdef double fit_all(self, const Node* node, int skipped) noexcept nogil
