from workbench.report.sensitivity.sensitivity_section import sensitivity_section


def test_a_runs_report_says_which_question_each_table_answers(one_run, text_of):
    text = text_of(one_run.folder / "report.html")
    assert "R₀ depends most on beta (100% of its variance)" in text
    assert "How much of the variance of R₀ does each input cause?" in text
    assert "After the fit, where does the uncertainty in R₀ come from?" in text
    assert one_run.summary["sensitivity"]["R0"]["posterior"]["beta"]["shapley"] == 1


def test_a_run_that_stopped_at_sampling_has_no_section(regional_run):
    assert sensitivity_section(regional_run) == []
