"""Whatever the input, the reader gives sound observations or an InputError."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from workbench.errors import InputError

SEEDED = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
HEADINGS = [
    "year",
    "month",
    "date",
    "week",
    "region",
    "cases",
    "cases 2020",
    "pop",
    "Total",
    "",
    "2020",
    "Jan",
    "1",
]
TIMES = [
    *(["2019", "2020", "2021", "2024"], ["0", "1", "2", "3.5"], ["Jan", "Feb", "Des", "Q1"]),
    *(["2021-01-31", "2021-02-28", "1/2/21", "9999-12-31"], ["2020-W53", "2021-W01", "202101", "2021-02"]),
    ["2010-14", "2015/16", "Jan-21", "Feb-21"],
]
ODD = [
    "",
    "-",
    "Total",
    "A",
    "b",
    "<5",
    ">3",
    "1.041",
    "2,5",
    "-1",
    "1e99",
    "1e-99",
    "NA",
    '"',
    "(1)",
    "0000-00-00",
    "44197",
    "²",
    "#",
]
DATA_KEYS = [
    *(
        'time = "year"',
        'time = ["year", "month"]',
        "time = []",
        'region = "region"',
        'unit = "year"',
        'unit = "week"',
    ),
    *(
        "origin = 2020",
        "origin = 2021-01-31",
        "origin = -1e14",
        'period = "month"',
        "period = 1e14",
        "period = 0.5",
    ),
    *(
        'across = "time"',
        'across = "region"',
        'time_marks = "end"',
        'zero = "-"',
        "header = [1, 2]",
        'decimal = ","',
    ),
    *('where = { region = "A" }', "censored = { b = [-inf, 2.5] }", 'date_order = "ymd"', 'encoding = "hex"'),
]
SERIES_KEYS = [
    'column = "*"',
    'column = ["cases", "pop"]',
    'exposure = "pop"',
    "exposure = 9",
    "cumulative = true",
    "per = 100",
]


def keys(choices):
    return st.lists(st.sampled_from(choices), max_size=3, unique_by=lambda key: key.split()[0]).map("\n".join)


@st.composite
def tables(draw):
    """A sound table with a few cells replaced, which reaches far deeper than noise does."""
    rows = [["year", "region", "cases", "pop"]]
    rows += [
        [time, "A", str(3 * k), "90"]
        for k, time in enumerate(draw(st.sampled_from(TIMES))[: draw(st.integers(1, 4))])
    ]
    for _ in range(draw(st.integers(0, 5))):
        row = draw(st.sampled_from(rows))
        place = draw(st.integers(0, 4))
        row[place : place + draw(st.integers(0, 2))] = [
            draw(st.sampled_from(ODD + HEADINGS) | st.text(max_size=4))
        ]
    return "\n".join(map(draw(st.sampled_from(",;\t")).join, rows))


def reads_or_refuses(read, *arguments, **options):
    try:
        dataset = read(*arguments, **options)
    except InputError as error:
        assert str(error)
        return
    for own in (series for region in dataset.regions.values() for series in region.values()):
        assert np.all(np.isfinite(own.end) & (own.start >= 0) & (own.start <= own.end))
        assert np.all(own.start[1:] >= own.end[:-1])
        assert np.all((own.low <= own.high) & (own.exposure > 0) | own.missing)


@settings(max_examples=400, **SEEDED)
@given(
    tables(),
    keys(DATA_KEYS),
    keys(SERIES_KEYS),
    st.sampled_from(["day", "month"]),
    st.sampled_from(["poisson", "normal", "binomial"]),
    st.booleans(),
)
def test_spoilt_tables(read, table, data, cases, unit, likelihood, total):
    reads_or_refuses(read, table, data, cases, unit=unit, likelihood=likelihood, total=total)


@settings(max_examples=100, **SEEDED)
@given(
    st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"<table><tr><td>", b"day,cases\n1,"]),
    st.binary(max_size=60),
)
def test_arbitrary_bytes(read, start, rest):
    reads_or_refuses(read, start + rest)


@pytest.mark.slow
@settings(max_examples=100, **SEEDED)
@given(st.integers(0, 4000), st.binary(min_size=1, max_size=8))
def test_spoilt_workbooks(read, place, patch):
    book = openpyxl.Workbook()
    for row in (["day", "cases"], [1, 2], [2, 3]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    raw = stream.getvalue()
    reads_or_refuses(read, raw[:place] + patch + raw[place + len(patch) :])
