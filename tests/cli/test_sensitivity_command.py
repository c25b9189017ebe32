import json
import shlex
from pathlib import Path

import pytest

from workbench.api.model import load_model
from workbench.api.sensitivity import analyze_sensitivity


def read(path):
    return Path(path).read_text(encoding="utf-8")


def test_the_folder_is_whole_rebuilds_its_report_and_repeats_its_numbers(command, monkeypatch):
    flags = [
        "--set",
        "x=1 - m",
        "--group",
        "a<b>=A,beta",
        "--second-order",
        "--max-samples",
        2048,
        "--seed",
        5,
    ]
    code, out, _ = command("sensitivity", "ssirc", *flags, "--json")
    folder, summary = Path("ssirc-sensitivity"), json.loads(out)
    assert code == 0
    assert summary == json.loads(read(folder / "summary.json"))
    assert list(summary["sensitivity"]["R0"]["sobol"]) == ["a<b>", "delta", "mu", "m", "n", "y"]
    assert r"a\textless{}b" in read(folder / "tables" / "sensitivity_sobol.tex")
    page = read(folder / "report.html")
    assert "depends most on m" in page
    assert "a<b>" not in page

    (folder / "report.html").unlink()
    assert command("report", folder)[0] == 0
    assert read(folder / "report.html") == page

    monkeypatch.setattr("workbench.api.sensitivity.write_sensitivity_report", lambda *folders: None)
    _, _, copy, *rest = shlex.split(json.loads(read(folder / "run.json"))["command"])
    assert command("sensitivity", folder / copy, *rest, "--out", "again")[0] == 0
    assert read("again/summary.json") == read(folder / "summary.json")


def test_curves_constants_and_failures_all_reach_the_report(command):
    outputs = ["ill=curve(I, end=60)", "total(0*I, start=0, end=1)", "$y$=sqrt(beta - 0.25)", "sqrt(-beta)"]
    flags = [word for text in outputs for word in ("--output", text)]
    code, out, _ = command(
        "sensitivity", "sir", *flags, "--max-samples", 1024, "--tolerance", 0.1, "--out", "o"
    )
    assert code == 0
    assert "Warning (constant_output)" in out
    assert "Too few sets are left" in " ".join(out.split())
    assert "Where does $y$ have no value?" in read("o/report.html")
    assert Path("o/figures/sensitivity-ill-time.png").is_file()


def test_a_study_is_analysed_from_python_without_its_data_or_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = analyze_sensitivity("yogyakarta", method="morris", tolerance=0.05)
    assert result.tables["sensitivity_morris"]["parameter"].tolist() == ["beta", "alpha", "delta"]
    assert "By Morris screening, R0 depends most on" in repr(result)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["sitrr"], 'Did you mean "sitr"'),
        (["sir", "--method", "fast"], "'sobol' or 'morris'"),
        (["sir", "--tolerance", 0], "tolerance"),
        (["sir", "--output", "peak(J, 3)"], 'unknown name "J"'),
        (["sir", "--group", "beta,gamma"], "NAME=VALUE"),
        (["sir", "--method", "morris", "--second-order"], "Sobol"),
        (["yogyakarta", "--set", "beta=1"], "[parameters]"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_folder(command, arguments, advice):
    code, _, error = command("sensitivity", *arguments)
    assert code == 2
    assert advice in error
    assert not list(Path().iterdir())


def test_a_loaded_model_serves_as_its_name_does():
    found = [analyze_sensitivity(model, method="morris").summary for model in ("sir", load_model("sir"))]
    assert found[0] == found[1]
