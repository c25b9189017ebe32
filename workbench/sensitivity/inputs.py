"""What is varied: a study's priors, or for a bare model, a range for each parameter."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from workbench.arrays import Floats
from workbench.errors import InputError, quoted, suggest
from workbench.model.algebra import blocks
from workbench.model.assembly import Changes
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import names_in
from workbench.study.keys import StudyKeys
from workbench.study.priors import parse_prior
from workbench.study.space import Space, space_of
from workbench.study.structure import Study

SPREAD = 0.2
_NEGLIGIBLE_CUT = 0.002


@dataclass(frozen=True)
class Inputs:
    """`from_priors` is false for ranges. `unvaried` are parameters at 0, which ±20% leaves no range."""

    model: CompartmentModel
    space: Space
    from_priors: bool
    unvaried: tuple[str, ...] = ()


def study_inputs(study: Study) -> Inputs:
    """A study with no priors varies the model's parameters, apart from those that it fixes or derives."""
    return Inputs(study.model, space_of(study), True) if study.priors else _over_ranges(study)


def model_inputs(model: CompartmentModel) -> Inputs:
    keys = StudyKeys.model_validate({"model": model.file})
    return _over_ranges(Study(Path(model.file), "", keys, model, Changes(model.file), model, {}, {}))


def _over_ranges(study: Study) -> Inputs:
    priors, unvaried = {}, []
    for name, parameter in study.model.parameters.items():
        if name in study.keys.parameters:
            continue
        reach, (lowest, highest) = SPREAD * abs(parameter.value), parameter.bounds
        usual = max(parameter.value - reach, lowest), min(parameter.value + reach, highest)
        low, high = parameter.range or usual
        if low < high:
            where = f"{study.model.file}, parameters.{name}"
            priors[name] = parse_prior(f"uniform({float(low)!r}, {float(high)!r})", where=where)
        else:
            unvaried.append(name)
    if not priors:
        raise InputError(
            f"{study.file}: no parameter can be varied, as each is fixed or at 0.\n"
            "Give one a range, as in beta = { value = 0, range = [0, 0.5] }, or in a study, a prior."
        )
    return Inputs(study.model, space_of(dataclasses.replace(study, priors=priors)), False, tuple(unvaried))


def check_groups(groups: dict[str, list[str]], names: tuple[str, ...], where: str) -> None:
    seen: set[str] = set()
    for group, members in groups.items():
        if not members or (group in names and group not in members):
            raise InputError(f"{where}.{group}: expected some parameters, under a name that no other has")
        for name in members:
            if name not in names:
                raise InputError(
                    f"{where}.{group}: {quoted(name)} is not a varied parameter.\n{suggest(name, names)}"
                )
            if name in seen:
                raise InputError(f"{where}.{group}: {quoted(name)} is already in a group")
            seen.add(name)


def bound_together(space: Space, sample: Floats) -> list[list[str]]:
    """Inputs that a margin joins, as when two shares must not add up to over 1. They are not independent."""
    cuts = (~(space.margins(space.values(sample)) >= 0)).mean(axis=-1) if space.margin_names else []
    sets = (
        [name for name in space.names if name in names_in(margin)]
        for margin, cut in zip(space.margins.expressions, cuts, strict=True)
        if cut > _NEGLIGIBLE_CUT
    )
    return [names for names in sets if len(names) > 1]


def factors_of(
    names: tuple[str, ...], groups: dict[str, list[str]], bound: list[list[str]]
) -> dict[str, tuple[int, ...]]:
    """What gets a Sobol index, with its inputs' positions: groups, bound sets, and every other input."""
    joined = np.eye(len(names), dtype=bool)
    for members in (*groups.values(), *bound):
        inside = np.isin(names, members)
        joined |= np.outer(inside, inside)
    label = {member: group for group, members in groups.items() for member in members}
    return {
        " + ".join(dict.fromkeys(label.get(names[k], names[k]) for k in block)): tuple(block)
        for block in sorted(sorted(map(int, block)) for block in blocks(joined))
    }
