import numpy as np
import pytest
from scipy import stats

from workbench.errors import InputError

RATE = {"observe": 'value = "beta"\nexposure = "people"'}
GAMMA = stats.gamma(38, scale=1 / 42).ppf((np.arange(4000) + 0.5) / 4000)


def test_bands_match_the_gamma_posterior_and_its_negative_binomial(decide):
    found = decide(
        GAMMA, "[decisions]\nforecast_until = 3", counts="day,cases,people\n0,8,10\n1,90,100\n", **RATE
    )
    rows = found.tables["forecast"]
    assert list(rows["time"]) == ["day 2", "day 3"]
    expected = 100 * stats.gamma(38, scale=1 / 42).ppf([0.025, 0.5, 0.975])
    assert rows.filter(like="expected_").iloc[0].tolist() == pytest.approx(expected, rel=1e-3)
    predicted = stats.nbinom(38, 42 / 142).ppf([0.025, 0.25, 0.5, 0.75, 0.975])
    assert rows.filter(like="predicted_").iloc[0].tolist() == pytest.approx(predicted, abs=3)
    assert found.summary["decisions"]["forecast"]["cases"]["exposure"] == [100, 100]


def test_rows_with_a_blank_count_give_the_exposure_ahead(decide):
    counts = "day,cases,people\n0,8,10\n1,9,10\n2,,20\n3,,30\n"
    rows = decide([2.0], "[decisions]\nforecast_until = 4", counts=counts, **RATE).tables["forecast"]
    assert rows["expected_50"].tolist() == pytest.approx([40, 60, 60])


@pytest.mark.parametrize(
    ("times", "until", "labels", "days"),
    [
        (("2023-11", "2023-12", "2024-01"), '"2024-04"', ["2024-02", "2024-03", "2024-04"], [29, 31, 30]),
        (("2024-01-01", "2024-01-08", "2024-01-15"), "2024-02-01", ["2024-01-22", "2024-01-29"], [7, 7]),
        ((0, 2, 4), "6", ["day 6"], [2]),
    ],
)
def test_periods_ahead_follow_the_calendar(decide, times, until, labels, days):
    counts = "day,cases\n" + "".join(f"{time},3\n" for time in times)
    found = decide([0.5], f"[decisions]\nforecast_until = {until}", observe='total = "beta"', counts=counts)
    assert list(found.tables["forecast"]["time"]) == labels
    assert found.tables["forecast"]["expected_50"].tolist() == pytest.approx(0.5 * np.array(days))


def test_a_running_total_goes_on_with_times_that_end_their_periods(decide):
    observe, counts = 'total = "beta"\ncumulative = true', "day,cases\n0,0\n1,2\n2,5\n"
    rows = decide([0.5], "[decisions]\nforecast_until = 4", observe=observe, counts=counts).tables["forecast"]
    assert rows[["time", "start", "end"]].to_numpy().tolist() == [["day 3", 2, 3], ["day 4", 3, 4]]


def test_draws_that_blow_up_ahead_are_warned_of(decide):
    model = 'time_unit = "day"\n[initial]\nI = 1\n[parameters]\nbeta = 1\n[equations]\nI = "beta*I^2"'
    found = decide(
        [0.01, 0.01, 0.01, 0.08], "[decisions]\nforecast_until = 20", model=model, observe='value = "I"'
    )
    assert [(w.code, "25%" in w.message) for w in found.warnings] == [("projection_failures", True)]
    assert found.tables["forecast"]["expected_50"].iloc[-1] == pytest.approx(1 / (1 - 0.2), rel=1e-5)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[decisions]\nforecast_until = 9", "forecast_until: expected the time of a row after.*day 10"),
        ("[decisions]\nforecast_until = 1e9", "more rows ahead than the limit"),
        ("[decisions]\nforecast_until = 2030-01-01", "forecast_until: expected a number of days"),
        ("[decisions]\nforecast_until = nan", "forecast_until: expected a time"),
        ("[decisions]\nmore_periods = [0]", "more_periods: expected up to 10 whole numbers"),
        ('[decisions]\nlevers = ["bta"]', 'levers: "bta" is not a parameter.*"beta"'),
        ("[scenarios.a]\nparameters = { beta = 0 }", "scenarios.a.from: this key is required"),
        ("[scenarios.a]\nfrom = 2\nparameters = {}", "at least one change"),
        ("[scenarios.a]\nfrom = -1\nparameters = { beta = 0 }", "before the model starts"),
        ("[scenarios.a]\nfrom = 10\nparameters = { beta = 0 }", "set forecast_until"),
        ("[scenarios.a]\nfrom = 2\nparameters = { beta = -1 }", "outside its bounds"),
        ('[scenarios.a]\nfrom = 2\nparameters = { beta = "I" }', "unknown name"),
        ('[scenarios.a]\nfrom = 2\nparameters = { beta = "log(-beta)" }', "undefined"),
        ("[scenarios.a]\nfrom = 2\nparameters = { I0 = 5 }", "no rate depends on it"),
    ],
)
def test_faults_in_the_keys_are_named(decide, tables, words):
    with pytest.raises(InputError, match=words):
        decide([0.3], tables)
