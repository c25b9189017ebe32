import copy
import dataclasses
import html
import re

import pandas as pd
import pytest

from tests.studies import BY_DISTRICT, CONJUGATE, district_table, write_study
from workbench.api.run import run
from workbench.runs.stored import read_run

AWKWARD = '<img src=x onerror="console.error(1)"> $\\frac{$ & 日本'


@pytest.fixture(scope="session")
def awkward():
    """Text that means something to HTML, to mathtext and to LaTeX, with letters that our font lacks."""
    return AWKWARD


@pytest.fixture(scope="session")
def text_of():
    """The words of a page, as a reader meets them."""

    def read(path):
        body = path.read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
        inline = re.sub(r"</?(strong|code)>", "", body)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", inline)).split())

    return read


@pytest.fixture(scope="session")
def one_run(tmp_path_factory):
    """A whole run whose posterior for R0 is gamma(38, 42), with an alternative that puts R0 near 3."""
    folder = tmp_path_factory.mktemp("one")
    write_study(
        folder, 'title = "Other"\n' + CONJUGATE.replace("exposure = 10", "exposure = 2"), name="other.toml"
    )
    head = f"title = '{AWKWARD}'\nnotes = \"Lead note.\\n\\nLater note.\"\nalternatives = ['other.toml']\n"
    return read_run(run(write_study(folder, head + CONJUGATE), out=folder / "run", jobs=1).folder)


@pytest.fixture(scope="session")
def regional_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regional")
    counts = {
        "Bantul": (8, 11, 7, 10),
        "Sleman": (98, 104, 120, 106),
        AWKWARD.replace('"', "'"): (3, 5, 2, 4),
    }
    study = write_study(folder, BY_DISTRICT, district_table(counts))
    return read_run(run(study, out=folder / "run", jobs=1, until="sample").folder)


@pytest.fixture(scope="session")
def many_regions(regional_run):
    """The regional run with copies of Bantul added, up to a count. One has failed, and one is withheld."""

    def grown(count):
        summary = copy.deepcopy(regional_run.summary)
        regions = summary["regions"]
        added = [f"District {k}" for k in range(count - len(regions))]
        regions |= {name: copy.deepcopy(regions["Bantul"]) for name in added}
        regions[added[0]] = {"error": "x", "warnings": [{"code": "region_failed", "message": "No rows."}]}
        regions[added[1]]["r0"] |= {"verdict": "withheld", "p_below_1": 0.123}
        rows = regional_run.tables["predictive"]
        copies = (rows[rows["region"] == "Bantul"].assign(region=name) for name in added[1:])
        larger = dataclasses.replace(regional_run, summary=summary)
        vars(larger)["tables"] = regional_run.tables | {"predictive": pd.concat([rows, *copies])}
        return larger

    return grown
