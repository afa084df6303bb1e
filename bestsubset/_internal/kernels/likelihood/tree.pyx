"""Branch and bound for models that are fitted by maximum likelihood.

Dropping a term cannot lower the deviance, so a lower bound for one model holds for all of its subsets. Fitting is slow,
so such bounds come by convex duality from an anchor, a point near the fit of a larger model (anchor.pyx). The quadratic
expansion at the anchor orders a node's terms and tells which bounds are worth trying, but proves nothing.
`bound_subset` takes the cheapest bound that passes the cutoff, and groups.pyx extends the bounds to whole levels.

Where rows are many, the secant bound (secant.pyx) is far stronger, and takes the nodes with many free terms first.

A node's shortfall is the distance of its bound from the deviance that the quadratic predicts. Its slack is the
shortfall that it may have before it gets an anchor of its own. Both are on the scale of chi-squared.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..branch cimport Branch, sort_falling
from ..search cimport AGAIN, DONE, Node, Search, lowest_level, raise_bounds
from ..store cimport TOP, Store
from .anchor cimport Anchor
from .fitter cimport LikelihoodFitter
from .fitting cimport FittingBranch
from .groups cimport DisjointGroups
from .newton cimport BOUNDARY
from .secant cimport DECLINED, SecantBound, secant_bound_for

# Tuning: a node's slack is SLACK_SHARE of the distance to its lowest cutoff, but at least LEAST_SLACK.
cdef double SLACK_SHARE = 0.15, LEAST_SLACK = 1.5
# Tuning: after PATIENCE bounds below a node, OVERDUE_SHARE of the slack is enough for it to get a new anchor.
cdef int PATIENCE = 30
cdef double OVERDUE_SHARE = 0.06
# Tuning: a model whose deviance is below this share of every cutoff bounds nothing, however well it is fitted.
cdef double USELESS = 0.3
# Tuning: a group of terms is chosen so that dropping it should cost this multiple of what closes the level.
cdef double OVERSHOOT = 1.05
# Tuning: a term that costs less than this to drop, on the scale of chi-squared, may have a stand-in among the others.
# It is ranked by what it would cost once the cheapest terms have gone.
cdef double FREE_OF_COST = 1e-3
# Tuning: that later cost has the weight LATER_WEIGHT. It is measured after drops that use up SHARE_ELIMINATED of the
# distance to the cutoff.
cdef double LATER_WEIGHT = 0.2, SHARE_ELIMINATED = 0.3
# Safeguard: the relative margin on the cutoffs. Fits on the edge of the domain are the least exact, with errors of
# about a hundredth of this.
cdef double MARGIN = 1e-8
# The most df of a node that gets an anchor. A larger node is split first, since the matrices along a path down the tree
# need memory that grows with the cube of this number.
cdef int MOST_ANCHORED = 300


cdef struct AnchoredNode:
    # The node at one depth, in the quadratic of its anchor
    void* anchor
    int anchors      # the number of anchors on the path from the root to this node
    double* beta  # the coefficients that are best for the node's largest model, by the quadratic
    double* inverse  # the inverse information: the anchor's, or `room`. Until `tighten` it is the parent's
    double* room
    int dropped      # the term that `inverse` has yet to lose, or -1
    double rise      # how much the quadratic has risen from the anchor, through the terms dropped since
    double surplus   # how much more than `rise` those terms are known to cost
    long long entered  # the value of `bounds` when the node began


@cython.final
cdef class LikelihoodBranch(FittingBranch):
    cdef int capacity  # the most parameters of an anchor, counting the leading ones
    cdef AnchoredNode* states
    cdef void** anchors
    cdef list owned      # keeps alive the anchors that `anchors` points to
    cdef double* trial   # scratch: coefficients
    cdef double* proven  # scratch: a bound for each term
    cdef double* surplus  # by term: by how much dropping it has lately cost more than the quadratic said
    cdef double efficiency  # the share of the quadratic's rise that an anchor's dual bound has lately proven
    cdef bint takes_steps  # whether Newton's steps prove anything before a fit has converged
    cdef bint separates  # whether a perfect fit lies at infinite coefficients, and has an anchor
    cdef Anchor probe    # for the steps that decide one model
    cdef DisjointGroups groups
    cdef readonly SecantBound secant  # None if the likelihood has no such bound
    cdef readonly long long bounds, anchorings, probes

    def __init__(self, Store store, LikelihoodFitter fitter, secant=None):
        # Tests set `secant` to True or False, to use that bound at every node or at none.
        super().__init__(store, fitter)
        self.owned = []
        self.capacity = min(fitter.starts[fitter.n_terms], MOST_ANCHORED) + max(fitter.n_leading, 1)
        self.states = <AnchoredNode*>self.arena.reserve(self.capacity + 1, sizeof(AnchoredNode))
        self.anchors = <void**>self.arena.reserve(self.capacity + 1, sizeof(void*))
        self.proven = self.arena.doubles(fitter.n_terms)
        self.trial, self.surplus = self.arena.doubles(self.capacity), self.arena.doubles(fitter.n_terms)
        self.takes_steps = fitter.likelihood.dual_size and not fitter.likelihood.adapts
        self.separates = self.takes_steps and fitter.likelihood.lower == -fitter.likelihood.upper
        self.probe, self.groups, self.efficiency = Anchor(fitter, self.capacity), DisjointGroups(self.capacity), 1
        self.secant = secant_bound_for(fitter, secant)

    def run(self, task, int goal, int proved, double time_allowed):
        before = self.work_so_far()
        left = Branch.run(self, task, goal, proved, time_allowed)
        self.work = self.work_so_far() - before
        return left

    def secant_holds(self, task):
        """Take one step on a task, and tell whether the secant bound was proven there."""
        self.run(task, TOP, 0, 0)
        return self.secant.proofs > 0

    cdef double work_so_far(self):
        # Tuning: a pass over the rows, and a product of matrices, each for a typical node.
        cdef double columns = 0.7 * self.capacity, rows = self.solver.likelihood.length + 2 * columns
        cdef double passes = self.bounds, products = self.solver.newton.steps + self.anchorings + self.probes
        if self.secant is not None:
            passes += 4 * self.secant.rehearsals
            products += self.secant.grams + 3 * self.secant.passes
        return rows * (columns + 10) * (0.15 * passes + 0.05 * products * columns)

    cdef int prepare(self, Node* node) noexcept nogil:
        cdef int term
        cdef Node root
        if self.secant is not None and self.secant.serves(self, node):
            self.set_margins(MARGIN, 0)
            if not self.narrow_by_ties(node):
                return DONE
            term = self.secant.decide(self, node)
            if term != DECLINED:
                return term
        if self.visits_all or not self.repays_a_fit(node):
            return Search.prepare(self, node)
        self.set_margins(MARGIN, 0)
        self.solver.has_guess = False
        node.deviance = self.fit_all(node, -1)
        raise_bounds(node, node.deviance)
        if not self.narrow_by_ties(node):
            return DONE
        if self.solver.status > BOUNDARY:
            return node.terms[0]
        if self.solver.orthogonal:
            # A dependence among the fixed terms leaves no admissible model. Anchors cope with other exact dependences.
            # A near dependence is removed by splitting on its terms.
            if self.solver.columns.first_skipped < self.solver.n_leading + node.fixed_df:
                return DONE
            term = self.term_at(node, self.solver.columns.weakest)
            if term >= 0:
                return term
            if self.solver.columns.weakest >= 0 and self.solver.columns.weak_distance < self.solver.dependent:
                return DONE
        root = self.root(node)
        if node.deviance <= self.store.perfect:
            # No bound tells perfect fits apart. The levels at which they tie are left to `Search.split`, which knows
            # the rule for ties.
            while root.hi >= root.lo and not self.cutoff[root.hi] > 2 * self.store.perfect:
                root.hi -= 1
            if root.hi < root.lo or not self.separates:
                node.perfect_fit_df = (node.fixed_df + node.free_df) * 9 // 10 + 1
                return node.terms[0]
        if not (self.make_room(0, 0) and self.anchor_at_fit(node, self.states, 0)):
            return node.terms[0]
        root.greatest = root.hi
        root.share = node.share if root.hi == node.hi else node.share * 0.9
        node.share -= root.share
        self.price(&root)
        self.branch(&root)
        node.lo = node.least = root.greatest + 1
        return AGAIN if node.lo <= node.hi else DONE

    cdef void price(self, Node* node) noexcept nogil:
        # At the root of a branch, bound the cost of dropping each term. Where the quadratic misjudges that cost, as
        # under separation, measure it and keep the difference in `surplus`.
        cdef void* anchor = self.states.anchor
        cdef double rise, bound, fair, useless = USELESS * self.lowest_cutoff(node)
        cdef int i, term, count
        for i in range(node.count):
            term = node.terms[i]
            rise = (<Anchor>anchor).drop(self.states.beta, self.states.inverse, term, self.trial)
            bound = (<Anchor>anchor).leverage_bound(rise)
            fair = node.deviance + 0.7 * rise if (<Anchor>anchor).has_dual else -INFINITY
            if bound < fair and not self.must_stop():
                bound = (<Anchor>anchor).bound(self.trial, -INFINITY)
            if (bound < fair or (<Anchor>anchor).is_flat(term)) and not self.must_stop():
                if self.takes_steps:
                    count = self.list_terms(node, term)
                    self.probe.approach(<Anchor>anchor, self.subset, count, self.trial, INFINITY, useless, LEAST_SLACK)
                    bound = max(bound, self.probe.least)
                else:
                    bound = max(bound, self.fit_all(node, term))
                self.surplus[term] = max(bound - node.deviance - rise, 0)
            node.without[i] = max(bound, node.deviance)

    cdef bint repays_a_fit(self, const Node* node) noexcept nogil:
        # Whether the node's largest model is likely to bound anything, and to cost less than the models it bounds.
        cdef int df = node.fixed_df + node.free_df, rows = self.solver.likelihood.n_rows
        cdef int levels = node.hi - lowest_level(self, node)
        # The buffers must also hold the leading parameters, such as the intercept of each class.
        if df + self.solver.n_leading > self.capacity or df >= rows - 1 or 0 < node.perfect_fit_df <= df:
            return False
        return df <= 32 or levels > (3 if 3 * df > rows else 1)

    cdef int term_at(self, const Node* node, int place) noexcept nogil:
        # The free term that owns a column of `fit_all`, or -1.
        cdef int i
        place -= self.solver.n_leading + node.fixed_df
        for i in range(node.count if place >= 0 else 0):
            place -= self.widths[node.terms[i]]
            if place < 0:
                return node.terms[i]
        return -1

    cdef bint make_room(self, int depth, int anchors) noexcept nogil:
        cdef AnchoredNode* state = self.states + depth
        if state.room != NULL and self.anchors[anchors] != NULL:
            return True
        with gil:
            try:
                if state.room == NULL:
                    state.beta = self.arena.doubles(self.capacity)
                    state.room = self.arena.doubles(<size_t>self.capacity * self.capacity)
                if self.anchors[anchors] == NULL:
                    anchor = Anchor(self.solver, self.capacity)
                    self.owned.append(anchor)
                    self.anchors[anchors] = <void*>anchor
            except BaseException as error:
                self.solver.likelihood.error = error
                return False
        return True

    cdef bint anchor_at_fit(self, const Node* node, AnchoredNode* state, int anchors) noexcept nogil:
        if self.solver.status > BOUNDARY:
            return False
        (<Anchor>self.anchors[anchors]).take(self.subset, node.fixed + node.count)
        self.adopt(state, anchors)
        return True

    cdef void adopt(self, AnchoredNode* state, int anchors) noexcept nogil:
        cdef void* anchor = self.anchors[anchors]
        self.anchorings += 1
        (<Anchor>anchor).invert()
        state.anchor, state.anchors, state.inverse = anchor, anchors + 1, (<Anchor>anchor).inverse
        state.dropped, state.rise, state.surplus = -1, 0, 0
        memcpy(state.beta, (<Anchor>anchor).beta, (<Anchor>anchor).count * sizeof(double))

    cdef double highest_cutoff(self, const Node* node) noexcept nogil:
        cdef double highest = -INFINITY
        cdef int level
        for level in range(node.lo, node.hi + 1):
            if node.lower_bound[level] <= self.cutoff[level]:
                highest = max(highest, self.cutoff[level])
        return highest

    cdef double lowest_cutoff(self, const Node* node) noexcept nogil:
        cdef double lowest = INFINITY
        cdef int level
        for level in range(node.lo, node.hi + 1):
            if node.lower_bound[level] <= self.cutoff[level]:
                lowest = min(lowest, self.cutoff[level])
        return lowest if lowest < 1e300 else 0

    cdef bint is_tight(self, Anchor anchor, double rise) noexcept nogil:
        # Whether the leverage bound is so close to the quadratic that a pass over the rows would not repay its cost.
        cdef double shortfall = anchor.estimate + rise - anchor.leverage_bound(rise)
        return anchor.max_stretch < INFINITY and shortfall < LEAST_SLACK * anchor.dispersion()

    cdef bint descend(self, const Node* parent, Node* child) noexcept nogil:
        cdef AnchoredNode* above = self.states + parent.depth
        cdef AnchoredNode* state = above + 1
        cdef void* anchor = above.anchor
        cdef double expected, needed, slack
        cdef int i
        if not self.make_room(child.depth, above.anchors):
            return False
        if parent.deviance <= self.store.perfect and 0 < self.lowest_cutoff(child) <= 2 * self.store.perfect:
            return False
        state.anchor, state.anchors, state.inverse = anchor, above.anchors, above.inverse
        state.dropped, state.entered = parent.terms[0], self.bounds
        state.rise = above.rise + (<Anchor>anchor).drop(above.beta, above.inverse, state.dropped, state.beta)
        state.surplus = above.surplus + self.surplus[state.dropped]
        expected = (<Anchor>anchor).estimate + state.rise
        self.raise_to(child, max(parent.deviance, parent.without[0], (<Anchor>anchor).leverage_bound(state.rise)))
        if self.narrow(child) and not self.is_tight(<Anchor>anchor, state.rise):
            # Try the dual bound where it promises to prune the child, or to spare the child an anchor of its own.
            slack = self.slack(child)
            needed = min(self.expected(child) - slack * (<Anchor>anchor).dispersion(), self.highest_cutoff(child))
            self.raise_to(child, self.dual_bound(<Anchor>anchor, state.beta, state.rise, needed))
            if self.narrow(child) and not ((<Anchor>anchor).has_dual and self.shortfall(child) < slack):
                if self.renew_anchor(child) and above.rise == 0:
                    self.surplus[parent.terms[0]] += max((<Anchor>state.anchor).estimate - expected, 0)
                    self.surplus[parent.terms[0]] /= 2
        for i in range(child.count):
            child.without[i] = max(child.deviance, parent.without[i + 1])
        return True

    cdef double slack(self, const Node* node) noexcept nogil:
        # The shortfall that a node can afford, on the scale of chi-squared. Far from its cutoffs it needs no precision.
        cdef double distance = self.lowest_cutoff(node) - self.expected(node)
        return max(LEAST_SLACK, SLACK_SHARE * distance / (<Anchor>self.states[node.depth].anchor).dispersion())

    cdef void raise_to(self, Node* node, double bound) noexcept nogil:
        node.deviance = max(node.deviance, bound)
        raise_bounds(node, node.deviance)

    cdef double dual_bound(self, Anchor anchor, const double* beta, double rise, double needed) noexcept nogil:
        cdef double bound
        # The share of the rise that the bound may prove. Where the only other way is a slow fit, it is tried sooner.
        cdef double hope = self.efficiency + 0.1 if self.takes_steps else 1.1
        if not (anchor.has_dual and anchor.estimate + rise * hope > needed):
            return anchor.least
        self.bounds += 1
        bound = anchor.bound(beta, needed)
        if rise > anchor.dispersion() and rise < 2 * (needed - anchor.estimate):
            self.efficiency += (min(max((bound - anchor.estimate) / rise, 0.4), 1) - self.efficiency) / 32
        return bound

    cdef double bound_subset(
        self, Anchor anchor, int count, const double* beta, double rise, double needed
    ) noexcept nogil:
        # A lower bound for the model of `subset`, by the cheapest means that takes it past `needed`, if any does.
        cdef double bound = anchor.leverage_bound(rise)
        if bound <= needed:
            bound = max(bound, self.dual_bound(anchor, beta, rise, needed))
        if bound <= needed and self.takes_steps:
            self.probes += 1
            self.probe.approach(anchor, self.subset, count, beta, needed, needed, 0)
            bound = max(bound, self.probe.least)
        return bound

    cdef double expected(self, const Node* node) noexcept nogil:
        cdef AnchoredNode* state = self.states + node.depth
        return (<Anchor>state.anchor).estimate + state.rise + state.surplus

    cdef double shortfall(self, const Node* node) noexcept nogil:
        # By how much the node's bound falls short of the quadratic, on the scale of chi-squared.
        cdef void* anchor = self.states[node.depth].anchor
        return fabs(self.expected(node) - node.deviance) / (<Anchor>anchor).dispersion()

    cdef bint renew_anchor(self, Node* node) noexcept nogil:
        # Move the anchor to the node's largest model. Returns whether the node stays open and has that anchor.
        cdef AnchoredNode* state = self.states + node.depth
        cdef void* anchor = self.anchors[state.anchors]
        cdef double useless, slack = max(LEAST_SLACK, self.slack(node) / 3)
        cdef bint arrived
        cdef int count
        if self.takes_steps:
            count, useless = self.list_terms(node, -1), USELESS * self.lowest_cutoff(node)
            arrived = (<Anchor>anchor).approach(
                <Anchor>state.anchor, self.subset, count, state.beta, self.highest_cutoff(node), useless, slack
            )
            self.raise_to(node, (<Anchor>anchor).least)
            if not self.narrow(node):
                return False
            if arrived:
                self.adopt(state, state.anchors)
                return True
        (<Anchor>state.anchor).suggest(state.beta)
        self.raise_to(node, self.fit_all(node, -1))
        return self.narrow(node) and self.anchor_at_fit(node, state, state.anchors)

    cdef void settle_largest(self, Node* node) noexcept nogil:
        cdef AnchoredNode* state = self.states + node.depth
        cdef double cutoff = self.cutoff_of(node.fixed + node.count, node.fixed_df + node.free_df)
        if self.may_be_kept(<Anchor>state.anchor, self.list_terms(node, -1), state.beta, state.rise, cutoff):
            Branch.settle_largest(self, node)

    cdef bint may_be_kept(
        self, Anchor anchor, int count, const double* beta, double rise, double cutoff
    ) noexcept nogil:
        # Whether the bounds leave the model of `subset` within the cutoff. If they do, the start of its fit is
        # prepared.
        if anchor.estimate + 3 * rise > cutoff and self.bound_subset(anchor, count, beta, rise, cutoff) > cutoff:
            return False
        anchor.suggest(beta)
        return True

    cdef void tighten(self, Node* node) noexcept nogil:
        self.order(node)
        self.prune_by_groups(node)

    cdef void order(self, Node* node) noexcept nogil:
        # Put the terms in the order of their expected costs.
        cdef AnchoredNode* state = self.states + node.depth
        cdef double free = FREE_OF_COST * (<Anchor>state.anchor).dispersion()
        cdef bint eliminated = False
        cdef int i
        if state.dropped >= 0:
            (<Anchor>state.anchor).sweep(state.inverse, state.dropped, state.room)
            state.inverse, state.dropped = state.room, -1
        self.show_groups(node)
        for i in range(node.count):
            self.proven[node.terms[i]], node.without[i] = node.without[i], self.groups.alone[i]
            if self.groups.alone[i] < free:  # the term may be in a dependence, and costly once another term has gone
                if not eliminated:
                    self.groups.eliminate_cheapest(SHARE_ELIMINATED * (self.highest_cutoff(node) - self.expected(node)))
                node.without[i] += LATER_WEIGHT * self.groups.rises[i]
                eliminated = True
        sort_falling(node.terms, node.without, node.count)
        for i in range(node.count):
            node.without[i] = self.proven[node.terms[i]]

    cdef void show_groups(self, const Node* node) noexcept nogil:
        cdef AnchoredNode* state = self.states + node.depth
        self.groups.look_at(<Anchor>state.anchor, state.beta, state.inverse, node.terms, node.count, self.surplus)

    cdef void prune_by_groups(self, Node* node) noexcept nogil:
        # Close levels from the highest down. groups.pyx has the argument.
        cdef AnchoredNode* state = self.states + node.depth
        cdef void* anchor = state.anchor
        cdef double here = (<Anchor>anchor).estimate + state.rise, needed, share, bound
        cdef int i
        self.show_groups(node)
        for i in range(node.count):
            self.groups.alone[i] = max(self.groups.alone[i], OVERSHOOT * (node.without[i] - here))
        while self.narrow(node) and node.hi > lowest_level(self, node) and not self.must_stop():
            needed = self.cutoff[node.hi] - (<Anchor>anchor).estimate
            if (<Anchor>anchor).max_stretch < INFINITY and needed > 0:
                # Where the leverage bound proves most of a rise, plan for it to do the work alone.
                share = ((<Anchor>anchor).leverage_bound(needed) - (<Anchor>anchor).estimate) / needed
                needed /= share ** 1.6 if share > 0.8 else 1
            needed = OVERSHOOT * max(needed - state.rise, 0)
            if not self.groups.find(needed, node.hi - lowest_level(self, node), self.by_df):
                return
            self.groups.share_rest()
            bound = self.bound_groups(node, self.cutoff[node.hi])
            if not bound > self.cutoff[node.hi]:
                return
            raise_bounds(node, bound)

    cdef double bound_groups(self, Node* node, double needed) noexcept nogil:
        # The least of the groups' bounds. The weakest goes first, since one that fails ends the attempt.
        cdef AnchoredNode* state = self.states + node.depth
        cdef double least = INFINITY, bound, rise
        cdef int i, group, count, last = 0, _
        for _ in range(self.groups.count):
            group = 0
            for i in range(self.groups.count):
                if self.groups.rises[i] < self.groups.rises[group]:
                    group = i
            self.groups.rises[group] = INFINITY
            memcpy(self.subset, self.fixed_terms, node.fixed * sizeof(int))
            count, bound = node.fixed, node.deviance
            for i in range(node.count):
                if self.groups.group_of[i] == group:
                    bound, last = max(bound, node.without[i]), i
                else:
                    self.subset[count] = node.terms[i]
                    count += 1
            if bound <= needed:
                self.groups.drop_group(group)
                rise = state.rise + self.groups.rise
                bound = self.bound_subset(<Anchor>state.anchor, count, self.groups.beta, rise, needed)
                if bound <= needed and not self.takes_steps:
                    (<Anchor>state.anchor).suggest(self.groups.beta)
                    bound = self.fit_subset(count)
            if count == node.fixed + node.count - 1:
                node.without[last] = max(node.without[last], bound)
            if not bound > needed:
                return 0
            least = min(least, bound)
        return least

    cdef bint fix(self, Node* node) noexcept nogil:
        cdef AnchoredNode* state = self.states + node.depth
        cdef bint overdue
        if node.lo == lowest_level(self, node):
            if not self.settle_fixed(node, <Anchor>state.anchor):
                node.hi = -1
                return True
            node.lo += 1
        # Later children are larger. Once the first have cost several fits, a nearer anchor pays for itself.
        overdue = self.bounds - state.entered > PATIENCE
        if state.rise and overdue and self.narrow(node) and self.shortfall(node) > OVERDUE_SHARE * self.slack(node):
            if self.renew_anchor(node):
                self.order(node)
            state.entered = self.bounds
        self.prune_by_groups(node)
        return True

    cdef bint settle_fixed(self, const Node* node, Anchor anchor) noexcept nogil:
        # Returns false if the fixed terms are dependent, and so every model of the node is.
        cdef double rise
        self.assemble(node.fixed, NULL, 0)
        if not self.store.admits(self.model, node.fixed):
            return True
        rise = anchor.keep(self.fixed_terms, node.fixed, self.trial)
        memcpy(self.subset, self.fixed_terms, node.fixed * sizeof(int))
        if self.may_be_kept(anchor, node.fixed, self.trial, rise, self.cutoff_of(node.fixed, node.fixed_df)):
            return self.consider(node.fixed, NULL, 0) != INFINITY
        return True
