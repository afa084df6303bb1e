"""A data frame or a matrix from a file that R has saved."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import import_extra
from .limits import check_shape
from .reading import Reading, choose_named

_SECONDS = {"Date": 86_400, "POSIXct": 1}


def r_frame(extension: str, data: bytes, reading: Reading) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """The table, and the labels of its values. Only that object is converted: a workspace may hold any other."""
    rdata = import_extra("rdata", "files", "Reading an R data file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(data, extension=extension)
    reader = _Reader(rdata, parsed)
    top = parsed.object
    if extension == ".rda":
        objects = dict(reader.pairs(top))
    else:
        objects = {"data": top} if reader.is_table(top) or top.info.type.name != "VEC" else dict(reader.items(top))
    tables = [name for name, value in objects.items() if reader.is_table(value)]
    if not tables:
        raise reading.error("it holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    frames = [name for name in tables if objects[name].info.type.name == "VEC"]
    table = objects[choose_named(tables, frames or tables, "object", reading)]
    columns = list(reader.columns("", table))
    check_shape(reading, len(columns[0][1]) if columns else 0, len(columns))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)), reader.row_names(table))
    return frame.set_axis([name for name, _ in columns], axis=1), reader.labels


class _Reader:
    """Walks the objects that `rdata` has parsed. It converts vectors alone, and only the attributes that matter."""

    def __init__(self, rdata: Any, parsed: Any) -> None:
        self._rdata, self._parsed = rdata, parsed
        self.labels: dict[str, dict[Any, str]] = {}

    def vector(self, value: Any) -> Any:
        bare = replace(value, attributes=None, info=replace(value.info, object=False, attributes=False))
        encoding = self._parsed.extra.encoding or "utf-8"
        return self._rdata.conversion.convert(bare, default_encoding=encoding)

    def pairs(self, pair: Any) -> Iterator[tuple[str, Any]]:
        while pair is not None and pair.info.type.name == "LIST":
            yield str(self.vector(pair.tag.referenced_object or pair.tag)), pair.value[0]
            pair = pair.value[1]

    def attribute(self, value: Any, name: str) -> list[Any]:
        found = dict(self.pairs(value.attributes)).get(name)
        if found is None:
            return []
        if found.info.type.name == "VEC":
            return [[] if part.value is None else self.vector(part).tolist() for part in found.value]
        return self.vector(found).tolist()

    def items(self, value: Any) -> Iterator[tuple[str, Any]]:
        names = self.attribute(value, "names") or [f"V{count + 1}" for count in range(len(value.value))]
        return zip(map(str, names), value.value, strict=True)

    def is_table(self, value: Any) -> bool:
        if value.info.type.name == "VEC":
            return "data.frame" in self.attribute(value, "class")
        is_numeric = value.info.type.name in ("REAL", "INT", "LGL")
        return is_numeric and len(names := self.attribute(value, "dimnames")) == 2 and bool(names[1])

    def row_names(self, table: Any) -> list[Any] | None:
        names = self.attribute(table, "row.names") or (self.attribute(table, "dimnames") or [[]])[0]
        # R writes the rows 1 to n as NA and -n.
        return names if names and names[0] is not None else None

    def columns(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        """As R's `write.csv` does, a matrix or a frame within the frame gives a column for each of its own."""
        classes, prefix = self.attribute(value, "class"), f"{name}." if name else ""
        if "data.frame" in classes:
            for inner, column in self.items(value):
                yield from self.columns(prefix + inner, column)
        elif value.info.type.name == "VEC":
            return  # A list, such as a shape on a map, has no value to regress on.
        elif len(shape := self.attribute(value, "dim")) == 2 and (shape[1] > 1 or not name):
            inner_names = (self.attribute(value, "dimnames") or [[], []])[1] or range(1, shape[1] + 1)
            for label, part in zip(inner_names, self.vector(value).reshape(shape[::-1]), strict=True):
                yield f"{prefix}{label}", _typed(part, [], [])
        else:
            if (labels := dict(self.pairs(value.attributes)).get("labels")) and "haven_labelled" in classes:
                self.labels[name] = dict(
                    zip(self.vector(labels).tolist(), self.attribute(labels, "names"), strict=True)
                )
            yield name, _typed(self.vector(value), classes, self.attribute(value, "levels"))


def _typed(values: np.ndarray, classes: list[str], levels: list[str | None]) -> Any:
    if "factor" in classes:
        # `addNA` makes a level of the gaps.
        names = ["NA" if level is None else level for level in levels]
        return pd.Categorical.from_codes(np.ma.filled(values, 0) - 1, names, ordered="ordered" in classes)
    if "integer64" in classes:
        whole = np.asarray(values).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    for kind in _SECONDS.keys() & classes:
        times: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        return (np.where(np.isfinite(times), times, np.nan) * _SECONDS[kind] * 1e6).astype("datetime64[us]")
    if values.dtype.kind in "ib":
        masked = pd.arrays.IntegerArray if values.dtype.kind == "i" else pd.arrays.BooleanArray
        return masked(np.array(np.ma.getdata(values), values.dtype.newbyteorder("=")), np.ma.getmaskarray(values))
    return np.array(values, dtype=float if values.dtype.kind == "f" else object)
