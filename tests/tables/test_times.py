import json
from datetime import date

import numpy as np
import pytest

from workbench.errors import InputError
from workbench.tables.clock import Clock


def table(times, heading="when"):
    return f"{heading};cases\n" + "".join(
        f"{time};{5 + row % 2}\n" for row, time in enumerate(times.split("|"))
    )


WHEN = 'time = "when"\n'
DAYS = ("2021-08-12", "2021-08-13")
MONTHS = ("2021-10", "2021-11", "2021-12", "2022-01")


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        ("2021/8/12|2021.08.13", DAYS),
        ("12/08/2021|13/08/2021", DAYS),
        ("8/12/21|8/13/21", DAYS),
        ("12.08.21|13.08.21", DAYS),
        ("20210812|20210813", DAYS),
        ("12 Agustus 2021|Jumat, 13 Agt 2021", DAYS),
        ("12-Aug-21|13AUG2021", DAYS),
        ("Aug 12th, 2021|Friday, August 13, 2021", DAYS),
        ("2021年8月12日|13 de agosto de 2021", DAYS),
        ("2021-08-12T17:00:00Z|2021-08-13 6:30 PM", DAYS),
        ("Okt 2021|Nopember 2021|2021 Des|01/2022", MONTHS),
        ("2021-10|2021-11|2021M12|2022/1", MONTHS),
        ("Oct-21|Nov-21|Dec-21|Jan-22", MONTHS),
        ("202110|202111|202112|202201", MONTHS),
        ("2021.1|2021.11|2021.12|2022.01", MONTHS),
        ("2020-W53|2021W1|Week 2 2021", ("2020-W53", "2021-W01", "2021-W02")),
        ("202052|202053|202101", ("2020-W52", "2020-W53", "2021-W01")),
        ("2021-Q3|Triwulan IV 2021|Q1 2022", ("2021-Q3", "2021-Q4", "2022-Q1")),
        ("01/11/2021|01/12/2021|01/01/2022", ("2021-11-01", "2021-12-01", "2022-01-01")),
        ("Hari ke-1|Day 2", ("Hari ke-1", "Day 2")),
    ],
)
def test_usual_spellings_need_no_key(series, times, labels):
    own = series(table(times), WHEN)
    assert own.labels == labels
    assert list(own.start[1:]) == list(own.end[:-1])


@pytest.mark.parametrize(
    ("times", "key", "first"),
    [
        ("03/04/2021|04/04/2021", 'date_order = "dmy"', "2021-04-03"),
        ("01/01/2021|01/02/2021|01/03/2021", 'date_order = "mdy"', "2021-01-01"),
        ("21-03-13|21-03-14|21-03-15", 'date_order = "ymd"', "2021-03-13"),
        ("202103|202104", 'unit = "week"', "2021-W03"),
        ("Jan-21|Jan-22|Jan-23", 'unit = "month"', "2021-01"),
        ("Januari|Februari", "origin = 2021", "2021-01"),
    ],
)
def test_an_ambiguous_time_names_its_cell_and_the_key_that_settles_it(series, times, key, first):
    with pytest.raises(InputError, match=r'row \d, column "when"') as refusal:
        series(table(times), WHEN)
    assert key in str(refusal.value)
    assert series(table(times), WHEN + key).labels[0] == first


@pytest.mark.parametrize(
    ("times", "keys", "unit", "start", "end"),
    [
        ("1999|2000|2001", 'unit = "year"', "month", [0, 12, 24], [12, 24, 36]),
        ("1999|2000|2001", 'unit = "year"', "day", [0, 365, 731], [365, 731, 1096]),
        ("1.999|2.000", 'unit = "year"', "year", [0, 1], [1, 2]),
        ("2020-01|2020-02|2020-03", "", "month", [0, 1, 2], [1, 2, 3]),
        ("2020-01|2020-02|2020-03", "", "week", [0, 31 / 7, 60 / 7], [31 / 7, 60 / 7, 13]),
        ("2020-01-15|2020-02-15|2020-03-15", "", "month", [0, 1, 2], [1, 2, 3]),
        ("2020-01-31|2020-02-29|2020-03-31", "", "day", [0, 31, 60], [31, 60, 91]),
        ("2020-01-31|2020-02-29", 'time_marks = "start"', "day", [0, 29], [29, 60]),
        ("2021-01-09|2021-01-16", 'time_marks = "end"\norigin = 2021-01-01', "day", [2, 9], [9, 16]),
        ("2021-02-28|2021-03-01", "", "year", [0, 1 / 365.25], [1 / 365.25, 2 / 365.25]),
        ("2021-W01|2021-W02", "origin = 2021-01-01", "day", [3, 10], [10, 17]),
        ("2014-W53|2015-W01", "origin = 2014-12-28", "day", [0, 7], [7, 14]),
        ("2000|2001|2004", "", "year", [0, 1, 4], [1, 2, 5]),
        ("0|7|21", "", "day", [0, 7, 21], [7, 14, 28]),
        ("1|2", 'unit = "week"\norigin = 0', "day", [7, 14], [14, 21]),
        ("0|3|10", "period = 1", "day", [0, 3, 10], [1, 4, 11]),
        ("2000-2004|2005–2009|2010-12", "", "year", [0, 5, 10], [5, 10, 13]),
        ("2000-2005|2005-2010", "", "year", [0, 5], [5, 10]),
        ("04/01/2021 - 10/01/2021|11/01/2021 - 17/01/2021", "", "day", [0, 7], [7, 14]),
        ("1.125|2.125", "", "day", [0, 1], [1, 2]),
        ("2009/10|2010/11", "", "year", [0, 1], [1, 2]),
        ("2021", 'unit = "year"', "month", [0], [12]),
        ("2021-03-01", 'period = "2 weeks"', "day", [0], [14]),
        ("44197|44228", "origin = 2021-01-01", "month", [0, 1], [1, 2]),
    ],
)
def test_periods_in_the_models_time(series, times, keys, unit, start, end):
    own = series(table(times), WHEN + keys, unit=unit)
    np.testing.assert_allclose([own.start, own.end], [start, end], rtol=1e-14)


def test_rounded_decimal_years_leave_no_slivers(series):
    own = series(
        table("|".join(f"{1891 + m / 12:.4f}" for m in range(30))), WHEN + 'unit = "year"', unit="month"
    )
    assert list(own.start[1:]) == list(own.end[:-1])
    np.testing.assert_allclose(own.end, np.arange(1, 31), atol=1e-3)


@pytest.mark.parametrize(
    ("text", "keys", "labels"),
    [
        ("Bulan;Tahun;cases\nDes;2020;1\nJan;2021;2", 'time = ["Bulan", "Tahun"]', ("2020-12", "2021-01")),
        ("Bulan;Tahun;cases\nDes;2020;1\nJan;2021;2", 'time = "Bulan"', ("2020-12", "2021-01")),
        (
            "year;month;cases\n2020;11;1\n;12;1\n2021;1;2\n;2;2",
            "",
            ("2020-11", "2020-12", "2021-01", "2021-02"),
        ),
        ("year;week;cases\n2021;1;1\n2021;2;2", 'time = ["year", "week"]', ("2021-W01", "2021-W02")),
        ("a;b;cases\n2021;1;1\n2021;2;2", 'time = ["a", "b"]\nunit = "quarter"', ("2021-Q1", "2021-Q2")),
        ("day;month;year;cases\n31;1;2021;1\n1;2;2021;2", "", ("2021-01-31", "2021-02-01")),
        ("week;cases\n2021-03;1\n2021-04;2", 'time = "week"', ("2021-W03", "2021-W04")),
        ("tanggal;cases\n44197;1\n44198;2", "", ("2021-01-01", "2021-01-02")),
    ],
)
def test_headings_say_what_the_numbers_are(series, text, keys, labels):
    assert series(text, keys).labels == labels


@pytest.mark.parametrize(
    ("times", "keys", "message"),
    [
        ("0|3|10", "", "unevenly spaced"),
        ("0|7|14|15|21|28|35|42|49", "", "unevenly spaced"),
        ("0|7|15|21|28", "", "day 7, then day 15"),
        ("2019|2020|202", 'unit = "year"', 'row 4.*"202" is not a year'),
        ("2021-03-01", "", 'period = "year"'),
        ("2010-2012|2011-2013", "", "overlap"),
        ("1|2", 'period = "week"', "overlap"),
        ("2021-02-28|2021-02-30", "", 'row 3.*"2021-02-30" is not a time'),
        ("13/01/2021|01/14/2021", "", "is not a time with the"),
        ("2021-01|2021-02-01", "", "not the same kind"),
        ("Nov|Des|Jan", "origin = 2021", "run past December"),
        ("1|2", "origin = 2021-01-01", r"data\.origin: expected a number of days"),
        ("2021-01|2021-02", "origin = 0", r"data\.origin: expected a year or a date"),
        ("1|2", "origin = 9", "Move origin earlier"),
    ],
)
def test_times_that_cannot_be_right_are_refused(series, times, keys, message):
    with pytest.raises(InputError, match=message):
        series(table(times), WHEN + keys)


def test_years_without_a_unit_keep_the_models_unit_but_not_silently(series, warned):
    assert list(series(table("1999|2000"), WHEN, unit="month").end) == [1, 2]
    assert 'unit = "year"' in warned(table("1999|2000"), WHEN, unit="month")["time_unit"]
    assert 'unit = "week"' in warned(table("1|2", "Minggu"))["time_unit"]
    assert warned(table("1999|2000"), WHEN + 'unit = "month"', unit="month") == {}


def test_doubtful_periods_are_flagged(series, warned):
    assert list(series(table("2000|2005|2010"), WHEN, unit="year").end) == [5, 10, 15]
    assert 'period = "1 year"' in warned(table("2000|2005|2010"), WHEN, unit="year")["period"]
    assert "time_marks" in warned(table("2021-01-09|2021-01-16", "Week ending"))["period"]
    assert "2201 is far" in warned(table("2018|2019|2020|2201"), WHEN, unit="year")["data_remark"]
    assert "data_remark" in warned(table("2022|2023 (partial)"), WHEN)
    assert "1 row before the origin" in warned(table("1|2|3"), WHEN + "origin = 2")["data_skipped"]


def test_regions_and_files_share_one_origin_and_one_spacing(read, tmp_path):
    (tmp_path / "d.csv").write_text("Tahun;Kab;deaths\n1999;a;1\n2000;a;2", encoding="utf-8")
    deaths = '[observe.deaths]\nfile = "d.csv"\ntime = "Tahun"\nregion = "Kab"'
    regions = read(
        "year,r,cases\n2000,A,1\n2001,A,2\n2002,B,3\n2005,B,4", 'region = "r"', deaths, unit="year"
    ).regions
    assert list(regions["A"]["cases"].start) == [1, 2]
    assert list(regions["B"]["cases"].end) == [4, 7]
    assert list(regions["A"]["deaths"].start) == [0, 1]
    assert len(regions["B"]["deaths"].start) == 0


def test_a_table_of_one_period_needs_no_times(read):
    dataset = read(
        "district,cases\nA,4\nB,5\nTotal,9\nSource: us", 'region = "district"\nperiod = "year"', unit="month"
    )
    assert {name: (*own["cases"].end, *own["cases"].low) for name, own in dataset.regions.items()} == {
        "A": (12, 4),
        "B": (12, 5),
    }


def test_the_clock_goes_both_ways(read):
    clock = read(table("2020-01|2020-02"), WHEN, unit="month").clock
    assert Clock.from_json(json.loads(json.dumps(clock.to_json()))) == clock
    assert [clock.model_time(when) for when in (2021, "2020-03", date(2020, 4, 16))] == [12, 2, 3.5]
    assert (clock.period, clock.label(13), clock.positions([1])[0]) == (
        1,
        "2021-02",
        np.datetime64("2020-02-01"),
    )
    yearly = read(table("1999|2000"), WHEN + 'unit = "year"').clock
    assert (list(yearly.positions([0, 365 + 366])), yearly.label(365), yearly.axis_label) == (
        [1999, 2001],
        "2000",
        "Year",
    )
    assert (Clock("week").label(3), Clock("week").model_time("3")) == ("week 3", 3)
