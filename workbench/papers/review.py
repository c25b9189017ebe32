"""Everything that the report shows for one paper."""

from dataclasses import dataclass

import pandas as pd

from workbench.analysis.scenarios import r0_over, trajectories
from workbench.analysis.settings import with_settings
from workbench.model.file import load_model
from workbench.model.structure import CompartmentModel
from workbench.papers.comparison import Comparison, comparisons
from workbench.papers.file import Drawn, Paper, load_paper
from workbench.papers.ranking import Ranking, ranking

_SEED = 0


@dataclass(frozen=True, eq=False)
class Review:
    """`simulations` follow the paper's. `tied` is the ranking with the paper's `ties` in force."""

    paper: Paper
    model: CompartmentModel
    comparisons: list[Comparison]
    simulations: list[pd.DataFrame]
    ranking: Ranking
    tied: Ranking | None


def review(name: str) -> Review:
    paper = load_paper(name)
    model = load_model(paper.model)
    return Review(
        paper,
        model,
        comparisons(paper),
        [_redrawn(with_settings(model, drawn.changes), drawn) for drawn in paper.simulations],
        ranking(model, _SEED),
        ranking(with_settings(model, paper.ties), _SEED) if paper.ties else None,
    )


def _redrawn(model: CompartmentModel, drawn: Drawn) -> pd.DataFrame:
    return r0_over(model, drawn.r0) if drawn.r0 else trajectories(model, drawn.sweep, drawn.until, 1001)
