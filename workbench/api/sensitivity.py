"""Which parameters an output depends on, for a model or a study. It needs no data."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from workbench import bundled, tomlfile
from workbench.api.model import Model, given_model
from workbench.api.shown import Shown
from workbench.errors import InputError, quoted, suggest
from workbench.findings import Findings
from workbench.model.file import catalogue
from workbench.model.steady import time_cautions
from workbench.report.plain_text import plain_text
from workbench.report.sensitivity.sensitivity_page import brief_blocks, write_latex, write_sensitivity_report
from workbench.runs import inputs as copies
from workbench.runs.files import summary_of, write_findings
from workbench.runs.folders import new_folder
from workbench.runs.record import timestamp, write_record
from workbench.runs.workers import workers
from workbench.schema import validate
from workbench.sensitivity.inputs import model_inputs, study_inputs
from workbench.sensitivity.stage import sensitivity_over
from workbench.study.file import bundled_studies, load_study
from workbench.study.sensitivity_keys import SensitivityKeys
from workbench.study.structure import Study
from workbench.work import check_seed, silent


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Shown):
    """`summary` is summary.json, and `tables` the CSV files by name. `folder` is None if none was written."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    folder: Path | None


def analyze_sensitivity(
    model_or_study: str | os.PathLike[str] | Model,
    parameters: Mapping[str, float | str] | None = None,
    *,
    outputs: str | Sequence[str] | Mapping[str, str] | None = None,
    method: Literal["sobol", "morris"] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    second_order: bool | None = None,
    tolerance: float | None = None,
    max_samples: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Sensitivity:
    """Local, PRCC and Sobol or Morris indices, over a study's priors or a model's ranges.

    `outputs` to `max_samples` replace the keys of a study's [sensitivity] table. `parameters` changes a
    model's values, or ties them, as in {"x": "1 - m"}. With `out`, the report and tables are written there.
    """
    subject = model_or_study if isinstance(model_or_study, Model) else os.fspath(model_or_study)
    study = _study(subject) if isinstance(subject, str) else None
    if study and parameters:
        raise InputError(f"--set: {study.file} is a study. Set its values under its own [parameters] table.")
    check_seed(seed)
    seed = seed if seed is not None else study.keys.seed if study else 1
    inputs = study_inputs(study) if study else model_inputs(given_model(subject, parameters))
    options: dict[str, Any] = {
        "outputs": outputs,
        "method": method,
        "groups": groups,
        "second_order": second_order,
    }
    options |= {"tolerance": tolerance, "max_samples": max_samples}
    given = {key: value for key, value in options.items() if value is not None}
    keys = validate(
        SensitivityKeys, (study.keys.sensitivity.model_dump() if study else {}) | given, "Options"
    )
    where = f"{study.file}, sensitivity." if study and not {"outputs", "groups"} & set(given) else ""
    folder, title = None if out is None else Path(out), study.title if study else inputs.model.title
    with ExitStack() as stack:
        draft = stack.enter_context(new_folder(folder)) if folder else None
        with workers(jobs, scheduler) as pool:
            # The engine's own threads use every core, so processes are started only when asked for.
            mapper = pool.many if jobs else pool.few
            findings = sensitivity_over(inputs, keys, where, seed, mapper, progress or silent)
        findings |= Findings(warnings=time_cautions(inputs.model))
        if draft:
            files = copies.Inputs()
            copy = files.add_study(study, seed) if study else files.add_model(inputs.model)
            settings = {key: str(value) for key, value in (parameters or {}).items()}
            record = {"title": title, "input": copy, "study": bool(study), "set": settings, "seed": seed}
            record |= {"settings": keys.model_dump(), "command": _command(copy, seed, settings, keys, given)}
            files.write(draft)
            _write(findings, record, draft)
    summary = summary_of(findings)
    text = f"{title}\n\n{plain_text(brief_blocks(summary, findings.tables))}"
    return Sensitivity(text, summary, findings.tables, folder)


def _study(name: str) -> Study | None:
    """The study of that name or path, or None for a model."""
    tomlfile.refuse_table(name, "model or study")
    try:
        path = tomlfile.locate(name, bundled.CATALOGUE if name in catalogue() else bundled.STUDIES, "study")
    except InputError:
        known = [*catalogue(), *bundled_studies(), *(path.name for path in sorted(Path().glob("*.toml")))]
        raise InputError(
            f"There is no model or study named {quoted(name, 200)}.\n{suggest(name, known)}"
        ) from None
    return load_study(path) if "model" in tomlfile.parse_toml(tomlfile.read_text(path), path.name) else None


def _command(
    copy: str, seed: int, settings: dict[str, str], keys: SensitivityKeys, given: dict[str, Any]
) -> str:
    words = ["workbench", "sensitivity", f"inputs/{copy}", "--seed", str(seed)]
    listed = {
        "--set": [f"{name}={value}" for name, value in settings.items()],
        "--output": [text if name == text else f"{name}={text}" for name, text in keys.outputs.items()],
        "--group": [f"{name}={','.join(members)}" for name, members in keys.groups.items()],
    }
    for flag, values in listed.items():
        if flag == "--set" or f"{flag[2:]}s" in given:
            words += [word for value in values for word in (flag, value)]
    for key in ("method", "tolerance", "max_samples"):
        words += [f"--{key.replace('_', '-')}", str(given[key])] if key in given else []
    words += ["--second-order"] if given.get("second_order") else []
    # Double quotes are the only kind that every shell, Windows' included, understands.
    return " ".join(word if re.fullmatch(r"[\w./=-]+", word) else f'"{word}"' for word in words)


def _write(findings: Findings, record: dict[str, Any], folder: Path) -> None:
    write_record("sensitivity", record | {"finished": timestamp()}, folder)
    write_findings(findings, folder)
    write_latex(findings.summary, findings.tables, folder / "tables")
    write_sensitivity_report(folder, folder)
