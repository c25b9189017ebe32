"""Rebuilding a folder's report from what the folder holds."""

import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

from workbench.errors import InputError, WorkbenchError, quoted
from workbench.report.gaps import ReportGap
from workbench.report.pages.compare_page import write_compare_report
from workbench.report.pages.validation_page import write_validation
from workbench.report.run.run_report import write_report
from workbench.report.sensitivity.sensitivity_page import write_sensitivity_report
from workbench.runs.stored import read_record, read_run

WRITERS: dict[str, Callable[[Path, Path], object]] = {
    "run": lambda folder, draft: write_report(read_run(folder), draft),
    "compare": write_compare_report,
    "sensitivity": write_sensitivity_report,
    "validate": write_validation,
}
"""By the `kind` in run.json: what reads the first folder and writes its page and figures into the second."""


def rebuild_report(folder: str | os.PathLike[str]) -> Path:
    """Write a folder's report.html and figures again, with no refitting, and give the report's path."""
    folder = Path(folder)
    kind = str(read_record(folder).get("kind"))
    if kind not in WRITERS:
        raise InputError(
            f"{folder}: the report of a folder of kind {quoted(kind)} cannot be rebuilt.\n"
            "Repeat the command that wrote it."
        )
    try:
        # The old files stay as they are until every new one is whole.
        with tempfile.TemporaryDirectory(prefix=".report-", dir=folder) as name, warnings.catch_warnings():
            warnings.simplefilter("error", ReportGap)
            draft = Path(name)
            WRITERS[kind](folder, draft)
            written = [path for path in draft.rglob("*") if path.is_file()]
            for path in sorted(written, key=lambda path: path.suffix == ".html"):
                target = folder / path.relative_to(draft)
                target.parent.mkdir(exist_ok=True)
                path.replace(target)
    except ReportGap as error:
        raise WorkbenchError(
            f"{folder}: the report was not rebuilt, and the old one is untouched. {error}\n"
            "The folder's files may have been changed since the run wrote them."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: the report cannot be written there ({error.strerror}).") from None
    return folder / "report.html"
