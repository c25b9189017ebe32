import pytest

from tests.studies import BY_DISTRICT, district_table, run_without_report, write_study
from workbench.report.answer import answer_text
from workbench.report.blocks import Page
from workbench.report.page import write_page
from workbench.report.plain_text import plain_text
from workbench.report.run.measure_section import measure_section
from workbench.report.run.projection_section import effective_section, projection_section

ASKED = """
[decisions]
forecast_until = 8
levers = ["gamma"]
more_periods = 2
[scenarios.'NAME']
from = 5
parameters = { beta = "0.5*beta" }
"""
STUDY = BY_DISTRICT.replace('value = "beta"', 'total = "infection"') + ASKED


def words(blocks):
    return " ".join(plain_text(blocks).split())


@pytest.fixture(scope="module")
def asked(tmp_path_factory, awkward):
    folder = tmp_path_factory.mktemp("asked")
    counts = district_table({"Bantul": (8, 11, 7, 10), "Sleman": (12, 14, 20, 22)})
    return run_without_report(
        write_study(folder, STUDY.replace("NAME", awkward), counts), folder / "run", "run"
    )


def test_one_region_has_its_figures_and_says_what_it_assumes(asked, tmp_path, text_of, awkward):
    run = asked.region("Bantul")
    blocks = [*effective_section(run), *projection_section(run), *measure_section(run)]
    text = text_of(write_page(Page("Projections", blocks), tmp_path))
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        "effective-r",
        "forecast",
        "scenarios",
    }
    assert f"{awkward}: from day 5, beta = 0.5*beta" in text
    assert "the latest that the table gives: 10.0 for cases" in text
    answer = " ".join(answer_text(run).split())
    for headline in ("Forecast of cases for day 8", "cases averted through day 8", "raise gamma from 1 to"):
        assert headline in answer


def test_many_regions_get_tables(asked):
    assert words(projection_section(asked)).count("Sleman") == 4
    assert "After 2 periods" in words(measure_section(asked))


def test_a_run_that_stopped_early_says_why_it_has_no_projections(tmp_path):
    study = write_study(tmp_path, STUDY, district_table())
    assert "the run stopped before them" in words(
        projection_section(run_without_report(study, tmp_path / "r", "fit"))
    )


def test_a_fault_in_a_scenario_is_refused_before_any_work(command, tmp_path):
    study = write_study(tmp_path, STUDY.replace("0.5*beta", "0.5*bta"), district_table())
    for name in ("check", "run"):
        code, _, error = command(name, study)
        assert (code, "scenarios.NAME.parameters.beta" in error, "Fitting" in error) == (2, True, False)


@pytest.mark.slow
def test_yogyakarta_says_what_data_would_tell_its_readings_apart(tmp_path):
    text = words(measure_section(run_without_report("yogyakarta", tmp_path / "run", "run")))
    assert "very different things of cases in 2022" in text
    assert "Every draw has R0 above 1" in text
    assert "Chance of a verdict" in text
