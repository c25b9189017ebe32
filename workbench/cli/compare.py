"""`workbench compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from workbench.cli.options import Json, Out
from workbench.cli.terminal import say, say_json

Runs = Annotated[list[Path], Argument(metavar="RUN...", help="Folders that `workbench run` wrote.")]


def compare(runs: Runs, out: Out = None, json: Json = False) -> None:
    """Put runs side by side, and rank those on the same observations."""
    from workbench.api.compare import compare

    result = compare(runs, out=out)
    if json:
        say_json(result.summary)
    else:
        say(f"{result}\n\n" + (f"Report: {out / 'report.html'}" if out else "For a report, add --out DIR."))
