"""The files under studies/papers/, which record what each paper prints."""

from typing import Literal

from pydantic import Field

from workbench import bundled, tomlfile
from workbench.model.keys import Formula, Texts
from workbench.schema import Section, validate

NAMES = ("sitr", "siptr", "siuc", "svictr", "ssirc")

Quantity = Literal[
    "r0",
    "r0_changed",
    "r0_difference",
    "index",
    "index_in_formula",
    "critical",
    "growth",
    "disease_free",
    "disease_free_stability",
    "endemic",
    "endemic_stability",
    "fate",
    "time_of_lowest",
    "time_of_highest",
    "total",
    "formula",
]


class Printed(Section):
    """One figure or statement of a paper. Whether it agrees is never recorded: it is computed."""

    about: str
    changes: dict[str, Formula] = Field(default_factory=dict, alias="set")
    compute: Quantity | None = None
    of: Texts = Field(default_factory=list)
    time: float = 0.0
    against: dict[str, Formula] = Field(default_factory=dict)
    printed: str = ""
    printed_formula: Texts = Field(default_factory=list)
    within: float | None = None
    circular: bool = False
    cause: str = ""
    note: str = ""


class Drawn(Section):
    """A paper's simulation: trajectories up to `until`, or else R0 over the ranges of `r0`."""

    about: str
    changes: dict[str, Formula] = Field(default_factory=dict, alias="set")
    sweep: dict[str, list[float]] = Field(default_factory=dict)
    until: float = 0.0
    r0: dict[str, tuple[float, float]] = Field(default_factory=dict)


class Paper(Section):
    """`own_start`: the paper gives no initial state. `ties` are definitions that it does not keep."""

    model: str
    finding: str
    own_start: bool = False
    ties: dict[str, str] = Field(default_factory=dict)
    figures: list[Printed]
    simulations: list[Drawn]


def load_paper(name: str) -> Paper:
    path = bundled.STUDIES / "papers" / f"{name}.toml"
    return validate(Paper, tomlfile.parse_toml(tomlfile.read_text(path), path.name), path.name)
