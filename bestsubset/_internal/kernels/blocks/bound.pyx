"""Applies the block bound to a node: closes its levels, fixes its terms and chooses a term to split on.

blocks.h derives the bound, which is a lower limit on the rise in deviance when some columns are dropped.
"""

cimport cython
from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.string cimport memset

from ..rules cimport FREE, IN, OUT
from ..search cimport AGAIN, DONE, HALVE, check_fixing, highest_level


cdef extern from "blocks/multipliers.h" nogil:
    enum: SIDE
    enum: SAMPLES
    const unsigned char* BITS_IN
    enum: SUMS_ROW
    const float HUGE_COST

    ctypedef struct Block:
        int size
        int columns[SIDE]
        bint follows
        int counted
        double* surcharges

    ctypedef struct Memory:
        pass

    ctypedef struct Multipliers:
        pass

    ctypedef struct Outlook:
        float price, surplus
        int decided

    ctypedef struct Relaxation:
        int n_blocks, most_merged
        Block* blocks
        Multipliers* listed
        double* w
        double* excess
        double* scratch
        float* scaled
        float* sums
        double stretch
        int steps
        float* kept
        float mass
        float* overlap

    ctypedef struct LevelBounds:
        int fewest, most
        float* needed
        float* bounds
        float shortfall
        double deviance, reach

    void partition(Relaxation* self, const QuadraticBound* quadratic, const int* owners, bint by_df) noexcept
    bint arrange(Relaxation* self, const QuadraticBound* quadratic) noexcept
    void recall(Relaxation* self, Memory** memory, double largest_cost) noexcept
    void remember(const Relaxation* self, Memory** memory) noexcept
    bint estimate_cover(Relaxation* self, int sweeps) noexcept
    bint complete_excess(Relaxation* self) noexcept
    void tabulate(Relaxation* self) noexcept
    int ascend(Relaxation* self, LevelBounds* levels, double unit, int steps, int rehearsal) noexcept
    void appraise(Relaxation* self, const LevelBounds* levels, double unit, Outlook* outlook) noexcept
    void list_multipliers(
        Relaxation* self, const Outlook* outlook, const double* centre, double cushion, Multipliers* lists
    ) noexcept
    void widen_ranges(
        const Relaxation* self, const Multipliers* lists, const double* columns, Py_ssize_t stride, int rows,
        double* low, double* high,
    ) noexcept
    void tabulate_listed(Relaxation* self, double unit) noexcept
    void allow_all(Block* block) noexcept
    void bar_where(Block* block, int dropped, int kept) noexcept
    void bar_counts(Block* block, int mask, int fewest, int most) noexcept
    int choices_left(const Block* block) noexcept

# These only tune the speed.
cdef int STEPS = 12               # steps of ascent on w for each Lambda
cdef int REHEARSAL_STEPS = 35     # the same in a rehearsal
cdef int MOST_ROUNDS = 6          # the most choices of Lambda at one node
cdef double LEAST_PROGRESS = 0.2  # the share of the shortfall that a round must remove for another to follow
cdef double MOST_BEND = 1.5       # halve the levels if the cutoffs leave a straight line by more levels than this
cdef int ENOUGH_FIXED = 3         # once this many terms are fixed, the node is bounded again before it is split
cdef double COST_WEIGHT = 0.15    # the weight of a term's cost of dropping, in the choice of the term to split on
cdef double OVERLAP_POWER = 0.75  # the power of a term's correlation with the others, in the same choice


# The least and the greatest df of the node's models of one size. `Search.narrow` must have sorted the widths.
cdef inline int fewest_df(Search search, const Node* node, int size) noexcept nogil:
    return node.fixed_df + search.least_df[size - node.fixed]


cdef inline int most_df(Search search, const Node* node, int size) noexcept nogil:
    return node.fixed_df + node.free_df - search.least_df[node.fixed + node.count - size]


cdef inline int excess(const Node* node, int size, int df) noexcept nogil:
    return (df - node.fixed_df) - (size - node.fixed)


@cython.final
cdef class BlockBound:
    def __init__(self, const int[::1] widths, int listed_side=0):
        # A positive `listed_side` makes room for listed multipliers, and limits the blocks to so many columns.
        cdef int n_terms = widths.shape[0], term
        self.arena = Arena()
        self.starts = self.arena.ints(n_terms + 1)
        for term in range(n_terms):
            self.starts[term + 1] = self.starts[term] + widths[term]
        self.n_columns = self.starts[n_terms]
        # Two blocks that were not merged have more columns between them than one may have.
        cdef size_t slots = 2 * min(self.n_columns, MOST_COLUMNS) * SIDE // min((listed_side or SIDE) + 1, SIDE) + SIDE
        cdef Relaxation* relaxation = <Relaxation*>self.arena.uncleared(sizeof(Relaxation))
        relaxation.blocks = <Block*>self.arena.uncleared(slots // SIDE * sizeof(Block))
        relaxation.excess = <double*>self.arena.uncleared(slots * slots * sizeof(double))
        relaxation.scratch = <double*>self.arena.uncleared(slots * slots * sizeof(double))
        relaxation.scaled = <float*>self.arena.uncleared(slots * slots * sizeof(float))
        relaxation.sums = <float*>self.arena.uncleared((slots // SIDE + 3) * SUMS_ROW * sizeof(float))
        relaxation.stretch, relaxation.steps, relaxation.listed = 1, 0, NULL
        relaxation.most_merged = listed_side or SIDE
        if listed_side:
            self.lists = self.arena.uncleared(slots // SIDE * sizeof(Multipliers))
            self.outlook = self.arena.uncleared(sizeof(Outlook))
        self.recalled = self.arena.reserve(MOST_COLUMNS, sizeof(Memory*))
        self.relaxation, self.levels = relaxation, self.arena.reserve(1, sizeof(LevelBounds))
        self.memory = self.arena.reserve(self.starts[n_terms], sizeof(Memory))
        self.owners, self.slots = self.arena.ints(MOST_COLUMNS), self.arena.ints(n_terms)

    cdef int decide(self, Search search, Node* node, const QuadraticBound* quadratic) noexcept nogil:
        cdef const LevelBounds* levels = <LevelBounds*>self.levels
        cdef int highest = highest_level(search, node), level
        cdef double unit, bound
        self.applied = True
        if not self.takes_whole(search, node):
            return HALVE
        unit = self.open_levels(search, node, quadratic)
        self.applied = unit > 0 and self.relax(search, node, quadratic, unit)
        if not self.applied:
            return node.terms[0]
        for level in range(node.lo, node.hi + 1):
            if levels.needed[highest - level] < 0:
                node.lower_bound[level] = INFINITY
            else:
                bound = quadratic.value + unit * levels.bounds[highest - level]
                if self.surcharge:
                    bound -= self.surcharge * excess(node, level, most_df(search, node, level))
                node.lower_bound[level] = max(node.lower_bound[level], search.without_margins(bound))
        return self.fix_and_choose(search, node, quadratic) if search.narrow(node) else DONE

    cdef int decide_listed(self, Search search, Node* node, const QuadraticBound* quadratic) noexcept nogil:
        (<Relaxation*>self.relaxation).listed = <Multipliers*>self.lists
        cdef int answer = self.decide(search, node, quadratic)
        (<Relaxation*>self.relaxation).listed = NULL
        return answer

    cdef bint rehearse(
        self, Search search, const Node* node, const QuadraticBound* quadratic, bint again
    ) noexcept nogil:
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef Outlook* outlook = <Outlook*>self.outlook
        cdef double unit = self.open_levels(search, node, quadratic)
        cdef int i, cold = relaxation.steps < SAMPLES
        if not (unit > 0 and self.set_up(search, node, quadratic, unit, again)):
            return False
        for i in range(again, 2 + 2 * cold):
            if self.run_round(unit, 6 if cold else 2, REHEARSAL_STEPS, 1 + 12 * i) < 0:
                return False
        remember(relaxation, <Memory**>self.recalled)
        appraise(relaxation, <LevelBounds*>self.levels, sqrt(unit), outlook)
        self.surplus, self.decided = -(<LevelBounds*>self.levels).shortfall / outlook.price, outlook.decided
        return True

    cdef void copy_w(self, double* w) noexcept nogil:
        cdef const Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef int b, j
        for b in range(relaxation.n_blocks):
            for j in range(relaxation.blocks[b].size):
                w[relaxation.blocks[b].columns[j]] = relaxation.w[SIDE * b + j]

    cdef void list_multipliers(self, const double* centre, double cushion) noexcept nogil:
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        list_multipliers(relaxation, <Outlook*>self.outlook, centre, cushion, <Multipliers*>self.lists)

    cdef void widen_ranges(self, const double* columns, int stride, int rows, double* low, double* high) noexcept nogil:
        widen_ranges(<Relaxation*>self.relaxation, <Multipliers*>self.lists, columns, stride, rows, low, high)

    cdef bint takes_whole(self, Search search, const Node* node) noexcept nogil:
        # One w and one Lambda suit all levels only if the same price for a term closes them all.
        cdef const double* cutoff = search.cutoff
        cdef double slope = (cutoff[node.lo] - cutoff[node.hi]) / max(node.hi - node.lo, 1), bend = 0
        cdef int level
        for level in range(node.lo, node.hi + 1):
            if (cutoff[level] < 1e299) != (cutoff[node.lo] < 1e299):
                return False
            if node.lower_bound[level] <= cutoff[level]:
                bend = max(bend, fabs(cutoff[node.lo] - slope * (level - node.lo) - cutoff[level]))
        return node.hi - node.lo < 2 or bend <= MOST_BEND * fabs(slope)

    cdef double open_levels(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil:
        # Fill in `levels`. Returns the unit of costs, which is the greatest cost that a level needs in order to close,
        # or zero if no level can close.
        #
        # A size has one cutoff, that of its models with the fewest df, and this is far too high for models with wide
        # terms. So where terms differ in width, we bound the deviance plus a surcharge on the excess of df over size.
        cdef LevelBounds* levels = <LevelBounds*>self.levels
        cdef int highest = highest_level(search, node), level
        cdef double unit = 0
        cdef double needed[MOST_COLUMNS + 1]
        self.surcharge = 0 if search.by_df or node.free_df == node.count else self.mean_fall(search, node)
        for level in range(node.lo, node.hi + 1):
            needed[highest - level] = -1
            if node.lower_bound[level] <= search.cutoff[level]:
                needed[highest - level] = self.level_cutoff(search, node, level) - quadratic.value
                unit = max(unit, needed[highest - level])
        if not 0 < unit < 1e299:
            return 0
        levels.deviance, levels.reach = quadratic.value + unit, quadratic.n_nulls * quadratic.largest_coefficient
        levels.fewest, levels.most, levels.shortfall = highest - node.hi, highest - node.lo, HUGE_COST
        for level in range(levels.fewest, levels.most + 1):
            levels.bounds[level], levels.needed[level] = 0, needed[level] / unit if needed[level] >= 0 else -HUGE_COST
        return unit

    cdef double mean_fall(self, Search search, const Node* node) noexcept nogil:
        # The surcharge: by how much the limit of a middle size falls with each df, over the df at which its models can
        # still be kept. Any value would give a true bound.
        cdef int size = (node.lo + node.hi) // 2, first = fewest_df(search, node, size), df = first
        cdef double limit = search.store.limit(search.goal, size, first)
        cdef int last = min(most_df(search, node, size), search.store.max_df)
        while df < last and search.store.limit(search.goal, size, df) > node.lower_bound[size]:
            df += 1
        limit -= search.store.limit(search.goal, size, df)
        return limit / (df - first) if 0 < limit < INFINITY else 0

    cdef double level_cutoff(self, Search search, const Node* node, int level) noexcept nogil:
        # The most that deviance and surcharge together can be for a model of interest.
        cdef double most = -INFINITY, cutoff
        cdef int df
        if not self.surcharge:
            return search.cutoff[level]
        for df in range(fewest_df(search, node, level), most_df(search, node, level) + 1):
            cutoff = search.cutoff_of(level, df)
            if cutoff >= node.lower_bound[level]:
                most = max(most, cutoff + self.surcharge * excess(node, level, df))
        return most

    cdef bint set_up(
        self, Search search, const Node* node, const QuadraticBound* quadratic, double unit, bint again
    ) noexcept nogil:
        # Put the quadratic into blocks, which are those of the last call if `again`. False if rounding prevents that.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef Memory** memory = <Memory**>self.recalled
        cdef Block* block
        cdef int count = 0, i, j, column
        if not again:
            for i in range(node.count):
                for column in range(self.starts[node.terms[i]], self.starts[node.terms[i] + 1]):
                    self.owners[count], memory[count] = i, <Memory*>self.memory + column
                    count += 1
            partition(relaxation, quadratic, self.owners, search.by_df)
        if not arrange(relaxation, quadratic):
            return False
        for i in range(relaxation.n_blocks):
            block = relaxation.blocks + i
            for j in range(SIDE):
                block.surcharges[j] = 0
                if self.surcharge and block.counted >> j & 1:  # the first column of a term
                    column = search.widths[node.terms[self.owners[block.columns[j]]]] - 1
                    block.surcharges[j] = self.surcharge * column / unit
        self.apply_rules(search, node)
        if search.rules.n_quotas:
            self.apply_quotas(search, node)
        recall(relaxation, memory, INFINITY if again else unit)
        return True

    cdef int run_round(self, double unit, int sweeps, int steps, int rehearsal) noexcept nogil:
        # Choose Lambda and improve w. The answer is that of `ascend`.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef int answer = -1
        if estimate_cover(relaxation, sweeps) and complete_excess(relaxation):
            if relaxation.listed == NULL:
                tabulate(relaxation)
            else:
                tabulate_listed(relaxation, sqrt(unit))
            answer = ascend(relaxation, <LevelBounds*>self.levels, sqrt(unit), steps, rehearsal)
        if answer < 0:
            memset(self.memory, 0, self.n_columns * sizeof(Memory))
            relaxation.steps = 0
        return answer

    cdef bint relax(self, Search search, const Node* node, const QuadraticBound* quadratic, double unit) noexcept nogil:
        # Raise the bounds in `levels`, and bar patterns. Returns false if rounding has prevented that.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef LevelBounds* levels = <LevelBounds*>self.levels
        cdef int i, answer
        cdef double before
        cdef bint cold = relaxation.steps < SAMPLES
        if not self.set_up(search, node, quadratic, unit, relaxation.listed != NULL):
            return False
        for i in range(MOST_ROUNDS):
            before = levels.shortfall
            answer = self.run_round(unit, 6 if cold else 2, STEPS, 0)
            if answer < 0:
                return False
            if answer == 0 or (i >= 2 * cold and levels.shortfall > (1 - LEAST_PROGRESS) * before):
                break
        remember(relaxation, <Memory**>self.recalled)
        return True

    cdef void apply_rules(self, Search search, const Node* node) noexcept nogil:
        # Bar the patterns that drop only a part of a term, or that break a rule between two terms of one block.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef Block* block
        cdef int b, j, k, term, other, link
        for b in range(relaxation.n_blocks):
            block = relaxation.blocks + b
            allow_all(block)
            if node.free_df == node.count and not search.rules.any_links:
                continue
            for j in range(block.size):
                term = node.terms[self.owners[block.columns[j]]]
                for k in range(block.size):
                    other = node.terms[self.owners[block.columns[k]]]
                    if other == term:
                        if k == j + 1 or k == j - 1:
                            bar_where(block, 1 << k, 1 << j)
                    elif search.rules.any_links:
                        for link in range(search.rules.needs[term], search.rules.needs[term + 1]):
                            if search.rules.needs[link] == other:
                                bar_where(block, 1 << k, 1 << j)
                        for link in range(search.rules.conflicts[term], search.rules.conflicts[term + 1]):
                            if search.rules.conflicts[link] == other:
                                bar_where(block, 0, 1 << j | 1 << k)

    cdef void apply_quotas(self, Search search, const Node* node) noexcept nogil:
        # No block may overfill a quota by itself, or leave more places than the other blocks can fill.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef int masks[MOST_COLUMNS]
        cdef int b, j, quota, link, term, held, free, fewest, most
        for b in range(relaxation.n_blocks - 1, -1, -1):
            for j in range(relaxation.blocks[b].size - 1, -1, -1):
                self.slots[node.terms[self.owners[relaxation.blocks[b].columns[j]]]] = SIDE * b + j
        for quota in range(search.rules.n_quotas):
            held = free = 0
            memset(masks, 0, relaxation.n_blocks * sizeof(int))
            for link in range(search.rules.quotas[quota], search.rules.quotas[quota + 1]):
                term = search.rules.quotas[link]
                held += search.decisions.state[term] == IN
                if search.decisions.state[term] == FREE:
                    masks[self.slots[term] // SIDE] |= 1 << self.slots[term] % SIDE
                    free += 1
            for b in range(relaxation.n_blocks):
                fewest = search.rules.least[quota] - held - (free - BITS_IN[masks[b]])
                most = search.rules.most[quota] - held
                if fewest > 0 or most < BITS_IN[masks[b]]:
                    bar_counts(relaxation.blocks + b, masks[b], fewest, most)

    cdef int fix_and_choose(self, Search search, const Node* node, const QuadraticBound* quadratic) noexcept nogil:
        # A good term to split on is likely to stay, so that the models without it are soon pruned, and overlaps with
        # many others, so that V is nearer to block diagonal once it is decided.
        cdef Relaxation* relaxation = <Relaxation*>self.relaxation
        cdef const Block* block
        cdef int b, j, column, term, choices, chosen = AGAIN, n_fixed = 0
        cdef signed char state
        cdef double merit, best = -1, cost, variance, kept, typical
        typical = (search.cutoff[node.lo] - quadratic.value) / max(highest_level(search, node) - node.lo, 1) + 1e-300
        for b in range(relaxation.n_blocks):
            block = relaxation.blocks + b
            choices = choices_left(block)
            for j in range(0 if block.follows else block.size):
                column = block.columns[j]
                term = node.terms[self.owners[column]]
                if choices >> j & choices >> (SIDE + j) & 1:
                    variance = quadratic.inverse[column * (quadratic.count + 1)]
                    cost = quadratic.beta[column] ** 2 / variance / typical if variance > 0 else 0
                    kept = relaxation.kept[SIDE * b + j] / relaxation.mass
                    merit = (kept + COST_WEIGHT * cost) * pow(relaxation.overlap[column], OVERLAP_POWER)
                    if merit > best:
                        best, chosen = merit, term
                    continue
                state = OUT if choices >> j & 1 else IN
                check_fixing(search, node, term, state)
                if search.decisions.state[term] == FREE:
                    search.decisions.decide(term, state)
                    n_fixed += 1
                elif search.decisions.state[term] != state:  # the rules demand the opposite
                    return DONE
        if chosen == AGAIN or n_fixed >= ENOUGH_FIXED or search.decisions.state[chosen] != FREE:
            return AGAIN
        return chosen
