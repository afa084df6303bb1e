from .likelihood cimport Likelihood


cdef extern from "likelihood/risk.h" nogil:
    ctypedef struct EventTime:
        int begin, events, end, oldest, exits, terms, opens

    ctypedef struct Risk:
        int n_groups, n_terms
        const EventTime* groups
        const double* prior
        const int* exit_rows
        const int* exit_group
        const double* fraction
        const double* share

    ctypedef struct HazardArrays:
        double* hazard
        double* reciprocal
        double* carry
        double* leaving
        double* shift
        double* eta

    double earlier_hazard(const Risk* risk, const HazardArrays* now, int row, int group) noexcept
    void weighted_exp(double* out, const double* prior, const double* values, int count) noexcept
    double log_and_invert(double* totals, const double* share, int count) noexcept
    void risk_means(const Risk*, const HazardArrays*, const double** columns, double** means, int count) noexcept
    double risk_moments(const Risk*, const HazardArrays*, const double* change, double* moments) noexcept


cdef class CoxLikelihood(Likelihood):
    cdef Risk risk
    cdef bint has_exits
    cdef HazardArrays now       # those of the last evaluation
    cdef size_t n_saved    # how many numbers `save_dual` copies, from `now.hazard` on
    cdef double origin     # the constant that is subtracted from -2 log partial likelihood to give the deviance
    cdef double* failures  # the prior weight of the rows that fail, zero for the others
    cdef double* relative  # the predictor less its group's shift
    cdef double** means    # scratch: a column over terms for each column
    cdef int capacity

    cdef int form_groups(self, sets) except -1
    cdef int form_terms(self, const double* frequencies, bint efron) except -1
    cdef const int* ints_of(self, values) except NULL
    cdef HazardArrays hazards_in(self, double* space) noexcept nogil
    cdef void set_hazards(self, const double* eta, int first) noexcept nogil
    cdef void sum_hazards(self, const double* eta) noexcept nogil
    cdef void spread_hazard(self) noexcept nogil
