"""Files stored by the first release open, whole, in every later one. Never regenerate format1/."""

import json
import shutil
from pathlib import Path

import pytest

import workbench

STORED = Path(__file__).parent / "format1"


@pytest.fixture
def run(tmp_path):
    return Path(shutil.copytree(STORED / "run", tmp_path / "moved"))


def test_both_forms_of_model_keep_their_r0():
    assert workbench.load_model(STORED / "model.toml").r0() == pytest.approx(1.5)
    assert workbench.load_model(STORED / "equations.toml").r0() == pytest.approx(0.01 * 80 / 0.4)


@pytest.mark.parametrize("study", ["study.toml", "run/inputs/study.toml"])
def test_the_study_reads_the_same_cells(study):
    summary = workbench.check(STORED / study).summary
    assert summary["regions"] == ["North", "South"]
    cells = summary["observations"]["cases"]
    assert [cells[key] for key in ("observed", "censored", "missing", "total")] == [8, 1, 1, 216]


def test_the_run_folder_opens_whole(run):
    result = workbench.open_run(run)
    assert result.summary == json.loads((run / "summary.json").read_text(encoding="utf-8"))
    assert set(result.tables) == {path.stem for path in (run / "tables").glob("*.csv")}
    north = result.region("North")
    assert north.tables["fitted"]["low"].tolist() == [14, 19, 33, 47, 75]
    draws, r0 = north.posterior["posterior"]["R0"], north.summary["r0"]
    assert float(draws.mean()) == pytest.approx(r0["mean"], abs=4 * r0["sd"] / draws.size**0.5)
    assert "above 1" in str(north)


def test_its_report_is_rebuilt(run):
    page = workbench.rebuild_report(run).read_text(encoding="utf-8")
    assert all(text in page for text in ("North", "South", "Slower recovery"))


@pytest.mark.parametrize("file", ["run.json", "summary.json"])
def test_a_newer_format_asks_for_an_upgrade(run, file):
    content = json.loads((run / file).read_text(encoding="utf-8"))
    (run / file).write_text(json.dumps(content | {"format": 2}), encoding="utf-8")
    with pytest.raises(workbench.InputError, match="Upgrade"):
        workbench.open_run(run)


@pytest.mark.parametrize("file", ["summary.json", "posterior.nc", "tables/fitted.csv"])
def test_a_damaged_file_is_named(run, file):
    (run / file).write_bytes(b"damaged")
    with pytest.raises(workbench.InputError, match=Path(file).name):
        result = workbench.open_run(run)
        assert result.tables and result.posterior
