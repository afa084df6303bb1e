"""A list of the best few models in order of their scores, and the rule for ties. A hash table finds repeats."""

from libc.math cimport fabs
from libc.string cimport memcmp, memcpy, memmove


cdef inline bint precedes(const ScoredModel* a, const ScoredModel* b) noexcept nogil:
    # A tie goes to fewer df, then to the earlier terms, so that rounding decides nothing. Perfect fits are all
    # given one deviance, so their scores differ by their penalties alone.
    cdef int i
    if fabs(a.score - b.score) > (0 if a.perfect and b.perfect else max(a.tie_width, b.tie_width)):
        return a.score < b.score
    if a.df != b.df:
        return a.df < b.df
    for i in range(min(a.size, b.size)):
        if a.terms[i] != b.terms[i]:
            return a.terms[i] < b.terms[i]
    return a.size > b.size


cdef int build_ranked_list(RankedList* ranked, Arena arena, int capacity, int max_size) except -1:
    cdef size_t slot = (sizeof(ScoredModel) + max_size * sizeof(int) + 7) // 8 * 8
    cdef char* memory = <char*>arena.reserve(capacity * (2 * sizeof(ScoredModel*) + slot), 1)
    cdef int i
    ranked.models = <ScoredModel**>memory
    ranked.buckets = ranked.models + capacity
    ranked.count = 0
    ranked.capacity = capacity
    for i in range(capacity):
        ranked.models[i] = <ScoredModel*>(memory + 2 * capacity * sizeof(ScoredModel*) + i * slot)
        ranked.buckets[i] = NULL
    return 0


cdef bint has_room_for(const RankedList* ranked, const ScoredModel* model) noexcept nogil:
    return ranked.count < ranked.capacity or (ranked.count > 0 and precedes(model, ranked.models[ranked.count - 1]))


cdef inline ScoredModel** bucket_of(RankedList* ranked, const ScoredModel* model) noexcept nogil:
    # Fibonacci hashing: the upper bits of this product depend on every bit of the digest.
    return ranked.buckets + (model.digest * 0x9E3779B97F4A7C15ULL >> 32) % ranked.capacity


cdef bint put(RankedList* ranked, const ScoredModel* model) noexcept nogil:
    """Keep a copy of the model if it is good enough and new. Returns whether it was kept."""
    cdef ScoredModel* slot
    cdef ScoredModel** link
    cdef int i, low = 0, high
    if not has_room_for(ranked, model):
        return False
    slot = bucket_of(ranked, model)[0]
    while slot != NULL:
        if slot.digest == model.digest and slot.size == model.size:
            if memcmp(slot.terms, model.terms, model.size * sizeof(int)) == 0:
                return False
        slot = slot.next
    if ranked.count < ranked.capacity:
        ranked.count += 1
    else:
        slot = ranked.models[ranked.count - 1]
        link = bucket_of(ranked, slot)
        while link[0] != slot:
            link = &link[0].next
        link[0] = slot.next
    high = ranked.count - 1
    slot = ranked.models[high]
    while low < high:
        i = (low + high) // 2
        if precedes(model, ranked.models[i]):
            high = i
        else:
            low = i + 1
    memmove(ranked.models + low + 1, ranked.models + low, (ranked.count - 1 - low) * sizeof(ScoredModel*))
    ranked.models[low] = slot
    slot[0] = model[0]
    slot.terms = <int*>(slot + 1)
    memcpy(slot.terms, model.terms, model.size * sizeof(int))
    link = bucket_of(ranked, slot)
    slot.next, link[0] = link[0], slot
    return True


cdef list listed(const RankedList* ranked):
    cdef const ScoredModel* model
    cdef int i, j
    models = []
    for i in range(ranked.count):
        model = ranked.models[i]
        models.append((tuple([model.terms[j] for j in range(model.size)]), model.df, model.deviance))
    return models
