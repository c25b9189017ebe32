"""Tables are written with | for the end of a line."""

import pytest

from workbench.errors import InputError
from workbench.tables.dataset import find_regions

KEYS = 'time = "year"\nunit = "year"\nregion = "district"\n'
RIGHT = {"Bantul": {"2020": 5, "2021": 6}, "Kulon Progo": {"2020": 7, "2021": 9}}
BODY = "2020,Bantul,5|2021,Bantul,6|2020,Kulon Progo,7|2021,Kulon Progo,9"
LONG = f"year,district,cases|{BODY}"


def lines(table):
    return table.replace("|", "\n")


@pytest.mark.parametrize(
    "table",
    [
        f"Cases by year, district and sex|Year:,2021|| YEAR ,District,Cases*|{BODY}||Source: Dinkes, 2021, "
        "12|* provisional",
        f"year,district,cases|(1),(2),(3)|{BODY}",
        f"year,district,cases|1,2,3|{BODY}",
        f"year,district,cases|,,(n)|{BODY}",
        f"# exported 2022, by hand, 3|{LONG}",
        f"Tahun / Year,地區 District,Cases|{BODY}",
        f"{LONG}|Total,,27|2020,JUMLAH,12|2021,All districts,15|Rata-rata,,6.75",
        "year,district,cases|2021,KULONPROGO,9|2021, bantul ,6|2020,Kulon "
        "Progo,7|YEAR,district,cases|2020,Bantul,5",
        "district,year,cases|Bantul,2020,5|,2021,6|Subtotal,,11|Kulon Progo,2020,7|,2021,9|Subtotal,,16",
        "district,year,cases|Bantul|,2020,5|,2021,6|Kulon Progo|,2020,7|,2021,9",
        "year,district,cases|2020,Total,12|,Bantul,5|,Kulon Progo,7|2021,Total,15|,Bantul,6|,Kulon Progo,9",
        "Notes,year,district,cases|,2020,Bantul,5|,2021,Bantul,6|Total,,Bantul,11|,2020,Kulon "
        "Progo,7|,2021,Kulon Progo,9|Total,,,27",
        "age,year,district,cases|Total," + BODY.replace("|", "|Total,"),
        "year,district,cases|2020,Bantul,5,revised|2021*,Bantul*,6*|2020,Kulon Progo,7|2021,Kulon Progo,9¹",
        "No,District,2020,2021,Jumlah|1,Bantul,5,6,11|2,Kulon Progo,7,9,16|,Jumlah,12,15,27|Sumber: BPS",
        "No,District,2020,2021|1,Bantul,5,6|2,Kulon Progo,7,9|Jumlah,,12,15",
        "Kasus kanker|,2021,2020|Bantul,6,5|Kulon Progo,9,7",
        "District,Year,,Total|,2020,2021,|Bantul,5,6,11|Kulon Progo,7,9,16",
        "District,Cases,,Deaths,|,2020,2021,2020,2021|Bantul,5,6,1,1|Kulon Progo,7,9,0,2",
        "District,2020,,2021,|,Deaths,Cases,Deaths,Cases|Bantul,1,5,1,6|Kulon Progo,0,7,2,9",
        "district,cases_2020,deaths_2020,cases_2021,deaths_2021|Bantul,5,1,6,1|Kulon Progo,7,0,9,2",
        "district,X2020,X2021|Bantul,5,6|Kulon Progo,7,9",
        "district,what,2020,2021|Bantul,Cases,5,6|,Deaths,1,1|Kulon Progo,Cases,7,9|,Deaths,0,2",
    ],
)
def test_layouts_need_no_extra_keys(cells, table):
    assert cells(lines(table), KEYS) == RIGHT


@pytest.mark.parametrize(
    "table",
    [
        "No,year,Bantul,Kulon Progo,Total|1,2020,5,7,12|2,2021,6,9,15|,Jumlah,11,16,27",
        "year,District,|,Bantul,Kulon Progo|2020,5,7|2021,6,9",
        "year,Bantul,,Kulon Progo,|,cases,deaths,cases,deaths|2020,5,1,7,0|2021,6,1,9,2",
        "year,cases,,deaths,|,Bantul,Kulon Progo,Bantul,Kulon Progo|2020,5,7,1,0|2021,6,9,1,2",
    ],
)
def test_regions_may_run_across(cells, table):
    assert cells(lines(table), KEYS + 'across = "region"') == RIGHT


def test_counts_that_look_like_years_are_not_a_header(cells):
    assert cells(",2020,2021\nBantul,2001,1950\nSleman,1999,2000", KEYS)["Bantul"] == {
        "2020": 2001,
        "2021": 1950,
    }
    assert cells("day,cases,deaths\n1,2,3\n2,4,6")[""] == {"day 1": 2, "day 2": 4}


def test_months_across_take_their_year_from_the_title_or_the_row_above(cells):
    right = {"Bantul": {"2021-01": 5, "2021-02": 6}}
    assert (
        cells("Kasus DBD Tahun 2021\ndistrict,Jan,Peb,Jumlah\nBantul,5,6,11", 'region = "district"') == right
    )
    assert cells("district,2021,,\n,Jan,Feb,Jumlah\nBantul,5,6,11", 'region = "district"') == right


def test_a_year_on_each_row_with_months_across_is_one_series(cells):
    table = "Tahun,Jan,Feb,Jumlah\n2020,5,6,11\n2021,7,9,16\nJumlah,12,15,27"
    for keys in ("", 'time = "Tahun"'):
        assert cells(table, keys)[""] == {"2020-01": 5, "2020-02": 6, "2021-01": 7, "2021-02": 9}


def test_a_wide_table_gives_its_exposure_by_row_column_or_other_file(read, tmp_path):
    (tmp_path / "people.csv").write_text("district,n\nBANTUL,900", encoding="utf-8")
    for table, exposure in [
        ("district,population,2020,2021|Bantul,900,5,6", '"population"'),
        ("district,what,2020,2021|Bantul,cases,5,6|Bantul,population,900,900", '"population"'),
        ("district,2020,2021|Bantul,5,6", '{ file = "people.csv", column = "n", time = [] }'),
    ]:
        own = read(lines(table), KEYS, f"exposure = {exposure}").regions["Bantul"]["cases"]
        assert (list(own.low), list(own.exposure)) == ([5, 6], [900, 900])


def test_a_yearly_population_serves_each_month_of_its_year(series, tmp_path):
    (tmp_path / "p.csv").write_text("year,population\n2020,900\n2021,950", encoding="utf-8")
    own = series("month,cases\n2020-12,1\n2021-01,2\n2022-01,3", "", 'exposure = { file = "p.csv" }')
    assert list(own.exposure[:2]) == [900, 950]
    assert list(own.missing) == [False, False, True]


@pytest.mark.parametrize(
    ("table", "cases", "message"),
    [
        (f"{LONG}|2020,bantul,5", "", 'rows 2 and 6 are both for 2020 in "Bantul"'),
        ("year,district,sex,cases|2020,A,F,1|2020,A,M,2", "", 'where = { "sex" = "F" }'),
        ("year,month,district,cases|2020,1,A,1|2020,2,A,2", "", r'time = \["year", "month"\]'),
        (f"{LONG}|2O22,Bantul,5", "", 'row 6: .* "2O22" is not a time'),
        (f"{LONG}|2022,,5", "", "row 6: .* no region"),
        (f"{LONG}|,Bantul,11", "", "row 6: .* no time"),
        (f"{LONG}|year,district,deaths|2022,Bantul,1", "", "second table"),
        (LONG, 'column = "case"', 'Did you mean "cases"'),
        (LONG, 'where = { district = "Bantu" }', 'Did you mean "Bantul"'),
        ("year,district,cases,cases|2020,A,1,2", "", "2 columns are headed"),
        (
            "year,district,Men,,Women,|,,cases,deaths,cases,deaths|2020,A,1,2,3,4",
            "",
            '"Men cases", "Women cases"',
        ),
        ("year,Bantul,Sleman|2020,1,2", "", 'across = "region"'),
        ("district,deaths 2020,deaths 2021|A,1,2", "", 'no column "cases"'),
        ("district,2020,2021|A,1,2", 'exposure = "population"', "no column or row is named"),
        ("district,2020,2021|A,1,2", "[observe.deaths]", "the same cells"),
        ("2019,4|2020,5", "", 'no column "year"'),
        ("district,2020,2020|A,1,2", "", "two columns"),
    ],
)
def test_a_doubtful_layout_is_refused_with_its_remedy(read, table, cases, message):
    with pytest.raises(InputError, match=message):
        read(lines(table), KEYS, cases)


def test_where_matches_codes_lists_totals_and_merged_cells(cells):
    table = lines("sex,code,year,cases|F,01,2020,1|,01,2021,2|,02,2020,8|Total,01,2020,3|,01,2021,4")
    assert cells(table, 'where = { SEX = "f", code = 1 }', unit="year")[""] == {"2020": 1, "2021": 2}
    assert cells(table, 'where = { sex = "Total" }', unit="year")[""] == {"2020": 3, "2021": 4}
    assert list(cells(lines(LONG + "|2020,X,1"), KEYS + 'where = { district = ["bantul", "x"] }')) == [
        "Bantul",
        "X",
    ]


@pytest.mark.parametrize(
    "header",
    ["n_a,n_b,n_Total", "n_a,n_b,n_AllAges", "n L,n P,n L+P", "n Jumlah L,n Jumlah P,n Jumlah Total"],
)
def test_a_glob_leaves_out_a_total_column(series, header):
    assert list(series(f"day,{header}\n1,5,2,7\n2,3,4,7", "", 'column = "n*"').low) == [7, 7]


def test_a_total_known_only_by_its_numbers_is_not_counted_twice(series, warned):
    table = "day,a,b,c\n1,5,2,7\n2,3,4,7\n3,1,1,2"
    assert list(series(table, "", 'column = "*"').low) == [7, 7, 2]
    assert "counted twice" in warned(table, "", 'column = ["a", "b", "c"]')["data_total"]
    assert '"DIY"' in warned(lines(f"{LONG}|2020,DIY,12|2021,DIY,15"), KEYS)["data_total"]


def test_a_transposed_table_and_a_name_that_starts_like_a_total(cells):
    assert cells("year,2020,2021\ncases,4,5\ndeaths,1,1", 'time = "year"', unit="year")[""] == {
        "2020": 4,
        "2021": 5,
    }
    assert "All Saints" in cells(lines(f"{LONG}|2020,All Saints,1"), KEYS)


def test_header_overrides_the_search(cells):
    assert cells("day,cases\nt,n\n1,5\n2,6", 'header = 2\ntime = "t"', 'column = "n"')[""] == {
        "day 1": 5,
        "day 2": 6,
    }


def test_regions_are_found_in_any_case(read):
    dataset = read(lines(LONG), KEYS)
    assert find_regions(dataset, [" KULON  progo", "bantul", "Bantul"]) == ["Kulon Progo", "Bantul"]
    with pytest.raises(InputError, match='Did you mean "Bantul"'):
        find_regions(dataset, ["Bantol"])


def test_tables_stacked_under_other_titles_are_never_joined_silently(read, warned):
    stacked = "Cases in {}|month,cases|Jan,1|Feb,2||Cases in {}|month,cases|Mar,3|Apr,4"
    with pytest.raises(InputError, match="Jan"):
        read(lines(stacked.format(2020, 2021)), 'time = "month"')
    assert "second table" in warned(lines(stacked.format(2020, "men")), 'time = "month"')["data_remark"]
    assert not warned(lines(stacked.format(2020, 2020)), 'time = "month"')


@pytest.mark.parametrize("numbering", ["", "1;2;3;4;5;6;7;8|", "(1);(2);(3);(4);(5);(6);(7);(8)|"])
@pytest.mark.parametrize("top", ["No;District;Tahun;;;;;Jumlah", "No;District;Cases;;;;;Ket"])
def test_a_merged_header_is_found_though_no_one_row_of_it_is_as_wide_as_the_table(cells, top, numbering):
    table = f"TABEL 7|{top}|;;2017;2018;2019;2020;2021|{numbering}1;Bantul;1;2;3;4;5;15|2;Sleman;6;7;8;9;9;39"
    found = cells(table.replace("|", "\n"), 'region = "District"\nunit = "year"')
    assert found["Bantul"] == {"2017": 1, "2018": 2, "2019": 3, "2020": 4, "2021": 5}
    assert list(found) == ["Bantul", "Sleman"]
