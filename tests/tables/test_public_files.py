"""Real exports, unedited, against the readings that came with them."""

import numpy as np
import pytest

from workbench.bundled import DATA

YEARS = 'time = "Year"\nunit = "year"\n'
WONDER = YEARS + 'region = "States and Puerto Rico"\ncensored = { Suppressed = [0, 15] }'
MACAU = 'sheet = "appendix1_2022"\norigin = 2022\nwhere = { ICD-10 = "C53" }'
AIHW = YEARS + 'where = { Cancer_Type = "Cervical cancer", Sex = "Female", Type = "Incidence" }'
SCOTLAND = YEARS + 'where = { CancerSiteICD10Code = "C53" }'
OWID = YEARS + 'where = { Entity = "Indonesia" }'


@pytest.mark.parametrize(
    ("file", "data", "column", "expected"),  # regions, observed, censored, missing, total
    [
        ("us_cdc_wonder_inc*", WONDER, '"Count"\nexposure = "Population"', (52, 1221, 15, 12, 314_599)),
        ("us_cdc_wonder_deaths*", WONDER, '"Deaths"\nexposure = "Population"', (47, 929, 0, 0, 92_470)),
        ("australia*", AIHW, '"Age_*"', (1, 29, 0, 15, 26_236)),
        ("scotland*", SCOTLAND, '"IncidencesAllAges"', (1, 25, 0, 0, 7_993)),
        ("scotland*", SCOTLAND, '"Incidences*"', (1, 25, 0, 0, 7_993)),
        ("owid*", OWID, '"Cervical cancer"', (1, 30, 0, 0, 221_295)),
        ("macau*", MACAU, '"All ages"', (1, 1, 0, 0, 26)),
        ("macau*", MACAU, '"所有"', (1, 1, 0, 0, 26)),
        ("macau*", MACAU, '["*-", "85+"]', (1, 1, 0, 0, 26)),
    ],
)
def test_a_registry_export_reads_as_published(shared, read, file, data, column, expected):
    dataset = read(next((shared / "data").glob(file)), data, f"column = {column}", unit="month")
    own = [region["cases"] for region in dataset.regions.values()]
    counts = [sum(getattr(s, kind).sum() for s in own) for kind in ("observed", "censored", "missing")]
    assert (len(own), *counts, sum(s.low[s.observed].sum() for s in own)) == expected
    assert all(np.all(s.end - s.start == 12) for s in own)
    assert dataset.warnings == ()


def test_cases_and_deaths_come_from_separate_exports(shared, read):
    cases, deaths = (next((shared / "data").glob(f"us_cdc_wonder_{kind}*")) for kind in ("inc", "deaths"))
    dataset = read(cases, WONDER, f"column = 'Count'\n[observe.deaths]\nfile = '{deaths}'")
    assert len(dataset.regions) == 52
    assert sum(region["deaths"].low.sum() for region in dataset.regions.values()) == 92_470
    assert [w.code for w in dataset.warnings] == ["data_regions"]


def test_levels_are_read_at_their_times(shared, series):
    flu = series(
        shared / "data/influenza_england_1978_school.csv",
        "origin = 1978-01-21",
        'column = "in_bed"',
        total=False,
    )
    assert list(flu.start) == list(flu.end) == list(range(1, 15))
    hare = series(
        shared / "data/hudson_lynx_hare.csv",
        "",
        'column = "hare"',
        unit="year",
        likelihood="lognormal",
        total=False,
    )
    assert list(hare.start) == list(range(21))
    assert hare.low[1] == 47.2


def test_the_bundled_files_read_whole(series):
    keys = 'column = "Dacca"\nexposure = "Population"'
    dhaka = series(DATA / "dhaka_cholera_1891-1940.csv", 'time = ["Year", "Month"]', keys, unit="month")
    assert list(dhaka.end) == list(range(1, 601))
    assert (dhaka.low[0], dhaka.exposure[-1], dhaka.labels[-1]) == (2641, 4215562, "1940-12")
    cold = series(DATA / "tristan_da_cunha_cold.csv", 'time = "day"', 'column = "infected"', total=False)
    assert list(cold.start) == list(range(21))
