"""Applies the perspective bound in the tree, and switches it off where it closes too few levels.

perspective.h states the bound, which is a lower limit on the cost of dropping any m of a node's free terms.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

from ..search cimport highest_level


cdef extern from "perspective.h" nogil:
    int lanes_for(int count) noexcept
    bint build_excess(ScaledExcess* frame, Schur* inverse, const FreeColumns* live, int fewest, float* scratch) noexcept
    void follow_step(ScaledExcess* frame, const float* source, const Schur* inverse, const FreeColumns* live) noexcept
    void raise_costs(
        ScaledExcess* frame, const Schur* inverse, const FreeColumns* live, double unit, int fewest, int most,
        const float* needed, float* bounds,
    ) noexcept

# These only tune the speed.
cdef int FEWEST_COLUMNS = 9    # a node with fewer free columns does without the bound
cdef double LEAST_WORTH = 0.1  # the bound stays on while one use closes this many levels on average
# The most floats that the stack holds, beyond four whole matrices. Deeper nodes do without the bound.
cdef size_t DEEP_ROOM = 1 << 22


@cython.final
cdef class Perspective:
    def __init__(self, int most_columns):
        cdef size_t width = lanes_for(most_columns)
        cdef size_t room = min(width * (width + 2) * (most_columns + width // 4 + 2), width * width * 4 + DEEP_ROOM)
        self.arena = Arena()
        self.stack = <float*>self.arena.uncleared(room * sizeof(float))
        self.limit = self.stack + room
        self.live.slots, self.leaders = self.arena.ints(width), self.arena.ints(width)
        self.live.shares = <float*>self.arena.reserve(width, sizeof(float))
        self.needed = <float*>self.arena.reserve(width + 1, sizeof(float))
        self.bounds = <float*>self.arena.reserve(width + 1, sizeof(float))
        self.worth, self.skipped = self.arena.doubles(width // 8 + 1), self.arena.ints(width // 8 + 1)
        for width in range(width // 8 + 1):
            self.worth[width] = 1

    cdef PerspectiveState start(self, double deviance) noexcept nogil:
        cdef PerspectiveState view
        self.unit = sqrt(deviance)
        view.frame.excess, view.end = NULL, self.stack
        return view

    cdef void look_at(self, Search search, const Node* node, const int* slots) noexcept nogil:
        cdef int count = 0, i, slot, first, width
        if node.free_df == node.count:
            for i in range(node.count):
                self.live.slots[i] = slots[node.terms[i]]
            self.live.count, self.live.leaders = node.count, NULL
            return
        for i in range(node.count):
            first, width = slots[node.terms[i]], search.widths[node.terms[i]]
            for slot in range(first, first + width):
                self.live.slots[count], self.leaders[slot] = slot, first
                self.live.shares[slot] = 1.0 / width if search.by_df else slot == first
                count += 1
        self.live.count, self.live.leaders = count, self.leaders

    cdef void build(self, PerspectiveState* view, Schur* inverse, int fewest) noexcept nogil:
        cdef int width = lanes_for(self.live.count), kind = inverse.width // 8
        cdef size_t size = <size_t>width * self.live.count
        view.frame.excess = NULL
        if self.live.count < FEWEST_COLUMNS or 2 * (size + 2 * width) > <size_t>(self.limit - view.end):
            return
        if self.worth[kind] < LEAST_WORTH:  # try now and then, since another part of the tree may differ
            self.skipped[kind] += 1
            if self.skipped[kind] % 64:
                return
        view.frame = ScaledExcess(width, view.end + 2 * width, view.end, view.end + width)
        view.inverse = inverse
        if build_excess(&view.frame, inverse, &self.live, fewest, view.frame.excess + size):
            view.end = view.frame.excess + size
        else:
            view.frame.excess = NULL
            self.worth[kind] *= 0.9

    cdef void follow(self, PerspectiveState* view, Schur* inverse) noexcept nogil:
        cdef int width = view.frame.width
        cdef const float* source = view.frame.excess
        cdef Schur* link = inverse
        if <size_t>width * (inverse.width + 1) > <size_t>(self.limit - view.end):
            view.frame.excess = NULL
            return
        memcpy(view.end, view.frame.w, width * sizeof(float))
        view.frame.w, view.frame.excess = view.end, view.end + width
        view.end += <size_t>width * (inverse.width + 1)
        while link != view.inverse:
            follow_step(&view.frame, source, link, &self.live)
            source, link = view.frame.excess, link.parent
        view.inverse = inverse

    cdef void raise_bounds(self, PerspectiveState* view, Search search, Node* node) noexcept nogil:
        cdef int highest = highest_level(search, node), hi = node.hi, level, kind = view.inverse.width // 8
        cdef double base = view.inverse.value, square = self.unit * self.unit, scale = 1 / square
        for level in range(node.lo, node.hi + 1):
            self.needed[highest - level] = max(min((search.cutoff[level] - base) * scale, 1e30), -1)
            self.bounds[highest - level] = 1e35 if node.lower_bound[level] > search.cutoff[level] else 0
        raise_costs(
            &view.frame, view.inverse, &self.live, self.unit, highest - hi, highest - node.lo, self.needed, self.bounds
        )
        for level in range(node.lo, node.hi + 1):
            if self.bounds[highest - level] < 1e29:
                node.lower_bound[level] = max(node.lower_bound[level], base + square * self.bounds[highest - level])
        search.narrow(node)
        self.worth[kind] += ((hi - node.hi) - self.worth[kind]) / 256
