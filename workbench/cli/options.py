"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from workbench.errors import InputError, quoted

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled study's name.")]
ModelName = Annotated[str, Argument(metavar="MODEL", help="A model file, or a catalogue model's name.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="A new folder for the results.")]
Data = Annotated[Path | None, Option("--data", metavar="FILE", help="A table in place of the study's own.")]
Regions = Annotated[
    list[str] | None, Option("--region", metavar="NAME", help="Only this region. Repeatable.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="A seed in place of the study's own.")]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Cores to use. By default, all.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable.")
]


def settings(given: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """NAME=VALUE pairs, with the values still as text."""
    pairs = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag}: expected NAME=VALUE, as in beta=0.3, found {quoted(text)}")
        if name in pairs:
            raise InputError(f"{flag}: {quoted(name)} is given twice")
        pairs[name] = value
    return pairs
