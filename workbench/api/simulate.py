"""Trajectories, sweeps, R0 over parameters and bifurcation diagrams."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from workbench.analysis import scenarios
from workbench.analysis.bifurcation import Diagram
from workbench.analysis.bifurcation import bifurcation as diagram_of
from workbench.api.model import Model, given_model
from workbench.api.shown import Shown
from workbench.errors import InputError, quoted
from workbench.findings import Caution, Findings
from workbench.model.structure import CompartmentModel
from workbench.report.blocks import Page
from workbench.report.command_folder import write_folder
from workbench.report.model.model_section import model_section
from workbench.report.pages.simulation_page import simulation_blocks
from workbench.report.plain_text import plain_text

Spans = Mapping[str, tuple[float, float] | None]
_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Shown):
    """The tables that `workbench simulate` writes. Those that were not asked for are None."""

    trajectories: pd.DataFrame
    r0: pd.DataFrame | None
    bifurcation: pd.DataFrame | None


def simulate(
    model: str | Path | Model,
    parameters: Mapping[str, float | str] | None = None,
    *,
    until: float | None = None,
    points: int = 501,
    sweep: Mapping[str, Sequence[float]] | None = None,
    r0: Spans | None = None,
    bifurcation: Spans | None = None,
    out: str | Path | None = None,
) -> Simulation:
    """Solves a model for each combination of `sweep`, by default until infection has settled.

    `r0` names one or two parameters to compute R0 over, and `bifurcation` one to follow the equilibria along,
    each with its (low, high) or None. With `out`, writes the tables, figures and a page there.
    """
    loaded, sweep = given_model(model, parameters), sweep or {}
    _check(until, points, r0 or {}, bifurcation or {})
    over = {name: scenarios.span_of(loaded, name, span, "--r0") for name, span in (r0 or {}).items()}
    along = {
        n: scenarios.span_of(loaded, n, span, "--bifurcation") for n, span in (bifurcation or {}).items()
    }
    until = until or scenarios.horizon(loaded, sweep)
    tables = {"trajectories": scenarios.trajectories(loaded, sweep, until, points)}
    if over:
        tables["r0"] = scenarios.r0_over(loaded, over)
    diagram = next((diagram_of(loaded, name, span) for name, span in along.items()), None)
    if diagram:
        tables["bifurcation"] = _branches(loaded, diagram)
    warnings = _warnings(loaded, tables["trajectories"], points)
    blocks = simulation_blocks(loaded, tables, diagram, warnings)
    if out is not None:
        options = {
            "parameters": dict(parameters or {}),
            "until": until,
            "points": points,
            "sweep": dict(sweep),
        }
        findings = Findings({"title": loaded.title, "parameters": loaded.defaults}, tables, warnings)
        page = Page(loaded.title, [*blocks, *model_section(loaded)], "A simulation")
        write_folder(out, "simulate", [loaded], options | {"r0": over, "bifurcation": along}, findings, page)
    text = f"{loaded.title}\n\n{plain_text(blocks)}"
    return Simulation(text, tables["trajectories"], tables.get("r0"), tables.get("bifurcation"))


def _check(until: float | None, points: int, r0: Spans, bifurcation: Spans) -> None:
    if until is not None and not 0 < until < math.inf:
        raise InputError(f"--until: expected a time above 0, found {quoted(until)}")
    if not 2 <= points <= _MOST_POINTS:
        raise InputError(
            f"--points: expected a whole number from 2 to {_MOST_POINTS:,}, found {quoted(points)}"
        )
    if len(r0) > 2:
        raise InputError("--r0: expected one parameter for a curve, or two for a map")
    if len(bifurcation) > 1:
        raise InputError("--bifurcation: expected one parameter")


def _branches(model: CompartmentModel, diagram: Diagram) -> pd.DataFrame:
    rows = [
        (
            k,
            point.value,
            point.r0,
            point.equilibrium.kind,
            point.equilibrium.stable,
            *point.equilibrium.state.values(),
        )
        for k, branch in enumerate(diagram.branches, 1)
        for point in branch
    ]
    return pd.DataFrame(
        rows, columns=["branch", diagram.parameter, "R0", "kind", "stable", *model.compartments]
    )


def _warnings(model: CompartmentModel, paths: pd.DataFrame, points: int) -> tuple[Caution, ...]:
    states = paths[list(model.compartments)]
    failed = states.isna().any(axis="columns").to_numpy().reshape(-1, points).any(axis=1)
    advice = "Check for a rate that is undefined or grows without bound, or try a shorter --until."
    if failed.all():
        raise InputError(f"{model.file}: the equations could not be solved at these values.\n{advice}")
    warnings = []
    if failed.any():
        message = f"{failed.sum()} of {len(failed)} runs could not be solved, and are left blank. {advice}"
        warnings.append(Caution("failed_sets", message))
    if negative := list(
        states.columns[states.min() < -1e-6 * states.abs().max() - 1e-9 * states.abs().max().max()]
    ):
        message = (
            f"{', '.join(negative)} fell below zero. Check for a flow out that goes on when it is empty."
        )
        warnings.append(Caution("negative_state", message))
    return tuple(warnings)
