import itertools

import numpy as np
import pytest

from workbench.model.file import load_model, model_from_text
from workbench.report.blocks import Page
from workbench.report.model import flow_diagram
from workbench.report.model.flow_grid import grid
from workbench.report.model.model_section import model_section
from workbench.report.page import write_page

CATALOGUE = ["sir", "seir", "sitr", "siptr", "siuc", "svictr", "ssirc"]
VECTOR = """
time_unit = "day"
infected = ["I_h", "I_v"]
initial = { S_h = 1, I_h = 0.1, S_v = 1, I_v = 0.1 }
parameters = { a = 0.3, g = 0.1, m = 0.1 }
disease_free = { S_h = 1, S_v = 1 }
[equations]
S_h = "g*I_h - a*S_h*I_v"
I_h = "a*S_h*I_v - g*I_h"
S_v = "m - a*S_v*I_h - m*S_v"
I_v = "a*S_v*I_h - m*I_v"
[new_infections]
I_h = "a*S_h*I_v"
I_v = "a*S_v*I_h"
"""


def overlap(offset, size):
    return (np.abs(offset.real) < size.real / 2) & (np.abs(offset.imag) < size.imag / 2)


@pytest.mark.parametrize("name", CATALOGUE)
def test_no_arrow_box_or_label_of_a_catalogue_model_covers_another(name):
    model = load_model(name)
    _, box, centres, lines, _, labels = flow_diagram.flow_diagram(model).draw.args
    assert {(f.source, f.target) for f in lines} == {(f.source, f.target) for f in model.flows.values()}
    boxes = [(centre, box) for centre in centres] + [
        (at, label.size) for at, label in labels if at not in centres
    ]
    assert len(boxes) == len(model.compartments) + len(lines)
    ink = np.concatenate(list(lines.values()))
    assert not any(overlap(ink - centre, size).any() for centre, size in boxes)
    assert not any(overlap(a - b, one + other) for (a, one), (b, other) in itertools.combinations(boxes, 2))


def test_age_groups_form_a_row_each():
    names = [f"{stage}{age}" for stage in "SIR" for age in range(10)]
    infections = [(f"S{age}", f"I{age}") for age in range(10)]
    links = infections + [(f"I{age}", f"R{age}") for age in range(10)]
    links += [(f"{stage}{age}", f"{stage}{age + 1}") for stage in "SIR" for age in range(9)]
    assert grid(names, links, infections) == {name: ("SIR".index(name[0]), int(name[1])) for name in names}


def test_a_long_chain_folds_with_each_stage_next_to_the_last():
    names = [f"E{k}" for k in range(30)]
    cells = grid(names, list(itertools.pairwise(names)), [])
    assert len(set(cells.values())) == 30 and max(column for column, _ in cells.values()) < 6
    assert all(abs(x - u) + abs(y - v) == 1 for (x, y), (u, v) in itertools.pairwise(cells.values()))


def test_a_vector_borne_model_given_as_equations_shows_who_infects_whom(tmp_path, text_of):
    text = text_of(write_page(Page("", model_section(model_from_text(VECTOR, "m.toml"))), tmp_path))
    assert "A dotted line shows who infects" in text and "The formula for R₀" in text


@pytest.mark.parametrize(
    "name", ["X", "_x", "接种", "ä_ö", "β_γδ", "x²", "a_very_long_name_for_one_compartment"]
)
def test_any_name_can_be_drawn(name, tmp_path):
    text = f'time_unit = "day"\n[initial]\n"{name}" = 1\n[equations]\n"{name}" = "-abs({name})*step(t - 1)"'
    write_page(Page("", model_section(model_from_text(text, "m.toml"))), tmp_path)
    assert (tmp_path / "figures" / "flow-diagram.png").stat().st_size > 500
