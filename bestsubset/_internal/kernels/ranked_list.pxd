from .arena cimport Arena

cdef struct ScoredModel:
    int* terms  # ascending
    int size
    int df
    double deviance
    double score
    double tie_width  # scores closer than this tie
    bint perfect
    size_t digest     # of the terms, to find a repeat quickly
    ScoredModel* next       # on its ranked, in the same bucket

# The best few models, best first.
cdef struct RankedList:
    ScoredModel** models   # `capacity` slots, the first `count` in use
    ScoredModel** buckets  # as many chains of the models in use, by digest
    int count
    int capacity

cdef int build_ranked_list(RankedList* ranked, Arena arena, int capacity, int max_size) except -1
cdef bint has_room_for(const RankedList* ranked, const ScoredModel* model) noexcept nogil
cdef bint put(RankedList* ranked, const ScoredModel* model) noexcept nogil
cdef list listed(const RankedList* ranked)
