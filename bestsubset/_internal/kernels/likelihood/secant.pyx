"""The secant bound, which lets the block bound of linear models add up the costs of dropping terms from a likelihood.

Take any coefficients b of a node's columns X, the centre, with the deviance f, the row scores s and the gradient g. For
any row weights W, and any u that is zero on the columns of a model, the scores s - W X inv(X' W X) (g - u) are
orthogonal to that model's columns. So by weak duality its deviance is at least f + 2 u' b, less a sum over the rows of
what the move of each score costs (dual.h).

1. A rehearsal solves the block relaxation of the quadratic at the centre, and the centre moves to that solution. The
   rehearsal proves nothing, but tells whether a proof would close the node or fix terms. If not, the node is split.
2. Each pattern of each block gets its u from the rehearsal (blocks/multipliers.h).
3. Over all choices of patterns, each row's move has a range. A row whose score could become impossible loses weight.
4. Over that range the row's cost is at most a multiple of its squared move (ranges.pyx). The bound is then a quadratic
   in u, to which the block bound applies.

Only steps 3 and 4 carry the proof. docs/algorithms-glm.md has more.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..linalg cimport add_multiple, cholesky, dot, invert_factor
from ..rules cimport FREE
from ..search cimport DONE, HALVE, raise_bounds
from ..store cimport TOP
from .column_products cimport combine, inner_products
from .cox cimport CoxLikelihood
from .glm cimport RowLikelihood
from .incumbents cimport copy_best
from .newton cimport BOUNDARY
from .ranges cimport RiskSetRanges, RowRanges, Steps

# The most df of a problem that gets this bound. Its blocks are smaller than the linear search's, so more are needed.
cdef int MOST_SECANT = 200
# Tuning: the bound serves problems of PAYS_FROM terms or more, at nodes with FEWEST_FREE free terms or more. Where
# every size must be proven it pays only from PAYS_FOR_SIZES_FROM terms, since one anchor serves all sizes at once.
cdef int PAYS_FROM = 28, PAYS_FOR_SIZES_FROM = 36, FEWEST_FREE = 12
# Safeguard: with a greater sum of variance inflations, the inverse information has too few digits.
cdef double MOST_INFLATION = 1e8
# Tuning: the centre takes at most MOST_STEPS steps, and none after one whose squared length is below CLOSE, on the
# scale of chi-squared. If a step after the first GUIDED_STEPS is to follow one above FAR, the guide is replaced.
cdef int MOST_STEPS = 6, GUIDED_STEPS = 3, MOST_HALVINGS = 14
cdef double CLOSE = 10, FAR = 30
# Tuning: a proof is made if the rehearsal comes within NEAR_MISS prices of a level of closing the node, or would fix
# ENOUGH_FIXED terms.
cdef double NEAR_MISS = 0.3
cdef int ENOUGH_FIXED = 3
# Tuning: a rehearsal expects this share of the excess variance of the last proofs. Much of that excess lies in
# directions that the multipliers hardly take.
cdef double WARINESS = 0.5
# Tuning: CUSHION is explained at `list_multipliers` in blocks/multipliers.h, and AIM at `find_secants` in ranges.h.
cdef double CUSHION = 0.5, AIM = 0.8
# Tuning: the rows are weighted at most MOST_WEIGHTINGS times for one proof, each time with SHRINKING times the aim. The
# proof is given up sooner if a weighting leaves the share STUCK of the rows that were out of range.
cdef int MOST_WEIGHTINGS = 7
cdef double SHRINKING = 0.93, STUCK = 0.8
# Tuning: the most credit that proofs can earn, and what a failure costs. A thread that begins below the root has a
# head start, since one failure there says little about the other nodes.
cdef int MOST_CREDIT = 30, FAILURE = 2, HEAD_START = 10
# Tuning: at most MOST_WAIVED df are waived. A failed proof waives the terms whose variances have grown by at least
# BLAME times the most.
cdef int MOST_WAIVED = 16
cdef double BLAME = 0.5
# Tuning: the most columns in a block. The pass over the rows visits every pattern, so blocks are smaller than those
# of the linear search.
cdef int SIDE = 6


cdef SecantBound secant_bound_for(LikelihoodFitter fitter, always):
    if not (fitter.n_terms >= PAYS_FROM if always is None else always) or not has_secants(fitter.likelihood):
        return None
    if fitter.starts[fitter.n_terms] > min(MOST_SECANT, fitter.likelihood.n_rows - 2):
        return None
    return SecantBound(fitter, always)


cdef bint has_secants(Likelihood likelihood):
    if isinstance(likelihood, CoxLikelihood):
        return (<CoxLikelihood>likelihood).risk.n_terms and not (<CoxLikelihood>likelihood).has_exits
    return isinstance(likelihood, RowLikelihood) and likelihood.dual_size and not likelihood.adapts


@cython.final
cdef class SecantBound:
    """An instance serves one thread."""

    def __init__(self, LikelihoodFitter fitter, bint always):
        cdef size_t size = fitter.n_leading + fitter.starts[fitter.n_terms], length = fitter.likelihood.length
        self.arena, self.fitter, self.likelihood, self.always = Arena(), fitter, fitter.likelihood, always
        widths = [fitter.starts[term + 1] - fitter.starts[term] for term in range(fitter.n_terms)]
        self.blocks, self.capacity, self.caution = BlockBound(np.array(widths, dtype=np.intc), SIDE), size, 1
        self.parameters, self.values = self.arena.ints(size), <const double**>self.arena.reserve(size, sizeof(double*))
        self.guide_slope, self.guide_information = self.arena.doubles(size), self.arena.doubles(size * size)
        self.guide_centre = self.arena.doubles(size)
        self.centre, self.gradient = self.arena.doubles(size), self.arena.doubles(size)
        self.step, self.beta = self.arena.doubles(size), self.arena.doubles(size)
        self.information, self.variance = self.arena.doubles(size * size), self.arena.doubles(size * size)
        self.inverse, self.square = self.arena.doubles((size + 1) * size), self.arena.doubles((size + 1) * (size + 1))
        self.waived, self.is_waived = self.arena.ints(fitter.n_terms), self.arena.ints(size)
        self.plain, self.solved = self.arena.doubles(size), self.arena.doubles((size + 1) * size)
        self.scales, self.eta = self.arena.doubles(size), self.arena.doubles(length)
        kind = RiskSetRanges if isinstance(self.likelihood, CoxLikelihood) else RowRanges
        self.ranges = kind(self.blocks, self.likelihood, size)
        self.quadratic.beta, self.quadratic.inverse = self.beta, self.variance

    cdef bint serves(self, Search search, const Node* node) noexcept nogil:
        cdef bint pays = search.goal == TOP or self.fitter.n_terms >= PAYS_FOR_SIZES_FROM
        return not search.visits_all and (self.always or (pays and node.count >= FEWEST_FREE))

    cdef int decide(self, Search search, Node* node) noexcept nogil:
        cdef bint is_trusted = self.proofs > 0 or self.always
        cdef int answer = DECLINED
        if self.credit < 0 and not self.always:
            return DECLINED
        if node.share < 1 and not (self.proofs or self.failures):
            self.credit = HEAD_START
        # The other bounds serve all levels at once, so the levels are halved only once a proof has succeeded.
        if is_trusted and not self.blocks.takes_whole(search, node):
            return HALVE
        if self.has_guide or self.make_guide(search):
            # The first node of a task gets a bound in any case, from which a stopped search reports its gap.
            answer = self.attempt(search, node, self.always or not is_trusted or search.nodes == 1)
        if answer == DECLINED:
            self.credit -= FAILURE
            self.failures += 1
            self.ranges.forget_shares()
            if self.credit > 0 and self.has_blocks:  # fewer free terms move the rows less
                return self.blocks.fix_and_choose(search, node, &self.quadratic)
        return answer

    cdef int attempt(self, Search search, Node* node, bint must_prove) noexcept nogil:
        # The four steps at the top of this file. With `must_prove`, the proof follows even a poor rehearsal.
        cdef double length, plain = 0, inflated = 0
        cdef int step, answer, j
        self.lay_out(search, node)
        if not self.invert():
            return DECLINED
        for step in range(MOST_STEPS + 1):
            self.expand(self.caution if step else 1)
            self.rehearsals += 1
            self.has_blocks = self.blocks.rehearse(search, node, &self.quadratic, self.has_blocks)
            length = self.plan_step() / self.dispersion()
            # With long tails a quadratic promises gains that are not there, so it is believed only near its centre.
            if self.has_blocks and not must_prove and step and (length < FAR or step == MOST_STEPS):
                if self.blocks.surplus < -NEAR_MISS and self.blocks.decided < ENOUGH_FIXED:
                    return self.prefer_waived(search, node, self.blocks.fix_and_choose(search, node, &self.quadratic))
            if step == MOST_STEPS or (step and length < CLOSE):
                break
            if not self.move_centre(length):
                return DECLINED
            if step + 1 >= GUIDED_STEPS and length > FAR and not (self.measure(False) and self.invert()):
                return DECLINED
            self.solve()
        for j in range(self.count - self.n_free, self.count):
            self.plain[j] = self.inverse[j * (self.count + 1)]
            plain += self.plain[j]
        if not self.prove():
            return self.attempt(search, node, True) if not self.proofs and self.waive(search, node) else DECLINED
        self.proofs += 1
        self.credit = min(self.credit + 1, MOST_CREDIT)
        raise_bounds(node, self.quadratic.value)
        if not search.narrow(node):
            return DONE
        if not self.has_blocks:
            return DECLINED
        for j in range(self.n_free):
            inflated += self.variance[j * (self.n_free + 1)]
        self.caution = (self.caution + 1 + WARINESS * min(max(inflated / plain - 1, 0), 1)) / 2
        answer = self.blocks.decide_listed(search, node, &self.quadratic)
        return self.prefer_waived(search, node, answer) if self.blocks.applied else DECLINED

    cdef bint waive(self, Search search, const Node* node) noexcept nogil:
        # After a failed proof, the rows that stayed out of range have lost most of their weight. That shows in the
        # variances of the terms that rest on them. Returns false, with all waivers undone, if no more are possible.
        cdef double* growth = self.square  # by place: the share by which the variance has grown
        cdef int i, j, place = self.count - self.n_free, before = self.n_waived, _
        cdef double most = 0
        for j in range(place, self.count):
            growth[j] = 0 if self.is_waived[j] else self.inverse[j * (self.count + 1)] / self.plain[j] - 1
            most = max(most, growth[j])
        for i in range(node.count):
            for _ in range(search.widths[node.terms[i]]):
                if growth[place] > BLAME * most and not self.waived[node.terms[i]]:
                    self.waived[node.terms[i]] = True
                    self.n_waived += search.widths[node.terms[i]]
                place += 1
        self.ranges.forget_shares()
        if before < self.n_waived <= MOST_WAIVED:
            return True
        memset(self.waived, 0, self.fitter.n_terms * sizeof(int))
        self.n_waived = 0
        return False

    cdef void hide_waived(self) noexcept nogil:
        # In `quadratic`, cut the waived columns off from the others, and make them free to drop.
        cdef int j, k, first = self.count - self.n_free
        for j in range(self.n_free):
            if self.is_waived[first + j]:
                for k in range(self.n_free):
                    self.variance[j * self.n_free + k] = self.variance[k * self.n_free + j] = 0
                self.beta[j], self.variance[j * (self.n_free + 1)] = 0, self.inverse[(first + j) * (self.count + 1)]

    cdef int prefer_waived(self, Search search, const Node* node, int term) noexcept nogil:
        # The block bound proposes to split on `term`. A waived term is a better choice, since the bound misses its cost
        # until it is decided. Returns the waived term that costs most to drop, or else `term`.
        cdef int i, place = self.count - self.n_free, costliest = term, _
        cdef double most = 0, cost
        for i in range(node.count if term >= 0 else 0):
            cost = 0
            for _ in range(search.widths[node.terms[i]]):
                cost += self.centre[place] ** 2 / self.inverse[place * (self.count + 1)]
                place += 1
            if self.waived[node.terms[i]] and search.decisions.state[node.terms[i]] == FREE and cost > most:
                most, costliest = cost, node.terms[i]
        return costliest

    cdef bint prove(self) noexcept nogil:
        # Make `quadratic` a true bound for the multipliers of the last rehearsal. Returns false if no weights are found
        # that keep every row in range.
        cdef double before, outside = INFINITY
        cdef int weighting
        if self.has_blocks:
            self.blocks.list_multipliers(self.gradient + self.count - self.n_free, CUSHION)
        for weighting in range(MOST_WEIGHTINGS):
            if not (self.measure(True) and self.invert()):
                return False
            before = outside
            outside = self.take_secants(self.n_free if self.has_blocks else 0, AIM * SHRINKING**weighting)
            if not outside:
                return True
            if weighting > 1 and not outside < STUCK * before:
                break
        return False

    cdef double dispersion(self) noexcept nogil:
        # The unit in which differences of deviance are chi-squared.
        return self.quadratic.value / self.likelihood.n_rows if self.fitter.free_scale else 1

    cdef bint make_guide(self, Search search) noexcept nogil:
        cdef int size = copy_best(search.store, search.model), first = self.fitter.n_leading, term, j
        if size < 0:
            return False
        self.fitter.fit_span(search.model, size)
        if self.fitter.status > BOUNDARY:
            return False
        self.fitter.standard_coefficients(self.step)
        memset(self.centre, 0, self.capacity * sizeof(double))
        memcpy(self.centre, self.step, first * sizeof(double))
        for j in range(self.fitter.df):
            self.centre[first + self.fitter.chosen[j]] = self.step[first + j]
        for j in range(first):
            self.parameters[j], self.values[j] = j, self.fitter.columns.leading[j]
        self.count = first
        for term in range(self.fitter.n_terms):
            self.add_term(term)
        if self.likelihood.error is not None:
            return False
        self.deviance = self.evaluate(0)
        if not self.deviance < INFINITY:
            return False
        inner_products(self.gradient, self.values, self.likelihood.score, self.count, self.likelihood.length)
        if not self.measure(False):
            return False
        memcpy(self.guide_information, self.information, self.count * self.count * sizeof(double))
        memcpy(self.guide_centre, self.centre, self.count * sizeof(double))
        self.guide_value = self.deviance
        for j in range(self.count):
            self.guide_slope[j] = self.gradient[j] + dot(self.information + j * self.count, self.centre, self.count)
            self.guide_value += (self.gradient[j] + self.guide_slope[j]) * self.centre[j]
        self.has_guide = True
        return True

    cdef void add_term(self, int term) noexcept nogil:
        cdef int column
        for column in range(self.fitter.starts[term], self.fitter.starts[term + 1]):
            self.parameters[self.count] = self.fitter.n_leading + column
            self.values[self.count], self.is_waived[self.count] = self.fitter.columns.get(column), self.waived[term]
            self.count += 1

    cdef void lay_out(self, Search search, const Node* node) noexcept nogil:
        # Take the node's part of the guide, around the coefficients that the best known model has there.
        cdef const double* row
        cdef double slope
        cdef int j, k
        self.count, self.n_free, self.deviance = self.fitter.n_leading, node.free_df, self.guide_value
        self.has_blocks = False
        for j in range(node.fixed):
            self.add_term(search.fixed_terms[j])
        for j in range(node.count):
            self.add_term(node.terms[j])
        for j in range(self.count):
            self.centre[j] = self.guide_centre[self.parameters[j]]
            row = self.guide_information + self.parameters[j] * self.capacity
            for k in range(self.count):
                self.information[j * self.count + k] = row[self.parameters[k]]
            self.scales[j] = row[self.parameters[j]]
        for j in range(self.count):
            slope = self.guide_slope[self.parameters[j]]
            self.gradient[j] = slope - dot(self.information + j * self.count, self.centre, self.count)
            self.deviance -= (slope + self.gradient[j]) * self.centre[j]

    cdef double evaluate(self, double share) noexcept nogil:
        # The deviance at the centre plus this share of the step.
        add_multiple(self.square, self.centre, share, self.step, self.count)
        combine(self.eta, self.values, self.square, self.count, self.likelihood.length)
        add_multiple(self.eta, self.eta, 1, self.likelihood.offset, self.likelihood.length)
        return self.likelihood.evaluate(self.eta)

    cdef bint move_centre(self, double length) noexcept nogil:
        # Take the step, or a part of it on which the deviance has at most twice the curvature that was expected. Before
        # the first step the deviance is only the guide's estimate, so halving also ends once it no longer helps.
        cdef double slope = 2 * dot(self.gradient, self.step, self.count), share = 1, longer = INFINITY, deviance
        cdef int _
        for _ in range(MOST_HALVINGS):
            deviance = self.evaluate(share)
            if deviance < self.deviance - share * slope + (2 * share**2 * length + 1) * self.dispersion():
                break
            if deviance > longer:
                share *= 2
                deviance = self.evaluate(share)
                break
            share, longer = share / 2, deviance
        else:
            return False
        add_multiple(self.centre, self.centre, share, self.step, self.count)
        self.deviance = deviance
        inner_products(self.gradient, self.values, self.likelihood.score, self.count, self.likelihood.length)
        return deviance < INFINITY

    cdef bint measure(self, bint lowered) noexcept nogil:
        # The information at the centre, with the far rows' weights lowered or not. False if the centre cannot serve.
        cdef int j, k
        self.grams += 1
        if not self.ranges.weigh(self.eta):
            return False
        self.ranges.measure(self.values, self.count, lowered, self.information, self.scales)
        for j in range(self.count):
            for k in range(j):
                self.information[k * self.count + j] = self.information[j * self.count + k]
        return True

    cdef bint invert(self) noexcept nogil:
        # Returns false if the columns are dependent, or nearly so, on the rows that have weight.
        cdef int j, count = self.count
        memcpy(self.square, self.information, count * count * sizeof(double))
        for j in range(count):
            if not 0 < self.scales[j] < INFINITY:
                return False
        cholesky(self.square, self.scales, count)
        invert_factor(self.square, self.inverse, count)
        self.inflation = 0
        for j in range(count):
            self.inflation += self.scales[j] * self.inverse[j * count + j]
        self.solve()
        return self.inflation < MOST_INFLATION

    cdef void solve(self) noexcept nogil:
        cdef int j, count = self.count
        for j in range(count):
            self.inverse[count * count + j] = dot(self.inverse + j * count, self.gradient, count)

    cdef void expand(self, double caution) noexcept nogil:
        # Make `quadratic` the one at the centre, with its variances multiplied by `caution`. It proves nothing.
        cdef int j, k, count = self.count, first = count - self.n_free
        cdef const double* newton = self.inverse + count * count
        self.quadratic.count = self.n_free
        self.quadratic.value = self.deviance - caution * dot(self.gradient, newton, count)
        for j in range(self.n_free):
            self.beta[j] = self.centre[first + j] + caution * newton[first + j]
            for k in range(self.n_free):
                self.variance[j * self.n_free + k] = caution * self.inverse[(first + j) * count + first + k]
        self.hide_waived()

    cdef double plan_step(self) noexcept nogil:
        # Find the step to where the gradient is the rehearsal's w. Returns its squared length.
        cdef int j, count = self.count
        cdef double* excess = self.square  # by how much the gradient exceeds w
        memset(excess, 0, count * sizeof(double))
        if self.has_blocks:
            self.blocks.copy_w(excess + count - self.n_free)
        for j in range(count):
            excess[j] = self.gradient[j] - (0 if self.is_waived[j] else excess[j])
        for j in range(count):
            self.step[j] = dot(self.inverse + j * count, excess, count)
        return dot(self.step, excess, count)

    cdef double take_secants(self, int n_free, double aim) noexcept nogil:
        # Make `quadratic` one that holds for the listed multipliers of the last `n_free` columns, which are all of the
        # free ones or none. Returns the number of rows whose scores can leave their range, which must be zero.
        cdef int count = self.count, width = n_free + 1, j, k
        cdef Steps steps = Steps(self.values, count, self.solved, n_free)
        cdef double norm = 0, parts = 0, outside, size, error
        memcpy(self.solved, self.inverse + (count - n_free) * count, width * count * sizeof(double))
        for j in range(n_free):
            if self.is_waived[count - n_free + j]:
                memset(self.solved + j * count, 0, count * sizeof(double))
        outside = self.ranges.bound_cost(&steps, aim, self.square)
        self.passes += 1
        if outside:
            return outside
        for j in range(n_free):
            self.beta[j] = self.centre[count - n_free + j] + self.square[n_free * width + j]
            for k in range(j + 1):
                self.variance[j * n_free + k] = self.variance[k * n_free + j] = self.square[j * width + k]
        if n_free:
            self.hide_waived()
        # Safeguard: rounding in the inverse leaves the scores not quite orthogonal, as in `Anchor.rounding`.
        for j in range(count):
            norm += self.centre[j] * dot(self.information + j * count, self.centre, count)
            parts += self.centre[j] ** 2 * self.scales[j]
        size = sqrt(self.ranges.largest_cost) + sqrt(max(self.dispersion(), 0))
        error = 64 * DBL_EPSILON * (self.inflation * (sqrt(max(norm, 0)) + size) * size + parts)
        self.quadratic.value = self.deviance - self.square[width * width - 1] - error
        return 0 if self.quadratic.value > -INFINITY else INFINITY
