"""The page of `workbench analyze`, whose words the terminal prints too."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from workbench.analysis.equilibria import Equilibria, Equilibrium
from workbench.analysis.overview import Overview
from workbench.model.next_generation import NextGeneration
from workbench.model.steady import time_note
from workbench.model.symbols import size
from workbench.phrases import counted
from workbench.report.blocks import Block, Callout, Code, Details, Heading, Math, Page, Paragraph, Table, Text
from workbench.report.formulas import as_latex, as_text
from workbench.report.model.model_section import model_section
from workbench.report.numbers import exact, number
from workbench.report.wording import warning_blocks

_LARGEST_FORMULA = 400
_LARGEST_MATRIX = 8
_MOST_LISTED = 25
_STABILITY = {True: "stable", False: "unstable", None: "borderline"}
SEARCH = (
    "Equilibria other than the disease-free one come from a numerical search from many starting points. "
    "Each one shown is checked, but the search is no proof that there are no others, and it does not look "
    "for cycles."
)


def analysis_page(found: Overview, indices: dict[str, float]) -> Page:
    blocks = [*analysis_blocks(found, indices), *_assumption_blocks(found), *model_section(found.model)]
    return Page(found.model.title, blocks, "R₀, equilibria and local sensitivity, at one set of values")


def analysis_blocks(found: Overview, indices: dict[str, float]) -> list[Block]:
    """The results, answer first."""
    warnings = warning_blocks(asdict(warning) for warning in found.warnings if warning.code != "no_r0")
    return [
        _answer(found),
        *warnings,
        *(_r0_blocks(found, found.generation) if found.generation else []),
        *_equilibrium_blocks(found),
        *(_index_blocks(found, indices) if found.influences and found.r0 > 0 else []),
    ]


def index_table(found: Overview, indices: dict[str, float]) -> Table:
    """Every parameter, the most influential first."""
    rows = [
        (
            Math(name),
            found.model.defaults[name],
            indices[name],
            own.lower,
            own.higher,
            " or ".join(map(exact, own.critical)) or "none",
            None if own.formula is None else Math(own.formula),
        )
        for name, own in sorted(found.influences.items(), key=lambda item: -round(abs(indices[item[0]]), 9))
    ]
    columns = ["Parameter", "Value", "Index", "R₀ at −10%", "R₀ at +10%", "R₀ = 1 at", "Formula of the index"]
    return Table(
        pd.DataFrame(rows, columns=columns).dropna(axis="columns", how="all"),
        formats={"Value": exact, "Index": signed} | dict.fromkeys(columns[3:5], lambda r0: number(r0, 5)),
    )


def signed(index: float) -> str:
    return "0" if abs(index) < 1e-10 else f"{index:+.4f}" if abs(index) >= 5e-5 else f"{index:+.1e}"


def _answer(found: Overview) -> Callout:
    if found.generation is None:
        return Callout("No R₀", found.no_r0, "warning" if found.model.infected else "note")
    if math.isnan(found.r0):
        return Callout("R₀ is undefined at these values", "The warnings say why.", "warning")
    if abs(found.r0 - 1) < 1e-12:
        meaning = "On the threshold: R₀ does not say whether a few cases grow or fade."
    elif found.r0 > 1:
        meaning = "Above 1: a few cases grow into an outbreak."
    else:
        meaning = "Below 1: a few cases fade out."
    # Enough figures that a value near the threshold never reads as 1.
    digits = max(6, 2 - math.floor(math.log10(max(abs(found.r0 - 1), 1e-12)))) if found.r0 != 1 else 6
    shown = exact(found.r0) if digits == 6 or digits > 13 else number(found.r0, digits)
    caveat = " Read the warnings before relying on that." if found.warnings else ""
    return Callout(f"R₀ = {shown}", meaning + _per_cycle(found, found.generation) + caveat, "answer")


def _per_cycle(found: Overview, generation: NextGeneration) -> str:
    """Where two kinds of host infect only each other, papers differ by a square in what they call R0."""
    new, out = generation.matrices(found.model.defaults)
    roots = np.linalg.eigvals(new @ np.linalg.pinv(out))
    if found.r0 <= 0 or not np.isclose(roots, -found.r0, rtol=1e-9, atol=0).any():
        return ""
    return (
        " Infection alternates between two kinds of host, and R₀ counts each step. Papers that count the "
        f"round trip give its square, {number(found.r0**2, 4)}."
    )


def _r0_blocks(found: Overview, generation: NextGeneration) -> list[Block]:
    formula, order = generation.formula, ", ".join(generation.infected)
    note = time_note(found.model)
    blocks: list[Block] = [Heading("R₀")]
    if formula is None:
        blocks.append(Paragraph("No closed form was found, so R₀ is computed as a number from F and V."))
    elif size(formula) > _LARGEST_FORMULA:
        blocks.append(
            Paragraph(("The formula is too long to show. It is in the output of ", Code("--json"), "."))
        )
    else:
        copies = [Paragraph(Code(write(("R0", formula)))) for write in (as_text, as_latex)]
        blocks += [Math(("R0", formula)), Details("As text and LaTeX", copies)]
    blocks.append(
        Paragraph(
            f"R₀ is the spectral radius of F times the inverse of V, over {order}. F holds the new "
            f"infections and V the other changes, near the disease-free state. {note}".strip()
        )
    )
    entries = [*generation.F, *generation.V]
    if len(generation.infected) <= _LARGEST_MATRIX and sum(map(size, entries)) <= 3 * _LARGEST_FORMULA:
        blocks += [Math(("F", generation.F)), Math(("V", generation.V))]
        if generation.disease_free.settling:
            blocks.append(Paragraph("A compartment's name there stands for its disease-free value."))
    else:
        blocks.append(
            Paragraph(("They are too large to show, and are in the output of ", Code("--json"), "."))
        )
    return blocks


def _equilibrium_blocks(found: Overview) -> list[Block]:
    states = found.equilibria.states
    blocks: list[Block] = [Heading("Equilibria"), Paragraph(_count(found))]
    if states:
        rows: list[list[Text]] = [
            [Math(name), *(_level(state.state[name]) for state in states)]
            for name in found.model.compartments
        ]
        rows.append(["Stability", *(_STABILITY[state.stable] for state in states)])
        rows.append(["Leading eigenvalue", *map(_leading, states)])
        headers = _headers(states)
        spectra = {h: list(map(_complex, s.eigenvalues)) for h, s in zip(headers, states, strict=True)}
        blocks += [
            Table(pd.DataFrame(rows, columns=["", *headers])),
            Details("All eigenvalues", [Table(pd.DataFrame(spectra))]),
        ]
    return [*blocks, Paragraph(" ".join([*_remarks(found.equilibria), SEARCH]))]


def _count(found: Overview) -> str:
    states = found.equilibria.states
    if not found.model.infected:
        return f"The search found {counted(len(states), 'equilibrium', 'equilibria')}."
    endemic = found.equilibria.endemic
    if not endemic:
        return "No endemic equilibrium was found."
    text = f"The search found {counted(len(endemic), 'endemic equilibrium', 'endemic equilibria')}."
    if all(state.stable is False for state in states):
        text += " No equilibrium is stable, so the model may cycle for ever: simulate it to see."
    return text


def _remarks(found: Equilibria) -> list[str]:
    remarks = [f"{_total(law)} never changes, and keeps its starting value." for law in found.conserved[:4]]
    if any(state.neutral for state in found.states):
        remarks.append(
            "Zero eigenvalues that come from a conserved total, a tally or a line of equilibria are no sign "
            "of instability, and the leading eigenvalue leaves them out."
        )
    if not all(state.isolated for state in found.states):
        remarks.append("A state marked * is one of a continuum; where the model ends depends on its start.")
    if found.partial:
        remarks.append("There are too many combinations of empty compartments to try them all.")
    return remarks


def _total(weights: dict[str, float]) -> str:
    terms = (name if weight == 1 else f"{exact(weight)} {name}" for name, weight in weights.items())
    return " + ".join(terms).replace("+ -", "- ")


def _headers(states: tuple[Equilibrium, ...]) -> list[str]:
    kinds = [state.kind for state in states]
    return [
        kind.capitalize()
        + (f" {kinds[: k + 1].count(kind)}" if kinds.count(kind) > 1 else "")
        + ("" if states[k].isolated else "*")
        for k, kind in enumerate(kinds)
    ]


def _level(value: float) -> str:
    return "a tally" if math.isnan(value) else exact(value)


def _leading(state: Equilibrium) -> str:
    deciding = list(state.eigenvalues)
    for _ in range(state.neutral):
        deciding.remove(0j)
    return _complex(deciding[0]).replace(" + ", " ± ") if deciding else "0"


def _complex(value: complex) -> str:
    turning = f" {'+' if value.imag > 0 else '-'} {number(abs(value.imag), 4)}i" if value.imag else ""
    return number(value.real, 4) + turning


def _index_blocks(found: Overview, indices: dict[str, float]) -> list[Block]:
    table = index_table(found, indices)
    notes = [
        "An index of +1 means that R₀ rises by 1% when the parameter does. Each column changes one parameter "
        'and holds the rest; "none" means that no value within its bounds gives R₀ = 1.'
    ]
    own = found.model.parameters
    if past := [
        n for n, p in own.items() if not all(p.bounds[0] <= f * p.value <= p.bounds[1] for f in (0.9, 1.1))
    ]:
        notes.append(
            f"A change of 10% takes {', '.join(past)} out of bounds, so that cell is only arithmetic."
        )
    blocks: list[Block] = [Heading("Local sensitivity and critical values"), Paragraph(" ".join(notes))]
    if len(table.frame) <= _MOST_LISTED:
        return [*blocks, table]
    caption = f"The {_MOST_LISTED} most influential of {len(table.frame)} parameters."
    return [
        *blocks,
        Table(table.frame[:_MOST_LISTED], caption, table.formats),
        Details("All parameters", [table]),
    ]


def _assumption_blocks(found: Overview) -> list[Block]:
    if not found.assumptions:
        return []
    rows = [(each.statement, "broken" if each.breach else "holds") for each in found.assumptions]
    return [
        Heading("Assumptions behind R₀"),
        Table(pd.DataFrame(rows, columns=["Assumption", "At these values"])),
    ]
