"""Text in any encoding, as UTF-8."""

from __future__ import annotations

import codecs
import re

from .reading import Reading, quoted

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 4096
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Python's "surrogateescape" keeps each byte that is not UTF-8 as one of these code points.
_ESCAPED = "[\udc80-\udcff]"
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Western languages have few accented letters in a row, and their code page leaves five bytes undefined.
_NOT_WESTERN = re.compile(f"{_ESCAPED}{{4}}|[\udc81\udc8d\udc8f\udc90\udc9d]")


def as_utf8(data: bytes, reading: Reading) -> bytes:
    encoding = _marked_encoding(data) or reading.options.encoding or _unmarked_utf16(data[:_SAMPLE])
    if encoding is not None:
        data = _decode(data, encoding, reading).encode(errors="replace")
    sample = data[:_SAMPLE]
    if len(_CONTROL.findall(sample.replace(b"\0", b""))) > len(sample) / 50:
        raise reading.error("it is not text, a workbook, or a Parquet, Stata, SPSS, SAS or R file. Save it as CSV.")
    if encoding is None and not data.isascii():
        data = _utf8_or_western(data, reading)
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4 or min(even, odd) > len(sample) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode(data: bytes, encoding: str, reading: Reading) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, "replace")
        raise reading.error(
            f"row {_row_at(before, len(before))} is not valid {encoding}. The file is damaged, or has another "
            f"encoding: name it as in {reading.spell('encoding', 'cp1252')}, or save the file as UTF-8."
        ) from error


def _utf8_or_western(data: bytes, reading: Reading) -> bytes:
    """Bytes that are not UTF-8 are read one by one, so a file that was edited in both encodings comes out right."""
    text = data.decode(errors="surrogateescape")
    first = re.search(_ESCAPED, text)
    if first is None:
        return data
    if foreign := _NOT_WESTERN.search(text):
        raise reading.error(
            f"row {_row_at(text, foreign.start())} is neither UTF-8 nor Western European text. Name the encoding, as "
            f"in {reading.spell('encoding', 'cp1251')} (Cyrillic; others are cp1250, cp1253, gbk, shift_jis, cp949 "
            "and mac_roman), or save the file as UTF-8."
        )
    reading.warn(
        f"the file is not UTF-8 and was read as Western European text: row {_row_at(text, first.start())} has "
        f"{quoted(_word_at(text, first.start()).translate(_WESTERN))}. {reading.spell('encoding', 'cp1252')} confirms "
        "that; if the word is wrong, name another encoding."
    )
    return text.translate(_WESTERN).encode()


def _row_at(text: str, position: int) -> int:
    return 1 + (text.count("\n", 0, position) or text.count("\r", 0, position))


def _word_at(text: str, position: int) -> str:
    boundary = r'[\s,;|"]'
    before, after = text[max(0, position - 20) : position], text[position : position + 20]
    return re.split(boundary, before)[-1] + re.split(boundary, after)[0]
