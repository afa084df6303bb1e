"""Scratch memory that lives as long as its owner."""

cimport cython
from libc.stdlib cimport calloc, free, malloc


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #else
    #define ASAN_POISON_MEMORY_REGION(address, size) ((void)0)
    #endif
    """
    void forbid "ASAN_POISON_MEMORY_REGION"(void* address, size_t size)

cdef size_t ALIGNMENT = 64


@cython.no_gc_clear
cdef class Arena:
    """Hands out zeroed blocks, aligned for the widest vectors, and frees them all when it is collected."""

    def __cinit__(self):
        self.blocks = []

    def __dealloc__(self):
        if self.blocks is not None:
            for address in self.blocks:
                free(<void*><size_t>address)

    cdef void* reserve(self, size_t count, size_t item_size) except NULL:
        return self.adopt(calloc(count + ALIGNMENT, item_size), count * item_size, ALIGNMENT * item_size)

    cdef void* uncleared(self, size_t size) except NULL:
        # For a large stack of which little may be used. The block is not zeroed, so only the pages that are written
        # cost anything.
        return self.adopt(malloc(size + ALIGNMENT), size, ALIGNMENT)

    cdef void* adopt(self, void* block, size_t size, size_t spare) except NULL:
        cdef size_t address = <size_t>block, skipped = (ALIGNMENT - address % ALIGNMENT) % ALIGNMENT
        if address == 0:
            raise MemoryError(f"no room for {size:,} bytes of scratch space")
        self.blocks.append(address)
        # The spare bytes would hide a small overrun from the address sanitiser.
        forbid(block, skipped)
        forbid(<char*>block + skipped + size, spare - skipped)
        return <char*>block + skipped

    cdef double* doubles(self, size_t count) except NULL:
        return <double*>self.reserve(count, sizeof(double))

    cdef int* ints(self, size_t count) except NULL:
        return <int*>self.reserve(count, sizeof(int))
