cdef class Arena:
    cdef list blocks

    cdef void* reserve(self, size_t count, size_t item_size) except NULL
    cdef void* uncleared(self, size_t size) except NULL
    cdef void* adopt(self, void* block, size_t size, size_t spare) except NULL
    cdef double* doubles(self, size_t count) except NULL
    cdef int* ints(self, size_t count) except NULL
