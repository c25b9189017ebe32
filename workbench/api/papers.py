"""The five papers behind the catalogue, recomputed."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from workbench.api.shown import Shown
from workbench.findings import Findings
from workbench.papers.file import NAMES
from workbench.papers.review import Review, review
from workbench.report.command_folder import write_folder
from workbench.report.pages.papers_page import comparison_rows, overview_blocks, papers_page
from workbench.report.plain_text import plain_text
from workbench.work import Progress, silent


@dataclass(frozen=True, eq=False, repr=False)
class Papers(Shown):
    """Each printed figure beside the computed one, and each paper's local and global indices of R0."""

    figures: pd.DataFrame
    sensitivity: pd.DataFrame


def check_papers(*, out: str | Path | None = None, progress: Progress = silent) -> Papers:
    """Checks what the papers print against their own equations. With `out`, writes the report there."""
    reviews: list[Review] = []
    for name in NAMES:
        reviews.append(review(name))
        progress("Recomputing the papers", len(reviews), len(NAMES))
    figures = {
        each.paper.model: comparison_rows(each.comparisons).rename(columns=str.lower) for each in reviews
    }
    rankings = {each.paper.model: each.ranking for each in reviews}
    rankings |= {f"{each.paper.model}, tied": each.tied for each in reviews if each.tied}
    tables = {
        "figures": _stacked(figures),
        "sensitivity": _stacked({n: r.table for n, r in rankings.items()}),
    }
    if out is not None:
        for each in reviews:
            tables |= {f"{each.paper.model}-{k}": table for k, table in enumerate(each.simulations, 1)}
        summary = {
            "outcomes": {name: table["outcome"].value_counts().to_dict() for name, table in figures.items()},
            "share_of_range_below_1": {name: each.share_below_1 for name, each in rankings.items()},
        }
        findings = Findings(summary, tables)
        write_folder(out, "papers", [each.model for each in reviews], {}, findings, papers_page(reviews))
    return Papers(plain_text(overview_blocks(reviews)), tables["figures"], tables["sensitivity"])


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["model"]).reset_index(level=0).reset_index(drop=True)
