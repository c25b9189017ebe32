"""Simulation-based calibration of a study on its own design."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from workbench import bundled
from workbench.calibration.optimum import find_optimum
from workbench.checks.calibration import calibration_findings
from workbench.checks.replicates import Design, design_rows, replicate
from workbench.errors import InputError, quoted
from workbench.findings import Caution, Findings
from workbench.posterior.draws import Draws
from workbench.runs.files import summary_of, write_findings
from workbench.runs.folders import choose_folder, default_name, new_folder
from workbench.runs.inputs import Inputs
from workbench.runs.record import write_record
from workbench.runs.region import Help, sample_posterior
from workbench.runs.workers import workers
from workbench.study.file import load_study, read_data
from workbench.study.problem import Problem
from workbench.study.structure import Study
from workbench.tables.dataset import Dataset, find_regions
from workbench.work import check_seed, generator, silent

_FEWEST, _MOST = 10, 10_000


@dataclass(frozen=True, repr=False)
class Validation:
    """`summary` is summary.json, and `tables["replicates"]` has a row a replicate. It prints the answer."""

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        from workbench.report.pages.validation_page import validation_text

        return validation_text(self.summary)


def validate(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    data: str | os.PathLike[str] | pd.DataFrame | None = None,
    region: str | None = None,
    replicates: int = 200,
    truth: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Validation:
    """Draw from the priors, simulate the study's rows, refit, and see whether the truth is recovered.

    `truth` is another study to simulate from, which shows what a wrong likelihood, prior or model would do.
    """
    if not _FEWEST <= replicates <= _MOST:
        raise InputError(f"--replicates: expected {_FEWEST} to {_MOST:,}, found {replicates}")
    check_seed(seed)
    fitted, progress = _load(study), progress or silent
    source = Path(data) if isinstance(data, str | os.PathLike) else data
    dataset = read_data(fitted, source)
    name, seed = _one_region(dataset, region), fitted.keys.seed if seed is None else seed
    simulated = fitted if truth is None else _comparable(_load(truth), fitted)
    design = Design(fitted, simulated, design_rows(fitted, dataset, name), seed, _refit)
    inputs = Inputs()
    record = {
        "title": fitted.title,
        "study": inputs.add_study(fitted, seed, dataset, source),
        "truth": None if truth is None else inputs.add_study(simulated, seed),
        "region": name,
        "seed": seed,
    }
    folder = choose_folder(None if out is None else Path(out), default_name(fitted.path, "validate"))
    with workers(jobs, scheduler) as pool, new_folder(folder) as draft:
        done = []
        progress("Replicates", 0, replicates)
        for outcome in pool.many(partial(replicate, design), range(replicates)):
            done.append(outcome)
            progress("Replicates", len(done), replicates)
        findings = calibration_findings(done) | _pooling_note(fitted)
        inputs.write(draft)
        write_findings(findings, draft)
        write_record("validate", record, draft)
        from workbench.report.pages.validation_page import write_validation

        write_validation(draft, draft)
    return Validation(folder.resolve(), summary_of(findings), findings.tables)


def _refit(problem: Problem, seed: int) -> Draws:
    """As a run does it."""
    return sample_posterior(problem, find_optimum(problem, generator(seed, "fit")), seed, Help())


def _load(name: str | os.PathLike[str]) -> Study:
    """The bundled designs go by names such as validation/sitr."""
    text = os.fspath(name).replace("\\", "/")
    designs = {f"validation/{path.stem}": path for path in (bundled.STUDIES / "validation").glob("*.toml")}
    local = text not in designs or Path(f"{text}.toml").is_file()
    return load_study(os.fspath(name) if local else designs[text])


def _one_region(dataset: Dataset, region: str | None) -> str:
    if region is not None:
        return find_regions(dataset, [region])[0]
    first, *others = dataset.regions
    if others:
        raise InputError(
            f"The data have {len(others) + 1} regions, and validation takes one region's design.\n"
            f"Choose it, as in --region {quoted(first)}."
        )
    return first


def _comparable(truth: Study, fitted: Study) -> Study:
    def kinds(study: Study) -> tuple[object, ...]:
        series = {
            name: (o.total, o.likelihood.counts, o.likelihood.trials) for name, o in study.observed.items()
        }
        return study.model.time_unit, series

    if kinds(truth) != kinds(fitted):
        raise InputError(
            f"--truth: {truth.file} must have the time unit of {fitted.file} and observe the same series "
            f"({', '.join(fitted.observed)}), with totals as totals and counts as counts."
        )
    if not (set(truth.priors) & set(fitted.priors) or (truth.model.infected and fitted.model.infected)):
        raise InputError(f"--truth: {truth.file} and {fitted.file} estimate nothing in common")
    return truth


def _pooling_note(study: Study) -> Findings:
    message = (
        "This checks one region fitted by itself, under the priors as written. It does not test the pooling."
    )
    return Findings(warnings=(Caution("pooling_not_validated", message),) if study.pooled else ())
