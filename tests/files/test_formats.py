"""Workbooks, Parquet, and the files of statistical programs."""

import datetime
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from bestsubset import BestSubset, BestSubsetError, FileWarning, read_table
from bestsubset._internal.files import limits

SAVED = Path(__file__).with_name("saved")

FRAME = pd.DataFrame({"x": [1.234, np.nan, 3.5], "g": ["None", "b", "None"], "y": [1.0, 2.0, 4.0]})
FOR_R = FRAME.astype({"g": object}).set_axis(FRAME.columns.astype(object), axis=1)
ROWS = [["x", "g", "y"], [1.234, "None", 1], [None, "b", 2], [3.5, "None", 4]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    stream.seek(0)
    return stream


def assert_same(frame):
    pd.testing.assert_frame_equal(frame, FRAME, check_dtype=False)


def r_writer():
    return pytest.importorskip("rdata", "1.0", reason="older releases only read")


WRITERS = {
    "xlsx": lambda path: path.write_bytes(workbook(data=ROWS).read()),
    "xls": lambda path: path.write_bytes((SAVED / "trial.xls").read_bytes()),
    "ods": lambda path: path.write_bytes((SAVED / "trial.ods").read_bytes()),
    "spss": lambda path: pyreadstat.write_sav(FRAME, path),
    "sas transport": lambda path: pyreadstat.write_xport(FRAME, path),
    "parquet": FRAME.to_parquet,
    "old stata": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "stata": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "rds": lambda path: r_writer().write_rds(path, FOR_R),
    "rda": lambda path: r_writer().write_rda(path, {"trial": FOR_R}),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_the_content_tells_the_format_and_damage_gets_a_message(kind, tmp_path, monkeypatch):
    path = tmp_path / "data"
    WRITERS[kind](path)
    assert_same(read_table(path))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MOST_CELLS", 8)
        with pytest.raises(BestSubsetError, match="more than 8 cells"):
            read_table(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(BestSubsetError, match=r"cannot be (read|unpacked)"):
        read_table(path)


@pytest.mark.parametrize(
    ("kind", "module"),
    [("xlsx", "python_calamine"), ("spss", "pyreadstat"), ("parquet", "pyarrow.parquet"), ("rds", "rdata")],
)
def test_a_missing_extra_names_its_install_command(kind, module, tmp_path, monkeypatch):
    WRITERS[kind](tmp_path / "data")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"pip install .*\[files\]"):
        read_table(tmp_path / "data")


def test_a_table_within_a_sheet_beside_a_sheet_of_notes():
    rows = [["Trial of May"], [], *([None, *row] for row in ROWS)]
    rows[3][1], rows[4][1] = "1.234 ", "#N/A"
    assert_same(read_table(workbook(notes=[["Read me"], ["Doses in mg"]], data=rows), decimal="."))


def test_one_of_several_sheets_must_be_chosen():
    sheets = {"pilot": [["a", "b"], [1, 2], [3, 4]], "main": ROWS}
    with pytest.raises(BestSubsetError, match=r"'pilot', 'main'.*sheet='pilot'"):
        read_table(workbook(**sheets))
    assert_same(read_table(workbook(**sheets), sheet="main"))
    assert_same(read_table(workbook(**sheets), sheet=2))
    with pytest.raises(BestSubsetError, match="Did you mean 'main'"):
        read_table(workbook(**sheets), sheet="mian")


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.load_workbook(
        workbook(data=[["Trial"], ["x", "y", "site"], [1, 2, "a"], [3, 4], [5, 6, "b"], [7, 8]])
    )
    for cells in ("A1:C1", "C3:C4", "C5:C7"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "data.xlsx")
    assert read_table(tmp_path / "data.xlsx")["site"].tolist() == ["a", "a", "b", "b"]


def test_a_merged_cell_in_an_ods_sheet(tmp_path):
    def cell(text, spans=""):
        return f'<table:table-cell office:value-type="string" {spans}><text:p>{text}</text:p></table:table-cell>'

    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = [cell("y") + cell("site"), cell(1) + cell("a", 'table:number-rows-spanned="2"')]
    rows += [cell(3) + "<table:covered-table-cell/>", cell(9) + cell("b"), cell(2)]
    body = '<table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>'
    body += "".join(f"<table:table-row>{margin}{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(SAVED / "trial.ods") as saved, zipfile.ZipFile(tmp_path / "a.ods", "w") as changed:
        for name in saved.namelist():
            changed.writestr(
                name, re.sub(rb"(?s)<table:table-row.*</table:table-row>", body.encode(), saved.read(name))
            )
    assert read_table(tmp_path / "a.ods")["site"].fillna("").tolist() == ["a", "a", "b", ""]


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_a_workbooks_dates_and_truth_values():
    frame = read_table(workbook(data=[["day", "ok", "y"], [datetime.date(2024, 1, 2), True, 1], [None, False, 2]]))
    assert frame["day"].tolist() == [pd.Timestamp("2024-01-02"), pd.NaT]
    assert frame["ok"].tolist() == [True, False]


def test_a_workbooks_durations():
    spans = [datetime.timedelta(hours=1), datetime.timedelta(hours=30, seconds=0.5), None, datetime.time(2, 30)]
    frame = read_table(workbook(data=[["y", "took"], *enumerate(spans)]))
    np.testing.assert_array_equal(frame["took"].dt.total_seconds(), [3600, 108_000.5, np.nan, 9000])


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "cell A3 has a formula"), ("lost", "'lost' in row 3")])
def test_a_cell_that_is_no_number(cell, message):
    with pytest.raises(BestSubsetError, match=message):
        read_table(workbook(data=[["x", "y"], [1, 2], [cell, 3], [4, 5]]))


def test_parquet_keeps_categories_and_row_names(tmp_path):
    frame = pd.DataFrame({"g": pd.Categorical(["lo", "hi"], ["lo", "hi"]), "y": [1.5, 2]}, index=["a", "b"])
    frame.to_parquet(tmp_path / "data")
    pd.testing.assert_frame_equal(read_table(tmp_path / "data"), frame)


def test_text_in_a_typed_file_stays_text(tmp_path):
    frame = pd.DataFrame({"site": ["01", "10", "2"], "room": ["1", "2", "2b"]})
    frame.to_parquet(tmp_path / "data")
    pd.testing.assert_frame_equal(read_table(tmp_path / "data"), frame)


@pytest.mark.parametrize("stray", [b"", b'<table:table-cell office:value-type="float" office:value="1"/>'])
def test_the_extent_of_an_ods_sheet_is_that_of_its_values(tmp_path, stray):
    blanks = b'<table:table-cell table:number-columns-repeated="1000"/>'
    rows = b'<table:table-row table:number-rows-repeated="90000">%b</table:table-row>' % blanks
    rows += b"<table:table-row>%b</table:table-row></table:table>" % (blanks + stray)
    with zipfile.ZipFile(SAVED / "trial.ods") as saved, zipfile.ZipFile(tmp_path / "a.ods", "w") as changed:
        for name in saved.namelist():
            changed.writestr(name, saved.read(name).replace(b"</table:table>", rows))
    if stray:
        with pytest.raises(BestSubsetError, match="row 90,005 and column 1,001"):
            read_table(tmp_path / "a.ods")
    else:
        assert read_table(tmp_path / "a.ods").shape == (3, 3)


def test_a_value_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.load_workbook(workbook(data=ROWS))
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(BestSubsetError, match="more than 250,000,000 cells"):
        read_table(tmp_path / "data.xlsx")


def test_a_table_that_starts_within_the_sheet_keeps_its_row_numbers(tmp_path):
    rows = [[], [], *([None, None, *row] for row in [["g", "y"], ["a", 1], [None, 2], ["b", "lost"], ["b", 4]])]
    book = openpyxl.load_workbook(workbook(data=rows))
    book.active.merge_cells("C4:C5")
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(BestSubsetError, match="'lost' in row 6"):
        read_table(tmp_path / "data.xlsx")
    assert read_table(tmp_path / "data.xlsx", na_values="lost")["g"].tolist() == list("aabb")


@pytest.mark.parametrize("name", ["d.rds", "workspace.RData", "d.csv", "d.txt", "d.out"])
def test_files_that_r_writes(name):
    frame = read_table(SAVED / name)
    assert frame.loc["b"].isna().all()
    assert frame.loc["c"].tolist() == [3, "hi", False, pd.Timestamp("2024-03-04")]


def test_what_else_an_r_frame_may_hold():
    assert list(read_table(SAVED / "d.rds")["f"].cat.categories) == ["lo", "hi"]
    assert read_table(SAVED / "workspace.RData", sheet="m").to_dict("list") == {"x": [1, 2], "y": [0.5, 2]}
    assert read_table(SAVED / "odd.rds").iloc[-1].to_dict() == {
        **{"site": "10", "z": 1.0, "m.a": 3, "m.b": 6, "inner.u": 0.5, "wait": 3.0, "named": 9.0, "sex": "male"},
        "end": pd.Timestamp("9999-12-31"),
    }


def test_a_portable_spss_file(tmp_path):
    pyreadstat.write_por(FRAME, tmp_path / "data")
    assert_same(read_table(tmp_path / "data").rename(columns=str.lower))


def test_sequences_and_declared_gaps_in_an_r_frame():
    frame = read_table(SAVED / "survey.rds").astype(object).fillna("")
    assert frame.to_dict("list") == {
        **{"falling": [2, 1, 0, -1], "pair": ["4", "3", "2", "1"], "pay": [5, "", "", 7]},
        **{"view": ["no", "yes", "", "no"], "town": ["a", "", "b", "a"]},
    }


def test_the_encoding_of_an_old_r_file():
    with pytest.warns(FileWarning, match="cp1251"):
        assert read_table(SAVED / "cp1251.rds").to_dict("list") == {"город": ["Москва", "Казань"]}
    assert list(read_table(SAVED / "cp1251.rds", encoding="cp1252")) == ["ãîðîä"]


def test_a_workspace_that_rdata_cannot_parse_gets_advice():
    with pytest.raises(BestSubsetError, match="saveRDS"):
        read_table(SAVED / "promise.RData")


def test_bytes_in_a_column_never_merge(tmp_path):
    pd.DataFrame({"g": [b"\xe4", b"\xf6"] * 3, "y": [1, 5, 2, 6, 1.5, 7]}).to_parquet(path := tmp_path / "data")
    assert read_table(path, encoding="cp1252")["g"].tolist()[:2] == ["ä", "ö"]
    assert BestSubset.from_formula("y ~ g", read_table(path)).fit().BestModel.params.tolist() == pytest.approx(
        [1.5, 4.5]
    )
