"""How each kind of response is read and checked."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import BestSubsetError, BestSubsetWarning, emit, listing
from ...problem import Encoded
from ...typing import Floats

if TYPE_CHECKING:
    from ...design.design import Response


BOOLEAN = ("False", "True")
_MOST_CLASSES = 100
_FEW_CLASSES = 20
"""With at most this many classes, a response is accepted even if they have only a row or two each."""


def are_whole(values: Floats) -> bool:
    """Whether all are whole numbers, up to the rounding of single precision."""
    return bool((np.abs(values - np.rint(values)) <= 1e-6 * np.maximum(np.abs(values), 1)).all())


def warned(remark: str) -> str:
    """Give a remark for the report as a warning too."""
    emit([BestSubsetWarning(remark)])
    return remark


def require(response: Response, column: int, valid: np.ndarray, rule: str) -> None:
    """Refuse the first row that is not valid."""
    if not valid.all():
        row = int(np.argmin(valid))
        label = response.index[row : row + 1].tolist()[0]
        raise BestSubsetError(
            f"{response.names[column]!r} is {response.values[row, column]:g} in row {label!r}. {rule}"
        )


def numbers(response: Response, model: str) -> Floats:
    """A response of one numeric column."""
    _require_one_column(response, model)
    several = len(response.levels[0] or ()) > 2
    advice = 'for classes use family="ordinal" or "multinomial"' if several else 'for two classes use family="binomial"'
    return numeric_column(response, 0, f"{model[0].upper()}{model[1:]} needs numbers; {advice}.")


def counts(response: Response, family: str) -> Floats:
    y = numbers(response, f"the {family} family")
    require(response, 0, y >= 0, f"The {family} family takes counts, which cannot be negative.")
    if not y.any():
        raise BestSubsetError(f"There are no events: the count {response.label!r} is 0 in all {len(y):,} rows.")
    return y


def classes(response: Response, family: str) -> tuple[Floats, tuple[str, ...]]:
    """Each row's class, counted from 0, and the labels of the classes that have rows."""
    if response.values.shape[1] > 1 and response.kind != "survival":
        raise BestSubsetError(
            f"The {family} family takes one column of classes, but {response.label!r} has several. For a table of "
            "counts, give each class a row of its own, as DataFrame.melt does, and the counts as freq_weights."
            f"{_for_a_sum(response)}"
        )
    _require_one_column(response, f"the {family} family")
    seen, y = np.unique(response.values[:, 0], return_inverse=True)
    if len(seen) > _MOST_CLASSES or len(seen) > max(_FEW_CLASSES, len(y) / 2):
        raise BestSubsetError(
            f"The response {response.label!r} has {len(seen):,} classes in {len(y):,} rows. The {family} family takes "
            f"at most {_MOST_CLASSES}, with several rows each. Merge classes, or for a measurement use another family."
        )
    if (levels := response.levels[0]) is None:
        labels = tuple(repr(value + 0.0).removesuffix(".0") for value in seen.tolist())
    else:
        labels = tuple(levels[int(code)] for code in seen)
    if len(labels) == 1:
        raise BestSubsetError(f"The response {response.label!r} has one class only: every row used is {labels[0]!r}.")
    return y.astype(float), labels


def _require_one_column(response: Response, model: str) -> None:
    if (count := response.values.shape[1]) != 1:
        raise BestSubsetError(
            f"The response {response.label!r} has {'two' if count == 2 else count} columns, but {model} takes one."
            f'{_for_a_sum(response)} Use family="binomial" for counts of successes and failures, or family="cox" for '
            "times and a status."
        )


def _for_a_sum(response: Response) -> str:
    """Advice, if the columns were joined by a plus in a formula. R would add them up."""
    label, names = response.label, response.names
    is_sum = response.kind == "plain" and "+" in label and label != ", ".join(names) and not names[0].startswith(label)
    return f" For their sum write I({label})." if is_sum else ""


def numeric_column(response: Response, column: int, rule: str) -> Floats:
    levels = response.levels[column]
    values = np.ascontiguousarray(response.values[:, column])
    if levels is None:
        return values
    if not set(levels) <= set(BOOLEAN):
        raise BestSubsetError(f"{response.names[column]!r} is not numeric: it has the levels {listing(levels)}. {rule}")
    return np.array([level == "True" for level in levels], dtype=float)[values.astype(int)]


def binomial(response: Response, weights: Floats | None, whole: bool = True) -> Encoded:
    """Proportions, with the trials as weights. `whole` says that successes and failures should be counts."""
    if response.kind == "survival":
        raise BestSubsetError(f'The response {response.label!r} holds survival times. Use family="cox".')
    if response.values.shape[1] > 2:
        raise BestSubsetError(
            f"The response {response.label!r} has {response.values.shape[1]} columns, but a binomial model takes "
            'successes and failures only. For more classes use family="ordinal" or "multinomial".'
        )
    remark = None
    if response.values.shape[1] == 2:
        y, weights = _proportions(response, weights)
        remark = f"{response.names[0]} counts the successes, and {response.names[1]} the failures."
        broken = [name for name, column in zip(response.names, response.values.T, strict=True) if not are_whole(column)]
        if whole and broken:
            remark = warned(
                f"{remark} But {broken[0]} is not all whole numbers. Two measurements need a model each; for the "
                'shares of an amount, use family="quasibinomial".'
            )
    elif response.levels[0] is not None:
        y, remark = _two_classes(response, response.levels[0])
    else:
        y = np.ascontiguousarray(response.values[:, 0])
        rule = "A binomial response is 0 or 1, two text levels, cbind(successes, failures), or a proportion"
        require(response, 0, (y >= 0) & (y <= 1), f"{rule} from 0 to 1.")
        if whole and weights is None:
            advice = 'For shares that have no trials, use family="quasibinomial".'
            require(response, 0, (y == 0) | (y == 1), f"{rule} with the numbers of trials as weights. {advice}")
        elif whole and weights is not None and not are_whole(y) and far_from_counts(y * weights, weights):
            remark = warned(
                f"{response.label} times the weights is not all whole numbers, so the weights are no numbers of "
                'trials, and their unit changes the choice of a criterion that you name. Use family="quasibinomial".'
            )
    seen = y if weights is None else y[weights > 0]
    if not (seen > 0).any() or not (seen < 1).any():
        missing = "failure" if (seen > 0).any() else "success"
        raise BestSubsetError(
            f"The response {response.label!r} has one class only: there is no {missing} in the {len(y):,} rows used."
        )
    return y, weights, remark


def far_from_counts(successes: Floats, trials: Floats) -> bool:
    """Whether some successes are not whole, even if their proportions were rounded to three decimals."""
    return bool((np.abs(successes - np.rint(successes)) > 5.1e-4 * trials).any())


def _proportions(response: Response, weights: Floats | None) -> tuple[Floats, Floats]:
    counts = [numeric_column(response, column, "Successes and failures are counts.") for column in (0, 1)]
    for column in (0, 1):
        require(response, column, counts[column] >= 0, "Counts of successes and failures cannot be negative.")
    trials = counts[0] + counts[1]
    return counts[0] / np.where(trials > 0, trials, 1), trials if weights is None else trials * weights


def _two_classes(response: Response, levels: tuple[str, ...]) -> tuple[Floats, str]:
    codes = response.values[:, 0]
    seen = [levels[int(code)] for code in np.unique(codes)]
    if len(seen) == 1:
        raise BestSubsetError(f"The response {response.label!r} has one class only: every row used is {seen[0]!r}.")
    if len(seen) > 2:
        raise BestSubsetError(
            f"The response {response.label!r} has {len(seen):,} classes ({listing(seen)}), but a binomial model takes "
            'two. Use family="ordinal" or "multinomial", merge some, or compare one with the rest.'
        )
    return (codes == codes.max()).astype(float), f"{response.label}: the success is {seen[1]}, the failure {seen[0]}."
