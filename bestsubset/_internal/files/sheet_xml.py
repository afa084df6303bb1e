"""What calamine does not tell of a sheet: its size before loading, formulas with no result, merged cells in ods."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from . import limits
from .context import ReadContext

_CELL_WITH_CONTENT = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)><(?!/)')
_ROW = re.compile(rb'row [^>]*?\br="(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*/>|[\s>][^<]*</(?:\w+:)?f>)\s*(?!\s|<(?:\w+:)?(?:v(?: [^>]*)?>[^<]|is>))")
_MOST_COLUMNS = 16_384
_ODS_COLUMNS = re.compile(rb'number-columns-repeated="(\d+)"')
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell[^>]*")
_MOST_EMPTY_CELLS = 20_000_000

CellRange = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, counted from 0, of a rectangle's first cell and of its last."""


class SheetXml:
    """For any other kind of workbook the checks do nothing."""

    def __init__(self, data: bytes, context: ReadContext) -> None:
        self._context = context
        self._parts: dict[str, str] = {}
        self._last = "", b""
        self._ods_sheets: list[bytes] = []
        if data.startswith(b"PK"):
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if "xl/workbook.xml" in self._archive.namelist():
                self._parts = _parts_by_sheet(self._archive)
            elif "content.xml" in self._archive.namelist():
                # calamine loads every sheet of an ods file at once.
                self._ods_sheets = self._archive.read("content.xml").split(b"<table:table ")[1:]
                for sheet in self._ods_sheets:
                    _check_ods_extent(sheet, context)
        self.is_ods = bool(self._ods_sheets)

    def merged_in_ods(self, position: int) -> list[CellRange]:
        """The cells that are merged over several rows, in the sheet at this position."""
        ranges = []
        for top, _, row in _ods_rows(self._ods_sheets[position]):
            left = 0
            for cell in _ODS_CELL.findall(row) if b"number-rows-spanned" in row else ():
                last = top + _ods_count(cell, b"rows-spanned") - 1, left + _ods_count(cell, b"columns-spanned") - 1
                if last[0] > top:
                    ranges.append(((top, left), last))
                left += _ods_count(cell, b"columns-repeated")
        return ranges

    def check_extent(self, name: str) -> None:
        """calamine fills the rectangle around all values, so one in a far corner would exhaust the memory."""
        xml = self._xml(name)
        last_rows = _ROW.findall(xml[-1_000_000:])
        widest = 702 if not re.search(rb' r="[A-Z]{3}', xml) else _MOST_COLUMNS
        if last_rows and max(map(int, last_rows)) * widest <= limits.MOST_CELLS:
            return
        rows = columns = 0
        for cell in _CELL_WITH_CONTENT.finditer(xml):
            rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
        limits.check_shape(self._context, rows, columns)

    def check_formulas(self, name: str) -> None:
        """Formulas are never evaluated, so one that was saved without its result would pass for a gap."""
        xml, context = self._xml(name), self._context
        for formula in _FORMULA.finditer(xml) if re.search(rb"f>|f [^>]*/>", xml) else ():
            tag = xml[xml.rfind(b"<", 0, formula.start()) : formula.start()]
            place = re.search(rb'\br="([A-Z]+)(\d+)"', tag)
            # The result of a formula may be the empty text.
            if place is not None and b't="str"' not in tag and int(place[2]) not in context.options.skip_rows:
                raise context.error(
                    f"cell {(place[1] + place[2]).decode()} has a formula that was saved without its result. Open the "
                    "workbook in a spreadsheet program and save it, or leave the row out with "
                    f"{context.spell('skip_rows', [int(place[2])])}."
                )

    def _xml(self, name: str) -> bytes:
        if name != self._last[0]:
            self._last = name, self._archive.read(self._parts[name]) if name in self._parts else b""
        return self._last[1]


def _ods_count(tag: bytes, attribute: bytes) -> int:
    return int(found[1]) if (found := re.search(rb'number-%b="(\d+)"' % attribute, tag)) else 1


def _ods_rows(sheet: bytes) -> Iterator[tuple[int, int, bytes]]:
    """A run of equal rows is written once. Gives the positions at which each run starts and stops, and its XML."""
    stop = 0
    for row in re.split(rb"<table:table-row(?=[\s/>])", sheet)[1:]:
        start, stop = stop, stop + _ods_count(row[: row.find(b">")], b"rows-repeated")
        yield start, stop, row


def _check_ods_extent(sheet: bytes, context: ReadContext) -> None:
    rows = columns = 0
    for _, passed, row in _ods_rows(sheet):
        if (last := row.rfind(b"office:value-type=")) >= 0:
            cells = row[: row.find(b">", last)]
            written = cells.count(b"<table:table-cell") + cells.count(b"<table:covered-table-cell")
            rows, columns = passed, max(columns, written + sum(int(run) - 1 for run in _ODS_COLUMNS.findall(cells)))
    if rows * columns > _MOST_EMPTY_CELLS + len(sheet):
        raise context.error(
            f"a sheet reaches to row {rows:,} and column {columns:,}, and is nearly all empty. "
            "Delete the values far from the table."
        )


def _parts_by_sheet(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and targets.get(value) in archive.namelist()
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
