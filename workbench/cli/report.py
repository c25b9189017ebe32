"""`workbench report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from workbench.cli.terminal import say


def report(folder: Annotated[Path, Argument(metavar="RUN", help="The folder of a finished run.")]) -> None:
    """Rebuild a run's report and figures, with no refitting."""
    from workbench.api.report import rebuild_report

    say(f"Report: {rebuild_report(folder)}")
