"""The imputations that a problem carries."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import BestSubsetError
from ..storage import stored
from ..typing import Floats, Masks, Rows
from .imputer import Imputer, Surroundings

MOST_IN_A_RESAMPLE = 5
"""The number of imputations in a part of the rows. Resampling averages their noise away over its many parts."""


@stored("Imputations")
@dataclass(frozen=True, eq=False)
class Imputations:
    """The cells of a matrix that differ between its completed versions. The matrix itself is the first version."""

    imputer: Imputer
    seed: int | None
    """None for imputations that the user made."""
    rows: Rows
    """For each row of the matrix, its row in the imputer's design."""
    columns: Rows
    """Likewise for its columns."""
    changing_rows: Rows
    """The rows of the matrix that have an imputed cell."""
    changing_columns: Rows
    """The columns of the design that have one, ascending."""
    values: Floats
    """Those rows and columns in each imputation."""
    responses: Floats | None = None
    """The response of each imputation, if the user imputed that too."""
    obstacle: str = ""
    """Why the user's imputations cannot be made again on a part of the rows, if they cannot."""

    @classmethod
    def of(cls, imputer: Imputer, seed: int | None, rows: Rows, columns: Rows, donors: dict[str, Rows]) -> Imputations:
        cells = imputer.gaps[np.ix_(rows, columns)]
        changing, wanted = np.flatnonzero(cells.any(axis=1)), np.unique(columns[cells.any(axis=0)])
        values = imputer.columns(rows[changing], {name: each[:, changing] for name, each in donors.items()}, wanted)
        return cls(imputer, seed, rows, columns, changing, wanted, values)

    def __len__(self) -> int:
        return len(self.values)

    def on_columns(self, columns: Sequence[int] | Rows) -> Imputations | None:
        if not len(columns) and self.responses is None:
            return None
        return replace(self, columns=self.columns[np.asarray(columns, dtype=np.intp)])

    def drawn_on(self, rows: Rows, around: Surroundings) -> Imputations:
        """New imputations of these rows, which know nothing of the others. The same rows get the same ones."""
        self.check_resampling()
        origins = self.rows[rows]
        rng = np.random.default_rng([self.seed or 0, zlib.crc32(origins.astype("<i8").tobytes())])
        donors = self.imputer.donors(origins, around, min(len(self), MOST_IN_A_RESAMPLE), rng)
        return Imputations.of(self.imputer, self.seed, origins, self.columns, donors)

    def check_resampling(self) -> None:
        if self.obstacle:
            raise BestSubsetError(
                f"Resampling imputes again within each set of rows, but {self.obstacle}. Give the table with its "
                'gaps and missing="impute".'
            )

    def matrices(self, X: Floats) -> Iterator[Floats]:
        """X as each imputation completes it."""
        return (self._with(X, values) for values in self.values)

    def mean(self, X: Floats) -> Floats:
        """X with the mean of its imputations in each gap."""
        return self._with(X, self.values.mean(axis=0))

    def gaps(self, rows: Rows) -> Masks:
        """The imputed cells of these rows of the matrix."""
        return self.imputer.gaps[np.ix_(self.rows[rows], self.columns)]

    def _with(self, X: Floats, values: Floats) -> Floats:
        assert X.shape == (len(self.rows), len(self.columns))
        columns, completed = np.flatnonzero(np.isin(self.columns, self.changing_columns)), np.array(X, order="F")
        places = self.changing_columns.searchsorted(self.columns[columns])
        completed[self.changing_rows[:, None], columns] = values[:, places]
        return completed
