from workbench.report.plain_text import plain_text
from workbench.report.run.checks_section import checks_section


def words(run):
    return " ".join(plain_text(checks_section(run)).split())


def test_the_section_sets_the_likelihoods_answer_beside_the_priors_share(one_run):
    """36 cases against 40 expected at R0 = 1: the statistic is 2 (36 log 0.9 + 4)."""
    text = words(one_run)
    assert "does not reject R0 = 1 at the 5% level (statistic 0.414, p-value 0.52)" in text
    assert "R0 0.64 to 1.23 identified" in text
    assert "gamma -1.00% +0.00%" in text


def test_several_regions_get_a_row_each(regional_run):
    assert "Bantul adequate 0.64 to 1.23 0.52" in words(regional_run)
