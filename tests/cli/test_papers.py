import json
from pathlib import Path

import numpy as np
import pytest

from workbench.model.file import load_model
from workbench.papers.ranking import ranking
from workbench.papers.review import review
from workbench.report.pages.papers_page import papers_page
from workbench.report.plain_text import plain_text


def test_the_share_below_1_is_that_of_a_plain_sample_of_the_range():
    b, mu, beta, alpha, delta = np.random.default_rng(3).uniform(0.8, 1.2, (5, 400_000))
    r0 = 0.256 * beta * b / (mu * (0.009 * delta + 0.001 * mu + 0.256 * alpha))
    assert ranking(load_model("sitr"), 0).share_below_1 == pytest.approx((r0 < 1).mean(), abs=0.005)


def test_the_page_says_what_is_our_choice_and_where_the_ranking_changes():
    text = " ".join(plain_text(papers_page([review("svictr"), review("ssirc")]).blocks).split())
    assert text.count("This one is our choice") == 1
    assert "The paper gives no index for theta, which comes first here." in text
    assert "The printed indices put mu behind beta, x, m; here it comes first." in text
    assert "The same with x = 1 - m" in text and "not a posterior probability" in text


@pytest.mark.slow
def test_the_command_writes_one_report_for_all_five(command):
    assert command("papers")[0] == 0
    summary = json.loads(Path("papers/summary.json").read_text(encoding="utf-8"))
    assert summary["share_of_range_below_1"]["svictr"] == 1
    assert len(summary["outcomes"]) == 5
    assert len(list(Path("papers/figures").glob("*.png"))) == 9
