"""The report of `workbench sensitivity`, made from its folder's contents alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.analysis.settings import with_settings
from workbench.errors import InputError
from workbench.findings import warning_line
from workbench.model.file import load_model
from workbench.report.blocks import Block, Callout, Code, Heading, Items, Page, Paragraph, Table, Text
from workbench.report.latex import latex_table
from workbench.report.model.model_section import model_section
from workbench.report.page import write_page
from workbench.report.sensitivity.sensitivity_figures import heat_map
from workbench.report.sensitivity.sensitivity_section import drivers, output_blocks, spread
from workbench.report.sensitivity.sensitivity_tables import (
    Indices,
    indices_by_output,
    inputs_table,
    shown_tables,
)
from workbench.report.wording import warning_blocks
from workbench.runs.files import read_json, read_tables
from workbench.runs.stored import read_record
from workbench.study.file import load_study

_MOST_IN_A_TERMINAL = 20


def write_sensitivity_report(source: Path, folder: Path) -> Path:
    """Writes report.html and figures/ into `folder`, from the results in `source`."""
    record, summary, tables = (
        read_record(source),
        read_json(source / "summary.json"),
        read_tables(source / "tables"),
    )
    if not ({"input", "title", "seed"} <= set(record) and "sensitivity_inputs" in tables):
        raise InputError(f"{source}: not a whole folder of `workbench sensitivity`")
    path, outputs, over = (
        source / "inputs" / Path(record["input"]).name,
        indices_by_output(summary, tables),
        _over(tables),
    )
    model = (
        load_study(path).model if record.get("study") else with_settings(load_model(path), record.get("set"))
    )
    inputs = tables["sensitivity_inputs"]
    varied: dict[str, Text] = dict.fromkeys(inputs["parameter"], "varied") if over == "priors" else {}
    blocks: list[Block] = [
        Callout("What matters most", [Paragraph(drivers(indices)) for indices in outputs], "answer"),
        *warning_blocks(summary.get("warnings", [])),
        Paragraph(f"No data were used. Every result depends on the {over} under “What was varied”."),
        *_overview(outputs),
        *(block for indices in outputs for block in output_blocks(indices, over, model.time_unit, full=True)),
        Heading("What was varied"),
        inputs_table(inputs),
        *model_section(model, varied),
        *_methods(outputs, record),
    ]
    subtitle = " · ".join(filter(None, ["Sensitivity analysis", record.get("finished", "")[:10]]))
    return write_page(Page(record["title"], blocks, subtitle), folder)


def write_latex(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """NAME.tex beside each NAME.csv that the page shows, with a table for each output."""
    texts = {"sensitivity_inputs": [latex_table(inputs_table(tables["sensitivity_inputs"]))]}
    for indices in indices_by_output(summary, tables):
        for name, table in shown_tables(indices).items():
            texts.setdefault(name, []).append(latex_table(table))
    for name, parts in texts.items():
        (folder / f"{name}.tex").write_text("\n".join(parts), encoding="utf-8")


def brief_blocks(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[Block]:
    """For a terminal: each output's finding, its measures side by side, and the warnings."""
    blocks: list[Block] = []
    for indices in indices_by_output(summary, tables):
        finding = " ".join(filter(None, [drivers(indices), spread(indices, _over(tables))]))
        blocks += [Heading(indices.label), Paragraph(finding), *_side_by_side(indices)]
    return [*blocks, *(Paragraph(warning_line(w)) for w in summary["warnings"])]


def _over(tables: Mapping[str, pd.DataFrame]) -> str:
    return "priors" if (tables["sensitivity_inputs"]["source"] == "prior").all() else "ranges"


def _side_by_side(indices: Indices) -> list[Block]:
    measures = [("sobol", "ST", "Sobol total"), ("sobol", "S1", "Sobol alone")] if indices.has_sobol else []
    measures += [("morris", "mu_star", "Morris mu*"), ("constrained", "shapley", "Shapley")]
    measures += [("prcc", "prcc", "PRCC"), ("local", "index", "Local")]
    columns = {
        header: indices.ranked(table, column).set_index("parameter")[column]
        for table, column, header in measures
        if table in indices.tables
    }
    if not columns or indices.facts["constant"]:
        return []
    frame = pd.concat(columns, axis=1).rename_axis("Parameter").reset_index()
    caption = f"The first {_MOST_IN_A_TERMINAL} of {len(frame)}." if len(frame) > _MOST_IN_A_TERMINAL else ""
    formats = {header: "{:z.3f}".format for header in columns if header != "Morris mu*"}
    return [Table(frame.head(_MOST_IN_A_TERMINAL), caption, formats)]


def _overview(outputs: list[Indices]) -> list[Block]:
    totals = {
        each.name: each.tables["sobol"].set_index("parameter")["ST"] for each in outputs if each.has_sobol
    }
    if len(totals) < 2:
        return []
    frame = pd.DataFrame(totals).rename(columns={each.name: each.label for each in outputs})
    frame = frame.loc[frame.max(axis=1).sort_values(ascending=False, kind="stable").index]
    caption = "Total Sobol indices: the share of each output's variance that each input has a part in."
    return [heat_map(frame.T, "sensitivity-overview", "total index", caption)]


def _methods(outputs: list[Indices], record: Mapping[str, Any]) -> list[Block]:
    used = {table for indices in outputs for table in indices.tables}
    tolerance = outputs[0].facts["tolerance"]
    methods = {
        "local": "Local indices are (∂Y/∂p)(p/Y) at the central values: exact for an R₀ with a formula, and "
        "otherwise by fourth-order differences.",
        "prcc": "Partial rank correlations (Marino and others 2008) come from 16 independent Latin "
        "hypercubes, whose spread gives the intervals. The p-values are from Student's t.",
        "sobol": "Sobol indices use the design and estimators of Saltelli and others (2010), on 16 "
        "independently scrambled Sobol sequences, with jackknife intervals. The sample doubled until the "
        f"intervals were within ±{tolerance:g} twice in a row, or it reached its limit.",
        "morris": "Morris screening used 8 levels, with SALib (Herman and Usher 2017).",
        "constrained": "Given-data indices and Shapley effects (Owen 2014) come from regressions on the "
        "Latin-hypercube sample, checked by cross-validation.",
    }
    versions = dict(record.get("versions", {}))
    release = versions.pop("r0-workbench", "")
    software = ", ".join(
        f"{name} {versions[name]}" for name in ("python", "numpy", "scipy") if name in versions
    )
    return [
        Heading("Methods"),
        Items([text for table, text in methods.items() if {table, f"time_{table}"} & used]),
        Paragraph(
            (
                f"The analysis used r0-workbench {release} with seed {record['seed']}, and {software}. "
                "To repeat it, run ",
                Code(record.get("command", "")),
                " in this folder.",
            )
        ),
    ]
