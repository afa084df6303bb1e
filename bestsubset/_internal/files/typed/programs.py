"""The files of Stata, SPSS and SAS. Each reader gives the columns, and by column the label of each code."""

from __future__ import annotations

import io
import re
import struct
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.io.sas.sas7bdat import SAS7BDATReader
from pandas.io.stata import StataReader

from ...errors import import_extra
from ..context import ReadContext, quoted
from ..dates import as_times
from ..encoding import encoding_of
from ..limits import check_shape

LabelledFrame = tuple[pd.DataFrame, dict[str, dict[Any, str]]]

_RAW = "ISO-8859-1"
"""This encoding has one character for each byte, so text that is read in it can be decoded again."""
# These programs store a time as a number, and only its display format tells. For each kind of format: the seconds in
# its unit, and the day from which it counts, which a duration lacks.
_SAS_TIMES = {
    r"DATE(TIME|AMPM)|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|EURDFDT|(B|E|IS)8601(D[NTXZ]|LX)": (
        1,
        "1960",
    ),
    r"TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM\w*|(B|E|IS)8601(T[MXZ]|LZ)": (1, None),
    r"DATE|DAY|DOWNAME|JUL(DAY|IAN)|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MON(NAME|TH|YY)|YYMON|QTRR?|YEAR|"
    r"WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|NENGO|MINGUO|NLDATE\w*|EURDF\w*|(B|E|IS)8601DA": (86_400, "1960"),
}
_SPSS_TIMES = {r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": (1, "1582-10-14"), r"[DM]?TIME": (1, None)}
_SAS_ENCODING_BYTE, _SAS_NO_ENCODING = 70, (0, 204)
"""Where the header of a SAS file names its encoding, and the values that name none."""


class _RawStataReader(StataReader):
    """pandas takes no encoding for Stata. Files before Stata 14 name none, and converted ones often keep the old."""

    def _set_encoding(self) -> None:
        self._encoding = _RAW


def stata(data: bytes, context: ReadContext) -> LabelledFrame:
    """By pandas, so that it needs no extra. pandas has no public way to tell the size, or a column's set of labels."""
    with _RawStataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        n_columns = len(reader.variable_labels())
        check_shape(context, reader._nobs, n_columns)
        frame = reader.read()
        sets = reader.value_labels()
        labels = {name: sets.get(chosen, {}) for name, chosen in zip(frame, reader._lbllist, strict=True)}
    return _decoded(frame, labels, None, context)


def sas(data: bytes, context: ReadContext) -> LabelledFrame:
    """By pandas, because ReadStat takes the rows of many files from SAS 9.0 four bytes off."""
    with SAS7BDATReader(io.BytesIO(data), convert_dates=False, encoding=_RAW) as reader:
        check_shape(context, reader.row_count, reader.column_count)
        frame = _with_times(reader.read(), {column.name: column.format for column in reader.columns}, _SAS_TIMES)
    is_declared = data[_SAS_ENCODING_BYTE] not in _SAS_NO_ENCODING and "unknown" not in reader.inferred_encoding
    return _decoded(frame, {}, reader.inferred_encoding if is_declared else None, context)


def sas_transport(data: bytes, context: ReadContext) -> LabelledFrame:
    frame, about = _by_readstat("read_xport", data, context, encoding=_RAW)
    return _decoded(_with_times(frame, about.original_variable_types, _SAS_TIMES), {}, None, context)


def spss(data: bytes, context: ReadContext) -> LabelledFrame:
    """The file names its encoding, and ReadStat follows that unless the user names another."""
    frame, about = _by_readstat("read_sav", data, context, encoding=context.options.encoding and _RAW)
    frame, labels = _with_times(frame, about.original_variable_types, _SPSS_TIMES), about.variable_value_labels
    if context.options.encoding is not None:
        frame, labels = _decoded(frame, labels, None, context)
    if not context.has_weights and (position := _spss_weight(data)) is not None:
        types = about.readstat_variable_types.values()
        name = [name for name, kind in zip(frame, types, strict=True) if kind != "string"][position]
        context.warn(
            f"SPSS weights its rows by {quoted(name)}, which is an ordinary column here. Give the model "
            f"{context.spell('freq_weights', name)} if it counts cases, or {context.spell('sampling_weights', name)} "
            "if it comes from a survey."
        )
    return frame, labels


def spss_portable(data: bytes, context: ReadContext) -> LabelledFrame:
    frame, about = _by_readstat("read_por", data, context)
    return _with_times(frame, about.original_variable_types, _SPSS_TIMES), about.variable_value_labels


def _by_readstat(function: str, data: bytes, context: ReadContext, **options: Any) -> tuple[pd.DataFrame, Any]:
    """The columns and their description. Values that the file declares as missing become gaps."""
    read = getattr(import_extra("pyreadstat", "files", "Reading an SPSS or SAS transport file"), function)
    # Older releases read only from a path.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(data)
        _, about = read(str(path), metadataonly=True, **options)
        check_shape(context, about.number_rows or 0, about.number_columns)
        return read(str(path), disable_datetime_conversion=True, **options)


def _spss_weight(data: bytes) -> int | None:
    """The position of the weight among the numeric columns. pyreadstat does not pass it on from the header."""
    order = "<" if data[64] else ">"
    (n_records,), start, position = struct.unpack_from(f"{order}i", data, 76), 176, -1
    # The header counts the records that describe variables, up to the weight's. A text has one for each 8 bytes.
    for _ in range(n_records):
        _, text_width, has_label, n_missing, label_length = struct.unpack_from(f"{order}4i16xi", data, start)
        start += 32 + has_label * (label_length + 7) // 4 * 4 + 8 * abs(n_missing)
        position += text_width == 0
    return position if position >= 0 else None


def _with_times(frame: pd.DataFrame, formats: dict[Any, Any], kinds: dict[str, tuple[int, str | None]]) -> pd.DataFrame:
    for name, shown in formats.items():
        found = (kind for pattern, kind in kinds.items() if re.fullmatch(rf"(?i)({pattern})[\d.]*", shown or ""))
        if (kind := next(found, None)) and frame[name].dtype.kind == "f":
            frame[name] = as_times(frame[name].to_numpy(), *kind)
    return frame


def _decoded(frame: pd.DataFrame, labels: dict[str, Any], declared: str | None, context: ReadContext) -> LabelledFrame:
    """With the names, cells and labels that were read raw in their true encoding."""
    cells = {name: column.unique() for name, column in frame.items() if column.dtype.kind == "O"}
    groups = [frame.columns, *cells.values(), *labels.values(), *(each.values() for each in labels.values())]
    raw = {
        text: text.encode(_RAW) for group in groups for text in group if isinstance(text, str) and not text.isascii()
    }
    if not raw:
        return frame, labels
    encoding = context.options.encoding or declared or encoding_of(b"\n".join(raw.values()), context)
    # A fixed width may have cut a character in two. Its bytes stay visible, so that no two texts become one.
    texts = {text: content.decode(encoding, "backslashreplace") for text, content in raw.items()}
    if spoilt := [texts[text] for text in raw if texts[text] != raw[text].decode(encoding, "ignore")]:
        context.warn(
            f"{quoted(spoilt[0])} is not valid {encoding}. If the text was not cut short, name another encoding, as "
            f"in {context.spell('encoding', 'cp1252')}."
        )

    def decode(text: Any) -> Any:
        return texts.get(text, text)

    frame = frame.assign(**{name: frame[name].map(decode) for name in cells}).rename(columns=decode)
    return frame, {decode(name): {decode(code): decode(each[code]) for code in each} for name, each in labels.items()}
