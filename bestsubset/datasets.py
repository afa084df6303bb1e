"""Classic data sets for subset selection."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ._internal.errors import unknown_name

__all__ = ["NAMES", "describe", "load"]

NAMES = (
    "airquality",
    "birthwt",
    "cement",
    "fires",
    "hitters",
    "insurance",
    "nuclear",
    "pbc",
    "prostate",
    "saheart",
    "veteran",
)
"""The names that `load` and `describe` take."""


def load(name: str) -> pd.DataFrame:
    """Read a bundled data set.

    Parameters
    ----------
    name : str
        One of `NAMES`, in any letter case.

    Returns
    -------
    DataFrame
        A fresh copy, with the source's column names.

    Examples
    --------
    >>> import bestsubset as bs
    >>> bs.datasets.load("cement").head(2)
       x1  x2  x3  x4     y
    0   7  26   6  60  78.5
    1   1  29  15  52  74.3
    """
    return pd.read_csv(_path(name, "csv"))


def describe(name: str) -> str:
    """What a bundled data set holds, with its source and licence.

    Parameters
    ----------
    name : str
        One of `NAMES`, in any letter case.

    Examples
    --------
    >>> import bestsubset as bs
    >>> bs.datasets.describe("cement").splitlines()[0]
    'cement: heat evolved by setting cements (13 rows)'
    """
    return _path(name, "txt").read_text(encoding="utf-8")


def _path(name: str, suffix: str) -> Path:
    if not isinstance(name, str) or name.lower() not in NAMES:
        raise unknown_name("datasets", name, NAMES)
    # A wheel carries the files inside the package; a checkout has them beside it.
    package = Path(__file__).resolve().parent
    folder = package / "_data" if (package / "_data").is_dir() else package.parent / "datasets"
    return folder / f"{name.lower()}.{suffix}"
