"""R0, equilibria, stability and local indices, from a model's equations alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from workbench.analysis.overview import Overview, overview
from workbench.api.model import Model, given_model
from workbench.api.shown import Shown
from workbench.findings import Findings
from workbench.model.steady import time_note
from workbench.model.symbols import Expr
from workbench.report.command_folder import write_folder
from workbench.report.formulas import as_latex, as_text
from workbench.report.pages.analysis_page import SEARCH, analysis_blocks, analysis_page, index_table
from workbench.report.plain_text import plain_text
from workbench.runs.files import summary_of
from workbench.sensitivity.local import local_indices


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Shown):
    """`summary` is what `workbench analyze --json` prints. `r0` is None for a model that has none."""

    r0: float | None
    summary: dict[str, Any]
    equilibria: pd.DataFrame
    local_indices: pd.DataFrame


def analyze(
    model: str | Path | Model,
    parameters: Mapping[str, float | str] | None = None,
    *,
    out: str | Path | None = None,
) -> Analysis:
    """Analyses a model at its own values, or with `parameters` changed. With `out`, writes a page there.

    A value given as an expression, such as {"x": "1 - m"}, ties that parameter to others.
    """
    found = overview(given_model(model, parameters))
    indices = local_indices(found.model) if found.generation else {}
    tables = {"equilibria": _equilibria(found), "local_indices": _indices(found, indices)}
    findings = Findings(_summary(found, indices), tables, found.warnings)
    if out is not None:
        page, latex = (
            analysis_page(found, indices),
            {"local_indices": index_table(found, indices)} if indices else {},
        )
        write_folder(
            out, "analyze", [found.model], {"parameters": dict(parameters or {})}, findings, page, latex
        )
    summary = summary_of(findings)
    text = f"{found.model.title}\n\n{plain_text(analysis_blocks(found, indices))}"
    return Analysis(
        text, summary["r0"], summary, tables["equilibria"], tables["local_indices"].set_index("parameter")
    )


def _summary(found: Overview, indices: dict[str, float]) -> dict[str, Any]:
    model, generation = found.model, found.generation
    formula = generation.formula if generation else None
    return {
        "title": model.title,
        "parameters": model.defaults,
        "r0": found.r0,
        "r0_formula": _text(formula),
        "r0_latex": None if formula is None else as_latex(formula),
        "r0_note": found.no_r0 or time_note(model),
        "next_generation": generation
        and {
            "infected": generation.infected,
            "disease_free": generation.disease_free(model.defaults),
            "F": _entries(generation.F),
            "V": _entries(generation.V),
        },
        "assumptions": [
            {"statement": each.statement, "holds": not each.breach} for each in found.assumptions
        ],
        "local_indices": indices,
        "local_index_formulas": {name: _text(own.formula) for name, own in found.influences.items()},
        "r0_minus_10": {name: own.lower for name, own in found.influences.items()},
        "r0_plus_10": {name: own.higher for name, own in found.influences.items()},
        "critical_values": {name: own.critical for name, own in found.influences.items()},
        "equilibria": [
            {
                "kind": each.kind,
                "state": each.state,
                "stable": each.stable,
                "eigenvalues": [{"real": z.real, "imag": z.imag} for z in each.eigenvalues],
                "neutral": each.neutral,
                "isolated": each.isolated,
            }
            for each in found.equilibria.states
        ],
        "equilibria_note": SEARCH,
        "conserved": found.equilibria.conserved,
    }


def _text(formula: Expr | None) -> str | None:
    return None if formula is None else as_text(formula)


def _entries(matrix: sp.ImmutableMatrix) -> list[list[str]]:
    return [list(map(as_text, row)) for row in matrix.tolist()]


def _equilibria(found: Overview) -> pd.DataFrame:
    rows = [(each.kind, each.stable, *each.state.values()) for each in found.equilibria.states]
    return pd.DataFrame(rows, columns=["kind", "stable", *found.model.compartments])


def _indices(found: Overview, indices: dict[str, float]) -> pd.DataFrame:
    values = found.model.defaults
    rows = [
        (
            name,
            values[name],
            indices[name],
            _text(own.formula),
            own.lower,
            own.higher,
            [*own.critical, np.nan][0],
        )
        for name, own in found.influences.items()
    ]
    columns = ["parameter", "value", "index", "formula", "r0_minus_10", "r0_plus_10", "critical_value"]
    return pd.DataFrame(rows, columns=columns)
