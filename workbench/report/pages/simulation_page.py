"""The results of `workbench simulate`, for its page and for the terminal."""

from dataclasses import asdict

import pandas as pd

from workbench.analysis.bifurcation import Diagram
from workbench.analysis.thresholds import critical_values
from workbench.findings import Caution
from workbench.model.structure import CompartmentModel
from workbench.phrases import counted
from workbench.report.blocks import Block, Heading, Math, Paragraph, Table
from workbench.report.numbers import exact, number
from workbench.report.pages.simulation_figures import (
    bifurcation_figure,
    fold_sentence,
    r0_figure,
    trajectory_figures,
)
from workbench.report.wording import warning_blocks

_MOST_ROWS = 12


def simulation_blocks(
    model: CompartmentModel,
    tables: dict[str, pd.DataFrame],
    diagram: Diagram | None,
    warnings: tuple[Caution, ...],
) -> list[Block]:
    paths = tables["trajectories"]
    blocks: list[Block] = [
        *warning_blocks(map(asdict, warnings)),
        Heading("Trajectories"),
        *trajectory_figures(model, paths),
        _outcomes(model, paths),
    ]
    if (grid := tables.get("r0")) is not None:
        low, high = (number(end, 4) for end in (grid["R0"].min(), grid["R0"].max()))
        spans = " and ".join(
            f"{n} from {exact(grid[n].min())} to {exact(grid[n].max())}" for n in grid.columns[:-1]
        )
        blocks += [
            Heading("R₀"),
            Paragraph(f"With {spans}, R₀ runs from {low} to {high}."),
            r0_figure(model, grid),
        ]
    if diagram:
        has_r0 = tables["bifurcation"]["R0"].notna().any()
        critical = critical_values(model, model.defaults)[diagram.parameter] if has_r0 else []
        blocks.append(Heading("Bifurcation diagram"))
        if has_r0 or not diagram.branches:
            blocks.append(Paragraph(fold_sentence(diagram) if has_r0 else "No equilibrium was found."))
        blocks.append(bifurcation_figure(model, diagram, critical))
    return blocks


def _outcomes(model: CompartmentModel, paths: pd.DataFrame) -> Table:
    end = paths["t"].iloc[-1]
    last, when = paths[paths["t"] == end].drop(columns="t"), f"{exact(end)} {model.time_unit}s"
    if len(last) > 1:
        swept = {name: exact for name in last if name not in model.compartments}
        shown = (
            "" if len(last) <= _MOST_ROWS else f", for the first {_MOST_ROWS} of {counted(len(last), 'run')}"
        )
        return Table(last[:_MOST_ROWS], f"The state after {when}{shown}.", swept)
    rows = [
        (Math(name), path.iloc[0], path.max(), paths["t"][path.idxmax()], path.iloc[-1])
        for name, path in paths[list(model.compartments)].items()
    ]
    frame = pd.DataFrame(rows, columns=["Compartment", "At the start", "Highest", "At time", "At the end"])
    return Table(frame, f"Over {when}, read at steps of {exact(paths['t'].iloc[1])}.", {"At time": exact})
