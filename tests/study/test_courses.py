import numpy as np
import pytest

from tests.checks.cases import checked, poisson, priors, problem_from, warnings_of
from workbench.study.courses import course_cautions

SERIES = {"y": (poisson("I", 1), [1] * 21)}
SEASONAL = """
time_unit = "day"
[initial]
S = 999
I = 1
[parameters]
k = 0.5
[flows]
infection = { from = "S", to = "I", rate = "0.1*(1 + k*cos(t))*S*I/1000" }
"""


def test_a_derived_rate_is_caught_when_it_crosses_its_bound(tmp_path):
    problem = problem_from(tmp_path, priors(k="halfnormal(1)") + 'beta = "0.3 - k*t"', SERIES)
    [warning] = course_cautions(problem, np.array([[0.02], [0.01]]))
    assert "In 50% of the draws beta is under its bound of 0, first about 15" in warning.message
    assert course_cautions(problem, np.array([[0.01]])) == ()
    assert course_cautions(problem, np.array([[0.01]]), end=40) != ()


@pytest.mark.parametrize(("swing", "warnings"), [(0.99, 0), (1.1, 1)])
def test_so_is_a_season_that_turns_a_flow_backwards(tmp_path, swing, warnings):
    (tmp_path / "model.toml").write_text(SEASONAL, encoding="utf-8")
    problem = problem_from(tmp_path, priors(k="halfnormal(1)"), SERIES, model="model.toml")
    assert len(course_cautions(problem, np.array([[swing]]))) == warnings


def test_the_checks_report_it(tmp_path):
    problem = problem_from(tmp_path, priors(k="uniform(0.02, 0.03)") + 'beta = "0.3 - k*t"', SERIES)
    assert "rate_out_of_range" in warnings_of(checked(problem))
