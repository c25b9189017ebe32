import math

import pandas as pd
import pytest

from workbench.errors import InputError

NAN = math.nan


def table(cells, separator=";", heading="cases"):
    rows = [f'{day}{separator}"{cell}"' for day, cell in enumerate(cells.split("|"))]
    return "\n".join([f"day{separator}{heading}", *rows])


@pytest.mark.parametrize(
    ("cells", "separator", "likelihood", "values"),
    [
        ("987|1.041", ";", "poisson", [987, 1041]),
        ("987|1.041", ",", "poisson", [987, 1041]),
        ("1.041|2.500", ";", "poisson", [1041, 2500]),
        ("1,041|2,000", ",", "poisson", [1041, 2000]),
        ("950|1.000", ";", "poisson", [950, 1000]),
        ("1 041|1\u202f234\u00a0567|1'000", ";", "poisson", [1041, 1234567, 1000]),
        ("12,34,567|1,041", ";", "normal", [1234567, 1041]),
        ("1.041|1.234.567", "\t", "normal", [1041, 1234567]),
        ("1.041|2,5|1.000,25", ";", "normal", [1041, 2.5, 1000.25]),
        ("1,041|0,125", ";", "normal", [1.041, 0.125]),
        ("1.041|2.125", ",", "normal", [1.041, 2.125]),
        ("−3|+1.5E2|.5|12%", ",", "normal", [-3, 150, 0.5, 0.12]),
        ("3.0|１２|٣|nihil", ",", "poisson", [3, 12, 3, 0]),
        ("|NA|n/a|…|Missing|#N/A|4", ",", "poisson", [NAN] * 6 + [4]),
    ],
)
def test_numbers_are_settled_by_their_column(series, cells, separator, likelihood, values):
    assert list(series(table(cells, separator), likelihood=likelihood).low) == pytest.approx(
        values, nan_ok=True
    )


@pytest.mark.parametrize(
    ("cells", "separator", "likelihood"),
    [
        ("1.041|2.125", ";", "normal"),
        ("1.041|987", ",", "normal"),
        ("1.041|2.125", ",", "poisson"),
        ("1.041|3", ";", "poisson"),
        ("12.000|15.000", ";", "poisson"),
    ],
)
def test_an_ambiguous_number_names_its_cell_and_key(series, cells, separator, likelihood):
    with pytest.raises(InputError, match=r'(?s)row 2, column "cases": .* decimal = ","'):
        series(table(cells, separator), likelihood=likelihood)
    assert series(table(cells, separator), 'decimal = ","', likelihood=likelihood).low[0] > 1000


def test_other_columns_settle_a_number_but_codes_do_not(series):
    assert series("day;cases;rate\n1;1.041;2,5\n2;2.125;3", likelihood="normal").low[0] == 1041
    people = series(
        "kode;day;cases;penduduk\n34.01;1;5;431.939\n34.01;2;6;436.395", "", 'exposure = "penduduk"'
    )
    assert list(people.exposure) == [431_939, 436_395]
    assert series("day;cases;pop\n1;5;490.000\n2;6;490.000", "", 'exposure = "pop"').exposure[0] == 490_000


@pytest.mark.parametrize(
    ("cells", "keys", "likelihood", "message"),
    [
        ("3|-2", "", "poisson", "row 3.* is negative"),
        ("3|2.5", "", "poisson", "row 3.* not a whole number"),
        ("3|0", "", "lognormal", "row 3.* cannot give 0"),
        ("3|12", "exposure = 10", "binomial", "row 3.* more than its 10 trials"),
        ("3|Suppressed", "", "poisson", '(?s)row 3.* censored = { "Suppressed" = '),
        ("3|12a", "", "poisson", "row 3.* not a number"),
        ("1,5|2.5", "", "normal", "needs a decimal comma"),
        ("3|-", "", "poisson", '(?s)row 3.* zero = "-" or missing = "-"'),
        ("|NA", "", "poisson", "no usable numbers"),
        ("5|9|8", "cumulative = true", "poisson", r"row 4.* falls from 9 \(row 3\) to 8"),
        ("3|4", "per = 1000", "poisson", "needs the population"),
    ],
)
def test_a_faulty_cell_is_named_by_row(series, cells, keys, likelihood, message):
    with pytest.raises(InputError, match=message):
        series(table(cells), "", keys, likelihood=likelihood)


def test_a_dash_is_never_silently_zero(series, warned):
    assert list(series(table("3|–"), 'zero = "-"').low) == [3, 0]
    assert list(series(table("3|-|-99"), 'missing = ["-", -99]').missing) == [False, True, True]
    assert list(series(table("0|-")).missing) == [False, True]
    assert 'zero = "-"' in warned(table("0|-"))["data_missing"]


def test_hidden_cells_are_intervals(cells):
    read = cells(table("<5|≤5|>100|SUPPRESSED|*"), 'censored = { Suppressed = [0, 15], "*" = [1, 4] }')
    assert list(read[""].values()) == [(0, 4), (0, 5), (101, math.inf), (0, 15), (1, 4)]


def test_a_sum_is_missing_if_a_part_is_and_censored_if_a_part_is(cells, warned):
    text, keys = "day,a,b\n1,2,3\n2,4,\n3,<5,10", 'column = ["a", "b"]'
    assert list(cells(text, "", keys)[""].values()) == [5, None, (10, 14)]
    assert 'row 3, column "b"' in warned(text, "", keys)["data_missing"]
    assert list(cells(text, 'zero = ""', keys)[""].values()) == [5, 4, (10, 14)]


def test_running_counts_become_rises_that_span_any_gap(series, warned):
    own = series(
        "date,cases\n2021-03-01,5\n2021-03-02,9\n2021-03-03,\n2021-03-05,20", "", "cumulative = true"
    )
    assert (list(own.start), list(own.end), list(own.low)) == ([1, 2], [2, 5], [4, 11])
    assert "cumulative = true" in warned(table("1|3|9|20|45|70|85|92|95|96"))["cumulative"]
    assert warned(table("1|2|3|5|8|13|21|34|55|89")) == {}


def test_rates_become_counts(cells, warned):
    text = "day,cases,pop\n1,10.3,2293259\n2,Suppressed,300000\n3,<1,400000"
    keys = "censored = { Suppressed = [0, 15] }", 'per = 100000\nexposure = "pop"'
    assert list(cells(text, *keys)[""].values()) == [236, (0, 15), (0, 4)]
    assert "nearest 2,700" in warned("day,cases,pop\n1,10,270000000\n2,11,270000000", *keys)["data_scale"]


def test_a_row_without_exposure_says_nothing(series, warned):
    text, keys = "day,cases,n\n1,2,10\n2,3,\n3,0,0", 'exposure = "n"'
    assert list(series(text, "", keys).missing) == [False, True, True]
    assert "row 3" in warned(text, "", keys)["data_missing"]
    with pytest.raises(InputError, match=r"row 5.* exposure is 0"):
        series(text + "\n4,1,0", "", keys)


@pytest.mark.parametrize(
    ("values", "codes"),
    [([987, 1.041, 1.12], ["data_scale"]), ([9, 1.041, 1.12], []), ([987, 0.5, 1.1], []), ([987, 412.5], [])],
)
def test_a_thousands_point_that_a_spreadsheet_took_for_a_decimal_is_doubted(warned, values, codes):
    frame = pd.DataFrame({"day": range(len(values)), "cases": values})
    assert list(warned(frame, likelihood="lognormal")) == codes
