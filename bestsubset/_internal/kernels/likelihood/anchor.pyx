"""An anchor: a point near a model's fit, from which lower bounds on the deviances of its subsets are taken.

If the deviance is convex, any row scores that are orthogonal to a model's columns give a lower bound on its least
deviance, by weak duality. The scores that are left after one weighted least-squares step to the model are such scores.
So a node of the search needs a step or two from any point, and no fit. dual.h evaluates the bound, and
docs/algorithms-glm.md derives it, with references.

An anchor is either kept for a node's subtree (`to_stay`), or serves only to decide about one model.
"""

from array import array

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, expm1, fabs, log1p, sqrt
from libc.string cimport memcpy, memset

from ..linalg cimport (
    LOST_PIVOT,
    add_multiple,
    cholesky,
    dot,
    invert_factor,
    largest_magnitude,
    solve_lower,
    solve_transposed,
    sweep_out,
)
from .column_products cimport GATHERED, add_gram, combine, inner_products, row_lengths, update_gram
from .likelihood cimport N_MOMENTS, best_share, dual_cost
from .newton cimport BOUNDARY

# Safeguard: the scores are orthogonal to an aliased column if their product is below this share of its length.
cdef double ORTHOGONAL = 1e-12
# Tuning: the ridge on an aliased column, as a share of its diagonal entry. Dropping it is then nearly free.
cdef double RIDGE = 1e-7
# Tuning: a variance inflation above this comes from separation or from a dependence.
cdef double FLAT = 1e6
# Tuning: with fewer rows for each column, the leverage bound is too weak to repay finding the leverages.
cdef int MANY_ROWS = 60
# Tuning: skip the leverage bound if a step of unit length can change a row's weight by more than this share.
cdef double USEFUL_STRETCH = 0.3
# Tuning: `approach` takes at most MOST_STEPS of Newton's steps, and gives up a narrow miss after PATIENT_STEPS. A line
# search tries at most MOST_TRIALS points.
cdef int MOST_STEPS = 12, PATIENT_STEPS = 3, MOST_TRIALS = 10
# Tuning: a row keeps its old weight if the new one is within this factor. The first factor is for an anchor that is
# kept, and the second for one that only decides about a model.
cdef double STAYING_TOLERANCE = 1.3, PASSING_TOLERANCE = 1.6
# Tuning: an anchor that only decides about a model gives up this close to the least deviance, on the scale of
# chi-squared.
cdef double CLOSE = 0.5


@cython.final
cdef class Anchor:
    def __init__(self, LikelihoodFitter fitter, size_t capacity):
        cdef size_t j, length = fitter.likelihood.length
        self.arena, self.fitter, self.likelihood = Arena(), fitter, fitter.likelihood
        self.columns, self.places = self.arena.ints(capacity), self.arena.ints(capacity)
        self.place, self.aliased = self.arena.ints(fitter.n_terms), self.arena.ints(capacity)
        self.origin, self.beta = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.ridge = self.arena.doubles(capacity)
        self.gradient, self.right_side = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.scales, self.work = self.arena.doubles(capacity), self.arena.doubles(32 * capacity)
        self.information = self.arena.doubles(capacity * capacity)
        self.inverse = self.arena.doubles(capacity * capacity)
        self.factor = self.arena.doubles(capacity * capacity)
        self.values = <const double**>self.arena.reserve(capacity, sizeof(double*))
        if self.likelihood.dual_size:
            self.change, self.saved = self.arena.doubles(length), self.arena.doubles(self.likelihood.dual_size * length)
        if self.likelihood.dual_size and self.likelihood.softens:
            self.metric = self.arena.doubles(length)
            self.copies = <double**>self.arena.reserve(capacity + 1, sizeof(double*))
            self.copies[0] = self.arena.doubles((capacity + 1) * (GATHERED + 8))
            for j in range(capacity):  # the odd distance keeps the columns from competing for the cache
                self.copies[j + 1] = self.copies[j] + GATHERED + 8

    cdef int width(self, int term) noexcept nogil:
        return self.fitter.starts[term + 1] - self.fitter.starts[term]

    cdef double dispersion(self) noexcept nogil:
        if self.fitter.free_scale:
            return self.deviance / self.likelihood.n_rows
        return min(self.deviance / (10 * self.count + 1e-9), 1)  # a smaller unit serves near a perfect fit

    cdef void lay_out(self, const int* terms, int count) noexcept nogil:
        cdef int i, column, first = self.fitter.n_leading
        self.count = first
        memcpy(self.values, self.fitter.columns.leading, first * sizeof(double*))
        for i in range(count):
            self.place[terms[i]] = self.count
            for column in range(self.fitter.starts[terms[i]], self.fitter.starts[terms[i] + 1]):
                self.columns[self.count - first], self.values[self.count] = column, self.fitter.columns.standard[column]
                self.count += 1

    cdef void take(self, const int* terms, int count) noexcept nogil:
        cdef double least = self.fitter.newton.deviance
        cdef int _
        self.lay_out(terms, count)
        self.fitter.standard_coefficients(self.origin)
        self.deviance, self.inflation, self.max_stretch = least, 0, 0
        # At a perfect fit with infinite coefficients the likelihood has no curvature. Shrink the coefficients until it
        # has some.
        for _ in range(60 if least <= self.likelihood.perfect else 0):
            if self.deviance < 0.7 * self.count:
                self.scale_origin(0.7)
        self.has_dual = self.likelihood.dual_size > 0 and self.fitter.status != BOUNDARY
        if not self.has_dual:
            self.likelihood.use_expected()
        self.expand(NULL, 1, 1)
        if not (self.has_dual and self.decrement < INFINITY and self.is_orthogonal(self.work)):
            self.has_dual, self.decrement = False, 0
            memcpy(self.beta, self.origin, self.count * sizeof(double))
            memset(self.gradient, 0, self.count * sizeof(double))
        self.least = least
        self.estimate = max(self.deviance - self.decrement, least)

    cdef bint approach(
        self, Anchor parent, const int* terms, int count, const double* beta, double needed, double useless,
        double slack,
    ) noexcept nogil:
        cdef bint to_stay = slack > 0
        cdef double moments[N_MOMENTS]
        cdef const double* kept = parent.metric if parent.has_dual else NULL
        cdef double softness = 1, tolerance = STAYING_TOLERANCE if to_stay else PASSING_TOLERANCE, close, bound, length
        cdef size_t j, k, size
        cdef int i, step
        self.lay_out(terms, count)
        size = self.count
        self.max_stretch = INFINITY
        if to_stay and parent.max_stretch * max(sqrt(slack / 4), 1) < USEFUL_STRETCH:
            # The leverage bound is likely to help. It needs an anchor at the minimum, and no row weight above the true
            # one.
            self.max_stretch, tolerance, slack = parent.max_stretch, 1, slack / 100
        for i in range(self.fitter.n_leading):
            self.places[i] = i
        for i in range(count):
            for j in range(<size_t>self.width(terms[i])):
                self.places[self.place[terms[i]] + j] = parent.place[terms[i]] + j
        for j in range(size):
            self.origin[j], self.scales[j] = beta[self.places[j]], parent.scales[self.places[j]]
        self.scale_origin(1)
        if INFINITY > self.deviance > 1.5 * max(parent.deviance, useless) + 10:
            self.shrink_origin()
        self.least, self.has_dual = 0, True
        for j in range(size if kept else 0):
            for k in range(j + 1):
                self.information[j * size + k] = parent.information[self.places[j] * parent.count + self.places[k]]
        for step in range(MOST_STEPS if self.deviance < INFINITY else 0):
            if self.deviance <= useless and not to_stay:
                return True
            self.inflation = min(parent.inflation, 1 / RIDGE)
            self.expand(kept, softness, tolerance)
            close = (slack / 3 if to_stay else CLOSE) * self.dispersion()
            memset(moments, 0, sizeof(moments))
            bound = self.likelihood.dual_moments(self.saved, self.change, moments)
            bound = self.counted - dual_cost(moments, bound, 1) - self.rounding(moments[0])
            if bound > -INFINITY and self.is_orthogonal(self.work):
                self.least = max(self.least, bound)
                if self.least > needed or self.deviance - bound < (2 * close if to_stay else close / 100):
                    return True
                if self.decrement < (close if to_stay else close / 100) and self.estimate - bound < 2 * close:
                    if to_stay or self.estimate < needed or step >= PATIENT_STEPS:
                        return True
            if self.deviance <= useless:
                return True
            length = self.line_search()
            if length == 0 and softness < 1e-3:
                break
            kept = self.metric
            if length < 0.7 and self.decrement < 1:  # rows whose weights were lowered stand in the way
                softness /= 10
        return False

    cdef void shrink_origin(self) noexcept nogil:
        # Near separation the coefficients are huge, and after a drop far too large.
        cdef double before = INFINITY
        while self.deviance < 0.9 * before:
            before = self.deviance
            self.scale_origin(0.6)
        if not self.deviance < before:
            self.scale_origin(1 / 0.6)

    cdef void scale_origin(self, double factor) noexcept nogil:
        # Move `origin` towards zero and evaluate there.
        cdef double* eta = self.fitter.newton.eta
        cdef int j, rows = self.likelihood.length
        for j in range(self.count):
            self.origin[j] *= factor
        combine(eta, self.values, self.origin, self.count, rows)
        add_multiple(eta, eta, 1, self.likelihood.offset, rows)
        self.deviance = self.estimate = self.likelihood.evaluate(eta)

    cdef void expand(self, const double* kept, double softness, double tolerance) noexcept nogil:
        # Form the quadratic around the last evaluation. Unless `kept` is NULL, `information` already holds the
        # cross-products under the row weights `kept`.
        cdef double* metric = self.fitter.newton.trial
        cdef int j, count = self.count, length = self.likelihood.length
        cdef double largest
        self.counted = self.deviance
        if self.has_dual and self.metric:
            tolerance = tolerance if kept else 0
            self.counted -= self.likelihood.soften(count, softness, kept if kept else self.metric, tolerance, metric)
            if tolerance > 1:
                update_gram(self.information, self.values, kept, metric, count, length, self.copies)
            else:
                memset(self.information, 0, <size_t>count * count * sizeof(double))
                memset(self.scales, 0, count * sizeof(double))
                add_gram(self.information, 1, self.values, metric, count, length)
            memcpy(self.metric, metric, length * sizeof(double))
            for j in range(count):
                self.scales[j] = max(self.scales[j], self.information[<size_t>j * count + j])
        else:
            self.likelihood.information(self.values, count, self.information, self.scales)
        largest = largest_magnitude(self.scales, count)
        for j in range(count):
            self.scales[j] = max(self.scales[j], 1e-12 * largest, 1e-200)
        inner_products(self.gradient, self.values, self.likelihood.score, count, length)
        self.find_step()
        if self.has_dual:
            self.likelihood.save_dual(self.fitter.newton.eta, self.saved)
            combine(self.change, self.values, self.work, count, length)

    cdef void find_step(self) noexcept nogil:
        # Find Newton's step from `origin`, and leave it in `work`.
        cdef size_t j, k, count = self.count
        cdef double* pivot
        cdef double size = 0, parts = 0, inflation = 0, entry, total
        memcpy(self.factor, self.information, count * count * sizeof(double))
        for j in range(count):
            self.work[j] = 16 * self.scales[j]  # the updates leave more rounding than one product does
        cholesky(self.factor, self.work, count)
        self.n_aliased = 0
        for j in range(count):
            pivot = self.factor + j * count + j
            self.ridge[j] = 0
            if pivot[0] * pivot[0] <= 1.01 * LOST_PIVOT * self.work[j]:
                self.ridge[j] = RIDGE * self.scales[j]
                pivot[0] = sqrt(self.ridge[j])
                self.aliased[self.n_aliased] = j
                self.n_aliased += 1
            inflation += self.scales[j] / (pivot[0] * pivot[0])
            total = self.information[j * count + j] * self.origin[j]
            for k in range(j):
                entry = self.information[j * count + k]
                self.information[k * count + j] = entry
                total += entry * self.origin[k]
                self.right_side[k] += entry * self.origin[j]
            self.right_side[j] = total
        memcpy(self.work, self.gradient, count * sizeof(double))
        solve_lower(self.factor, self.work, count)
        solve_transposed(self.factor, self.work, count)
        self.decrement = 0
        for j in range(count):
            self.beta[j] = self.origin[j] + self.work[j]
            self.decrement += self.work[j] * self.gradient[j]
            size += self.origin[j] * self.right_side[j]
            parts += self.origin[j] * self.origin[j] * self.scales[j]
        self.norm, self.parts, self.inflation = sqrt(max(size, 0)), parts, max(self.inflation, inflation)
        self.estimate = self.deviance - self.decrement

    cdef double line_search(self) noexcept nogil:
        # Go near the minimum along the step, and return the share of the step that was taken. The deviance of a row
        # that was set aside can rise very steeply on the way, and the next step sees that row only from a point close
        # to the rise.
        cdef double* eta = self.fitter.newton.eta
        cdef double* trial = self.fitter.newton.trial
        cdef double low = 0, low_value = self.deviance, low_slope = -2 * self.decrement
        cdef double high = INFINITY, high_value = INFINITY, high_slope = 0, length = 1, value, slope
        cdef int j, attempt, rows = self.likelihood.length
        for attempt in range(MOST_TRIALS + 1):
            add_multiple(trial, eta, length, self.change, rows)
            value = self.likelihood.evaluate(trial)
            slope = -2 * dot(self.likelihood.score, self.change, rows)
            if attempt == MOST_TRIALS or (value < self.deviance and -0.3 < slope / (2 * self.decrement) < 0.6):
                break
            if value < low_value and slope < 0:
                low, low_value, low_slope = length, value, slope
            else:
                high, high_value, high_slope = length, value, slope
            if high == INFINITY:
                length *= 2.5
            elif high_value < INFINITY:  # where the two tangents meet
                length = (high_value - low_value - high_slope * (high - low)) / (low_slope - high_slope)
                length = low + min(max(length, 0.001 * (high - low)), 0.95 * (high - low))
            else:
                length = (low + high) / 2
            if attempt == MOST_TRIALS - 1:
                length = low
        if not value < self.deviance:
            return 0
        for j in range(self.count):
            self.origin[j] += length * self.work[j]
        memcpy(eta, trial, rows * sizeof(double))
        self.deviance = self.estimate = value
        return length

    cdef bint is_orthogonal(self, const double* step) noexcept nogil:
        # Whether the scores that this step leaves are orthogonal to the aliased columns that it keeps.
        cdef size_t j, k
        cdef double product, size
        cdef int i
        for i in range(self.n_aliased):
            j = self.aliased[i]
            if step[j] == -self.origin[j] and self.beta[j] != 0:  # it is dropped
                continue
            product, size = self.gradient[j], 0
            for k in range(<size_t>self.count):
                product -= self.information[j * self.count + k] * step[k]
                size += self.scales[k] * step[k] * step[k]
            if not fabs(product) <= ORTHOGONAL * sqrt(self.scales[j] * (1 + 1e-3 * size)):
                return False
        return True

    cdef double rounding(self, double size) noexcept nogil:
        # Safeguard: the most that rounding can have raised a bound whose change has this squared norm.
        cdef double error = 64 * DBL_EPSILON * self.inflation, root = sqrt(size) + sqrt(self.dispersion())
        return error * (self.norm + root) * root + 64 * DBL_EPSILON * self.parts if error < 0.01 else INFINITY

    cdef void invert(self) noexcept nogil:
        cdef size_t j
        invert_factor(self.factor, self.inverse, self.count)
        self.inflation = 0
        for j in range(<size_t>self.count):
            self.inflation += self.scales[j] * self.inverse[j * self.count + j]
        cdef bint promising = self.max_stretch < USEFUL_STRETCH and self.likelihood.n_rows >= MANY_ROWS * self.count
        promising = promising and not self.likelihood.adapts
        self.max_stretch = self.measure_stretch() if promising and self.has_dual and not self.n_aliased else INFINITY

    cdef double measure_stretch(self) noexcept nogil:
        # A change of unit norm moves row i by at most sqrt(x_i' inverse x_i). `factor` is that of the information.
        cdef double moments[N_MOMENTS]
        cdef double* part = self.fitter.newton.change
        cdef double* longest_move = self.fitter.newton.trial
        cdef int i, length = self.likelihood.length
        cdef double least
        row_lengths(longest_move, self.factor, self.values, self.count, length, self.work)
        for i in range(length):
            part[i] = -longest_move[i]
        if self.likelihood.coupled:  # the stretch is a row's move less a mean of such moves
            return 2 * largest_magnitude(longest_move, length)
        memset(moments, 0, sizeof(moments))
        least = self.likelihood.dual_moments(self.saved, longest_move, moments)
        return -min(least, self.likelihood.dual_moments(self.saved, part, moments))

    cdef double leverage_bound(self, double rise) noexcept nogil:
        # The dual bound near its best share, if every row were stretched by as much as any can be.
        cdef double share, root, size, depth, cost
        if not (self.max_stretch < INFINITY and 0 < rise < INFINITY):
            return self.least
        root = sqrt(rise)
        depth = max(self.max_stretch * root, 1e-3)
        share = -expm1(-depth) / depth
        size = share * root + sqrt(self.decrement)
        depth = max(1.001 * self.max_stretch * size, 1e-3)
        if not depth < 1:
            return self.least
        cost = 2 * size * size * ((1 - depth) * log1p(-depth) + depth) / (depth * depth) * (1 + 1e-9)
        rise = 2 * share * root * (root - sqrt(self.decrement)) - cost - self.rounding(rise)
        return max(self.counted + rise, self.least)

    cdef double bound(self, const double* beta, double needed) noexcept nogil:
        # A second pass over the rows, at a shorter step, is made only if it promises to exceed `needed`.
        cdef double moments[N_MOMENTS]
        cdef double* change = self.fitter.newton.change
        cdef double* step = self.work + 2 * self.count
        cdef double slope = 0, least, share, margin, bound
        cdef int j, length = self.likelihood.length
        for j in range(self.count):
            step[j] = beta[j] - self.origin[j]
        if not self.is_orthogonal(step):
            self.undo_ridge(beta, step)
            if not self.is_orthogonal(step):
                return self.least
        for j in range(self.count):
            slope += (self.beta[j] - self.origin[j] - step[j]) * self.right_side[j]
        combine(change, self.values, step, self.count, length)
        memset(moments, 0, sizeof(moments))
        least = self.likelihood.dual_moments(self.saved, change, moments)
        margin = self.rounding(moments[0] + self.decrement)
        bound = self.counted + 2 * slope - dual_cost(moments, least, 1) - margin
        if self.likelihood.adapts:
            bound = self.likelihood.adapted_bound(self.saved, change) - 2 * margin if bound > needed else 0
        share = 1 if bound > needed > -INFINITY or self.likelihood.adapts else best_share(moments, least, slope)
        if share < 1 and self.counted + 2 * share * slope - dual_cost(moments, least, share) > needed:
            add_multiple(change, change, -1, self.change, length)
            add_multiple(change, self.change, share, change, length)
            memset(moments, 0, sizeof(moments))
            least = self.likelihood.dual_moments(self.saved, change, moments)
            bound = max(bound, self.counted + 2 * share * slope - dual_cost(moments, least, 1) - margin)
        return bound if self.least < bound < INFINITY else self.least

    cdef void undo_ridge(self, const double* beta, double* step) noexcept nogil:
        # Once a drop has broken a dependence, the aliased column is an ordinary one, and its ridge distorts the step.
        # Correct the step for that.
        cdef double* pull = self.work + self.count
        cdef int j, k, size = 0
        memcpy(pull, self.gradient, self.count * sizeof(double))
        for j in range(self.count):
            for k in range(self.count):
                pull[k] -= self.information[<size_t>j * self.count + k] * step[j]
            if beta[j] != 0:
                self.places[size] = j
                size += 1
        self.solve_block(self.information, pull, size)
        for j in range(size):
            step[self.places[j]] += self.work[j]

    cdef void solve_block(self, const double* matrix, const double* vector, int size) noexcept nogil:
        # work = solve(matrix[places, places], vector[places])
        cdef double* block = self.factor  # the factor is no longer needed once there is an inverse
        cdef size_t j, k
        for j in range(<size_t>size):
            for k in range(j + 1):
                block[j * size + k] = matrix[<size_t>self.places[j] * self.count + self.places[k]]
            block[j * size + j] += self.ridge[self.places[j]] if matrix == self.information else 0
            self.work[j] = block[j * size + j]
        cholesky(block, self.work, size)
        for j in range(<size_t>size):
            self.work[j] = vector[self.places[j]]
        solve_lower(block, self.work, size)
        solve_transposed(block, self.work, size)

    cdef double drop(self, const double* beta, const double* inverse, int term, double* after) noexcept nogil:
        cdef int j, k, first = self.place[term], width = self.width(term)
        cdef const double* row = inverse + <size_t>first * self.count
        cdef double rise = 0
        if width == 1:
            self.work[0] = beta[first] / row[first]
        else:
            for j in range(width):
                self.places[j] = first + j
            self.solve_block(inverse, beta, width)
        for j in range(width):
            rise += self.work[j] * beta[first + j]
        if after != NULL:
            memcpy(after, beta, self.count * sizeof(double))
            for j in range(width):
                for k in range(self.count):
                    after[k] -= self.work[j] * row[<size_t>j * self.count + k]
            memset(after + first, 0, width * sizeof(double))
        return rise

    cdef void sweep(self, const double* inverse, int term, double* out) noexcept nogil:
        cdef int j
        for j in range(self.width(term)):
            sweep_out(out, <const double*>out if j else inverse, self.place[term] + j, self.work, self.count)

    cdef double keep(self, const int* terms, int count, double* beta) noexcept nogil:
        cdef int i, j, size = self.fitter.n_leading
        cdef double* pull = self.work + self.count
        cdef double rise = 0
        for j in range(size):
            self.places[j] = j
        for i in range(count):
            for j in range(self.width(terms[i])):
                self.places[size] = self.place[terms[i]] + j
                size += 1
        # The change from `beta` is solved for, so that aliased columns keep their coefficients.
        memcpy(beta, self.beta, self.count * sizeof(double))
        for j in range(size):
            beta[self.places[j]] = 0
        for j in range(self.count):
            pull[j] = 0
            for i in range(self.count):
                pull[j] += self.information[<size_t>j * self.count + i] * beta[i]
            rise += pull[j] * beta[j]
        self.solve_block(self.information, pull, size)
        memset(beta, 0, self.count * sizeof(double))
        for j in range(size):
            beta[self.places[j]] = self.beta[self.places[j]] + self.work[j]
            rise -= self.work[j] * pull[self.places[j]]
        return rise

    cdef bint is_flat(self, int term) noexcept nogil:
        cdef size_t j, first = self.place[term]
        for j in range(first, first + self.width(term)):
            if self.inverse[j * self.count + j] * self.scales[j] > FLAT:
                return True
        return False

    cdef void suggest(self, const double* beta) noexcept nogil:
        self.fitter.remember(self.columns, self.count - self.fitter.n_leading, beta)

    def bounds_of(self, terms, subset):
        """For tests. Anchor at the fit of `terms`, and bound a subset: by one pass, by leverage, and by steps."""
        cdef int[::1] listed = array("i", [*terms, *subset, 0])
        cdef int count = len(terms), kept = len(subset)
        self.fitter.fit_span(&listed[0], count)
        if self.fitter.status > BOUNDARY or not self.likelihood.dual_size:
            return ()
        self.take(&listed[0], count)
        self.invert()
        cdef double* beta = self.arena.doubles(self.count)
        cdef double rise = self.keep(&listed[count], kept, beta)
        cdef double bound = self.bound(beta, -INFINITY) if self.has_dual else self.least
        cdef Anchor probe = Anchor(self.fitter, self.count + 1)
        if not self.likelihood.adapts:
            probe.approach(self, &listed[count], kept, beta, INFINITY, 0, 0)
        return bound, self.leverage_bound(rise), probe.least
