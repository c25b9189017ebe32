"""Each printed figure beside the computed one."""

from dataclasses import dataclass

import numpy as np

from workbench.analysis.settings import with_settings
from workbench.model.file import load_model
from workbench.papers.file import Paper, Printed
from workbench.papers.quantities import Value, computed, evaluated

AGREES, DIFFERS, UNCHECKED, UNPRINTED = "agrees", "differs", "cannot be checked", "not printed"
_SIGNS = {"positive": 1, "negative": -1}


@dataclass(frozen=True)
class Comparison:
    """`printed` is the paper's text, or its formula's value. `matches` has a flag for each number or word."""

    figure: Printed
    printed: Value
    computed: Value
    matches: tuple[bool, ...]

    @property
    def outcome(self) -> str:
        if not self.printed:
            return UNPRINTED
        if self.figure.circular or not self.computed:
            return UNCHECKED
        return AGREES if all(self.matches) else DIFFERS


def comparisons(paper: Paper) -> list[Comparison]:
    original, found = load_model(paper.model), []
    for figure in paper.figures:
        model = with_settings(original, figure.changes)
        printed = evaluated(model, figure.printed_formula) or figure.printed
        ours = computed(model, figure)
        found.append(Comparison(figure, printed, ours, _matches(printed, ours, figure.within)))
    return found


def _matches(printed: Value, ours: Value, within: float | None) -> tuple[bool, ...]:
    if not (printed and ours):
        return ()
    if isinstance(ours, str):
        return (printed == ours,)
    if not isinstance(printed, str):
        return tuple(np.isclose(printed, ours, rtol=1e-9, atol=0).tolist())
    if printed in _SIGNS:
        return (bool(np.sign(ours[0]) == _SIGNS[printed]),)
    # Papers cut digits off as often as they round them, so one unit in the last place is allowed.
    return tuple(
        abs(float(text) - value) < (within or 10.0 ** -len(text.partition(".")[2]))
        for text, value in zip(printed.split(","), ours, strict=True)
    )
