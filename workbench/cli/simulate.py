"""`workbench simulate`."""

from pathlib import PurePath
from typing import Annotated

from typer import Option

from workbench.cli.options import ModelName, Out, Settings, settings
from workbench.cli.terminal import say
from workbench.errors import InputError, quoted

Until = Annotated[
    float | None, Option("--until", metavar="TIME", help="The last time. By default, when infection settles.")
]
Points = Annotated[int, Option("--points", metavar="N", help="How many times to write out.")]
Sweep = Annotated[
    list[str] | None,
    Option("--sweep", metavar="NAME=A,B,C", help="A run for each value, or for LOW:HIGH:COUNT. Repeatable."),
]
Over = Annotated[
    list[str] | None,
    Option("--r0", metavar="NAME[=LOW:HIGH]", help="R0 over this parameter. Give two for a map."),
]
Along = Annotated[
    str | None, Option("--bifurcation", metavar="NAME[=LOW:HIGH]", help="Equilibria along this parameter.")
]


def simulate(
    model: ModelName,
    changes: Settings = None,
    until: Until = None,
    points: Points = 501,
    sweep: Sweep = None,
    r0: Over = None,
    bifurcation: Along = None,
    out: Out = None,
) -> None:
    """Solve a model, and draw sweeps, maps of R0 and bifurcation diagrams."""
    from workbench.api.simulate import simulate
    from workbench.runs.folders import choose_folder

    folder = choose_folder(out, f"{PurePath(model).stem}-simulation")
    result = simulate(
        model,
        settings(changes),
        until=until,
        points=points,
        sweep={name: _values(text, f"--sweep {name}") for name, text in settings(sweep, "--sweep").items()},
        r0=_spans(r0 or [], "--r0"),
        bifurcation=_spans([bifurcation] if bifurcation else [], "--bifurcation"),
        out=folder,
    )
    say(f"{result}\n\nReport: {folder / 'report.html'}\nTables: {folder / 'tables'}")


def _values(text: str, where: str) -> list[float]:
    from workbench.analysis.scenarios import MOST_RUNS
    from workbench.model.expressions import number

    if ":" not in text:
        return [number(part, where) for part in text.split(",")]
    parts = [number(part, where) for part in text.split(":")]
    if len(parts) != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= MOST_RUNS):
        raise InputError(
            f"{where}: expected LOW:HIGH:COUNT with a count from 2 to {MOST_RUNS:,}, as in 0.1:0.5:5, "
            f"found {quoted(text)}"
        )
    low, high, count = parts
    return [float(f"{low + (high - low) * k / (count - 1):.14g}") for k in range(int(count))]


def _spans(given: list[str], flag: str) -> dict[str, tuple[float, float] | None]:
    from workbench.model.expressions import number

    spans: dict[str, tuple[float, float] | None] = {}
    for text in given:
        name, equals, ends = (part.strip() for part in text.partition("="))
        if name in spans:
            raise InputError(f"{flag}: {quoted(name)} is given twice")
        if equals and ends.count(":") != 1:
            raise InputError(
                f"{flag}: expected NAME or NAME=LOW:HIGH, as in beta=0.1:2, found {quoted(text)}"
            )
        low, _, high = ends.partition(":")
        spans[name] = (number(low, f"{flag} {name}"), number(high, f"{flag} {name}")) if equals else None
    return spans
