"""Text files: each way of saving a table gives the clean table."""

import bz2
import gzip
import io
import itertools
import lzma
import warnings
import zipfile
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bestsubset import BestSubsetError, FileWarning, read_table
from bestsubset._internal.files.text import body, delimited

CLEAN = "dose,größe,treatment,y\n1250.5,3,None,-1.5\n980.25,4,Drug A,2.25\n,5,Drug B,0.125\n15.5,6,None,4\n"
EXPECTED = pd.DataFrame(
    {
        "dose": [1250.5, 980.25, np.nan, 15.5],
        "größe": [3, 4, 5, 6],
        "treatment": ["None", "Drug A", "Drug B", "None"],
        "y": [-1.5, 2.25, 0.125, 4],
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    return read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def zipped(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("data.csv", content)
    return archive.getvalue()


SAVED = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "split accents": CLEAN.replace("ö", "o\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands by comma": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands by point": GERMAN.replace("1250", "1.250"),
    "thousands by narrow space": GERMAN.replace("1250", "1\u202f250"),
    "thousands by apostrophe": CLEAN.replace("1250", "1'250"),
    "currency": CLEAN.replace("1250.5", "$1250.5").replace("980", "$980").replace("15.5", "$15.5"),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountant's minus": CLEAN.replace("-1.5", "(1.5)"),
    "exponent": CLEAN.replace("0.125", "1.25E-01"),
    "declared separator": "sep=;\n" + GERMAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "title": "Trial of May\n\n" + CLEAN,
    "title with a comma": "Trial of May, second site\n" + CLEAN,
    "padded title": "Trial of May;;;\nExported:;2024-05-01;;\n;;;\n" + GERMAN,
    "comments": "# made by hand\n# units: mg, cm, none, points\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "no units": CLEAN.replace("y\n", "y\n-,-,-,-\n"),
    "whole rows in quotes": "".join(f'"{line}"\n' for line in CLEAN.replace("None", '""None""').splitlines()),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "separator at the end of the data": CLEAN.replace("\n", ",\n").replace("y,\n", "y\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()).replace(
        "y |\n", "y |\n|---|---|:--|--:|\n"
    ),
    "aligned": EXPECTED.to_string(index=False),
    "aligned with a blank": EXPECTED.to_string(index=False, na_rep=""),
    "aligned below a title": "Trial of May at the second site\n\n" + EXPECTED.to_string(index=False),
    "spaces and quotes": EXPECTED.to_csv(sep=" ", index=False, na_rep="NA"),
    "no-break spaces": EXPECTED.to_string(index=False).replace("  ", "\xa0\xa0"),
    "no-break spaces alone": EXPECTED.to_csv(sep=" ", index=False, na_rep="NA").replace(" ", "\xa0"),
    "a no-break space in a value": EXPECTED.to_csv(sep=" ", index=False, na_rep="NA", quotechar="@")
    .replace("@Drug ", "Drug\xa0")
    .replace("@", ""),
    "pandas' index": EXPECTED.to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
} | {
    f"gap as {mark}": CLEAN.replace("\n,5", f"\n{mark},5")
    for mark in ("NA", "N/A", "n/a", "NaN", "null", ".", "?", "-", "#N/A", "#DIV/0!", "None", "missing", " ", "*")
}


@pytest.mark.parametrize("way", SAVED)
def test_a_way_of_saving_changes_nothing(way):
    pd.testing.assert_frame_equal(read(SAVED[way]), EXPECTED)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "données d'été.XLS"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open(encoding="utf-8") as text:
        for source in (path, str(path), text):
            pd.testing.assert_frame_equal(read_table(source), EXPECTED)


@pytest.mark.parametrize(
    ("encoding", "names", "towns"),
    [
        ("cp1252", ["Größe", "Straße"], ["München", "Köln"]),
        ("cp1251", ["возраст", "город"], ["Москва", "Казань"]),
        ("gb18030", ["年龄", "城市"], ["北京", "上海"]),
        ("cp932", ["年齢", "住んでいる町"], ["東京", "さいたま"]),
    ],
)
def test_a_code_page_is_found_and_announced(encoding, names, towns):
    frame = pd.DataFrame({names[0]: np.arange(12) ** 2, names[1]: towns * 6})
    content = frame.to_csv(index=False).encode(encoding)
    with pytest.warns(FileWarning, match=f"gives '{names[0]}'.*encoding='{encoding}'"):
        pd.testing.assert_frame_equal(read(content), frame)
    pd.testing.assert_frame_equal(read(content, encoding=encoding), frame)
    with pytest.raises(BestSubsetError, match="row 1 is not valid utf-8"):
        read(content, encoding="utf-8")


def test_the_whole_file_tells_its_encoding():
    assert read("town,y\n" + "Bonn,1\n" * 40_000 + "Köln,2\n")["town"].iloc[-1] == "Köln"


@pytest.mark.parametrize(
    "content",
    [
        '"","x","y"\n"Mazda RX4",1.5,2\n"Valiant",2.5,7\n',
        '"x" "y"\n"Mazda RX4" 1.5 2\n"Valiant" 2.5 7\n',
        '"";"x";"y"\n"Mazda RX4";1,5;2\n"Valiant";2,5;7\n',
        "x\ty\nMazda RX4\t1.5\t2\nValiant\t2.5\t7\n",
        "            x y\nMazda RX4 1.5 2\nValiant   2.5 7\n",
        "rownames,x,y\nMazda RX4,1.5,2\nValiant,2.5,7\n",
    ],
    ids=["write.csv", "write.table", "write.csv2", "tabs", "print", "Rdatasets"],
)
def test_row_names_become_the_index(content):
    expected = pd.DataFrame({"x": [1.5, 2.5], "y": [2, 7]}, index=["Mazda RX4", "Valiant"])
    pd.testing.assert_frame_equal(read(content), expected)


def test_row_names_that_could_be_data_are_announced():
    with pytest.warns(FileWarning, match=r"first cells \(7, 3\) were taken for row names"):
        read("a,b\n7,5,2\n3,5,4\n")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x\n1,5\n2,25\n", {}, {"x": [1.5, 2.25]}),
        ('name\n"Lee, Ann"\n"Roe, Bo"\n', {}, {"name": ["Lee, Ann", "Roe, Bo"]}),
        ("x\n7\n", {}, {"x": [7]}),
        ("g\nDrug A\nDrug B\n", {}, {"g": ["Drug A", "Drug B"]}),
        ("body mass\n1.5\n2.5\n", {}, {"body mass": [1.5, 2.5]}),
        ("a,b\nu,v\n", {}, {"a": ["u"], "b": ["v"]}),
        ("a,b\n1.234,2\n2.345,3\n", {}, {"a": [1.234, 2.345], "b": [2, 3]}),
        ("a;b\n1.234;2,5\n2.345;3\n", {}, {"a": [1234, 2345], "b": [2.5, 3]}),
        ("a,b\n5%,1\n12.5%,2\n", {}, {"a": [0.05, 0.125], "b": [1, 2]}),
        ("a,b\nTRUE,T\nfalse,F\n", {}, {"a": [True, False], "b": ["T", "F"]}),
        ('a,b\n"x, ""y""",1\n"two\nlines",2\n', {}, {"a": ['x, "y"', "two lines"], "b": [1, 2]}),
        ("a,b\n=1+1,1\n@SUM(A1),2\n", {}, {"a": ["=1+1", "@SUM(A1)"], "b": [1, 2]}),
        ("a,b\n-,1\n+,2\n-,3\n", {}, {"a": ["-", "+", "-"], "b": [1, 2, 3]}),
        ("a,b\n-,-\n+,-\n-,+\n", {}, {"a": ["-", "+", "-"], "b": ["-", "-", "+"]}),
        ("a,b\nNA,1\nDE,2\n", {"literal": "NA"}, {"a": ["NA", "DE"], "b": [1, 2]}),
        ("a,b\n01,1\n2b,2\n3,2\n", {"factors": "a"}, {"a": ["01", "2b", "3"], "b": [1, 2, 2]}),
        ("1,2\n3,4\n", {"header_row": 0}, {"V1": [1, 3], "V2": [2, 4]}),
        ("1990,2000\n3,4\n", {"header_row": 1}, {"1990": [3], "2000": [4]}),
        ("y,400,410\n1,3,4\n2,5,6\n", {}, {"y": [1, 2], "400": [3, 5], "410": [4, 6]}),
        ("a,b\nkg,cm\n1,2\n3,4\n", {"skip_rows": 2}, {"a": [1, 3], "b": [2, 4]}),
        ("a:b\n1:2\n", {"sep": ":"}, {"a": [1], "b": [2]}),
        ("state,y\nND,1\nNE,2\nSD,3\n", {}, {"state": ["ND", "NE", "SD"], "y": [1, 2, 3]}),
        ("# of rooms,area\n3,70\n", {}, {"# of rooms": [3], "area": [70]}),
        ("a,b\n$2.50,.a\n$ -,1\n$4,2\n", {}, {"a": [2.5, 0, 4], "b": [pytest.approx(np.nan, nan_ok=True), 1, 2]}),
        ("q,y\n1;2,3\n2,4\n3,1\n2,2\n", {}, {"q": ["1;2", "2", "3", "2"], "y": [3, 4, 1, 2]}),
        ('age,y\n"(18,30)",1\n"(31,45)",2\n', {}, {"age": ["(18,30)", "(31,45)"], "y": [1, 2]}),
        ('x,y\n"(0,1.5)",1\n"(1.5,3)",2\n4,3\n', {}, {"x": ["(0,1.5)", "(1.5,3)", "4"], "y": [1, 2, 3]}),
        ("net;y\n(18,30);1\n2,5;2\n", {}, {"net": [-18.3, 2.5], "y": [1, 2]}),
        ("net\xa0pay\n1\xa0250\n2\xa0300\n", {}, {"net pay": [1250, 2300]}),
        ("d,y\n01.02.2024,1\n", {}, {"d": [pd.Timestamp("2024-02-01")], "y": [1]}),
        ("t,y\n25:00:01,1\n-0:30:00,2\n", {}, {"t": list(pd.to_timedelta([90_001, -1800], "s")), "y": [1, 2]}),
        ("age,y\n0-,1\n50-,2\n", {}, {"age": ["0-", "50-"], "y": [1, 2]}),
        ('a,b\n"x\nOn May 3, 2010, a laptop was taken from us, and, sadly, lost",1\n', {}, {"a": [mock.ANY], "b": [1]}),
        ("# visits,g\n3,u\n", {}, {"# visits": [3], "g": ["u"]}),
        ('rent,n\n"$1,250",1\n$950,2\n', {}, {"rent": [1250, 950], "n": [1, 2]}),
        ('tools,n\n"1,2,4",1\n3,2\n"2,4",3\n', {}, {"tools": ["1,2,4", "3", "2,4"], "n": [1, 2, 3]}),
        ('1.5  4\t"a b"\n2.5  6\t"c"\n', {"header_row": 0}, {"V1": [1.5, 2.5], "V2": [4, 6], "V3": ["a b", "c"]}),
        ("a,b\n3,3\n2,4\n4,2\n1,5\n5,1\n3,3\n", {}, {"a": [3, 2, 4, 1, 5, 3], "b": [3, 4, 2, 5, 1, 3]}),
        ("a,b,c\nx,,\ny,1,2\nz,3,4\n", {"skip_rows": [2]}, {"a": ["y", "z"], "b": [1, 3], "c": [2, 4]}),
    ],
)
def test_small_tables(content, options, expected):
    assert read(content, **options).to_dict("list") == expected


@pytest.mark.parametrize("first", ["f,Arts,NA,late", "f,Arts,,late", "f,Arts,?,"])
def test_a_first_row_without_numbers_is_data(first):
    frame = read(f"sex,faculty,sleep,comments\n{first}\nm,Law,6.5,\nf,Law,8,\nm,Arts,7,\n")
    assert (list(frame), len(frame)) == (["sex", "faculty", "sleep", "comments"], 4)


def test_dates_that_stand_for_never():
    days = read("end,y\n2021-03-15,1\n9999-12-31,2\n0000-00-00,4\n")["end"]
    assert days.dt.year.tolist()[:2] == [2021, 9999]
    assert days.isna().tolist() == [False, False, True]


def outcome(content, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = read(content, **options)
        except BestSubsetError as error:
            return str(error)
    return frame.to_csv(), list(frame.dtypes), [str(each.message) for each in caught]


ODD_LINES = ["", ",,,", "---,---,---,---", "1,2", "1,2,3,4,5", "lost,1,a,2024-01-02", '1.5,2,"two\nlines",2024-01-02']
ODD_LINES += ["?,None,NA,", "1.5,007,a,2024-01-02", "1.5,2,5'11\",2024-01-02", '"1,5",2,"a, ""b""",2024-13-01']


@pytest.mark.parametrize("sep", ",; ")
@pytest.mark.parametrize("line", ODD_LINES)
def test_a_long_file_is_read_as_if_each_line_were_cut(line, sep, monkeypatch):
    rows = [f"{k * 37 % 101 / 8},{k % 7 + 1},{'abc'[k % 3]},2024-01-{k % 28 + 1:02}" for k in range(320)]
    content = "\r\n".join(["Title", "x,n,g,day", *rows[:160], line, *rows[160:], "Total,1,,", "", ""]).replace(",", sep)
    quick = outcome(content, skip_rows=150)
    monkeypatch.setattr(delimited, "cut_ends", lambda *given: None)
    assert quick == outcome(content, skip_rows=150)


def test_only_the_ends_of_a_long_file_are_cut_in_python(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=999), "g": rng.choice(["a, b", "c"], 999), "tiny": 1.2e-20})
    frame.loc[::9, "x"] = np.nan
    monkeypatch.setattr(body, "_MOST_EXACT_CELLS", 0)
    monkeypatch.setattr(delimited, "Row", mock.Mock(wraps=delimited.Row))
    text = frame.to_csv(index=False, na_rep="?").replace("1.2e-20", "0." + "0" * 19 + "12")
    pd.testing.assert_frame_equal(read(text), frame, rtol=1e-11, atol=0)
    assert delimited.Row.call_count < 250


def test_a_code_for_a_gap_matches_in_any_spelling():
    frame = read("a,b\n-999,x\n-999.0,refused\n2.5,y\n", na_values=[-999, "refused"])
    assert frame.isna().to_dict("list") == {"a": [True, True, False], "b": [False, True, False]}


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT%H:%MZ"])
def test_dates_are_dates(spelling):
    days = pd.to_datetime(["2024-01-02", "2024-03-25"])
    assert list(read("day;y\n" + "".join(f"{day:{spelling}};1\n" for day in days))["day"]) == list(days)


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        ("a;b\n1.234;2\n5;3\n", r"'1.234' in row 2 of column 'a' could have .* decimal=','", {"decimal": ","}),
        ("a,b\n\n1,2\nabc,3\n4,5\n", r"'abc' in row 4 of column 'a' is not a number.*na_values", {"na_values": "abc"}),
        ("a,b\n1,2\n<5,3\n4,5\n", r"'<5' in row 3 .*factors=\['a'\]", {"factors": ["a"]}),
        ("a;b\n1.5;2,5\n", "has a decimal point, but '2,5' .* decimal comma", {"factors": "a"}),
        ("a,b\n5%,1\n7,2\n", "different units", {"factors": "a"}),
        ("1,2\n3,4\n", "row 1 has numbers .* header_row=0", {"header_row": 0}),
        ("1.5,u,2\n3.5,v,4\n", "row 1 has numbers .* header_row=0", {"header_row": 0}),
        ("0,0,1\n1,0,1\n1,1,0\n", "header_row", {"header_row": 0}),
        ("a,b\nkg,cm\n1,2\n3,4\n", r"row 2 has words .* skip_rows=\[2\]", {"skip_rows": [2]}),
        ("a,b\n1,2\na,b\n3,4\n", r"row 3 has words .* skip_rows=\[3\]", {"skip_rows": [3]}),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3 has 3 cells, but the header in row 1 has 2", {"skip_rows": [3]}),
        ('a,b\n1,2\n"3,4\n6,7\n8,9\n', "row 3 opens a quotation mark", {"skip_rows": [3]}),
        ("a,a\n1,2\n3,4\n", "more than one column is named 'a'", {"header_row": 2}),
        ("d,a\n01/02/2024,1\n", "day or the month first.*date_order='mdy'", {"date_order": "mdy"}),
        ('at,y\n"(3,1)",1\n"(2,7)",2\n', "a pair of numbers or a negative amount", {"factors": "at"}),
        ("d,y\n2024-02-30,1\n", "'2024-02-30' in row 2 .* not a valid date", {"factors": "d"}),
    ],
)
def test_a_refusal_names_the_cause_and_the_option_that_settles_it(content, message, options):
    with pytest.raises(BestSubsetError, match=message):
        read(content)
    assert len(read(content, **options))


@pytest.mark.parametrize(
    ("content", "message", "rows", "options"),
    [
        ("g,a\nx,1\ny,2\nTotal,3\n", r"row 4 .*'Total'.* skip_rows=\[4\]", 2, {"skip_rows": 4}),
        ("a,b,c\n1,2,3\n\nSource: survey\n", "row 4 .*'Source: survey'", 1, {"skip_rows": 4}),
        ("a,b\n1,1\n2,1\n3,1\n4,1\n5,2\n15,6\n", "row 7 holds the sums", 5, {"literal": "15"}),
        ("a,b\n1,7\n2,1\n4,5\n\n2.33,4.33\n", "row 6 holds the means", 3, {"skip_rows": 6}),
        ("g,a\nx,1\ny,2\nz,4\nNorth total,7\nu,1\nv,3\n", "row 5 holds the sums", 5, {"skip_rows": 5}),
        ("a,b\n3.8,4.4\n\n1,7\n2,1\n4,5\n5,3\n7,6\n", "row 2 holds the means", 5, {"skip_rows": 2}),
        ("C1\tC2-T\nage\tsex\n31\tm\n*\tf\n", "row 1 .* as wide as the table", 2, {"header_row": 2}),
        ("g,a\nx,1\ny,3\nMean,2\nSD,1.4\nN,2\n", "rows 4, 5, 6", 2, {"skip_rows": [4, 5, 6]}),
        ("pre,pre,post\na,b,c\n1,2,3\n4,5,7\n", "row 1 .* as wide as the table", 2, {"header_row": 2}),
        ('t,y\n"1,2",1.5\n3,2\n"2,4",3\n', "'1,2' .* a list of choices", 3, {"factors": "t"}),
        ('t,y\n"3,1",1\n3,2\n', "'3,1' .* a number with a decimal comma", 2, {"decimal": ","}),
        ('pay,y\n"52,000",1\n900,2\n', "'52,000' .* as thousands", 2, {"decimal": "."}),
        ("zip,y\n02139,1\n94305,2\n", "'02139' .* leading zero", 2, {"factors": "zip"}),
        ('Q1,Q2\nAge?,Why?\n"{""ImportId"":1}",x\n1,2\n3,4\n', "Qualtrics", 2, {"skip_rows": [2, 3]}),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "row 3 has fewer", 3, {"skip_rows": 3}),
        ("g,a\nMale,1\nmale,2\n", "'male' in row 3 .* 'Male'", 2, {"factors": "g"}),
        ("g,a\nNA,1\nEU,2\n", r"literal=\['NA'\]", 2, {"literal": "NA"}),
        ("w,a\n" + "".join(f"{k}.5 kg,{k % 2}\n" for k in range(11)), "'0.5 kg' .* has a unit", 11, {"factors": "w"}),
        ("kids,a\n2,1\nNone,2\n1,4\n", "if it means zero", 3, {"na_values": "None"}),
    ],
)
def test_a_doubt_gets_a_warning_that_an_option_ends(content, message, rows, options):
    with pytest.warns(FileWarning, match=message) as caught:
        assert len(read(content)) == rows
    assert caught[0].filename == __file__
    read(content, **options)


def test_subtotals_and_a_grand_total_leave_the_clean_table():
    clean = pd.DataFrame({"g": list("aaabbbbccc"), "n": [3, 9, 4, 12, 7, 1, 8, 2, 6, 5]})
    lines = [[*(f"{g},{n}" for n in part.n), f"{g} total,{part.n.sum()}"] for g, part in clean.groupby("g")]
    with pytest.warns(FileWarning) as caught:
        found = read("\n".join(["g,n", *(line for group in lines for line in group), ",57"]))
    pd.testing.assert_frame_equal(found, clean)
    assert "rows 5, 10, 14 holds the sums" in str(caught[0].message)


@pytest.mark.parametrize("levels", [(-1, 0, 1), (100, 150, 200), (0.25, 0.375, 0.5)])
@pytest.mark.parametrize("last", [64, 66, ""])
def test_the_centre_point_of_a_design_is_data(levels, last):
    low, centre, high = levels
    corners = zip(itertools.product([low, high], repeat=3), [51, 63, 58, 70, 55, 66, 61, 90], strict=True)
    rows = [f"{a},{b},{c},{y}" for (a, b, c), y in corners]
    assert len(read("\n".join(["a,b,c,y", *rows, f"{centre},{centre},{centre},{last}"]))) == 9


def test_small_counts_and_ratings_are_not_taken_for_totals():
    rng = np.random.default_rng(0)
    for _ in range(60):
        frame = pd.DataFrame({"rating": rng.choice(["Poor", "Average", "Good"], 12), "n": rng.poisson(0.7, 12)})
        assert len(read(frame.to_csv(index=False))) == 12


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.integers(-(10**9), 10**9),
            st.sampled_from(["None", "a, b", "c; d", 'e "f"', "Zoë", "g|h"]),
        ),
        min_size=1,
        max_size=8,
    ),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", "."), (",", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "A title\n\n"]),
)
def test_what_pandas_writes_is_read_back(rows, dialect, encoding, end, title):
    frame = pd.DataFrame([(0.5, 1, "plain"), *rows], columns=["x", "count", "group"])
    text = title + frame.to_csv(index=False, sep=dialect[0], decimal=dialect[1], lineterminator="\n")
    pd.testing.assert_frame_equal(read(text.replace("\n", end).encode(encoding)), frame, check_exact=True)


@pytest.mark.filterwarnings("ignore::bestsubset.FileWarning")
@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*',,;\t \n\n\n"#.-|', "1", "25", "a", "bc", "NA", "Total", "é", "1e999"]), max_size=25)
)
def test_any_text_gives_a_table_or_a_message(pieces):
    try:
        assert len(read("".join(pieces)))
    except BestSubsetError as error:
        assert str(error).startswith("The file: ")


@pytest.mark.parametrize("short, long", [(300, 301), (301, 300), (400, 399), (399, 400), (401, 400), (400, 401)])
@pytest.mark.parametrize("spare", [",3.5", ","])
def test_a_short_row_does_not_make_up_for_a_long_one(short, long, spare, monkeypatch):
    monkeypatch.setattr(body, "_CELLS_AT_ONCE", 0)
    monkeypatch.setattr(body, "_FEWEST_ROWS", 200)
    rows = [f"{row}.5,2.5" + ",3.5" * (row != short) + spare * (row == long) for row in range(700)]
    with warnings.catch_warnings():
        warnings.simplefilter("error", FileWarning)
        with pytest.raises((BestSubsetError, FileWarning), match=f"row ({long + 2} has 4|{short + 2} has fewer)"):
            read_table(io.StringIO("\n".join(["a,b,c", *rows])))


def test_columns_whose_parts_differ_in_type(monkeypatch):
    monkeypatch.setattr(body, "_CELLS_AT_ONCE", 0)
    monkeypatch.setattr(body, "_FEWEST_ROWS", 200)
    late = np.arange(1500) > 600
    frame = pd.DataFrame({"x": np.arange(1500) * 7 % 11 + late / 4, "note": np.where(late, "None", None)})
    frame["id"] = [None if row == 5 else f"case {row}" for row in range(1500)]
    found = read_table(io.StringIO(frame.to_csv(index=False, float_format="%g")))
    assert found.fillna("").to_dict("list") == frame.fillna("").to_dict("list")
