# What a search can learn from the models that the store holds.

from cpython.pythread cimport WAIT_LOCK, PyThread_acquire_lock, PyThread_release_lock
from libc.math cimport NAN
from libc.string cimport memcmp, memcpy

from ..rules cimport OUT
from ..ranked_list cimport ScoredModel
from ..store cimport Store


cdef inline double kept_deviance(Store store, const int* terms, int size) noexcept nogil:
    # The deviance of a model that is already among the best of its size, or else NaN.
    cdef double deviance = NAN
    cdef const ScoredModel* model
    cdef int i
    PyThread_acquire_lock(store.lock, WAIT_LOCK)
    for i in range(store.by_size[size].count if size <= store.max_size else 0):
        model = store.by_size[size].models[i]
        if memcmp(model.terms, terms, size * sizeof(int)) == 0:
            deviance = model.deviance
            break
    PyThread_release_lock(store.lock)
    return deviance


cdef inline bint clearly_below(Store store, double deviance, double other) noexcept nogil:
    return deviance < other * (1 - 1e-6) - 2 * store.perfect


cdef inline bint keeps_better_part(Store store, const signed char* state, int skipped, double deviance) noexcept nogil:
    # Whether the best model of some size has a lower deviance, and neither `skipped` nor a term that is ruled out.
    cdef bint found = False
    cdef const ScoredModel* model
    cdef int size, i
    PyThread_acquire_lock(store.lock, WAIT_LOCK)
    for size in range(store.max_size + 1):
        if store.by_size[size].count and not found:
            model = store.by_size[size].models[0]
            found = clearly_below(store, model.deviance, deviance)
            for i in range(size):
                found = found and state[model.terms[i]] != OUT and model.terms[i] != skipped
    PyThread_release_lock(store.lock)
    return found


cdef inline int copy_best(Store store, int* terms) noexcept nogil:
    # Copy the terms of the best model, and return their number, or -1 if the store is empty.
    cdef int size = -1
    PyThread_acquire_lock(store.lock, WAIT_LOCK)
    if store.top.count:
        size = store.top.models[0].size
        memcpy(terms, store.top.models[0].terms, size * sizeof(int))
    PyThread_release_lock(store.lock)
    return size
