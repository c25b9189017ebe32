import json
import runpy
from pathlib import Path

import pandas as pd
import pytest

from workbench.api.check import check
from workbench.bundled import DATA

STUDY = """
model = "sir"
[parameters]
beta = { prior = "lognormal(median=0.3, sigma=0.3)" }
[data]
file = "t.csv"
[observe.cases]
total = "infection"
likelihood = "poisson"
"""


def checked(command, table, study=STUDY, *flags):
    Path("t.csv").write_text(table, encoding="utf-8")
    Path("s.toml").write_text(study, encoding="utf-8")
    return command("check", "s.toml", *flags)


def test_it_counts_cells_and_says_what_it_skipped(command):
    table = "Flu\nday,cases\n1,2\n2,<5\n3,\n4,3\nTotal,7"
    code, out, _ = checked(command, table, STUDY, "--json")
    facts = json.loads(out)
    assert (code, facts["regions"], facts["warnings"]) == (0, [], [])
    assert facts["observations"] == {"cases": {"observed": 2, "censored": 1, "missing": 1, "total": 5}}
    assert facts["prior_r0"]["median"] == pytest.approx(3, rel=0.05)
    assert "skipped row 7, being totals" in command("check", "s.toml")[1]


@pytest.mark.parametrize(("count", "exposure", "bound"), [(50_000, 1, "at most"), (1, 1e6, "at least")])
def test_it_warns_when_the_priors_cannot_reach_the_data(command, count, exposure, bound):
    code, out, _ = checked(
        command, f"day,cases\n1,{count}\n2,{count}", f"{STUDY}exposure = {exposure}", "--json"
    )
    (warning,) = json.loads(out)["warnings"]
    assert (code, warning["code"]) == (0, "prior_scale")
    assert bound in warning["message"]


def test_a_fault_in_the_data_or_an_alternative_exits_with_2(command):
    code, out, error = checked(command, "day,cases\n1,2\n2,-3", STUDY, "--json")
    assert (code, out) == (2, "")
    assert 't.csv, row 3, column "cases"' in error
    assert checked(command, "day,cases\n1,2\n2,3", 'alternatives = ["no.toml"]' + STUDY)[0] == 2


def test_a_study_without_data_is_valid(command):
    code, out, _ = checked(command, "", STUDY.partition("[data]")[0], "--json")
    assert (code, json.loads(out)["observations"]) == (0, {})


def test_a_frame_stands_in_for_the_file():
    frame = pd.DataFrame({"year": [2021], "cases": [200], "deaths": [20], "treated": [180], "cohort": [1000]})
    cells = check("yogyakarta", frame).observations
    assert cells[["series", "time", "end", "low"]].values.tolist() == [
        ["cases", "2021", 12, 200],
        ["deaths", "2021", 12, 20],
    ]


@pytest.mark.parametrize(("study", "observed"), [("districts", 75), ("dhaka", 600)])
def test_the_bundled_studies_are_in_order(study, observed):
    facts = check(study).summary
    assert ([cells["observed"] for cells in facts["observations"].values()], facts["warnings"]) == (
        [observed],
        [],
    )


@pytest.mark.parametrize(
    ("study", "file", "total"),
    [("us-states", "us_cdc_wonder_inc*", 314_599), ("indonesia", "owid*", 221_295)],
)
def test_bundled_studies_take_the_users_export(command, shared, study, file, total):
    assert "--data FILE" in command("check", study)[2]
    facts = json.loads(command("check", study, "--data", next((shared / "data").glob(file)), "--json")[1])
    assert ([cells["total"] for cells in facts["observations"].values()], facts["warnings"]) == ([total], [])


def test_the_simulated_districts_are_what_their_script_makes():
    script = runpy.run_path(str(DATA / "simulate_districts.py"))
    assert (DATA / "districts_simulated.csv").read_text(encoding="utf-8") == script["table"]()


def test_it_refuses_what_a_run_would(command):
    table = "day,cases\n1,2\n2,3"
    code, _, error = checked(command, table, STUDY + '[sensitivity]\noutputs = ["peak(X, 9)"]')
    assert (code, '"X"' in error) == (2, True)
    Path("other.toml").write_text(STUDY.replace("observe.cases", "observe.deaths"), encoding="utf-8")
    code, _, error = checked(command, table, 'alternatives = ["other.toml"]' + STUDY)
    assert (code, '"deaths"' in error) == (2, True)


def test_an_undefined_r0_counts_as_not_below_1(command):
    study = STUDY.replace("[data]", 'g = { prior = "uniform(-1, 1)" }\ngamma = "max(0, 1000*g)"\n[data]')
    code, output, _ = checked(command, "day,cases\n1,2\n2,3", study, "--json")
    assert code == 0
    assert json.loads(output)["prior_r0"]["p_below_1"] == pytest.approx(0.5, abs=0.05)
