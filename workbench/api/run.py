"""The main job, and reopening what it wrote."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from workbench.errors import InputError, quoted
from workbench.runs.folders import choose_folder, default_name, last_folder
from workbench.runs.stored import Run, read_run
from workbench.work import silent

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """A finished run. Printing it gives the answer and its warnings."""

    def __init__(self, stored: Run) -> None:
        self._stored = stored

    @property
    def folder(self) -> Path:
        return self._stored.folder

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._stored.summary

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The CSV files under tables/, by name."""
        return self._stored.tables

    @property
    def posterior(self) -> xr.DataTree | None:
        """The groups of posterior.nc, or None for a run that stopped at the fit."""
        return self._stored.posterior

    def region(self, name: str) -> Result:
        """One region's part of the run."""
        return Result(self._stored.region(name))

    def __repr__(self) -> str:
        from workbench.report.answer import answer_text

        return answer_text(self._stored)


def run(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    data: str | os.PathLike[str] | pd.DataFrame | None = None,
    regions: str | Sequence[str] = (),
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    until: Literal["fit", "sample"] | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Result:
    """Fit a study, sample its posterior, analyse its sensitivity, and write the run folder with its report.

    `study` is a path or a bundled name, and `data` a table in place of its own. `until` stops after that
    stage. `progress` is called with a stage's name, how much of it is done, and how much there is.
    """
    from workbench.report.run.run_report import write_report
    from workbench.runs.pipeline import execute
    from workbench.runs.plan import plan_run

    if until not in (None, "fit", "sample"):
        raise InputError(f'until: expected "fit" or "sample", found {quoted(until)}')
    source = Path(data) if isinstance(data, str | os.PathLike) else data
    chosen = [regions] if isinstance(regions, str) else list(regions)
    plan = plan_run(os.fspath(study), until or "run", source, chosen, seed)
    default = default_name(plan.main.study.path, until or "run")
    folder = (
        Path(out) if out is not None else last_folder(default) if resume else choose_folder(None, default)
    )
    execute(
        plan,
        folder,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress or silent,
        report=lambda draft: write_report(read_run(draft), draft),
    )
    return open_run(folder)


def open_run(folder: str | os.PathLike[str]) -> Result:
    """A run folder's results, with no refitting."""
    return Result(read_run(Path(folder)))
