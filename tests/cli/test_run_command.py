import json
from pathlib import Path

import numpy as np
import pytest

import workbench
from tests.studies import CONJUGATE, write_study


def test_json_is_alone_on_standard_output_and_a_second_run_gets_its_own_folder(command, tmp_path):
    write_study(tmp_path)
    code, output, progress = command("fit", "study.toml", "--json")
    assert code == 0
    assert json.loads(output) == json.loads(Path("study-fit/summary.json").read_text(encoding="utf-8"))
    assert "Fitting" in progress
    assert "study-fit-2" in command("fit", "study")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "yogyakrta"], 'Did you mean "yogyakarta"'),
        (["run", "typo.toml"], 'typo.toml, observe.cases: unknown key "exposur"'),
        (["run", "study.toml", "--data", "absent.csv"], "absent.csv"),
        (["run", "study.toml", "--region", "Bantul"], "region"),
        (["run", "study.toml", "--jobs", "0"], "--jobs"),
        (["run", "study.toml", "--seed", "-1"], "--seed"),
        (["run", "study.toml", "--out", "."], "never overwritten"),
        (["run", "study.toml", "--out", "counts.csv/run"], "cannot be written"),
        (["run", "impossible.toml"], "cannot produce observe.cases"),
        (["run", "us-states"], "At wonder.cdc.gov"),
        (["report", "."], "not a run folder"),
    ],
)
def test_bad_input_exits_with_2_names_its_cause_and_leaves_nothing(command, tmp_path, arguments, message):
    write_study(tmp_path)
    write_study(tmp_path, CONJUGATE.replace("exposure", "exposur"), name="typo.toml")
    write_study(tmp_path, CONJUGATE.replace('"beta"', '"-beta"'), name="impossible.toml")
    before = set(tmp_path.iterdir())
    code, output, errors = command(*arguments)
    assert (code, output) == (2, "")
    assert message in errors
    assert set(tmp_path.iterdir()) == before


def test_everything_listed_loads(command):
    listed = json.loads(command("list", "--json")[1])
    assert {"sitr", "siptr", "siuc", "svictr", "ssirc", "sir", "seir"} == set(listed["models"])
    assert {"yogyakarta", "tristan", "us-states", "indonesia", "dhaka", "districts"} < set(listed["studies"])
    assert all(workbench.load_model(name).title == title for name, title in listed["models"].items())


def test_r0_is_a_float_or_an_array():
    model = workbench.load_model("sir")
    assert type(model.r0({"beta": 0.2})) is float
    np.testing.assert_allclose(model.r0({"beta": [[0.1], [0.2]], "gamma": [0.1, 0.4]}), [[1, 0.25], [2, 0.5]])
    assert model.r0({"I0": [1, 2]}).shape == (2,)
