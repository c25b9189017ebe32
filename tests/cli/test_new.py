import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from workbench.api.check import check
from workbench.api.new import new
from workbench.errors import InputError
from workbench.model.file import catalogue, load_model

OFFICE = """Made-up numbers
No;Kabupaten;Tahun;Jumlah Penduduk;Meninggal;Kasus "baru"
1;Sleman;2019;1.125.804;9;141
2;Sleman;2020;1.136.474;7;137
3;Bantul;2019;985.770;5;Suppressed
4;Bantul;2020;998.647;4;21
;Jumlah;;;25;299
"""


def written(command, table, *arguments):
    Path("t.csv").write_text(table, encoding="utf-8")
    code, _, error = command("new", *arguments, "--data", "t.csv", "--out", "in here/s.toml")
    assert code == 0, error
    return tomllib.loads(Path("in here/s.toml").read_text(encoding="utf-8")), check("in here/s.toml").summary


@pytest.mark.parametrize("model", catalogue())
def test_it_finds_the_columns_and_scales_the_priors_for_any_catalogue_model(command, model):
    study, facts = written(command, OFFICE, model)
    assert study["observe"]["cases"]["exposure"] == "Jumlah Penduduk"
    assert (facts["regions"], facts["warnings"]) == (["Bantul", "Sleman"], [])
    assert facts["observations"]["cases"] == {"observed": 3, "censored": 1, "missing": 0, "total": 299}


@pytest.mark.parametrize(
    ("table", "total"),
    [
        ("Place,2019,2020,Total\nA,4,5,9\nB,6,7,13", 22),
        ("Tahun,Jan,Feb,Mar\n2021,4,5,6", 15),
        ("when,n\n2021-03-01,4\n2021-03-08,5", 9),
        ("date,cumulative cases\n2021-03-01,4\n2021-03-02,9\n2021-03-03,19", 15),
        ("week,incidence\n1,0.5\n2,0.75", 1.25),
        ("district,cases\nA,4\nB,5", 9),
    ],
)
def test_other_layouts_give_a_study_that_checks(command, table, total):
    facts = written(command, table)[1]
    assert (facts["observations"]["cases"]["total"], facts["warnings"]) == (total, [])


def test_keys_replace_guesses(command):
    keys = "--key", "column=Meninggal", "--key", "where.Kabupaten=sleman"
    study, facts = written(command, OFFICE, "sitr", *keys)
    assert "disease_death" in study["observe"]["deaths"]["total"]
    assert facts["observations"]["deaths"]["total"] == 16


def test_an_ambiguous_table_writes_nothing_and_says_which_key_to_pass(command):
    Path("t.csv").write_text("date,cases\n03/04/2021,1\n04/04/2021,2", encoding="utf-8")
    code, _, error = command("new", "--data", "t.csv")
    assert (code, Path("study.toml").exists()) == (2, False)
    assert "date_order" in error and "--key" in error
    assert command("new", "--data", "t.csv", "--key", "date_order=dmy")[0] == 0


def test_a_starter_model_loads_and_is_never_overwritten(command):
    assert command("new", "seir")[0] == 0
    assert load_model("model.toml").compartments == ("S", "E", "I", "R")
    assert command("new")[0] == 2
    assert load_model("model.toml").compartments == ("S", "E", "I", "R")
    assert written(command, OFFICE, "model.toml")[0]["model"] == "../model.toml"


def test_a_model_without_infection_is_fitted_by_its_compartments(command):
    model = 'time_unit = "day"\ninitial = {x=1, y=9}\nparameters.k = 0.1\nequations = {x="k*y", y="-k*y"}'
    Path("m.toml").write_text(model, encoding="utf-8")
    study, facts = written(command, "day,Y\n0,9.1\n1,8.2", "m.toml")
    assert (study["observe"]["cases"]["value"], facts["prior_r0"], facts["warnings"]) == ("y", None, [])


@pytest.mark.slow
def test_the_written_study_recovers_a_simulated_outbreaks_r0(command):
    def slopes(_, y):
        return [-0.25 * y[0] * y[1] / 5000, 0.25 * y[0] * y[1] / 5000 - 0.1 * y[1]]

    susceptible = solve_ivp(slopes, (0, 140), [4995, 5], t_eval=np.arange(0, 141, 7), rtol=1e-8).y[0]
    counts = np.random.default_rng(1).poisson(-np.diff(susceptible))
    written(command, "week,cases\n" + "\n".join(f"{week},{n}" for week, n in enumerate(counts)))
    assert command("sample", "in here/s.toml", "--out", "run", "--jobs", 1)[0] == 0
    summary = json.loads(Path("run/summary.json").read_text(encoding="utf-8"))
    assert summary["posterior"]["converged"]
    assert summary["r0"]["interval"][0] < 2.5 < summary["r0"]["interval"][1]


@pytest.mark.parametrize(
    ("table", "flag", "total"),
    [
        ("Kabupaten;2019;2020\nA;1.128;939\nB;-;3", "zero=-", 2070),
        ("year,sex,age,cases\n2019,Older women,a,4\n2019,Men,b,5", '"where.sex=Older women"', 4),
    ],
)
def test_a_refusal_gives_the_flag_that_ends_it(command, table, flag, total):
    Path("t.csv").write_text(table, encoding="utf-8")
    code, _, error = command("new", "--data", "t.csv")
    assert code == 2
    assert f"--key {flag}" in error
    assert written(command, table, "--key", flag.strip('"'))[1]["observations"]["cases"]["total"] == total


def test_it_seeds_a_carrier_that_the_model_does_not_list_as_infected(command):
    relapse = load_model("sir").text + '\nrelapse = { from = "R", to = "I", rate = "0.01*R" }\n'
    relapse += 'leaving = { from = "R", rate = "0.1*R" }\n'
    Path("m.toml").write_text(relapse, encoding="utf-8")
    assert "i0" in written(command, "day,cases\n1,4\n2,6", "m.toml")[0]["initial"]["R"]


def test_a_dataframe_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="to_csv"):
        new("sir", pd.DataFrame({"cases": [1]}))


@pytest.mark.parametrize(
    ("header", "total"),
    [
        ("NO;KECAMATAN;JUMLAH KASUS;;;;;;KET\n;;2020;;;2021\n;;L;P;L+P;L;P;L+P", 20),
        ("No;Kecamatan;Jumlah Kasus;;;Meninggal\n;;2020;2021;2022;2020;2021;2022", 18),
        ("No;Kecamatan;Bulan (2022)\n;;Jan;Feb;Mar;Apr;Mei;Jun", 40),
        ("No;Kecamatan;" + ";".join(f"Tahun {year}" for year in range(2015, 2021)), 40),
    ],
)
def test_it_finds_the_counts_under_an_offices_header(command, header, total):
    facts = written(command, f"{header}\n1;A;1;2;3;2;2;4\n2;B;4;2;6;5;2;7")[1]
    assert (facts["observations"]["cases"]["total"], facts["regions"]) == (total, ["A", "B"])
