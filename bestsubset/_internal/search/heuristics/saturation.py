"""Where a path of growing models ends: at the first perfect fit, or before it if chance would explain it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...errors import SeparationWarning
from ...typing import Terms
from ..tables import is_table
from .assembly import assembled
from .explorer import Explorer


class Ending(NamedTuple):
    max_size: int
    remarks: tuple[str, ...] = ()
    notices: tuple[SeparationWarning, ...] = ()


def path_until_perfect(
    explorer: Explorer, last: int, search: Callable[[Terms, int], Terms | None]
) -> Iterator[tuple[Terms, float]]:
    """The model of each size, with the share of the work done. `search` takes the last model and the next size."""
    first, model = explorer.request.min_size, explorer.smallest
    for size in range(first, last + 1):
        if (found := search(model, size)) is not None:
            model = found
            yield model, (size - first + 1) / (last - first + 1)
        if ends_path(explorer, model):
            return


def ends_path(explorer: Explorer, model: Terms) -> bool:
    return len(model) >= explorer.request.min_size and explorer.is_perfect(model)


def end_of_path(explorer: Explorer, max_size: int, all_sizes: bool) -> Ending:
    """The sizes to report. If `all_sizes` are wanted, a perfect model is extended to them by the earliest terms."""
    request, perfect = explorer.request, explorer.perfect
    if perfect is None or len(perfect) > max_size:
        return Ending(max_size)
    size = len(perfect)
    smaller = [model for model in explorer.deviances if len(model) < size]
    if size > request.min_size and separates_by_chance(explorer, perfect, min(smaller, key=explorer.deviance)):
        words = (
            f"The path stops before {size:,} terms. There the response is separated completely, as chance alone "
            f"brings about among {explorer.problem.n_columns:,} columns. min_size={size} gives those models."
        )
        return Ending(size - 1, (words,), (SeparationWarning(words),) if request.max_size_given else ())
    size = max(size, request.min_size)
    if not all_sizes and size < max_size:
        return Ending(size, (f"The path ends at {size:,} terms, where the fit is perfect.",))
    for larger in range(size, max_size + 1):
        if explorer.runtime.seconds_left():
            explorer.deviance(assembled(explorer, [*perfect, *range(explorer.problem.n_terms)], larger))
    return Ending(max_size)


def separates_by_chance(explorer: Explorer, model: Terms, smaller: Terms) -> bool:
    """Whether the model fits perfectly, but gains no more over the smaller one than noise terms would.

    With columns for more than half the rows, any two classes can be separated (Cover 1965). The last step to a
    deviance of zero then gains what the best of p noise columns does, EBIC's log n + 2 log p, and up to about 2 for
    each coefficient that is free to follow. A criterion would take that for evidence.
    """
    problem = explorer.problem
    if problem.family.has_dispersion or 2 * problem.n_columns <= problem.nobs or not explorer.is_perfect(model):
        return False
    if is_table(problem):  # Its saturated model fits perfectly without separating anything.
        return False
    added = max(explorer.df(model) - explorer.df(smaller), 1)
    return explorer.deviance(smaller) < added * problem.noise_gain + 2 * explorer.df(smaller)
