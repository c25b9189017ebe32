"""Small studies for tests to build on."""

from pathlib import Path

from workbench.runs.pipeline import execute
from workbench.runs.plan import plan_run
from workbench.runs.stored import read_run
from workbench.study.file import load_study, read_data
from workbench.study.problem import problem_for
from workbench.work import silent

EXAMPLES = Path(__file__).parent / "examples"
SCHOOL = EXAMPLES / "boarding-school.toml", "influenza_england_1978_school.csv"
STATES = EXAMPLES / "us-states.toml", "us_cdc_wonder_incidence_state_1999-2022.csv"

# Counts whose mean is R0 itself, under a gamma prior: the posterior is gamma(2 + sum, 2 + exposure).
CONJUGATE = """
model = "sir"
[parameters]
beta = { prior = "gamma(2, 2)" }
gamma = 1
[data]
file = "counts.csv"
time = "day"
[observe.cases]
value = "beta"
exposure = 10
likelihood = "poisson"
"""
COUNTS = "day,cases\n0,8\n1,11\n2,7\n3,10\n"

BY_DISTRICT = CONJUGATE.replace('time = "day"', 'time = "day"\nregion = "district"')
DISTRICTS = {"Bantul": (8, 11, 7, 10), "Sleman": (18, 14, 20, 16), "Kulon Progo": (3, 5, 2, 4)}


def district_table(districts=DISTRICTS):
    rows = (f'"{name}",{day},{n}' for name, counts in districts.items() for day, n in enumerate(counts))
    return "\n".join(["district,day,cases", *rows, ""])


def write_study(folder, study=CONJUGATE, counts=COUNTS, name="study.toml"):
    (folder / "counts.csv").write_text(counts, encoding="utf-8")
    (folder / name).write_text(study, encoding="utf-8")
    return folder / name


def problem_of(path, source=None, region=""):
    study = load_study(path)
    return problem_for(study, read_data(study, source).regions[region])


def run_without_report(study, out, stage="sample", *, data=None, regions=(), seed=None, **options):
    """A run as the command makes it, but for the figures, which take most of a small run's time."""
    defaults = {
        "jobs": 1,
        "scheduler": None,
        "resume": False,
        "progress": silent,
        "report": lambda draft: None,
    }
    execute(plan_run(study, stage, data, list(regions), seed), out, **(defaults | options))
    return read_run(out)
