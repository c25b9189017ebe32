import warnings
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from workbench.report import style
from workbench.report.blocks import (
    Callout,
    Code,
    Details,
    Figure,
    Heading,
    Items,
    Link,
    Math,
    Page,
    Paragraph,
    Strong,
    Table,
)
from workbench.report.gaps import ReportGap
from workbench.report.page import write_page
from workbench.report.rendering import render


def figure(name="f", text="x"):
    def draw(canvas):
        axes = canvas.subplots()
        axes.semilogy([1, 1000], label=style.label(f"_{text}", 99))
        axes.set_xlabel(f"{text}\x07")
        style.legend_above(canvas, axes)

    return Figure(name, draw, text, text, (6, 2))


def test_users_text_stays_text_in_every_block(tmp_path, awkward, text_of):
    blocks = [
        Heading(awkward),
        Paragraph((awkward, Strong(awkward), Code(awkward), Link(awkward, awkward), Math(awkward))),
        Callout(awkward, [Items([awkward])]),
        Details(awkward, [Table(pd.DataFrame({awkward: [awkward]}), awkward, sortable=True)], anchor=awkward),
        figure(text=awkward),
    ]
    path = write_page(Page(awkward, blocks, awkward), tmp_path)
    assert "<img src=x" not in path.read_text(encoding="utf-8")
    assert 'onerror="' not in path.read_text(encoding="utf-8")
    assert text_of(path).count(awkward) == 15


def test_a_figure_shows_dollars_and_foreign_letters_without_warnings(awkward):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        svg = ElementTree.fromstring(render(figure(text=awkward)).svg)
    texts = {text.strip() for text in svg.itertext()}
    assert {awkward, f"_{awkward}", "1,000"} <= texts


def test_drawing_is_repeatable_and_neither_reads_nor_changes_the_users_settings():
    first = render(figure())
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(dict.items(matplotlib.rcParams))
        assert render(figure()) == first
        assert dict(dict.items(matplotlib.rcParams)) == before


def test_figures_get_safe_and_distinct_file_names(tmp_path):
    names = ["../up", "con", "fit", "Fit", "fit"]
    blank = [Figure(name, lambda canvas: None, "", "", (1, 1)) for name in names]
    write_page(Page("", blank), tmp_path / "out")
    saved = [path for path in tmp_path.rglob("*") if path.suffix in (".png", ".svg")]
    assert {path.parent for path in saved} == {tmp_path / "out" / "figures"}
    stems = {path.stem.lower() for path in saved}
    assert len(saved) == 10 and len(stems) == 5 and "con" not in stems


def test_a_figure_that_fails_is_owned_up_to_and_costs_nothing_else(tmp_path, text_of):
    blocks = [Figure("broken", lambda canvas: 1 / 0, "", ""), Paragraph("The rest.")]
    with pytest.warns(ReportGap, match="ZeroDivisionError"):
        text = text_of(write_page(Page("", blocks), tmp_path))
    assert "Could not be shown: the figure “broken”" in text and text.endswith("The rest.")
