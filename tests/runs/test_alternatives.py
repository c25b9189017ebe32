import pytest

from tests.studies import CONJUGATE, run_without_report, write_study
from workbench.findings import Findings
from workbench.posterior.verdict import verdict_of
from workbench.runs.alternatives import with_disagreements
from workbench.runs.job import Outcome


def outcome(probability, interval=(0.8, 1.2), converged=True):
    r0 = {"p_below_1": probability, "p_below_1_mcse": 0.003, "interval": interval}
    return Outcome(
        Findings(), {"": Findings({"r0": r0 | {"verdict": verdict_of(probability, converged)}})}, {}
    )


@pytest.mark.parametrize(
    ("first", "second", "disagree"),
    [
        (outcome(0.99), outcome(0.80), True),
        (outcome(0.76), outcome(0.09), True),
        (outcome(0.0, (2, 3)), outcome(0.0, (5, 7)), True),
        (outcome(0.60), outcome(0.70), False),
        (outcome(0.952), outcome(0.948), False),
        (outcome(0.99), outcome(0.01, converged=False), False),
    ],
)
def test_alternatives_disagree_when_a_reader_would_conclude_otherwise(first, second, disagree):
    warnings = with_disagreements(first, {"other": second}).regions[""].warnings
    assert [warning.code for warning in warnings] == ["alternatives_disagree"] * disagree


def test_alternatives_that_share_a_title_are_each_compared(tmp_path):
    study = f'title = "Same"\n{CONJUGATE}'
    write_study(tmp_path, study.replace("exposure = 10", "exposure = 2"), name="scarce.toml")
    write_study(tmp_path, study, name="copy.toml")
    main = write_study(tmp_path, f'alternatives = ["scarce.toml", "copy.toml"]\n{study}')
    first = run_without_report(main, tmp_path / "run").summary["warnings"][0]
    assert first["code"] == "alternatives_disagree"
    assert "scarce.toml" in first["message"]
    assert "copy.toml" not in first["message"]
