import errno
import subprocess
import sys
from pathlib import Path

import pytest

from tests.studies import BY_DISTRICT, COUNTS, district_table, run_without_report, write_study
from workbench.errors import InputError
from workbench.posterior import sampling
from workbench.runs import region
from workbench.runs.folders import claim
from workbench.runs.stored import read_run


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return run_without_report(write_study(folder), folder / "run")


def interrupt(study, out, at, stage="sample"):
    def progress(name, done, total):
        if name == at and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        run_without_report(study, out, stage, progress=progress)
    assert "--resume" in stop.value.__notes__[0]
    assert not out.exists()


def assert_same(first, second):
    assert first.summary == second.summary
    assert first.posterior.identical(second.posterior)
    assert all(table.equals(second.tables[name]) for name, table in first.tables.items())


def test_a_run_stopped_within_a_chain_goes_on_from_there(unbroken, tmp_path, monkeypatch):
    study, out = write_study(tmp_path), tmp_path / "run"
    interrupt(study, out, "Sampling")
    with pytest.raises(InputError, match="unfinished"):
        read_run(out)
    with pytest.raises(InputError, match="Add --resume"):
        run_without_report(study, out)
    monkeypatch.setattr(region, "find_optimum", lambda *_: pytest.fail("fitted again"))
    monkeypatch.setattr(sampling, "tempered_start", lambda *_: pytest.fail("started again"))
    assert_same(run_without_report(study, out, resume=True), unbroken)
    assert not (tmp_path / "run.partial").exists()


def test_a_killed_run_resumes_even_with_a_damaged_checkpoint(unbroken, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "run"
    die = "lambda stage, done, total: stage == 'Sampling' and os._exit(9)"
    script = f"import os, workbench; workbench.run('study.toml', out='run', until='sample', progress={die})"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 9
    piece = tmp_path / "run.partial" / "saved" / "start.npz"
    piece.write_bytes(piece.read_bytes()[:500])
    assert_same(run_without_report(study, out, resume=True), unbroken)


def test_a_full_disk_loses_nothing(unbroken, tmp_path, monkeypatch):
    def full(draft):
        raise OSError(errno.ENOSPC, "No space left on device")

    study, out = write_study(tmp_path), tmp_path / "run"
    with pytest.raises(OSError, match="No space"):
        run_without_report(study, out, report=full)
    assert not out.exists()
    monkeypatch.setattr(region, "sample", lambda *_, **__: pytest.fail("sampled again"))
    assert_same(run_without_report(study, out, resume=True), unbroken)


def test_finished_regions_are_not_fitted_again(tmp_path, monkeypatch):
    study, out = write_study(tmp_path, BY_DISTRICT, district_table()), tmp_path / "run"
    whole = run_without_report(study, tmp_path / "whole", "fit")
    interrupt(study, out, "Regions", "fit")
    fits, find_optimum = [], region.find_optimum
    monkeypatch.setattr(region, "find_optimum", lambda *given: fits.append(1) or find_optimum(*given))
    assert run_without_report(study, out, "fit", resume=True).summary == whole.summary
    assert len(fits) == 2


def test_changed_inputs_are_refused_and_the_work_is_kept(tmp_path):
    study, out = write_study(tmp_path), tmp_path / "run"
    interrupt(study, out, "Fitting", "fit")
    with pytest.raises(InputError, match="the seed"):
        run_without_report(study, out, "fit", resume=True, seed=5)
    write_study(tmp_path, counts=COUNTS.replace("11", "12"))
    with pytest.raises(InputError, match=r"counts\.csv"):
        run_without_report(study, out, "fit", resume=True)
    assert run_without_report(write_study(tmp_path), out, "fit", resume=True).summary["fit"]["cells"] == 4


def test_a_folder_with_anything_in_it_is_never_overwritten(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "thesis.docx").write_text("mine")
    for resume in (False, True):
        with pytest.raises(InputError, match="never overwritten"):
            run_without_report(write_study(tmp_path), tmp_path / "run", resume=resume)
    assert [path.name for path in (tmp_path / "run").iterdir()] == ["thesis.docx"]


def test_two_runs_cannot_share_a_folder(tmp_path):
    with claim(tmp_path / "run"), pytest.raises(InputError, match="another run"):
        run_without_report(write_study(tmp_path), tmp_path / "run", resume=True)


def test_an_empty_current_folder_can_take_the_run(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    run_without_report(write_study(tmp_path), Path(), "fit")
    assert Path("summary.json").is_file()


def test_many_regions_work_is_kept_when_the_folder_fills_during_the_run(tmp_path, monkeypatch):
    study, out = write_study(tmp_path, BY_DISTRICT, district_table()), tmp_path / "run"
    with pytest.raises(InputError, match="never overwritten"):
        run_without_report(study, out, "fit", report=lambda draft: out.write_text("mine"))
    out.unlink()
    monkeypatch.setattr(region, "find_optimum", lambda *_: pytest.fail("fitted again"))
    assert len(run_without_report(study, out, "fit", resume=True).regions) == 3
