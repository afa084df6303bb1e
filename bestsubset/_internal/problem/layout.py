"""How a model's parameters relate to its columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..columns import unused_label
from ..typing import Floats, Rows


@dataclass(frozen=True)
class Layout:
    """A vector of parameters holds the leading ones, and then those of each column in turn."""

    leading: tuple[str, ...] = ()
    """The labels of the parameters that every model has: an intercept, or thresholds. They do not count in its df."""
    classes: tuple[str, ...] = ()
    """Where a column has a parameter for each of several classes, their labels."""
    n_nuisance: int = 0
    """How many more parameters are estimated for each model but are not in the vector, as a dispersion is."""

    @property
    def n_leading(self) -> int:
        return len(self.leading)

    @property
    def per_column(self) -> int:
        return max(len(self.classes), 1)

    def size(self, n_columns: int) -> int:
        """The length of the vector of a model with so many columns."""
        return self.n_leading + self.per_column * n_columns

    def places(self, columns: Sequence[int] | Rows) -> Rows:
        """Where the parameters of the model with these columns stand in the vector of the model with all."""
        own = self.per_column * np.asarray(columns, dtype=np.intp)[:, None] + np.arange(self.per_column)
        return np.concatenate([np.arange(self.n_leading), self.n_leading + own.ravel()])

    def slopes(self, params: Any) -> Any:
        """The parameters that belong to columns: of an array along its last axis, of a pandas object by rows."""
        return params.iloc[self.n_leading :] if hasattr(params, "iloc") else params[..., self.n_leading :]

    def spread(self, by_column: Floats) -> Floats:
        """Repeat each column's value for each of that column's parameters."""
        return np.repeat(by_column, self.per_column)

    def labels(self, columns: Sequence[str], taken: Collection[str] = ()) -> list[str]:
        """The labels of the parameters, given those of the columns. The leading ones avoid the labels in `taken`."""
        own = [f"{each}:{column}" for column in columns for each in self.classes] if self.classes else columns
        return [*(unused_label(label, taken) for label in self.leading), *own]
