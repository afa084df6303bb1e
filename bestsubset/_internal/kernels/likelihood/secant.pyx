"""The secant bound, which lets the block bound of linear models add up the costs of dropping terms from a likelihood.

Take any coefficients b of a node's columns X, the centre, with the deviance f, the row scores s and the gradient g. For
any row weights W, and any u that is zero on the columns of a model, the scores s - W X inv(X' W X) (g - u) are
orthogonal to that model's columns. So by weak duality its deviance is at least f + 2 u' b, less a sum over the rows of
what the move of each score costs (dual.h).

1. A rehearsal solves the block relaxation of the quadratic at the centre, and the centre moves to that solution. The
   rehearsal proves nothing, but tells whether a proof would close the node or fix terms. If not, the node is split.
2. Each pattern of each block gets its u from the rehearsal (blocks/multipliers.h).
3. Over all choices of patterns, each row's move has a range. A row whose score could become impossible loses weight.
4. Over that range the row's cost is at most a multiple of its squared move (secant.h). The bound is then a quadratic
   in u, to which the block bound applies.

Only steps 3 and 4 carry the proof. docs/algorithms-glm.md has more.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from ..linalg cimport add_multiple, cholesky, dot, invert_factor
from ..search cimport DONE, HALVE, raise_bounds
from .column_products cimport combine, inner_products
from .glm cimport CurvaturePart
from .incumbents cimport copy_best
from .newton cimport BOUNDARY


cdef extern from "likelihood/secant.h" nogil:
    enum: CHUNK
    enum: CHUNK_STRIDE
    double find_secants(
        const CurvaturePart* parts, int n_parts, int first, int count, const double* middle, const double* low,
        const double* high, const double* share, double aim, double growth, double* roots, double* proposed,
        double* size,
    ) noexcept
    void scale_rows(double* out, const double* values, const double* factors, int count) noexcept
    void root_weights(double* out, const double* weight, const double* share, int count) noexcept

# Safeguard: with a greater sum of variance inflations, the inverse information has too few digits.
cdef double MOST_INFLATION = 1e8
# Tuning: the centre takes at most MOST_STEPS steps, and none after one whose squared length is below CLOSE, on the
# scale of chi-squared. If a step after the first GUIDED_STEPS is to follow one above FAR, the guide is replaced.
cdef int MOST_STEPS = 6, GUIDED_STEPS = 3
cdef double CLOSE = 10, FAR = 30
# Tuning: a proof is made if the rehearsal comes within NEAR_MISS prices of a level of closing the node, or would fix
# ENOUGH_FIXED terms.
cdef double NEAR_MISS = 0.3
cdef int ENOUGH_FIXED = 3
# Tuning: a rehearsal expects this share of the excess variance of the last proofs. Much of that excess lies in
# directions that the multipliers hardly take.
cdef double WARINESS = 0.5
# Tuning: see `list_multipliers` for CUSHION, and `find_secants` for AIM and GROWTH.
cdef double CUSHION = 0.5, AIM = 0.8, GROWTH = 1.3
# Tuning: the rows are weighted at most MOST_WEIGHTINGS times for one proof, each time with SHRINKING times the aim. The
# proof is given up sooner if a weighting leaves the share STUCK of the rows that were out of range.
cdef int MOST_WEIGHTINGS = 7
cdef double SHRINKING = 0.93, STUCK = 0.8
# Tuning: the most credit that proofs can earn, and what a failure costs.
cdef int MOST_CREDIT = 30, FAILURE = 2
# Tuning: the most columns in a block. The pass over the rows visits every pattern, so blocks are smaller than those
# of the linear search.
cdef int SIDE = 6


cdef void add_products(double* lower, double* chunk, int columns, int rows) noexcept nogil:
    # The lower triangle of `lower` += chunk.T @ chunk
    cdef int stride = CHUNK_STRIDE
    cdef double one = 1
    dsyrk("U", "T", &columns, &rows, &one, chunk, &stride, &one, lower, &columns)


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
        self.centre, self.gradient = self.arena.doubles(size), self.arena.doubles(size)
        self.step, self.beta = self.arena.doubles(size), self.arena.doubles(size)
        self.information, self.variance = self.arena.doubles(size * size), self.arena.doubles(size * size)
        self.inverse, self.square = self.arena.doubles((size + 1) * size), self.arena.doubles((size + 1) * (size + 1))
        self.chunk, self.moves = self.arena.doubles(size * CHUNK_STRIDE), self.arena.doubles((size + 1) * CHUNK_STRIDE)
        self.eta, self.metric = self.arena.doubles(length), self.arena.doubles(length)
        self.shares, self.proposed = self.arena.doubles(length), self.arena.doubles(length)
        self.saved = self.arena.doubles(self.likelihood.dual_size * length)
        self.forget_shares()
        self.quadratic.beta, self.quadratic.inverse = self.beta, self.variance

    cdef int decide(self, Search search, Node* node) noexcept nogil:
        cdef bint is_trusted = self.credit > 0 or self.always
        cdef int answer = DECLINED
        if self.credit < 0 and not self.always:
            return DECLINED
        # The other bounds serve all levels at once, so the levels are halved only once a proof has succeeded.
        if is_trusted and not self.blocks.takes_whole(search, node):
            return HALVE
        if self.has_guide or self.make_guide(search):
            # The first node of a task gets a bound in any case, from which a stopped search reports its gap.
            answer = self.attempt(search, node, self.always or not is_trusted or search.nodes == 1)
        if answer == DECLINED:
            self.credit -= FAILURE
            self.failures += 1
            self.forget_shares()
            if self.credit > 0 and self.has_blocks:  # fewer free terms move the rows less
                return self.blocks.fix_and_choose(search, node, &self.quadratic)
        return answer

    cdef int attempt(self, Search search, Node* node, bint must_prove) noexcept nogil:
        cdef double length = INFINITY, plain = 0, inflated = 0
        cdef int step, answer, j
        self.lay_out(search, node)
        if not self.invert():
            return DECLINED
        for step in range(MOST_STEPS + 1):
            self.expand(self.caution if step else 1)
            self.rehearsals += 1
            self.has_blocks = self.blocks.rehearse(search, node, &self.quadratic, self.has_blocks)
            if self.has_blocks and not must_prove:
                if self.blocks.surplus < -NEAR_MISS and self.blocks.decided < ENOUGH_FIXED:
                    return self.blocks.fix_and_choose(search, node, &self.quadratic)
            length = self.plan_step() / self.dispersion()
            if step == MOST_STEPS or (step and length < CLOSE):
                break
            if not self.move_centre(length, step == 0):
                return DECLINED
            if step + 1 >= GUIDED_STEPS and length > FAR:
                self.weigh()
                self.measure_information(False)
                if not self.invert():
                    return DECLINED
            self.solve()
        for j in range(self.count - self.n_free, self.count):
            plain += self.inverse[j * (self.count + 1)]
        if not self.prove():
            return DECLINED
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
        return answer if self.blocks.applied else DECLINED

    cdef bint prove(self) noexcept nogil:
        # Make `quadratic` a true bound for the multipliers of the last rehearsal. Returns false if no weights are found
        # that keep every row in range.
        cdef double before, outside = INFINITY
        cdef int weighting
        if self.has_blocks:
            self.blocks.list_multipliers(self.gradient + self.count - self.n_free, CUSHION)
        self.weigh()
        for weighting in range(MOST_WEIGHTINGS):
            self.measure_information(True)
            if not self.invert():
                return False
            before = outside
            outside = self.take_secants(self.n_free if self.has_blocks else 0, AIM * SHRINKING**weighting)
            if not outside:
                return True
            if weighting > 1 and not outside < STUCK * before:
                break
        return False

    cdef void forget_shares(self) noexcept nogil:
        cdef int i
        for i in range(self.likelihood.length):
            self.proposed[i] = 1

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
        self.deviance = self.evaluate(self.centre)
        if not self.deviance < INFINITY:
            return False
        inner_products(self.gradient, self.values, self.likelihood.score, self.count, self.likelihood.length)
        self.weigh()
        self.measure_information(False)
        memcpy(self.guide_information, self.information, self.count * self.count * sizeof(double))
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
            self.values[self.count] = self.fitter.columns.get(column)
            self.count += 1

    cdef void lay_out(self, Search search, const Node* node) noexcept nogil:
        # Take the node's part of the guide, as a quadratic around a centre of zero.
        cdef const double* row
        cdef int j, k
        self.count, self.n_free, self.deviance = self.fitter.n_leading, node.free_df, self.guide_value
        self.has_blocks = False
        for j in range(node.fixed):
            self.add_term(search.fixed_terms[j])
        for j in range(node.count):
            self.add_term(node.terms[j])
        for j in range(self.count):
            self.centre[j], self.gradient[j] = 0, self.guide_slope[self.parameters[j]]
            row = self.guide_information + self.parameters[j] * self.capacity
            for k in range(self.count):
                self.information[j * self.count + k] = row[self.parameters[k]]

    cdef double evaluate(self, const double* beta) noexcept nogil:
        combine(self.eta, self.values, beta, self.count, self.likelihood.length)
        add_multiple(self.eta, self.eta, 1, self.likelihood.offset, self.likelihood.length)
        return self.likelihood.evaluate(self.eta)

    cdef bint move_centre(self, double length, bint is_first) noexcept nogil:
        # Take the step, or a part of it on which the deviance has at most twice the curvature that was expected.
        cdef double slope = 2 * dot(self.gradient, self.step, self.count), unit = self.dispersion(), share = 1, deviance
        cdef int _
        for _ in range(1 if is_first else 8):
            add_multiple(self.square, self.centre, share, self.step, self.count)
            deviance = self.evaluate(self.square)
            if deviance < (INFINITY if is_first else self.deviance - share * slope + (2 * share**2 * length + 1) * unit):
                memcpy(self.centre, self.square, self.count * sizeof(double))
                self.deviance = deviance
                inner_products(self.gradient, self.values, self.likelihood.score, self.count, self.likelihood.length)
                return True
            share /= 2
        return False

    cdef void weigh(self) noexcept nogil:
        # Keep each row's information at the last evaluation, and the rates at which that can fall.
        self.likelihood.soften(self.count, 0, self.likelihood.weight, 1, self.metric)
        self.likelihood.save_dual(self.eta, self.saved)

    cdef void measure_information(self, bint lowered) noexcept nogil:
        cdef int length = self.likelihood.length, first = 0, rows, j, k
        cdef double roots[CHUNK]
        self.grams += 1
        for j in range(length):
            self.shares[j] = self.proposed[j] if lowered else 1
        memset(self.information, 0, self.count * self.count * sizeof(double))
        while first < length:
            rows = min(<int>CHUNK, length - first)
            root_weights(roots, self.metric + first, self.shares + first, rows)
            for j in range(self.count):
                scale_rows(self.chunk + j * CHUNK_STRIDE, self.values[j] + first, roots, rows)
            add_products(self.information, self.chunk, self.count, rows)
            first += rows
        for j in range(self.count):
            for k in range(j):
                self.information[k * self.count + j] = self.information[j * self.count + k]

    cdef bint invert(self) noexcept nogil:
        # Returns false if the columns are dependent, or nearly so, on the rows that have weight.
        cdef int j, count = self.count
        memcpy(self.square, self.information, count * count * sizeof(double))
        for j in range(count):
            self.step[j] = self.information[j * count + j]
            if not 0 < self.step[j] < INFINITY:
                return False
        cholesky(self.square, self.step, count)
        invert_factor(self.square, self.inverse, count)
        self.inflation = 0
        for j in range(count):
            self.inflation += self.information[j * count + j] * self.inverse[j * count + j]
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

    cdef double plan_step(self) noexcept nogil:
        # Find the step to where the gradient is the rehearsal's w. Returns its squared length.
        cdef int j, count = self.count
        cdef double* pull = self.square
        memset(pull, 0, count * sizeof(double))
        if self.has_blocks:
            self.blocks.copy_w(pull + count - self.n_free)
        add_multiple(pull, self.gradient, -1, pull, count)
        for j in range(count):
            self.step[j] = dot(self.inverse + j * count, pull, count)
        return dot(self.step, pull, count)

    cdef double take_secants(self, int n_free, double aim) noexcept nogil:
        # Make `quadratic` one that holds for the listed multipliers of the last `n_free` columns, which are all of the
        # free ones or none. Returns the number of rows whose scores can leave their range, which must be zero.
        cdef int length = self.likelihood.length, count = self.count, width = n_free + 1, stride = CHUNK_STRIDE
        cdef int first = 0, rows, j, k
        cdef double one = 1, zero = 0, size = 0, outside = 0, norm = 0, parts = 0, error
        cdef double low[CHUNK]
        cdef double high[CHUNK]
        cdef double roots[CHUNK]
        cdef CurvaturePart curvatures[2]
        curvatures[0] = self.likelihood.part(self.saved, 0)
        curvatures[1] = self.likelihood.part(self.saved, self.likelihood.n_parts - 1)
        self.passes += 1
        memset(self.square, 0, width * width * sizeof(double))
        while first < length:
            rows = min(<int>CHUNK, length - first)
            for j in range(count):
                memcpy(self.chunk + j * stride, self.values[j] + first, rows * sizeof(double))
            # For the multipliers u, a row moves by its last entry in `moves`, less the product of the others with u.
            dgemm(
                "N", "N", &rows, &width, &count, &one, self.chunk, &stride, self.inverse + (count - n_free) * count,
                &count, &zero, self.moves, &stride,
            )
            memset(low, 0, sizeof(low))
            memset(high, 0, sizeof(high))
            if n_free:
                self.blocks.widen_ranges(self.moves, stride, rows, low, high)
            outside += find_secants(
                curvatures, self.likelihood.n_parts, first, rows, self.moves + n_free * stride, low, high,
                self.shares + first, aim, GROWTH, roots, self.proposed + first, &size,
            )
            if not outside:
                for j in range(width):
                    scale_rows(self.moves + j * stride, self.moves + j * stride, roots, rows)
                add_products(self.square, self.moves, width, rows)
            first += rows
        if outside or not size < INFINITY:
            return outside or INFINITY
        # Safeguard: the rounding of these sums of products is at most this share of their diagonal.
        error = DBL_EPSILON * (CHUNK + length // CHUNK) * width
        for j in range(width):
            self.square[j * width + j] *= 1 + error
        for j in range(n_free):
            self.beta[j] = self.centre[count - n_free + j] + self.square[n_free * width + j]
            for k in range(j + 1):
                self.variance[j * n_free + k] = self.variance[k * n_free + j] = self.square[j * width + k]
        # Safeguard: rounding in the inverse leaves the scores not quite orthogonal, as in `Anchor.rounding`.
        for j in range(count):
            norm += self.centre[j] * dot(self.information + j * count, self.centre, count)
            parts += self.centre[j] ** 2 * self.information[j * count + j]
        size = sqrt(size) + sqrt(max(self.dispersion(), 0))
        error = 64 * DBL_EPSILON * (self.inflation * (sqrt(max(norm, 0)) + size) * size + parts)
        self.quadratic.value = self.deviance - self.square[width * width - 1] - error
        return 0 if self.quadratic.value > -INFINITY else INFINITY
