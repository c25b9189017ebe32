"""`workbench new`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from workbench.cli.options import ModelName, settings
from workbench.cli.terminal import say, say_warnings, wrapped

Table = Annotated[
    Path | None, Option("--data", metavar="FILE", help="Your table. Without it, a model is written.")
]
File = Annotated[Path | None, Option("--out", metavar="FILE", help="By default, study.toml or model.toml.")]
Keys = Annotated[
    list[str] | None,
    Option(
        "--key",
        metavar="NAME=VALUE",
        help="A table key in place of a guess, as in column=Deaths. Repeatable.",
    ),
]


def new(model: ModelName = "sir", data: Table = None, out: File = None, keys: Keys = None) -> None:
    """Write a study for a model and your data, or a model to start from."""
    from workbench.api.new import new

    written = new(model, data, out=out, keys=_typed(settings(keys, "--key")))
    name = f'"{written.path}"' if " " in str(written.path) else written.path
    if data is None:
        say(f"Wrote {name}. Edit it, then try: workbench analyze {name}")
        return
    say(f"Wrote {name}, with these guesses. Correct any that are wrong in the file.")
    for guess in written.guesses:
        say(wrapped(f"  {guess}", "    "))
    say_warnings([asdict(warning) for warning in written.warnings])
    say(f"\nNext: workbench check {name}, then workbench run {name}")


def _typed(given: dict[str, str]) -> dict[str, Any]:
    """Keys from the command line, where `where.Sex=Female` needs no braces or quotes."""
    import tomllib

    keys: dict[str, Any] = {}
    for name, text in given.items():
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text
        table, _, entry = name.partition(".")
        earlier = keys.get(table)
        keys[table] = (earlier if isinstance(earlier, dict) else {}) | {entry: value} if entry else value
    return keys
