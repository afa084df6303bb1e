"""Which encoding some text is in, and the text as UTF-8."""

from __future__ import annotations

import codecs
import re

from .context import ReadContext, quoted

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_WINDOWS = ("gb18030", "big5", *(f"cp{page}" for page in (874, 932, 949, *range(1250, 1259))))


def encoding_of(data: bytes, context: ReadContext) -> str:
    """The encoding that the user named, or else the likeliest. A code page is only a guess, so it is announced."""
    import chardet

    if context.options.encoding is not None:
        return context.options.encoding
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_UNICODE + _WINDOWS, compat_names=False)
    if (encoding := found["encoding"]) is None:
        raise context.error(
            "it is not text, a workbook, or a Parquet, Stata, SPSS, SAS or R file. Save it as CSV; or if it is text "
            f"with control codes, name its encoding as in {context.spell('encoding', 'utf-8')}."
        )
    if encoding not in _UNICODE and (word := re.search(rb'[^\s,;|"]{0,20}[\x80-\xff][^\s,;|"]{0,20}', data)):
        context.warn(
            f"its text is not Unicode, and was read as {encoding}, which gives "
            f"{quoted(word[0].decode(encoding, 'ignore'))}. {context.spell('encoding', encoding)} confirms that; if "
            "the word is wrong, name another encoding."
        )
    return encoding


def as_utf8(data: bytes, context: ReadContext) -> bytes:
    # DOS programs end a file with Ctrl-Z.
    data = data.removesuffix(b"\x1a")
    encoding = encoding_of(data, context)
    try:
        data = data.decode(encoding).encode()
    except UnicodeError as error:
        row = data[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n") + 1
        raise context.error(
            f"row {row} is not valid {encoding}. The file is damaged, or has another encoding: name it as in "
            f"{context.spell('encoding', 'cp1252')}, or save the file as UTF-8."
        ) from error
    # Fixed-width exports pad with NUL.
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
