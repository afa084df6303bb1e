"""The worth of swapping each of many terms into a least-squares model."""

import numpy as np

from libc.math cimport fabsf


def swap_ratios(
    const float[:, ::1] freed,
    const float[::1] losses,
    const float[::1] pulls,
    const float[::1] spreads,
    const int[::1] starts,
):
    """For each term, the greatest ratio of what it gains to what the member that it replaces has lost.

    Without member i the residual grows by `losses[i]` along a unit vector, whose products with the columns are
    `freed[i]`. For a term of several columns `spreads` is a lower bound, so the ratio is an upper one.
    """
    cdef int count = spreads.shape[0], member, term, j
    ratios = np.zeros(count, dtype=np.float32)
    cdef float[::1] out = ratios
    cdef float loss, reciprocal, pull, gain
    cdef const float* along
    with nogil:
        for member in range(losses.shape[0]):
            loss, along = losses[member], &freed[member, 0]
            reciprocal = 1 / max(fabsf(loss), <float>1e-12)
            if count == pulls.shape[0]:
                for j in range(count):
                    pull = (pulls[j] + loss * along[j]) * reciprocal
                    out[j] = max(out[j], pull * pull / (spreads[j] + along[j] * along[j]))
                continue
            for term in range(count):
                gain = 0
                for j in range(starts[term], starts[term + 1]):
                    pull = (pulls[j] + loss * along[j]) * reciprocal
                    gain += pull * pull
                out[term] = max(out[term], gain / spreads[term])
    return ratios
