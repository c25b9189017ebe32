"""The `workbench` command. A command's module imports the science only once the command runs."""

import io
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from workbench.cli.analyze import analyze
from workbench.cli.check import check
from workbench.cli.compare import compare
from workbench.cli.listing import listing
from workbench.cli.new import new
from workbench.cli.papers import papers
from workbench.cli.report import report
from workbench.cli.run import fit, run, sample
from workbench.cli.sensitivity import sensitivity
from workbench.cli.simulate import simulate
from workbench.cli.terminal import printable, say
from workbench.cli.validate import validate
from workbench.errors import InputError, WorkbenchError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
COMMANDS: dict[str, Callable[..., None]] = {
    "run": run,
    "fit": fit,
    "sample": sample,
    "sensitivity": sensitivity,
    "compare": compare,
    "list": listing,
    "check": check,
    "analyze": analyze,
    "simulate": simulate,
    "papers": papers,
    "new": new,
    "report": report,
    "validate": validate,
}
for name, command in COMMANDS.items():
    app.command(name)(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"r0-workbench {version('r0-workbench')}")
        raise typer.Exit


@app.callback()
def _workbench(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Fit epidemic models to data, and say how sure you can be that R0 is below 1.

    To see it work: workbench run yogyakarta
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    try:
        app(arguments, prog_name="workbench")
    except InputError as error:
        _stop(str(error), 2)
    except WorkbenchError as error:
        _stop(str(error), 1)
    except (OSError, MemoryError) as error:
        _stop("\n".join([str(error) or "out of memory", *getattr(error, "__notes__", [])]), 1)


def _stop(message: str, code: int) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(code)
