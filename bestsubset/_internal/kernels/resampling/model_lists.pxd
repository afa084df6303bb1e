# The columns of a few models, as the solvers of folds take them.

from ..arena cimport Arena
from ..terms cimport insert

cdef struct ModelLists:
    int* ends  # model m owns the entries from ends[m] up to ends[m + 1] of the next two
    int* as_given
    int* ascending
    int largest  # the most columns of one model


cdef inline ModelLists model_lists(Arena arena, models, int n_columns) except *:
    cdef ModelLists lists
    cdef int column, number = 0, end = 0, count = sum(map(len, models))
    lists.ends, lists.largest = arena.ints(len(models) + 1), 0
    lists.as_given, lists.ascending = arena.ints(count + 1), arena.ints(count + 1)
    for model in models:
        lists.ends[number] = end
        for column in model:
            if not 0 <= column < n_columns:
                raise IndexError(f"the models name columns outside the {n_columns} of the data")
            lists.as_given[end] = column
            insert(lists.ascending + lists.ends[number], end - lists.ends[number], column)
            end += 1
        lists.largest = max(lists.largest, end - lists.ends[number])
        number += 1
    lists.ends[number] = end
    return lists
