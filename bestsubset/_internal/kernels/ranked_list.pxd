from .arena cimport Arena

cdef struct ScoredModel:
    int* terms  # in ascending order
    int size
    int df
    double deviance
    double score
    double tie_width  # scores closer than this tie
    bint perfect  # whether the deviance cannot be told from zero
    size_t digest     # a hash of the terms, to find a repeat quickly
    ScoredModel* next       # the next model in the same bucket of the hash table

# The best few models, best first.
cdef struct RankedList:
    ScoredModel** models   # `capacity` slots, the first `count` in use
    ScoredModel** buckets  # the hash table: `capacity` chains of the models in use
    int count
    int capacity

cdef int build_ranked_list(RankedList* ranked, Arena arena, int capacity, int max_size) except -1
cdef bint has_room_for(const RankedList* ranked, const ScoredModel* model) noexcept nogil
cdef bint put(RankedList* ranked, const ScoredModel* model) noexcept nogil
cdef list listed(const RankedList* ranked)
