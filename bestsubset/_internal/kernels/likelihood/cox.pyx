"""Cox's partial likelihood, with Efron's or Breslow's treatment of ties.

The deviance is -2 times its logarithm, less 2 w log w for each event of prior weight w, which keeps it positive.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy, memset

from ..linalg cimport add_multiple, dot
from .column_products cimport add_gram, padded

# Safeguard against overflow: a shift is taken off the predictor, and raised when a row exceeds it by this much.
cdef double HEADROOM = 30
# Safeguard against cancellation: once exits have left only this share of the hazard, the sums start afresh.
cdef double CANCELLED = 1e-4


def _risk_sets(y, strata):
    """Number the event times by stratum and falling time. Row i is at risk at those from first[i] up to past[i]."""
    n, has_starts = len(y), y.shape[1] == 3
    times, ranks = np.unique(-y[:, :1 + has_starts].T.ravel(), return_inverse=True)
    base = 0 if strata is None else strata.astype(np.int64) * (len(times) + 1)
    stops, starts = base + ranks[n * has_starts:], base + (ranks[:n] if has_starts else np.full(n, len(times)))
    fails = y[:, 1 + has_starts] != 0
    events = np.unique(stops[fails])
    return np.searchsorted(events, stops), np.searchsorted(events, starts), fails, len(events)


cdef class CoxLikelihood(Likelihood):
    """`y` has the columns (time, status) or (start, stop, status). `weights` include the frequencies.

    `weight` holds each row's expected number of events, which is the diagonal part of the information.
    """

    def __init__(self, y, weights, offset, strata, double perfect, bint efron, frequencies=None):
        super().__init__(len(y), perfect)
        self.concave, self.coupled = True, True
        self.form_groups(_risk_sets(y, strata))
        self.offset, self.risk.prior = self.copy_of(offset, 0), self.copy_of(weights, 1)
        self.failures, self.relative = self.arena.doubles(self.length), self.arena.doubles(self.length)
        self.form_terms(self.copy_of(frequencies, 1), efron)
        self.n_saved = (5 if self.has_exits else 2) * <size_t>self.length + padded(self.risk.n_terms)
        self.now = self.hazards_in(self.arena.doubles(self.n_saved + self.length))
        self.dual_size = (self.n_saved + self.length - 1) // self.length

    cdef const int* ints_of(self, values) except NULL:
        cdef const int[::1] source = np.ascontiguousarray(values, dtype=np.intc).ravel()
        cdef int* copy = self.arena.ints(source.shape[0])
        if source.shape[0]:
            memcpy(copy, &source[0], source.shape[0] * sizeof(int))
        return copy

    cdef int form_groups(self, sets) except -1:
        first, past, fails, count = sets
        # Rows that are in no risk set move behind all the groups.
        keys = np.where(first < past, 2 * first + fails, 2 * count)
        order = np.argsort(keys, kind="stable")
        edges = np.searchsorted(keys[order], np.arange(2 * count + 1))
        begin, events, end = edges[:2 * count:2], edges[1::2], edges[2::2]
        past = past[order[:edges[2 * count]]]
        oldest = np.searchsorted(np.maximum.accumulate(past), np.arange(count), side="right")
        # Where no row stays at risk a new block opens. The sums start there from zero, and need no exits.
        opens = oldest >= begin
        exits = np.flatnonzero(~np.append(opens, True)[past])
        exits = exits[np.argsort(past[exits], kind="stable")]
        exit_ends = np.searchsorted(past[exits], np.arange(count), side="right")
        self.has_exits = len(exits) > 0
        fields = [begin, events, end, oldest if self.has_exits else begin, exit_ends, 0 * end, opens]
        self.risk.n_groups, self.risk.groups = count, <const EventTime*>self.ints_of(np.column_stack(fields))
        self.risk.exit_rows, self.risk.exit_group = self.ints_of(exits), self.ints_of(past)
        self.order = <int*>self.ints_of(order)
        block_ends = np.append(begin[opens][1:], edges[2 * count])
        self.n_blocks, self.block_ends = len(block_ends), <int*>self.ints_of(block_ends)
        return 0

    cdef int form_terms(self, const double* frequencies, bint efron) except -1:
        # Efron's rule has a term for each of the tied events, as if a row were written out as often as it counts.
        cdef const double* prior = self.risk.prior
        cdef EventTime* groups = <EventTime*>self.risk.groups
        cdef int g, i, k, term = 0
        cdef double total
        for g in range(self.risk.n_groups):
            total = 0
            for i in range(groups[g].events, groups[g].end):
                self.failures[i] = prior[i]
                self.origin += 2 * prior[i] * log(prior[i] / max(frequencies[i], 1))
                total += frequencies[i]
            if efron and total + self.risk.n_terms > 2 ** 30:
                raise MemoryError("no room for so many tied events")
            groups[g].terms = max(<int>(total + 1e-6), 1) if efron else 1
            self.risk.n_terms += groups[g].terms
        cdef double* fraction = self.arena.doubles(padded(self.risk.n_terms))
        cdef double* share = self.arena.doubles(padded(self.risk.n_terms))
        for g in range(self.risk.n_groups):
            total = 0
            for i in range(groups[g].events, groups[g].end):
                total += prior[i]
            for k in range(groups[g].terms, 0, -1):
                fraction[term], share[term] = <double>k / groups[g].terms, total / groups[g].terms
                term += 1
        self.risk.fraction, self.risk.share = fraction, share
        return 0

    cdef HazardArrays hazards_in(self, double* space) noexcept nogil:
        # Without exits only the first three are read again.
        cdef size_t step = self.length
        cdef double* rest = space + 2 * step + padded(self.risk.n_terms)
        if not self.has_exits:
            return HazardArrays(space, space + 2 * step, space + step, NULL, rest, NULL)
        return HazardArrays(space, space + 2 * step, space + step, rest + step, rest, rest + 2 * step)

    cdef void set_hazards(self, const double* eta, int first) noexcept nogil:
        # From this group on, where the sums start afresh.
        cdef double shift = 0, highest
        cdef const EventTime* group
        cdef int g, i, begin = self.risk.groups[first].begin
        for g in range(first, self.risk.n_groups):
            group = &self.risk.groups[g]
            highest = eta[group.begin]
            for i in range(group.begin + 1, group.end):
                highest = max(highest, eta[i])
            self.now.carry[g] = 1
            if g == first:
                for i in range(group.oldest, group.begin):
                    if self.risk.exit_group[i] > g:
                        highest = max(highest, eta[i])
            if g == first or group.opens:
                self.now.carry[g], shift = 0, highest
            elif highest > shift + HEADROOM:
                self.now.carry[g], shift = exp(shift - highest), highest
            self.now.shift[g] = shift
            for i in range(group.begin, group.end):
                self.relative[i] = eta[i] - shift
        weighted_exp(self.now.hazard + begin, self.risk.prior + begin, self.relative + begin, self.n_rows - begin)

    cdef void sum_hazards(self, const double* eta) noexcept nogil:
        # Leaves the total hazard at risk of each term in `reciprocal`.
        cdef double at_risk = 0, peak = 0, tied
        cdef const double* hazard = self.now.hazard
        cdef EventTime group
        cdef int g = 0, i, row, _, term = 0, first_exit = 0, same_shift = 0
        while g < self.risk.n_groups:
            group = self.risk.groups[g]
            if self.now.carry[g] != 1:
                at_risk, peak, same_shift = at_risk * self.now.carry[g], peak * self.now.carry[g], group.begin
            if self.now.carry[g] == 0:
                for i in range(group.oldest, group.begin):
                    at_risk += earlier_hazard(&self.risk, &self.now, i, g)
                for i in range(first_exit, group.exits):
                    self.now.leaving[i] = 0
            else:
                for i in range(first_exit, group.exits):
                    row = self.risk.exit_rows[i]
                    self.now.leaving[i] = hazard[row]
                    if row < same_shift:
                        self.now.leaving[i] = self.risk.prior[row] * exp(eta[row] - self.now.shift[g])
                    at_risk -= self.now.leaving[i]
            tied = 0
            for i in range(group.begin, group.events):
                at_risk += hazard[i]
            for i in range(group.events, group.end):
                tied += hazard[i]
            if at_risk + tied < CANCELLED * peak:
                self.set_hazards(eta, g)
                continue
            for _ in range(group.terms):
                self.now.reciprocal[term] = at_risk + self.risk.fraction[term] * tied
                term += 1
            at_risk += tied
            g, first_exit, peak = g + 1, group.exits, max(peak, at_risk)

    cdef double evaluate(self, const double* eta) noexcept nogil:
        cdef double deviance
        if self.has_exits:
            memcpy(self.now.eta, eta, self.length * sizeof(double))
        if self.risk.n_groups:
            self.set_hazards(eta, 0)
        self.sum_hazards(eta)
        deviance = log_and_invert(self.now.reciprocal, self.risk.share, self.risk.n_terms)
        deviance = 2 * (deviance - dot(self.failures, self.relative, self.length)) - self.origin
        self.spread_hazard()
        return deviance if fabs(deviance) < INFINITY else INFINITY

    cdef void spread_hazard(self) noexcept nogil:
        # Forwards in time. A row gets the cumulative hazard at its stop, less that at its start.
        cdef double cumulative = 0, whole, partial, step
        cdef EventTime group
        cdef int g, i, _, term = self.risk.n_terms
        memset(self.weight, 0, self.length * sizeof(double))
        for g in range(self.risk.n_groups - 1, -1, -1):
            group = self.risk.groups[g]
            whole = partial = 0
            for _ in range(group.terms):
                term -= 1
                step = self.risk.share[term] * self.now.reciprocal[term]
                whole += step
                partial += step * self.risk.fraction[term]
            for i in range(group.events, group.end):
                self.weight[i] += self.now.hazard[i] * (cumulative + partial)
            cumulative += whole
            for i in range(group.begin, group.events):
                self.weight[i] += self.now.hazard[i] * cumulative
            for i in range(self.risk.groups[g - 1].exits if g else 0, group.exits):
                self.weight[self.risk.exit_rows[i]] -= self.now.leaving[i] * cumulative
            if self.now.carry[g] != 1:
                for i in range(group.oldest if self.now.carry[g] == 0 else group.begin, group.begin):
                    self.weight[i] += earlier_hazard(&self.risk, &self.now, i, g) * cumulative
                cumulative *= self.now.carry[g]
        add_multiple(self.score, self.failures, -1, self.weight, self.length)

    cdef int reserve(self, int count) except -1:
        cdef size_t j, length = padded(self.risk.n_terms)
        cdef double* space
        if count > self.capacity:
            space = self.arena.doubles(count * length)
            self.means = <double**>self.arena.reserve(count, sizeof(double*))
            for j in range(<size_t>count):
                self.means[j] = space + j * length
            self.capacity = count
        return 0

    cdef void information(self, const double** columns, int count, double* matrix, double* scales) noexcept nogil:
        # X' diag(expected events) X - means' diag(share) means
        Likelihood.information(self, columns, count, matrix, scales)
        risk_means(&self.risk, &self.now, columns, self.means, count)
        add_gram(matrix, -1, <const double**>self.means, self.risk.share, count, padded(self.risk.n_terms))

    cdef void save_dual(self, const double* eta, double* saved) noexcept nogil:
        memcpy(saved, self.now.hazard, self.n_saved * sizeof(double))

    cdef double dual_moments(self, const double* saved, const double* change, double* moments) noexcept nogil:
        cdef HazardArrays then = self.hazards_in(<double*>saved)
        return risk_moments(&self.risk, &then, change, moments)
