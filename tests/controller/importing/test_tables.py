import zipfile

import openpyxl
import pytest

from plant_models.series.sheets import Limits, Sheet, read_sheet
from plant_models.series.text import FileError


def workbook(path, merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(path)
    return path


def rewritten(path, old, new):
    """The workbook with a change to its first sheet's XML."""
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name, data in parts.items():
            target.writestr(name, data.replace(old, new, 1) if name.endswith("sheet1.xml") else data)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_delimiters_encodings_and_line_numbers(tmp_path, encoding, delimiter):
    text = 'A title, with a comma\r\n\r\na~b~c~\r\n"1,5"~ °C ~"two\r\nlines"\r\n~~\r\n"x" ~5" pipe"~z\r\n'
    (tmp_path / "t").write_bytes(text.replace("~", delimiter).encode(encoding))
    rows = read_sheet(tmp_path / "t").rows
    assert rows[1:] == [(3, ["a", "b", "c"]), (4, ["1,5", "°C", "two\nlines"]), (7, ["x", '5" pipe"', "z"])]


def test_a_declared_delimiter(tmp_path):
    (tmp_path / "t").write_text("sep=;\n1,5;2,5\n")
    assert read_sheet(tmp_path / "t").rows == [(2, ["1,5", "2,5"])]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'a,b\n1,"open\n2,x\n3,"y"\n', ":2: a quote"),
        (b"a,b\n1," + b"x" * 200_000, ":2: a cell is longer"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or a password-protected"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"a\n" * 11, "limit of 10 rows"),
        (b"," * 200, "limit of 100 cells"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, data, message):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(FileError, match=message):
        read_sheet(tmp_path / "t", limits=Limits(rows=10, cells=100))


@pytest.mark.parametrize(
    ("cell", "decimal", "number"),
    [
        ("0,001", None, 0.001),
        ("\u22121.5", None, -1.5),
        ("1.234,5", None, 1234.5),
        ("1,234.5", None, 1234.5),
        ("1 000", None, 1000),
        ("1E-03", None, 0.001),
        ("1,234", "comma", 1.234),
        ("1,234", "point", 1234),
    ],
)
def test_numbers(cell, decimal, number):
    assert Sheet("t", [], ";").number(cell, decimal) == number


@pytest.mark.parametrize("cell", ["1,234", "1.234", "nan", "1_0", "1,2,3", "", "1e999"])
def test_what_is_not_plainly_a_number_is_refused(cell):
    with pytest.raises(ValueError, match=r"two ways|not a number"):
        Sheet("t", [], ";").number(cell)


def test_a_workbook_keeps_its_numbers_and_fills_merged_cells(tmp_path):
    rows = [["Title"], [], [1.0, 1.234, True], [2, None, " x "]]
    sheet = read_sheet(workbook(tmp_path / "t.csv", merge="B3:B4", Empty=[], Data=rows))
    assert sheet.rows == [(1, ["Title"]), (3, ["1", "1.234", "TRUE"]), (4, ["2", "1.234", "x"])]
    assert sheet.number(sheet.rows[2].cells[1], "comma") == 1.234


def test_the_sheet_is_named_or_the_only_one_with_the_headings(tmp_path, imported):
    first, second = [["Text", "Reg"], ["a", 1]], [["Text", "Reg"], ["b", 2]]
    flags = {"column": ["name=Text", "address=Reg"], "addressing": "wire", "table": ["coil"]}
    assert list(imported(workbook(tmp_path / "one.xlsx", Notes=[["Read me"]], A=first), **flags).points) == ["a"]
    path = workbook(tmp_path / "two.xlsx", Notes=[["Read me"]], A=first, B=second)
    assert list(imported(path, sheet="b", **flags).points) == ["b"]
    with pytest.raises(FileError, match="--sheet: A, B"):
        imported(path, **flags)
    with pytest.raises(FileError, match="no sheet 'C'"):
        imported(path, sheet="C", **flags)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2**21, "unpacked, it passes the limit"),
        (b'<row r="1"', b'<row r="999999999"', "limit of 1,000 cells"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "XML entities"),
        (b"<v>1</v>", b"<f>1/10</f><v/>", ":1: a formula here has no saved result"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=range(5),
)
def test_workbooks_that_are_refused(tmp_path, old, new, message):
    path = rewritten(workbook(tmp_path / "t.xlsx", Data=[[1]]), old, new)
    with pytest.raises(FileError, match=message):
        read_sheet(path, limits=Limits(size=2**20, cells=1000))
