import subprocess
import sys

import pandas as pd
import pytest
from scipy import stats

from tests.studies import BY_DISTRICT, DISTRICTS, district_table, run_without_report, write_study
from workbench.errors import InputError
from workbench.runs import region


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("districts"), BY_DISTRICT, district_table())


@pytest.fixture(scope="module")
def serial(study):
    return run_without_report(study, study.with_name("serial"))


def test_each_region_gets_its_own_conjugate_answer(serial):
    for name, counts in DISTRICTS.items():
        r0 = serial.summary["regions"][name]["r0"]
        expected = stats.gamma(2 + sum(counts), scale=1 / 42).cdf(1)
        assert r0["p_below_1"] == pytest.approx(expected, abs=4 * r0["p_below_1_mcse"])
        assert serial.region(name).posterior["posterior"]["R0"].mean() == pytest.approx(r0["mean"])
        assert serial.region(name).tables["fitted"]["low"].tolist() == list(counts)
    assert "r0" not in serial.summary


def test_the_choice_of_other_regions_changes_nothing_but_the_seed_does(study, serial, tmp_path):
    alone = run_without_report(study, tmp_path / "alone", regions=["sleman "])
    reseeded = run_without_report(study, tmp_path / "reseeded", regions=["Sleman"], seed=2)
    assert alone.summary["r0"] == serial.summary["regions"]["Sleman"]["r0"] != reseeded.summary["r0"]


def test_a_plain_script_with_no_main_guard_gets_the_serial_numbers_from_two_processes(
    study, serial, tmp_path
):
    call = f"workbench.run({str(study)!r}, out='run', jobs=2, until='sample')"
    (tmp_path / "script.py").write_text(f"import workbench\nprint('once')\n{call}\n", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout == "once\n"
    assert (tmp_path / "run" / "summary.json").read_bytes() == (serial.folder / "summary.json").read_bytes()


def test_one_regions_failure_does_not_stop_the_others(study, tmp_path, monkeypatch):
    table = district_table(DISTRICTS | {"Empty": ("", "", "", "")})
    find_optimum = region.find_optimum
    monkeypatch.setattr(
        region,
        "find_optimum",
        lambda p, r: 1 / 0 if p.observations["cases"].low[0] == 8 else find_optimum(p, r),
    )
    run = run_without_report(write_study(tmp_path, BY_DISTRICT, table), tmp_path / "run", "fit")
    regions = run.summary["regions"]
    assert "ZeroDivisionError" in regions["Bantul"]["error"]
    assert "missing" in regions["Empty"]["error"]
    assert regions["Sleman"]["fit"]["r0"]["estimate"] == pytest.approx(1.7, rel=1e-4)
    assert any(w["code"] == "region_failed" and "2 of 4" in w["message"] for w in run.summary["warnings"])


def test_users_names_stay_text_in_files_tables_and_netcdf(tmp_path):
    names = ["../up", "=1+1", "CON", "con", "NA", "007", "a/b", "Île $x$ <b>"]
    frame = pd.DataFrame(
        {"district": name, "day": day, "n": 9 + day} for name in names[:3] + names[4:] for day in (0, 1)
    )
    text = BY_DISTRICT.replace("[observe.cases]", '[observe."a/b"]\ncolumn = "n"').replace("beta", "chain")
    study = write_study(tmp_path, text.replace("gamma = 1", 'beta = "chain"'))
    run = run_without_report(study, tmp_path / "run", data=frame, regions=["../up", "=1+1", "NA", "007"])
    assert run.tables["regions"]["region"].tolist() == run.regions
    assert set(run.regions) == {"../up", "=1+1", "NA", "007"}
    assert "\n'=1+1," in (run.folder / "tables" / "regions.csv").read_text(encoding="utf-8")
    assert run.posterior["posterior"]["R0"].sel(region="../up").shape[0] == 4
    assert {path.name for path in tmp_path.iterdir()} == {"counts.csv", "study.toml", "run"}


def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers(study, serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs=local, dashboard_address=None) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
        workers = {f"w{k}": subprocess.Popen([*command, f"--name=w{k}"], **quiet) for k in range(2)}
        killed = []

        class KillABusyWorker(distributed.SchedulerPlugin):
            def transition(self, key, start, finish, *args, **kwargs):
                busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
                if start == "processing" and busy and not killed:
                    killed.append(busy[0].name)
                    workers[busy[0].name].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            cluster.scheduler.add_plugin(KillABusyWorker())
            run = run_without_report(study, tmp_path / "run", scheduler=cluster.scheduler_address)
            # Alone, a region's four ensembles are what is spread.
            one = run_without_report(
                study, tmp_path / "one", regions=["Bantul"], scheduler=cluster.scheduler_address
            )
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert killed
    assert run.summary == serial.summary
    assert one.summary["r0"] == serial.summary["regions"]["Bantul"]["r0"]


def test_a_missing_extra_names_its_install_command(study, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[cluster\]\""):
        run_without_report(study, tmp_path / "run", scheduler="tcp://127.0.0.1:1")
    assert not list(tmp_path.iterdir())
