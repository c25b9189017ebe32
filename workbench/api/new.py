"""Writing a first study for a model and a table, or a model to start from."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from workbench import bundled, tomlfile
from workbench.api.proposal import Entries, Proposal, is_level, propose
from workbench.errors import InputError, quoted, suggest
from workbench.findings import Caution
from workbench.model.file import load_model
from workbench.model.structure import CompartmentModel
from workbench.schema import validate
from workbench.tables.dataset import Dataset, Request, read_dataset
from workbench.tables.header import find_table
from workbench.tables.keys import DataKeys, SeriesKeys
from workbench.tables.quantity import FractionError
from workbench.tables.sources import open_file
from workbench.tables.survey import Survey, survey
from workbench.tables.words import names_a, text_of

_STARTER = """\
# A model to make your own. `workbench analyze FILE` shows its R0 and equilibria, and
# `workbench new FILE --data TABLE` writes a study that fits it to your data.
#
# time_unit     what the rates are per: day, week, month or year
# infected      the compartments whose people carry the infection
# [initial]     every compartment, with its value at t = 0
# [parameters]  a number, or { value, about, bounds }
# [flows]       who moves where, and how fast. Leave out `from` for a birth and `to` for a death.
#               Mark each way of becoming infected with new_infection = true: R0 comes from those.

"""
_COMMENTS = {
    "file": "relative to this file",
    "unit": "what the numbers under time count",
    "region": "each is fitted on its own",
    "censored": "the range that such a cell hides",
    "exposure": "multiplies the model's share of the population",
}


@dataclass(frozen=True)
class NewFile:
    """The file written, what was guessed in writing it, and any doubts about how the table was read."""

    path: Path
    guesses: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()


def new(
    model: str | Path = "sir",
    data: str | Path | None = None,
    *,
    out: str | Path | None = None,
    keys: Mapping[str, Any] | None = None,
) -> NewFile:
    """Writes a study that fits `model` to the table `data`, or with no data, a copy of the model to edit.

    `keys` are table keys of [data] and [observe], such as {"column": "Deaths"}, in place of guesses.
    Nothing is ever overwritten.
    """
    if not isinstance(data, str | os.PathLike | None):
        raise InputError(
            "A study names its table's file, so `new` needs a path. Save a DataFrame first, as in "
            'frame.to_csv("cases.csv", index=False).'
        )
    loaded = load_model(model)
    path = Path(out or ("model.toml" if data is None else "study.toml"))
    if data is None:
        if keys:
            raise InputError("Keys say how to read a table, so they need --data FILE.")
        _write(path, _STARTER + loaded.text)
        return NewFile(path)
    found, dataset, heading = _read(loaded, Path(data), dict(keys or {}))
    cells = [observations["cases"] for observations in dataset.regions.values()]
    proposal = propose(loaded, heading, cells, exposed="exposure" in found.series)
    source = tomlfile.locate(model, bundled.CATALOGUE, "model")
    own = source.stem if source.parent == bundled.CATALOGUE else _relative(source, path)
    head = {
        "format": 1,
        "title": f"{loaded.title or source.stem}, fitted to {Path(data).name}",
        "model": own,
        "seed": 1,
    }
    if source.parent == bundled.CATALOGUE:
        proposal.guesses.insert(0, f"The model is {source.stem}, whose rates are per {loaded.time_unit}.")
    name = "deaths" if names_a("deaths", heading) else "cases"
    _write(path, _study_text(head, {"file": _relative(Path(data), path)} | found.data, name, found, proposal))
    return NewFile(path, (*found.guesses, *proposal.guesses), dataset.warnings)


def _read(model: CompartmentModel, file: Path, keys: dict[str, Any]) -> tuple[Survey, Dataset, str]:
    known = [key for key in {**DataKeys.model_fields, **SeriesKeys.model_fields} if key != "file"]
    for key in keys:
        if key not in known:
            raise InputError(f"--key: unknown key {quoted(key)}\n{suggest(key, known)}")
    data = {key: value for key, value in keys.items() if key in DataKeys.model_fields}
    series = {key: value for key, value in keys.items() if key not in data}
    given, column = validate(DataKeys, data, "--key"), validate(SeriesKeys, series, "--key").column
    grids = open_file(file, given.sheet, given.encoding)
    try:
        table = find_table(grids, [*given.time, *given.where, *column], given.header)
        found = survey(table, data, series)
        own = validate(SeriesKeys, found.series, "--key")
        heading = " ".join(own.column)

        def read(*, counts: bool) -> Dataset:
            requests = {"cases": Request(own, not is_level(model, heading), counts, False, False)}
            keys = validate(DataKeys, found.data, "--key")
            return read_dataset(
                keys, requests, time_unit=model.time_unit, folder=Path(), file="--key", source=file
            )

        try:
            return found, read(counts=True), heading
        except FractionError:  # rates or estimates
            return found, read(counts=False), heading
        except InputError:
            with suppress(InputError):  # 1.041 may be in doubt only as a count
                return found, read(counts=False), heading
            raise
    except InputError as error:
        raise InputError(f"{error}\nNothing was written. {_as_flags(str(error), known)}") from None


def _as_flags(message: str, known: list[str]) -> str:
    """The keys that a message offers for a study file, as they are typed before there is one."""
    offered = re.findall(r'(\w+) = (?:\{ "([^"]*)" = )?"([^"]*)"', message.partition("\n")[2])
    pairs = [f"{key}{'.' * bool(entry)}{entry}={value}" for key, entry, value in offered if key in known]
    flags = [f"--key {pair}" if re.fullmatch(r"[\w.=-]+", pair) else f'--key "{pair}"' for pair in pairs]
    if not flags:
        return "Give a key to `workbench new` as in --key column=Cases or --key where.Sex=Female."
    return f"Repeat the command with the key added, as in {' or '.join(flags)}"


def _relative(path: Path, study: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), study.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _study_text(
    head: dict[str, Any], data: dict[str, Any], name: str, found: Survey, proposal: Proposal
) -> str:
    def commented(keys: dict[str, Any]) -> Entries:
        return {key: (value, _COMMENTS.get(key, "")) for key, value in keys.items()}

    lines = [
        "# Written by `workbench new`. Check these guesses before you trust a result:",
        *(f"#   {_printable(guess)}" for guess in (*found.guesses, *proposal.guesses)),
        "# `workbench check FILE` shows how the table is read, and `workbench run FILE` fits it.",
        "",
        *_lines(commented(head)),
    ]
    for title, entries in (
        (
            "[parameters]  # a number fixes one, and a prior estimates it. The rest keep the model's values",
            proposal.parameters,
        ),
        ("[initial]  # the model's disease-free state, with a share infected", proposal.initial),
        ("[data]", commented(data)),
        (f"[observe.{name}]", commented(found.series) | proposal.observe),
    ):
        lines += ["", title, *_lines(entries)] if entries else []
    return "\n".join(lines) + "\n"


def _lines(entries: Entries) -> list[str]:
    return [
        f"{tomlkit.key(key).as_string()} = {_toml(value)}" + f"  # {_printable(comment)}" * bool(comment)
        for key, (value, comment) in entries.items()
    ]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines({key: (part, '') for key, part in value.items()}))} }}"
    return str(tomlkit.item(value).as_string())


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text_of(text)))


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", errors="replace") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(
            f"{path} already exists, and is never overwritten. Choose another name with --out."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
