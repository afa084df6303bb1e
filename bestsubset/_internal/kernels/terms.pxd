# A model as the kernels hold it: the numbers of its terms, in ascending order.

cdef inline void insert(int* ascending, int count, int value) noexcept nogil:
    # The array holds `count` values, and has room for one more.
    while count and ascending[count - 1] > value:
        ascending[count] = ascending[count - 1]
        count -= 1
    ascending[count] = value


cdef inline list checked_terms(terms, int n_terms):
    # The distinct terms that Python has given, in ascending order. Compiled code uses them as indices, unchecked.
    ascending = sorted(set(terms))
    if ascending and not 0 <= min(ascending) <= max(ascending) < n_terms:
        raise IndexError(f"terms {ascending} are not all among the {n_terms} of this problem")
    return ascending
