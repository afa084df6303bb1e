"""A data frame or a matrix from a file that R has saved."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import import_extra
from ..context import ReadContext, choose_named
from ..dates import as_times
from ..encoding import encoding_of
from ..limits import check_shape
from .programs import LabelledFrame

R_ADVICE = "In R, save the data frame alone, without models or plots: saveRDS(as.data.frame(x), file)."
_MARKED = 0b1100
"""The bits by which R marks a text as UTF-8 or Latin-1."""
_SECONDS = {"Date": 86_400, "POSIXct": 1}


def r_frame(extension: str, data: bytes, context: ReadContext) -> LabelledFrame:
    """The table, and the labels of its values. Only that object is converted: a workspace may hold any other."""
    rdata = import_extra("rdata", "files", "Reading an R data file")

    def expand_sequence(state: Any) -> tuple[Any, np.ndarray]:
        """rdata drops the end of a falling sequence such as 10:1."""
        count, start, step = map(int, state.value)
        return expansions[b"compact_intseq"](state)[0], (start + step * np.arange(count)).astype(np.int32)

    expansions = rdata.parser.DEFAULT_ALTREP_MAP
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mended = {**expansions, b"compact_intseq": expand_sequence}
        parsed = rdata.parser.parse_data(data, extension=extension, altrep_constructor_dict=mended)
    # The C locale of many servers is recorded as ASCII, whatever the text is in.
    declared = None if parsed.extra.encoding in (None, "ANSI_X3.4-1968", "US-ASCII") else parsed.extra.encoding
    walker = _ObjectWalker(rdata, context.options.encoding or declared or "utf-8")
    top = parsed.object
    if extension == ".rda":
        objects = dict(walker.pairs(top))
    else:
        objects = {"data": top} if walker.is_table(top) or top.info.type.name != "VEC" else dict(walker.items(top))
    tables = [name for name, value in objects.items() if walker.is_table(value)]
    if not tables:
        raise context.error(f"it holds no data frame. {R_ADVICE}")
    frames = [name for name in tables if objects[name].info.type.name == "VEC"]
    table = objects[choose_named(tables, frames or tables, "object", context)]
    if declared is None:
        walker.encoding = encoding_of(b"\n".join(dict.fromkeys(_unmarked_texts(table))), context)
    columns = list(walker.columns("", table))
    check_shape(context, len(columns[0][1]) if columns else 0, len(columns))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)), walker.row_names(table))
    return frame.set_axis([name for name, _ in columns], axis=1), walker.labels


def _unmarked_texts(value: Any) -> Iterator[bytes]:
    """The texts within an object that are not ASCII, and that R has not marked as UTF-8 or Latin-1."""
    if value.info.type.name == "CHAR" and value.value and not value.value.isascii() and not value.info.gp & _MARKED:
        yield value.value
    parts = value.value if value.info.type.name in ("STR", "VEC", "LIST") else ()
    for part in (*parts, value.attributes):
        if part is not None:
            yield from _unmarked_texts(part)


class _ObjectWalker:
    """Walks the objects that `rdata` has parsed. It converts vectors alone, and only the attributes that matter."""

    def __init__(self, rdata: Any, encoding: str) -> None:
        self._rdata, self.encoding = rdata, encoding
        self.labels: dict[str, dict[Any, str]] = {}

    def vector(self, value: Any) -> Any:
        bare = replace(value, attributes=None, info=replace(value.info, object=False, attributes=False))
        return self._rdata.conversion.convert(bare, default_encoding=self.encoding)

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
            column = pd.Series(_typed(self.vector(value), classes, self.attribute(value, "levels")))
            # These are the values that SPSS declares as missing, which haven keeps among the data if asked.
            is_missing = column.isin(self.attribute(value, "na_values"))
            if bounds := self.attribute(value, "na_range"):
                is_missing |= column.between(*bounds).fillna(False)
            yield name, column.mask(is_missing).values


def _typed(values: np.ndarray, classes: list[str], levels: list[str | None]) -> Any:
    if "factor" in classes:
        # `addNA` makes a level of the gaps.
        names = ["NA" if level is None else level for level in levels]
        return pd.Categorical.from_codes(np.ma.filled(values, 0) - 1, names, ordered="ordered" in classes)
    if "integer64" in classes:
        whole = np.asarray(values).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    for kind in _SECONDS.keys() & classes:
        return as_times(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), _SECONDS[kind], "1970")
    if values.dtype.kind in "ib":
        masked = pd.arrays.IntegerArray if values.dtype.kind == "i" else pd.arrays.BooleanArray
        return masked(np.array(np.ma.getdata(values), values.dtype.newbyteorder("=")), np.ma.getmaskarray(values))
    return np.array(values, dtype=float if values.dtype.kind == "f" else object)
