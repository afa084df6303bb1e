"""From a path or an open file to its bytes, unpacked, and the format that they are in."""

from __future__ import annotations

import bz2
import difflib
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Literal

from ..errors import listing
from .context import ReadContext
from .limits import check_bytes

Format = Literal["text", "workbook", "parquet", "stata", "spss", "portable", "sas", "xport", "rdata", "rds"]

_BLOCK = 1 << 24
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_SIGNATURES: dict[bytes, Format] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"\$FL[23]": "spss",
    rb"(?s).{0,100}ASCII SPSS PORT FILE": "portable",
    rb"\x00{12}\xc2\xea\x81\x60": "sas",
    rb"HEADER RECORD\*": "xport",
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
    rb"RD[XA][23]\r?\n": "rdata",
    rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": "rds",
}
_NOT_READ = {
    rb"%PDF": "a PDF document",
    rb"ARROW1": "a Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "an HTML or XML document",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "a JSON document",
}
_ADVICE = "Save the table as CSV or .xlsx."


def load(source: Any, context: ReadContext) -> tuple[bytes, Format]:
    """The content decides the format, since names often mislead: a tab-separated `.xls`, a `.data`, a pipe."""
    data = _read_path(source, context) if isinstance(source, str | os.PathLike) else _read_open(source, context)
    try:
        data = _unpack(data, context)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise context.error(f"it cannot be unpacked ({error}). Copy or save it again.") from error
    for signature, kind in _NOT_READ.items():
        if re.match(signature, data):
            raise context.error(f"it is {kind}, which is not read. {_ADVICE}")
    return data, next((kind for signature, kind in _SIGNATURES.items() if re.match(signature, data)), "text")


def _read_path(source: str | os.PathLike[str], context: ReadContext) -> bytes:
    if re.match(r"\w\w+://", str(source)):
        raise context.error("only files on this computer are read. Download it first.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111  Path.expanduser raises on a name such as "~$book.xlsx".
    try:
        check_bytes(path.stat().st_size, context)
        with path.open("rb") as stream:
            # A pipe or a device does not tell its size.
            return stream.read() if path.is_file() else _read_all(stream, context)
    except FileNotFoundError as error:
        raise context.error(f"there is no such file.{_similar_file(path)}") from error
    except OSError as error:
        cause = "it is a folder. Name a file in it" if os.path.isdir(path) else error.strerror  # noqa: PTH112
        raise context.error(f"{cause}.") from error


def _read_open(stream: Any, context: ReadContext) -> bytes:
    try:
        return _read_all(stream, context)
    except UnicodeError as error:
        raise context.error("it was opened in the wrong encoding. Open it as bytes, or give its name.") from error


def _similar_file(path: Path) -> str:
    try:
        near = difflib.get_close_matches(path.name, [other.name for other in path.parent.iterdir()], n=1, cutoff=0.75)
    except OSError:
        return ""
    return f" Did you mean {path.with_name(near[0])}?" if near and near[0] != path.name else ""


def _read_all(stream: Any, context: ReadContext) -> bytes:
    gathered = io.BytesIO()
    while block := stream.read(_BLOCK):
        gathered.write(block.encode() if isinstance(block, str) else block)
        check_bytes(gathered.tell(), context)
    return gathered.getvalue()


def _unpack(data: bytes, context: ReadContext) -> bytes:
    for signature, opener in _COMPRESSIONS.items():
        if re.match(signature, data):
            with opener(io.BytesIO(data)) as stream:
                return _read_all(stream, context)
    return _unzip(data, context) if data.startswith(b"PK\x03\x04") else data


def _unzip(data: bytes, context: ReadContext) -> bytes:
    """The one file in an archive. A workbook is an archive too, and stays whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), context)
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        if "xl/workbook.xml" in names or ("mimetype" in names and b"spreadsheet" in archive.read("mimetype")):
            return data
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise context.error(f"it is an office document but no .xlsx or .ods workbook, and is not read. {_ADVICE}")
        if len(names) != 1:
            raise context.error(f"the archive holds {len(names)} files ({listing(names, 5)}). Unpack the one to read.")
        with archive.open(names[0]) as stream:
            inner = _read_all(stream, context)
    if inner.startswith(b"PK\x03\x04"):
        raise context.error(f"the archive holds a workbook or another archive, {names[0]}. Unpack it first.")
    return inner
