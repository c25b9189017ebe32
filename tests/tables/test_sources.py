import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from workbench import limits
from workbench.errors import InputError

ROWS = [["year", "district", "cases"], [2020, "São Tomé", 1041], [2021, "São Tomé", 987]]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
KEYS = 'time = "year"\nunit = "year"\nregion = "district"\n'
RIGHT = {"São Tomé": {"2020": 1041, "2021": 987}}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def repacked(raw, change):
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(out := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return out.getvalue()


def ods():
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(stream := io.BytesIO(), engine="odf", index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "raw",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(TEXT.replace(",", separator) for separator in (";", "\t", "|", ", ", " , ", ",\t", "; ")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,,\n")),
        "sep=;\n" + TEXT.replace(",", ";"),
        TEXT.replace("2020", '="2020"').replace("987", "'987"),
        TEXT.replace("é,", "é\0\0,"),
        TEXT.encode().replace("é".encode(), b"\xe9", 1),
        TEXT.replace("ã", "a\u0303", 1) + "\x1a",
        "<html><table><tr><th>year<th>district<th>cases<tr><td>2020<td rowspan=2>S&atilde;o "
        "Tomé<td>1041<sup>1</sup>"
        "<tr><td>2021<td>987</table>",
    ],
)
def test_text_reads_the_same_however_it_was_saved(cells, raw):
    assert cells(raw, KEYS) == RIGHT


def test_workbooks_are_told_by_content_not_by_name(cells):
    sheet = (old := xlwt.Workbook()).add_sheet("one")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r + 2, c + 1, cell)
    old.save(xls := io.BytesIO())
    for raw in (workbook(readme=[["About this file"]], data=ROWS), xls.getvalue(), ods()):
        assert cells(raw, KEYS) == RIGHT


def test_two_likely_sheets_need_the_sheet_key(cells):
    raw = workbook(men=[ROWS[0], [2020, "x", 1]], **{"2021": ROWS})
    with pytest.raises(InputError, match='sheet = "men"'):
        cells(raw, KEYS)
    assert cells(raw, KEYS + "sheet = 2021") == RIGHT


def test_a_stored_number_is_never_reread_as_text(series):
    raw = workbook(
        a=[["date", "cases"], [pd.Timestamp("2021-04-03"), 1.041], [pd.Timestamp("2021-04-04"), 987]]
    )
    read = series(raw, 'decimal = ","', likelihood="normal")
    assert (list(read.low), read.labels) == ([1.041, 987], ("2021-04-03", "2021-04-04"))


def test_a_frame_reads_with_its_index(cells):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    for form in (frame, frame.set_index(["district", "year"]), frame.pivot(index="district", columns="year")):
        assert cells(form, KEYS) == RIGHT
    dated = pd.DataFrame(
        {"cases": pd.array([4, None], "Int64")}, pd.period_range("2021-01", periods=2, freq="M", name="month")
    )
    assert cells(dated) == {"": {"2021-01": 4, "2021-02": None}}


def test_a_code_page_is_told_by_the_study_or_else_flagged(cells, warned):
    raw = TEXT.replace("São Tomé", "Москва").encode("cp1251")
    assert "encoding =" in warned(raw, KEYS)["data_encoding"]
    assert list(cells(raw, KEYS + 'encoding = "cp1251"')) == ["Москва"]
    assert list(cells(raw, KEYS + 'where = { district = "Москва" }')) == ["Москва"]


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "no table"),
        (b"%PDF-1.7", "PDF"),
        ('[{"year": 2020}]', "JSON"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("year,district,cases\n", "no rows"),
        (TEXT.replace("1041", "1,041"), "row 2: 4 cells under 3 headings"),
        (TEXT.replace("São", '"São'), "row 2: a quotation mark"),
    ],
)
def test_what_is_not_a_table_is_named(read, raw, message):
    with pytest.raises(InputError, match=message):
        read(raw, KEYS)


def test_a_missing_file_suggests_its_neighbour(read, tmp_path):
    (tmp_path / "my").mkdir()
    (tmp_path / "my/cases.csv").write_text(TEXT, encoding="utf-8")
    assert list(read(None, KEYS + r"file = 'my\cases.csv'").regions) == ["São Tomé"]
    with pytest.raises(InputError, match=r'Did you mean "cases\.csv"'):
        read(None, KEYS + 'file = "my/case.csv"')


@pytest.mark.parametrize(
    "limit", ["TABLE_BYTES", "TABLE_ROWS", "TABLE_CELLS", "TABLE_COLUMNS", "REGIONS", "ROWS_PER_REGION"]
)
def test_each_limit_is_enforced(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit of 1"):
        read(TEXT + "2020,x,1\n", KEYS)


def test_a_zip_bomb_is_refused_before_it_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(repacked(workbook(a=ROWS), lambda part: part + b" " * 200_000), KEYS)


def test_a_tiny_file_with_a_vast_sheet_is_refused(read):
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    repeated = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        b'office:value-type="float" table:number-columns-repeated="16000"/></table:table-row></table:table>'
    )
    for raw, old, new in ((workbook(a=ROWS), b"</sheetData>", far), (ods(), b"</table:table>", repeated)):
        with pytest.raises(InputError, match="limit of"):
            read(repacked(raw, lambda part, old=old, new=new: part.replace(old, new)), KEYS)


OFFICE = """TABLE 7,,,,,
No,district,Tahun,,,Total
,,2019,2020,2021,
1,Bantul,4,5,6,15
2,Sleman,7,8,9,24
"""


@pytest.mark.parametrize("options", [{}, {"header": None}, {"header": [1, 2]}, {"skiprows": 1}])
def test_an_offices_table_reads_the_same_after_pandas_has_loaded_it(cells, options):
    keys, frame = 'region = "district"\nunit = "year"', pd.read_csv(io.StringIO(OFFICE), **options)
    right = {"Bantul": {"2019": 4, "2020": 5, "2021": 6}, "Sleman": {"2019": 7, "2020": 8, "2021": 9}}
    assert cells(OFFICE, keys) == cells(frame, keys) == cells(frame.to_csv(index=False), keys) == right


@pytest.mark.parametrize("table", [OFFICE, pd.read_csv(io.StringIO(OFFICE))])
def test_one_table_cannot_stand_in_for_two_sheets(read, table):
    with pytest.raises(InputError, match="more than one sheet"):
        read(table, 'region = "district"\nsheet = "Cases"', 'exposure = { sheet = "People" }')


def test_a_thousands_point_that_pandas_misread_gets_its_remedy(read):
    with pytest.raises(InputError, match="dtype=str"):
        read(pd.DataFrame({"day": [1, 2], "cases": [987, 1.041]}))
