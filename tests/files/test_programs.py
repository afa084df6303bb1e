"""Times, weights and encodings in the files of SAS, SPSS and Stata."""

import io
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bestsubset import FileWarning, read_table


def sas7bdat(columns, formats=None, encoding=0):
    """A 32-bit file of one page, with cells of 8 bytes. With an even number of columns, 4 bytes precede the rows."""
    text = bytearray(28)

    def place(content):
        text.extend(content.ljust(16))
        return struct.pack("<3H", 0, len(text) - 16, len(content))

    width, cells = len(columns), list(zip(*columns.values(), strict=True))
    names = b"".join(place(name) + bytes(2) for name in columns)
    shown = [b"\xfe\xfb\xff\xff" + bytes(30) + place((formats or {}).get(name, b"")) + bytes(12) for name in columns]
    kinds = b"".join(struct.pack("<2i2xBx", 8 * k, 8, 1 + isinstance(cell, bytes)) for k, cell in enumerate(cells[0]))
    sizes = struct.pack("<16x2i8xi20xi416x", 8 * width, len(cells), width, len(cells))
    parts = [b"\xf7" * 4 + sizes, b"\xf6" * 4 + struct.pack("<i4x", width)]
    parts += [b"\xfd\xff\xff\xff" + struct.pack("<H", len(text)) + text[2:]]
    parts += [b"\xff" * 4 + bytes(8) + names + bytes(8), b"\xfc\xff\xff\xff" + bytes(8) + kinds + bytes(8), *shown]
    pointers = [struct.pack("<2i4x", 4096 + 512 * k, len(part)) for k, part in enumerate(parts)]
    page = struct.pack("<16x3H2x", 512, len(parts) + len(cells), len(parts)) + b"".join(pointers)
    page += bytes(len(page) % 8)
    page += b"".join(cell.ljust(8) if isinstance(cell, bytes) else struct.pack("<d", cell) for r in cells for cell in r)
    page = page.ljust(4096, b"\0") + b"".join(part.ljust(512, b"\0") for part in parts)
    header = bytearray(1024)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[37], header[70] = 1, encoding
    header[196:208], header[216:224] = struct.pack("<3i", 1024, len(page), 1), b"9.0000M0"
    return io.BytesIO(header + page)


def test_a_file_of_sas_9_0():
    columns = {b"x": [7.0, 1.5, 11.0], b"y": [78.5, np.nan, 104.3], b"g": [b"a", b"", b"bc"], b"z": [1.0, 2.0, 4.0]}
    expected = pd.DataFrame({"x": columns[b"x"], "y": columns[b"y"], "g": ["a", np.nan, "bc"], "z": columns[b"z"]})
    pd.testing.assert_frame_equal(read_table(sas7bdat(columns)), expected)


@pytest.mark.parametrize(
    ("shown", "number", "expected"),
    [(shown, 4749, pd.Timestamp("1973-01-01")) for shown in ("MONYY", "DATE", "YYQ", "MMDDYYS", "E8601DA", "NLDATE")]
    + [(shown, 86_461, pd.Timestamp("1960-01-02 00:01:01")) for shown in ("DATETIME", "DTDATE", "E8601DT")]
    + [(shown, 90_000, pd.Timedelta(hours=25)) for shown in ("TIME", "HHMM")]
    + [(shown, 4749, 4749) for shown in ("BEST", "DOLLAR", "YEARGRP")],
)
def test_a_sas_format_tells_a_time(shown, number, expected, tmp_path):
    frame = pd.DataFrame({"t": [number, np.nan], "y": 1.0})
    pyreadstat.write_xport(frame, tmp_path / "data", variable_format={"t": f"{shown}9."})
    for file in (tmp_path / "data", sas7bdat({b"t": frame.t, b"y": frame.y}, {b"t": shown.encode()})):
        first, gap = read_table(file)["t"]
        assert first == expected and pd.isna(gap)


@pytest.mark.parametrize(
    ("shown", "number", "expected"),
    [(shown, 141_428 * 86_400, pd.Timestamp("1970-01-01")) for shown in ("DATE11", "MOYR8", "DATETIME23.2")]
    + [(shown, 90_000, pd.Timedelta(hours=25)) for shown in ("TIME11", "DTIME11")],
)
def test_an_spss_format_tells_a_time(shown, number, expected, tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"t": [float(number)]}), tmp_path / "data", variable_format={"t": shown})
    assert read_table(tmp_path / "data")["t"][0] == expected


def test_the_weight_of_an_spss_file_is_named(tmp_path):
    frame = pd.DataFrame({"note": ["twenty letters of it"], "age": [3.0], "number_of_cases": [9.0], "y": [1.0]})
    pyreadstat.write_sav(frame, tmp_path / "data", column_labels={"age": "Years"}, missing_ranges={"age": [8, 9]})
    saved = bytearray((tmp_path / "data").read_bytes())
    saved[76:80] = struct.pack("<i", 5)  # The text takes three records.
    with pytest.warns(FileWarning, match="freq_weights='number_of_cases'"):
        read_table(io.BytesIO(saved))


TOWNS = {"qqqqqq": "Москва", "zzzzzz": "Казань", "wwwww": "город"}
STAND_INS = pd.DataFrame({"wwwww": ["qqqqqq", "zzzzzz"], "v": [1, 2]})
LABELS = {"v": {1: "zzzzzz", 2: "qqqqqq"}}
WRITERS = {
    "old stata": lambda path: STAND_INS.to_stata(path, version=114, write_index=False, value_labels=LABELS),
    "converted stata": lambda path: STAND_INS.to_stata(path, version=118, write_index=False, value_labels=LABELS),
    "spss": lambda path: pyreadstat.write_sav(STAND_INS, path, variable_value_labels=LABELS),
    "sas": lambda path: path.write_bytes(
        sas7bdat({b"wwwww": [b"qqqqqq", b"zzzzzz"], b"v": [b"zzzzzz", b"qqqqqq"]}).read()
    ),
    "sas transport": lambda path: pyreadstat.write_xport(STAND_INS.assign(v=["zzzzzz", "qqqqqq"]), path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_names_cells_and_labels_in_a_code_page(kind, tmp_path):
    WRITERS[kind](path := tmp_path / "data")
    for stand_in, word in TOWNS.items():
        path.write_bytes(path.read_bytes().replace(stand_in.encode(), word.encode("cp1251")))
    expected = {"город": ["Москва", "Казань"], "v": ["Казань", "Москва"]}
    assert read_table(path, encoding="cp1251").to_dict("list") == expected
    if kind != "spss":
        with pytest.warns(FileWarning, match="encoding='cp1251'"):
            assert read_table(path).to_dict("list") == expected


def test_a_sas_file_names_its_encoding_and_cut_characters_stay_apart():
    assert read_table(sas7bdat({b"g": ["Łódź".encode("cp1250")]}, encoding=60))["g"][0] == "Łódź"
    with pytest.warns(FileWarning, match="not valid utf-8"):
        assert read_table(sas7bdat({b"g": [b"a\xc3", b"a\xc4"]}, encoding=20))["g"].nunique() == 2
