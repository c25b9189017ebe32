"""Finished runs, side by side."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.api.run import Result
from workbench.api.shown import Shown
from workbench.arrays import Floats
from workbench.decisions.comparison import Candidate, compared
from workbench.decisions.sameness import cells_of
from workbench.errors import InputError
from workbench.findings import Caution, Findings
from workbench.model.structure import DAYS_IN
from workbench.names import variable_name
from workbench.report.answer import only_region
from workbench.report.command_folder import write_folder
from workbench.report.pages.compare_page import compare_blocks, compare_page
from workbench.report.plain_text import plain_text
from workbench.runs.files import summary_of
from workbench.runs.stored import Run, read_run

Folder = str | os.PathLike[str] | Result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """`summary` is what `workbench compare --json` prints. `table` has a line a run and region."""

    summary: dict[str, Any]
    table: pd.DataFrame


def compare(runs: Iterable[Folder] | Folder, *, out: str | Path | None = None) -> Comparison:
    """R0 and P(R0 < 1) of finished runs, with a ranking of those that were fitted to the same observations.

    A single run is compared with its alternatives. With `out`, writes a report there.
    """
    named = _named([runs] if isinstance(runs, str | os.PathLike | Result) else list(runs))
    if any(len(run.regions) > 1 for run in named.values()):
        panels = {region: compared(found) for region, found in _by_region(named).items()}
        findings = Findings({"regions": panels}, warnings=_tally(panels))
    else:
        panels = {"": compared([_candidate(name, run) for name, run in named.items()])}
        warnings = tuple(Caution(**warning) for warning in panels[""]["warnings"])
        findings = Findings(panels[""], warnings=warnings)
    summary, table = summary_of(findings), _table(panels)
    if out is not None:
        findings |= Findings(tables={"comparison": table})
        write_folder(out, "compare", [], {"runs": list(named)}, findings, compare_page(summary))
    return Comparison(plain_text(compare_blocks(summary, brief=True)), summary, table)


def _named(given: list[Folder]) -> dict[str, Run]:
    """Each run by as much of the end of its path as tells it from the others."""
    runs = [read_run(one.folder if isinstance(one, Result) else Path(one)) for one in given]
    if len(runs) == 1:
        runs += runs[0].alternatives.values()
    folders = [run.folder for run in runs]
    if len(runs) < 2:
        raise InputError("compare: expected two or more run folders, or one that has alternatives")
    if twice := [folder for folder in folders if folders.count(folder) > 1]:
        raise InputError(f"{twice[0]}: this run is given twice")

    def name(folder: Path) -> str:
        others, depth = [other.parts for other in folders if other != folder], 1
        while any(parts[-depth:] == folder.parts[-depth:] for parts in others):
            depth += 1
        return "/".join(folder.parts[-depth:])

    return {name(run.folder): run for run in runs}


def _by_region(named: dict[str, Run]) -> dict[str, list[Candidate]]:
    panels: dict[str, list[Candidate]] = {}
    for name, run in named.items():
        for region in run.regions or [""]:
            panels.setdefault(region, []).append(_candidate(name, run.region(region) if region else run))
    return panels


def _candidate(name: str, run: Run) -> Candidate:
    cells = None
    if "posterior" in run.summary:
        if "predictive" not in run.tables:
            raise InputError(f"{run.folder / 'tables' / 'predictive.csv'}: missing")
        continuous = [series for series, how in run.study.observed.items() if not how.likelihood.counts]
        cells = cells_of(run.tables["predictive"], DAYS_IN[run.clock.time_unit], continuous)
    title = run.record["title"] + (f" ({region})" if (region := only_region(run)) else "")
    return Candidate(name, title, run.summary, cells, partial(_log_likelihood, run))


def _log_likelihood(run: Run) -> Floats:
    assert run.posterior is not None
    rows, stored = run.tables["predictive"], run.posterior["log_likelihood"]
    names = [variable_name(name) for name in rows["series"].unique()]
    parts = [stored[name].to_numpy() for name in names if name in stored]
    if sum(part.shape[-1] for part in parts) != len(rows):
        raise InputError(
            f"{run.folder}: posterior.nc and tables/predictive.csv no longer have the same cells"
        )
    return np.concatenate(parts, axis=-1, dtype=float)


def _tally(panels: dict[str, dict[str, Any]]) -> tuple[Caution, ...]:
    """One warning of each kind, with the first region that has it."""
    found: dict[str, dict[str, str]] = {}
    for region, panel in panels.items():
        for warning in panel["warnings"]:
            found.setdefault(warning["code"], {}).setdefault(region, warning["message"])
    return tuple(
        Caution(code, "In {} of {} regions. For {}: {}".format(len(by), len(panels), *next(iter(by.items()))))
        for code, by in found.items()
    )


def _table(panels: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rows = []
    for region, panel in panels.items():
        groups = enumerate(panel["groups"], 1)
        scores = {name: {"group": k, **score} for k, g in groups for name, score in g["ranking"].items()}
        for name, run in panel["runs"].items():
            r0 = run["r0"] or {}
            low, high = r0.get("interval", (None, None))
            rows.append(
                ({"region": region} if len(panels) > 1 else {})
                | {"run": name, "status": run["status"], "r0_median": r0.get("median")}
                | {
                    "r0_low": low,
                    "r0_high": high,
                    "p_below_1": r0.get("p_below_1"),
                    "verdict": r0.get("verdict"),
                }
                | {"warnings": " ".join(dict.fromkeys(warning["code"] for warning in run["warnings"]))}
                | scores.get(name, {})
            )
    return pd.DataFrame(rows)
