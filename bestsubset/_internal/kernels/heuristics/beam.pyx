"""One step of a beam search: what every column would add to each model, and the best of those additions."""

import numpy as np


cdef extern from "beam.h" nogil:
    enum: RUN
    bint follow_parent(float* pull, float* spread, const float* old_pull, const float* old_spread,
                       float length, float along, float least_gain, int count)
    float gain_of(float pull, float spread)


def best_additions(
    float[:, ::1] pulls,
    float[:, ::1] spreads,
    const float[:, ::1] old_pulls,
    const float[:, ::1] old_spreads,
    const Py_ssize_t[::1] parents,
    const double[::1] lengths,
    const double[::1] alongs,
    const Py_ssize_t[:, ::1] members,
    int count,
):
    """For each model, the `count` columns outside it that would explain most, and what they would explain.

    A model is its parent and one more unit vector, along which the parent's residual has the coordinate `alongs`. On
    entry, `pulls` times `lengths` are that vector's products with all columns. On return, `pulls` holds the columns'
    products with the model's residual, and `spreads` the sums of squares that the model leaves of them.
    """
    columns, gains = np.full((pulls.shape[0], count), -1, np.intp), np.zeros((pulls.shape[0], count), np.float32)
    cdef Py_ssize_t[:, ::1] best = columns
    cdef float[:, ::1] best_gains = gains
    cdef int n_columns = pulls.shape[1], model, run, first, last, column, place
    cdef float gain
    with nogil:
        for model in range(pulls.shape[0]):
            for run in range((n_columns + RUN - 1) // RUN):
                first, last = run * RUN, min(run * RUN + RUN, n_columns)
                if not follow_parent(
                    &pulls[model, first], &spreads[model, first],
                    &old_pulls[parents[model], first], &old_spreads[parents[model], first],
                    lengths[model], alongs[model], best_gains[model, count - 1], last - first,
                ):
                    continue
                for column in range(first, last):
                    gain = gain_of(pulls[model, column], spreads[model, column])
                    if gain > best_gains[model, count - 1] and not holds(members, model, column):
                        place = count - 1
                        while place and best_gains[model, place - 1] < gain:
                            best[model, place] = best[model, place - 1]
                            best_gains[model, place] = best_gains[model, place - 1]
                            place -= 1
                        best[model, place], best_gains[model, place] = column, gain
    return columns, gains


cdef inline bint holds(const Py_ssize_t[:, ::1] members, int model, int column) noexcept nogil:
    cdef int place
    for place in range(members.shape[1]):
        if members[model, place] == column:
            return True
    return False
