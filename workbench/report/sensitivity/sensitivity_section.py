"""What the sensitivity indices say, output by output, and the section that they make in a run's report."""

import re

import pandas as pd

from workbench.phrases import listed
from workbench.report.blocks import Block, Code, Details, Heading, Paragraph
from workbench.report.numbers import estimate, percent, probability
from workbench.report.sensitivity import sensitivity_figures as figures
from workbench.report.sensitivity.sensitivity_tables import (
    Indices,
    indices_by_output,
    inputs_table,
    shown_tables,
)
from workbench.runs.stored import Run

_NAMED = 4
_WORTH_NAMING = 0.05
_RANKINGS = (
    ("morris", "mu_star", "Morris screening"),
    ("prcc", "prcc", "PRCC"),
    ("time_prcc", "prcc", "PRCC"),
)


def sensitivity_section(run: Run) -> list[Block]:
    if "sensitivity_inputs" not in run.tables:
        return []
    blocks: list[Block] = [
        Heading("Sensitivity"),
        Paragraph(
            "Which parameters matter? The local, PRCC and Sobol indices describe the model over the "
            "priors, before any data. A fit leaves the parameters correlated, and those indices no longer "
            "apply: Shapley effects then say where the uncertainty that remains comes from."
        ),
    ]
    for indices in indices_by_output(run.summary, run.tables):
        blocks += output_blocks(indices, "priors", run.study.model.time_unit, full=False)
    return [*blocks, Details("The priors that were varied", [inputs_table(run.tables["sensitivity_inputs"])])]


def output_blocks(indices: Indices, over: str, time_unit: str, *, full: bool) -> list[Block]:
    """`over` is "priors" or "ranges". Without `full`, tables are folded and supporting figures left out."""
    tables, stem = (
        indices.tables,
        "-".join(["sensitivity", *re.findall(r"[a-z0-9]+", indices.name.lower())])[:44],
    )
    definition = indices.facts.get("definition", indices.name)
    blocks: list[Block] = [Heading(indices.label, 2 if full else 3)]
    defined = (Code(definition), ". ") if definition != indices.name else ()
    blocks.append(Paragraph((*defined, " ".join(filter(None, [spread(indices, over), drivers(indices)])))))
    kinds: list[str] = [kind for kind in ("local", "prcc", "morris") if kind in tables]
    kinds += ["sobol"] if indices.has_sobol else ["constrained"] if "constrained" in tables else []
    if kinds and not indices.facts.get("constant"):
        blocks.append(figures.tornado(indices, stem, kinds))
    if "curves" in tables:
        blocks.append(figures.through_time(indices, f"{stem}-time", time_unit))
    if "pairs" in tables and indices.has_sobol:
        blocks.append(_pair_map(indices, f"{stem}-pairs"))
    if "posterior" in tables:
        lead = _shares(indices.ranked("posterior", "shapley"), "shapley")
        blocks.append(
            Paragraph(f"After the fit, the uncertainty that is left in {indices.label} comes from {lead}.")
        )
        if (tables["posterior"]["shapley"] > 0).sum() > 1:
            blocks.append(figures.tornado(indices, f"{stem}-after-fit", ["posterior"]))
    shown: list[Block] = list(shown_tables(indices).values())
    if not full:
        return [*blocks, *([Details(f"The indices of {indices.label} as tables", shown)] if shown else [])]
    return [*blocks, *shown, *_supporting(indices, stem)]


def spread(indices: Indices, over: str) -> str:
    """How far the output ranges, in a sentence or two."""
    facts, name = indices.facts, indices.label
    meaning = (
        "That is a share of the ranges, not a probability."
        if over == "ranges"
        else "That is before any data."
    )
    if facts.get("constant"):
        return ""
    if "share" in facts:
        return f"{name} holds in {probability(facts['share'])} of the {over}. {meaning}"
    if "median" not in facts:
        return ""
    middle = estimate(facts["median"], *facts["interval"], threshold=1 if indices.name == "R0" else None)
    text = f"Over the {over}, the median and middle 95% of {name} are {middle}."
    if over == "ranges" and "share_below_1" in facts:
        text += f" It is below 1 in {probability(facts['share_below_1'])} of the ranges. {meaning}"
    return text


def drivers(indices: Indices) -> str:
    """Which inputs matter, in a sentence or two."""
    name, tables = indices.label, indices.tables
    if indices.facts.get("constant"):
        if "share" in indices.facts:
            return f"{name} is {'true' if indices.facts['share'] else 'false'} for every parameter set tried."
        return f"{name} is constant here, so no input moves it."
    if indices.has_sobol:
        rows = indices.ranked("sobol", "ST")
        rough = "" if indices.facts["converged"] else " These shares are rough: see the warnings."
        overlap = " The shares overlap where inputs act together." if rows["ST"].sum() > 1.05 else ""
        idle = rows["parameter"][rows["no_effect"].astype(bool)].tolist()
        none = f" No effect was found of {_first(idle, 8, 'or')}." if idle else ""
        return f"{name} depends most on {_shares(rows, 'ST', ' of its variance')}.{overlap}{rough}{none}"
    for table, column, measure in _RANKINGS:
        if table in tables and (rows := indices.ranked(table, column))[column].abs().max() > 0:
            leading = rows["parameter"][rows[column].abs() > 0.2 * rows[column].abs().max()].unique().tolist()
            caveat = "" if "morris" in tables else " It has no reliable Sobol indices: see the warnings."
            return f"By {measure}, {name} depends most on {_first(leading[:_NAMED], _NAMED)}.{caveat}"
    return f"{name} has no ranking of its inputs: see the warnings."


def _shares(rows: pd.DataFrame, column: str, unit: str = "") -> str:
    named = rows.head(max(1, int((rows[column] >= _WORTH_NAMING).sum())))
    pairs = enumerate(zip(named["parameter"], named[column], strict=True))
    return _first([f"{name} ({percent(share)}{'' if k else unit})" for k, (name, share) in pairs], 5)


def _first(names: list[str], most: int, last: str = "and") -> str:
    names = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} others"]
    return listed(names, last)


def _pair_map(indices: Indices, name: str) -> Block:
    pairs = indices.tables["pairs"]
    order = [
        n for n in indices.ranked("sobol", "ST")["parameter"] if n in {*pairs["parameter"], *pairs["other"]}
    ]
    values = pd.DataFrame(index=order[1:8], columns=order[:-1][:7], dtype=float)
    for first, second, share in pairs[["parameter", "other", "S2"]].itertuples(index=False):
        column, row = sorted((first, second), key=order.index)
        if row in values.index:
            values.loc[row, column] = share
    caption = f"The share of the variance of {indices.label} that each pair causes only together."
    return figures.heat_map(values, name, "second-order index", caption)


def _supporting(indices: Indices, stem: str) -> list[Block]:
    blocks: list[Block] = []
    if "sample" in indices.tables and indices.facts["kind"] != "event":
        rows = indices.ranked("prcc", "prcc").sort_values("monotone", kind="stable")
        leading = rows["parameter"][rows["prcc_low"] != rows["prcc_high"]].tolist() or [
            rows["parameter"].iloc[0]
        ]
        blocks.append(figures.scatter(indices, f"{stem}-scatter", leading))
    if "convergence" in indices.tables:
        blocks.append(figures.convergence(indices, f"{stem}-convergence"))
    return blocks
