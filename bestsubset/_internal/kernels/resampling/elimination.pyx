"""A model of every size by backward elimination: the cheapest start that lets the proof of a small problem prune."""

from libc.math cimport INFINITY
from libc.string cimport memmove

from ..arena cimport Arena
from ..fitter cimport Fitter
from ..search cimport Search
from ..store cimport Store


def eliminate(Search search):
    """From the model with all terms, offer each model to the search, and drop the weakest term that the rules let go.

    Returns the search's fitter, or None if the model with all terms cannot be fitted, as when columns are dependent.
    """
    cdef Store store = search.store
    cdef Fitter fitter = search.fitter
    cdef int count = fitter.n_terms, i, weakest
    cdef Arena arena = Arena()
    cdef int* terms = arena.ints(count + 1)
    cdef int* trial = arena.ints(count + 1)
    cdef double* params = arena.doubles(fitter.n_leading + fitter.starts[count] + 1)
    cdef double* variances = arena.doubles(fitter.n_leading + fitter.starts[count] + 1)
    cdef double deviance
    cdef bint is_fitted = False
    for i in range(count):
        terms[i] = i
    with nogil:
        while count >= store.min_size:
            deviance = fitter.fit(terms, count)
            if not deviance < INFINITY:
                break
            is_fitted = True
            store.offer(terms, count, deviance)
            fitter.last_estimates(params, variances)
            weakest = weakest_place(store, fitter, terms, count, params, variances, trial)
            if weakest < 0:
                break
            count -= 1
            memmove(terms + weakest, terms + weakest + 1, (count - weakest) * sizeof(int))
    fitter.raise_error()
    return fitter if is_fitted else None


cdef int weakest_place(
    Store store, Fitter fitter, const int* terms, int count, const double* params, const double* variances, int* trial
) noexcept nogil:
    # Of the terms that may go, the one with the least sum of squared z values. -1 if none may go.
    cdef int i, j, _, weakest = -1, param = fitter.n_leading
    cdef double strength, least = INFINITY
    for i in range(count):
        strength = 0
        for _ in range(fitter.starts[terms[i]], fitter.starts[terms[i] + 1]):
            strength += params[param] * params[param] / variances[param]
            param += 1
        if strength < least:
            for j in range(count - 1):
                trial[j] = terms[j + (j >= i)]
            if store.rules.admits(trial, count - 1):
                weakest, least = i, strength
    return weakest
