"""What a run is to do, with all of its input read and checked before any work starts."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from workbench.decisions.questions import check_questions
from workbench.errors import InputError, quoted
from workbench.model.next_generation import next_generation
from workbench.pooling.settings import check_pooling
from workbench.runs.inputs import Inputs
from workbench.runs.record import versions
from workbench.sensitivity.stage import check_sensitivity
from workbench.study.file import load_study, read_data
from workbench.study.space import space_of
from workbench.study.structure import Study
from workbench.tables.dataset import Dataset, find_regions
from workbench.work import check_seed, generator

Stage = Literal["fit", "sample", "run"]


@dataclass(frozen=True)
class Job:
    """One study's part in a run. `regions` is [""] if the data have none; `copy` is its name in inputs/."""

    study: Study
    dataset: Dataset
    regions: list[str]
    seed: int
    stage: Stage
    copy: str


@dataclass(frozen=True)
class Plan:
    main: Job
    alternatives: dict[str, Job]
    inputs: Inputs

    @property
    def identity(self) -> dict[str, Any]:
        """Everything that the numbers depend on."""
        job = self.main
        settings = {"the command": job.stage, "the regions": job.regions, "the seed": job.seed}
        return settings | {"files": self.inputs.digests(), "versions": versions()}


def plan_run(
    name: str | Path, stage: Stage, source: Path | pd.DataFrame | None, regions: list[str], seed: int | None
) -> Plan:
    """`source`, `regions` and `seed` apply to the alternatives too, where they read the same file."""
    check_seed(seed)
    study, inputs = load_study(name), Inputs()

    def job(one: Study, data: Path | pd.DataFrame | None, alternatives: list[str]) -> Job:
        dataset = read_data(one, data)
        space_of(one).draw(generator(0), 1)
        if one.model.infected:
            next_generation(one.model)
        check_questions(one, dataset)
        check_sensitivity(one)
        chosen = regions and (one is study or "" not in dataset.regions)
        names = find_regions(dataset, regions) if chosen else list(dataset.regions)
        check_pooling(one, len(names), sampled=stage != "fit")
        own_seed = one.keys.seed if seed is None else seed
        return Job(
            one, dataset, names, own_seed, stage, inputs.add_study(one, own_seed, dataset, data, alternatives)
        )

    others: dict[str, Job] = {}
    for path in study.keys.alternatives:
        other = load_study(path.replace("\\", "/"), study.path.parent)
        if other.path == study.path or other.path.stem in others:
            raise InputError(
                f"{study.file}, alternatives: {quoted(path)} repeats the name of another study here"
            )
        others[other.path.stem] = job(other, source if _data_file(other) == _data_file(study) else None, [])
    return Plan(job(study, source, [other.copy for other in others.values()]), others, inputs)


def _data_file(study: Study) -> Path | None:
    file = study.keys.data.file if study.keys.data else None
    return (study.path.parent / file).resolve() if file and "\0" not in file else None
