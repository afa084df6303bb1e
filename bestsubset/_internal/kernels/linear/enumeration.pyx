"""Scores every way of adding terms to a node's fixed ones: all single terms, all pairs, or all subsets.

The walk over all subsets is that of Morgan and Tatar (1972). The scores come from cross-products, and are lower bounds
on the residual sums of squares: see projection.pyx. A model whose score is within its cutoff is fitted afresh.
"""

cimport cython
from libc.math cimport INFINITY

from ..rules cimport IN, OUT
from ..search cimport AGAIN, DONE, check_fixing, check_settled, highest_level, lowest_level
from .schur cimport padded, schur_form, schur_row, schur_step


cdef extern from "enumeration.h" nogil:
    enum: LONGEST_TAIL
    enum: TAIL_WORK
    bint screen_pairs(Schur* link, const int* slots, int count, double needed, double* work, double* flags) noexcept
    const double* screen_tail(Schur* link, int slot, int count, double* work) noexcept

cdef unsigned char[1024] BITS_IN
for _mask in range(1 << LONGEST_TAIL):
    BITS_IN[_mask] = _mask.bit_count()


cdef inline double cutoff_for(Search search, int size, int df) noexcept nogil:
    if search.store.max_excess:
        return search.cutoff_of(size, df)
    if search.version != search.store.version:
        search.refresh()
    return search.cutoff[size]


@cython.final
cdef class Enumerator:
    def __init__(self, int n_columns, int widest):
        self.arena = Arena()
        self.singles, self.owners = self.arena.ints(n_columns), self.arena.ints(n_columns)
        self.flags = self.arena.doubles(padded(n_columns))
        cdef size_t room = max(<size_t>widest * (widest + 1), 4 * padded(n_columns), TAIL_WORK)
        self.work = <double*>self.arena.uncleared(room * sizeof(double))

    cdef void settle_lowest(self, Search search, Node* node, Schur* gram, const int* slots) noexcept nogil:
        cdef int lowest = lowest_level(search, node)
        while node.lo <= min(lowest + 2, node.hi):
            if node.lower_bound[node.lo] > search.cutoff[node.lo]:
                pass
            elif node.lo == lowest:
                if gram.value <= search.cutoff[lowest]:
                    search.consider(node.fixed, NULL, 0)
            elif node.lo == lowest + 1:
                self.add_one(search, node, gram, slots, node.lo)
            elif node.free_df == node.count:
                self.add_two(search, node, gram, slots)
            elif search.by_df:
                self.add_one(search, node, gram, slots, node.lo)
                self.add_two(search, node, gram, slots)
            else:
                return
            node.lo += 1
            if search.store.max_excess:
                search.narrow(node)

    cdef void add_one(self, Search search, const Node* node, Schur* gram, const int* slots, int hi) noexcept nogil:
        cdef int lowest = lowest_level(search, node), i, width, slot
        cdef double needed = gram.value - cutoff_for(search, node.fixed + 1, node.fixed_df + 1)
        for i in range(node.count):
            slot, width = slots[node.terms[i]], search.widths[node.terms[i]]
            if not node.lo <= lowest + (width if search.by_df else 1) <= hi:
                continue
            if width == 1:
                if gram.rhs[slot] ** 2 < needed * gram.diagonal[slot] and needed > 0:
                    continue
            elif (
                schur_form(gram, slot, width, self.work)
                < gram.value - search.cutoff_of(node.fixed + 1, node.fixed_df + width)
            ):
                continue
            search.consider(node.fixed, node.terms + i, 1)
            needed = gram.value - cutoff_for(search, node.fixed + 1, node.fixed_df + 1)

    cdef void add_two(self, Search search, const Node* node, Schur* gram, const int* slots) noexcept nogil:
        cdef int count = 0, i, j, earlier, later
        cdef double needed = gram.value - cutoff_for(search, node.fixed + 2, node.fixed_df + 2)
        cdef double slope, spread, gain
        cdef const double* row
        cdef int[2] pair
        for i in range(node.count):
            self.singles[count], self.owners[count] = slots[node.terms[i]], node.terms[i]
            count += search.widths[node.terms[i]] == 1
        if needed == INFINITY or count < 2:
            return
        if not screen_pairs(gram, self.singles, count, needed, self.work, self.flags):
            return
        for j in range(count):
            later = self.singles[j]
            if self.flags[later] < 0:
                continue
            row = schur_row(gram, later)
            for i in range(count):
                earlier = self.singles[i]
                if earlier >= later:
                    continue
                slope = row[earlier] / gram.diagonal[later]
                spread = gram.diagonal[earlier] - slope * row[earlier]
                gain = gram.rhs[later] ** 2 / gram.diagonal[later]
                gain += (gram.rhs[earlier] - slope * gram.rhs[later]) ** 2 / spread
                if not (gram.diagonal[later] > 0 and spread > 0 and gain < needed):
                    pair[0], pair[1] = self.owners[i], self.owners[j]
                    search.consider(node.fixed, pair, 2)
                    needed = gram.value - cutoff_for(search, node.fixed + 2, node.fixed_df + 2)

    cdef int enumerate(self, Search search, Node* node, Schur* gram, const int* slots, int count) noexcept nogil:
        cdef int term
        cdef double share
        cdef Node whole
        if (count == node.count or room_of(search, node) == 1) and self.finish(search, node, gram, slots):
            check_settled(search, node)
            return DONE
        while count:
            share = node.share * min(0.5, <double>room_of(search, node) / node.count)
            whole = node[0]
            term, count = take_first(search, node), count - 1
            if search.decisions.state[term] != OUT:
                self.walk_with(search, node, term, gram, slots)
            check_fixing(search, &whole, term, OUT)
            search.decisions.decide(term, OUT)
            search.finished += share
            node.share -= share
            search.until_clock = 0
            if search.must_stop():
                break
        return AGAIN if node.count else DONE

    cdef bint finish(self, Search search, const Node* node, Schur* gram, const int* slots) noexcept nogil:
        # Settle the node by scans, if they cover all of its models.
        cdef int room = room_of(search, node), lowest = lowest_level(search, node)
        if room <= 0 or gram == NULL or (room > 1 and node.free_df > node.count):
            return room <= 0
        if room > 2:
            return node.count <= LONGEST_TAIL and self.add_any(search, node, gram, slots[node.terms[0]])
        self.add_one(search, node, gram, slots, node.hi)
        if room == 2 and node.lo <= lowest + 2:
            self.add_two(search, node, gram, slots)
        return True

    cdef bint add_any(self, Search search, const Node* node, Schur* gram, int first_slot) noexcept nogil:
        cdef const double* sums = screen_tail(gram, first_slot, node.count, self.work)
        cdef int lowest = lowest_level(search, node), room = room_of(search, node), mask, size, i
        cdef double[LONGEST_TAIL + 1] cutoff
        cdef int[LONGEST_TAIL] added
        if sums == NULL:
            return False
        for size in range(1, node.count + 1):
            cutoff[size] = -INFINITY
            if node.lo - lowest <= size <= room:
                cutoff[size] = cutoff_for(search, node.fixed + size, node.fixed_df + size)
        for mask in range(1, 1 << node.count):
            if sums[mask] <= cutoff[BITS_IN[mask]]:
                size = 0
                for i in range(node.count):
                    if mask >> i & 1:
                        added[size] = node.terms[i]
                        size += 1
                search.consider(node.fixed, added, size)
                cutoff[size] = cutoff_for(search, node.fixed + size, node.fixed_df + size)
        search.nodes += 1 << node.count
        search.work += 2 << node.count
        return True

    cdef void walk(self, Search search, Node* node, Schur* gram, const int* slots) noexcept nogil:
        cdef int mark = search.decisions.count, term
        while highest_level(search, node) >= node.lo and not self.finish(search, node, gram, slots):
            term = take_first(search, node)
            if search.decisions.state[term] != OUT:
                self.walk_with(search, node, term, gram, slots)
            if search.rules.any_links:
                if search.decisions.state[term] == IN:
                    break
                search.decisions.decide(term, OUT)
        if search.rules.any_links:
            search.decisions.undo(mark)

    cdef void walk_with(self, Search search, const Node* node, int term, Schur* gram, const int* slots) noexcept nogil:
        # The node's free terms all come after `term`.
        cdef int mark = search.decisions.count, width = search.widths[term], level, room
        cdef Node child = node[0]
        search.fixed_terms[child.fixed] = term
        child.fixed += 1
        child.fixed_df += width
        level, room = lowest_level(search, &child), room_of(search, &child)
        if level > child.hi or child.fixed_df > search.store.max_df:
            return
        search.nodes += 1
        search.work += (node.free_df + 20.0) ** 2 / 2
        if gram != NULL:
            gram = schur_step(gram, slots[term], width, slots[term], room > 1 or child.free_df > child.count)
        if gram == NULL:
            # The columns are too nearly dependent to screen. If they are dependent, so are those of larger models.
            search.assemble(child.fixed, NULL, 0)
            if search.fitter.fit(search.model, child.fixed) == INFINITY:
                return
        if level >= child.lo and (gram == NULL or gram.value <= cutoff_for(search, child.fixed, child.fixed_df)):
            search.consider(child.fixed, NULL, 0)
        if room > 0:
            if search.rules.any_links:
                search.decisions.decide(term, IN)
            self.walk(search, &child, gram, slots)
            if search.rules.any_links:
                search.decisions.undo(mark)


cdef inline int take_first(Search search, Node* node) noexcept nogil:
    node.free_df -= search.widths[node.terms[0]]
    node.terms, node.count = node.terms + 1, node.count - 1
    return (node.terms - 1)[0]
