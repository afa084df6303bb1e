"""What is no table, wrong options, and the limits on size."""

import gzip
import io
import pickle

import pytest

from bestsubset import BestSubsetError, read_table
from bestsubset._internal.files import limits
from bestsubset._internal.files.text import delimited

TABLE = b"a,b,c\n" + b"1,2,3\n" * 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"a,b\n", "no rows of data"),
        (pickle.dumps({"a": [1]}), "a Python pickle"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook cannot be read"),
        (b"<!DOCTYPE html><p>Not found", "HTML"),
        (b'[{"a": 1}]', "JSON"),
        (bytes(range(256)) * 4, "not text"),
    ],
)
def test_what_is_no_table(content, message):
    with pytest.raises(BestSubsetError, match=message):
        read_table(io.BytesIO(content))


def test_wrong_paths(tmp_path):
    (tmp_path / "trial.csv").write_bytes(TABLE)
    for path, message in [
        (tmp_path / "trail.csv", r"Did you mean .*trial\.csv"),
        (tmp_path, "a folder"),
        (3, "got int"),
    ]:
        with pytest.raises(BestSubsetError, match=message):
            read_table(path)


def test_a_file_opened_in_the_wrong_encoding():
    with pytest.raises(BestSubsetError, match="give its name"):
        read_table(io.TextIOWrapper(io.BytesIO("größe\n1\n".encode("cp1252")), "utf-8"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sep": ";;"}, "one character"),
        ({"decimal": ";"}, "a point or a comma"),
        ({"encoding": "zip"}, "name of an encoding"),
        ({"date_order": "ymd"}, "dmy or mdy"),
        ({"header_row": -1}, "at least 0"),
        ({"header_row": 40}, "a row that is empty"),
        ({"skip_rows": 0}, "at least 1"),
        ({"sheet": "a"}, "only to workbooks"),
        ({"factors": "A"}, "Did you mean 'a'"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(BestSubsetError, match=message):
        read_table(io.BytesIO(TABLE), **options)


def with_spaces(content):
    return content.replace(b",", b" ")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, with_spaces])
@pytest.mark.parametrize(("unit", "size"), [("bytes", len(TABLE)), ("rows", 6), ("columns", 3), ("cells", 15)])
def test_limits(unit, size, pack, monkeypatch):
    monkeypatch.setattr(limits, f"MOST_{unit.upper()}", size)
    assert read_table(io.BytesIO(pack(TABLE))).shape == (5, 3)
    monkeypatch.setattr(delimited, "find_table", None)  # It is refused before any row is cut.
    with pytest.raises(BestSubsetError, match=f"more than {size} {unit}"):
        read_table(io.BytesIO(pack(b"a,b,c,d\n" + b"1,2,3,4\n" * 50)))
