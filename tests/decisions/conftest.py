import numpy as np
import pytest

from tests.studies import write_study
from workbench.decisions.questions import check_questions
from workbench.decisions.stage import decision_findings
from workbench.study.file import load_study, read_data
from workbench.study.problem import problem_for

OUTBREAK = """
model = "{model}"
[parameters]
{parameters}
[data]
file = "counts.csv"
time = "day"
[observe.cases]
{observe}
likelihood = "poisson"
{tables}
"""
DAILY = "day,cases\n" + "".join(f"{day},3\n" for day in range(10))


@pytest.fixture
def decide(tmp_path):
    """The stage's findings for draws that the test chooses, so that it knows the right answer for each."""

    def findings(
        draws,
        tables="",
        *,
        parameters='beta = { prior = "lognormal(0.3, 1)" }',
        observe='total = "infection"',
        model=None,
        counts=DAILY,
        alone=True,
    ):
        if model:
            (tmp_path / "model.toml").write_text(model, encoding="utf-8")
        name = "model.toml" if model else "sir"
        text = OUTBREAK.format(model=name, parameters=parameters, observe=observe, tables=tables)
        study = load_study(write_study(tmp_path, text, counts))
        dataset = read_data(study)
        check_questions(study, dataset)
        table = dataset.regions[""]
        natural = np.asarray(draws, dtype=float).reshape(len(draws), -1)
        return decision_findings(
            problem_for(study, table), natural, table, dataset.clock, seed=1, alone=alone
        )

    return findings
