"""The model, for any page: its flow diagram, equations, R0 and parameters."""

import pandas as pd
import sympy as sp

from workbench.errors import InputError
from workbench.model.next_generation import next_generation
from workbench.model.steady import time_note
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import TIME, Expr, size, symbol
from workbench.phrases import counted
from workbench.report.blocks import Block, Details, Heading, Math, Paragraph, Table, Text
from workbench.report.model.flow_diagram import flow_diagram
from workbench.report.numbers import exact

_MOST_UNFOLDED = 12
_LARGEST_FORMULA = 400
_MOST_DRAWN = 60


def model_section(model: CompartmentModel, values: dict[str, Text] | None = None) -> list[Block]:
    """`values` says what stands in the table for a parameter that does not keep the model's value."""
    count = len(model.compartments)
    source = f" Source: {model.source.rstrip('.')}." if model.source else ""
    title = f"{model.title.rstrip('.')}. " if model.title else ""
    diagram = [flow_diagram(model)] if count <= _MOST_DRAWN else []
    equations = equation_blocks(model)
    return [
        Heading("The model"),
        Paragraph(
            f"{title}It has {counted(count, 'compartment')}, and counts time in {model.time_unit}s.{source}"
        ),
        *diagram,
        Heading("Equations", 3),
        *(equations if count <= _MOST_UNFOLDED else [Details(f"Show the {count} equations", equations)]),
        *r0_blocks(model),
        Heading("Parameters and starting values", 3),
        *([parameter_table(model, values or {})] if model.constants else []),
        Paragraph(("At the start: ", *_listed(model.initial, model))),
    ]


def equation_blocks(model: CompartmentModel) -> list[Block]:
    """The equations as their author wrote them."""
    blocks: list[Block] = [
        Math((sp.Derivative(symbol(name), TIME), derivative), model.compartments)
        for name, derivative in model.written.derivatives.items()
    ]
    if model.written.definitions:
        blocks.append(Paragraph("where"))
        blocks += [Math(sides, model.compartments) for sides in model.written.definitions.items()]
    return blocks


def r0_blocks(model: CompartmentModel) -> list[Block]:
    """R0's formula, or why none is shown."""
    if not model.infected:
        return [Paragraph("The model names no infected compartments, so it has no R₀.")]
    heading = Heading("The formula for R₀", 3)
    try:
        generation = next_generation(model)
    except InputError as error:
        return [heading, Paragraph(str(error))]
    formula = generation.formula
    method = (
        "R₀ is the spectral radius of the next-generation matrix at the disease-free state, with "
        f"{', '.join(generation.infected)} counted as infected."
    )
    blocks: list[Block]
    if formula is None:
        blocks = [
            Paragraph(
                f"{method} No closed form was found, so it is computed numerically for each set of "
                "parameters."
            )
        ]
    elif size(formula) > _LARGEST_FORMULA:
        blocks = [Paragraph(f"{method} Its formula is too long to be of use on a page.")]
    else:
        blocks = [Paragraph(method), Math(("R0", formula))]
    return [heading, *blocks, *([Paragraph(note)] if (note := time_note(model)) else [])]


def parameter_table(model: CompartmentModel, values: dict[str, Text]) -> Table:
    rows: list[tuple[Text, ...]] = [
        (Math(name), name, parameter.about, values.get(name, exact(parameter.value)))
        for name, parameter in model.parameters.items()
    ]
    rows += [(Math(name), name, tied.about, Math(tied.expression)) for name, tied in model.derived.items()]
    frame = pd.DataFrame(rows, columns=["Symbol", "Name", "Meaning", "Value"])
    return Table(frame if frame["Meaning"].any() else frame.drop(columns="Meaning"))


def _listed(expressions: dict[str, Expr], model: CompartmentModel) -> list[str | Math]:
    spans: list[str | Math] = []
    for name, expression in expressions.items():
        value = sp.Float(expression) if expression.is_Rational and not expression.is_Integer else expression
        spans += [", ", Math((name, value), model.compartments)]
    return spans[1:]
