"""Constraints between terms: checking a model, and following the consequences of a decision."""

cimport cython


cdef bint contains(const int* terms, int count, int term) noexcept nogil:
    cdef int low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if terms[middle] < term:
            low = middle + 1
        else:
            high = middle
    return low < count and terms[low] == term


@cython.final
cdef class Rules:
    """The constraints of a search. They never change, so threads share one instance."""

    def __init__(self, int n_terms, forced, needs, needed_by, conflicts, quotas, least, most):
        self.n_terms = n_terms
        self.forced = forced
        self.needs = needs
        self.needed_by = needed_by
        self.conflicts = conflicts
        self.n_quotas, self.quotas, self.least, self.most = len(least), quotas, least, most
        self.any_links = len(needs) + len(conflicts) > 2 * (n_terms + 1) or self.n_quotas > 0

    cdef bint admits(self, const int* terms, int count) noexcept nogil:
        cdef int i, link, term, held
        for i in range(self.forced.shape[0]):
            if not contains(terms, count, self.forced[i]):
                return False
        if self.any_links:
            for i in range(count):
                term = terms[i]
                for link in range(self.needs[term], self.needs[term + 1]):
                    if not contains(terms, count, self.needs[link]):
                        return False
                for link in range(self.conflicts[term], self.conflicts[term + 1]):
                    if contains(terms, count, self.conflicts[link]):
                        return False
        for i in range(self.n_quotas):
            held = 0
            for link in range(self.quotas[i], self.quotas[i + 1]):
                held += contains(terms, count, self.quotas[link])
            if not self.least[i] <= held <= self.most[i]:
                return False
        return True


@cython.final
cdef class Decisions:
    """The terms that one search has put in or ruled out so far, with what the rules imply. They can be undone."""

    def __init__(self, Rules rules):
        self.arena = Arena()
        self.rules = rules
        self.state = <signed char*>self.arena.reserve(rules.n_terms, 1)
        self.trail = self.arena.ints(rules.n_terms)

    cdef void decide(self, int term, signed char state) noexcept nogil:
        # The lists hold indirect consequences too, so a term that is already decided has nothing more to imply.
        if self.state[term] == FREE:
            self.follow(term, state)
            if self.rules.n_quotas:
                self.fill_quotas()

    cdef void fill_quotas(self) noexcept nogil:
        # A quota that is full rules out its free terms. A quota that needs all of its free terms puts them in.
        cdef int before = -1, quota, link, held, free
        cdef const int* lists = &self.rules.quotas[0]
        while before < self.count and not self.refuted_at:
            before = self.count
            for quota in range(self.rules.n_quotas):
                held = free = 0
                for link in range(lists[quota], lists[quota + 1]):
                    held += self.state[lists[link]] == IN
                    free += self.state[lists[link]] == FREE
                if held > self.rules.most[quota] or held + free < self.rules.least[quota]:
                    self.refuted_at = self.count
                    return
                if held == self.rules.most[quota] or held + free == self.rules.least[quota]:
                    for link in range(lists[quota], lists[quota + 1]):
                        if self.state[lists[link]] == FREE:
                            self.follow(lists[link], OUT if held == self.rules.most[quota] else IN)

    cdef void follow(self, int term, signed char state) noexcept nogil:
        self.state[term] = state
        self.trail[self.count] = term
        self.count += 1
        if not self.rules.any_links:
            return
        if state == IN:
            self.set_list(&self.rules.needs[0], term, IN)
            self.set_list(&self.rules.conflicts[0], term, OUT)
        else:
            self.set_list(&self.rules.needed_by[0], term, OUT)

    cdef void set_list(self, const int* lists, int term, signed char state) noexcept nogil:
        cdef int link
        for link in range(lists[term], lists[term + 1]):
            if self.state[lists[link]] == FREE:
                self.state[lists[link]] = state
                self.trail[self.count] = lists[link]
                self.count += 1

    cdef void undo(self, int count) noexcept nogil:
        if count < self.refuted_at:
            self.refuted_at = 0
        while self.count > count:
            self.count -= 1
            self.state[self.trail[self.count]] = FREE
