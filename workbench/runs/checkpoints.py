"""Finished pieces of a run, saved so that an interrupted run can go on with the same numbers."""

import json
import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import InputError
from workbench.findings import Caution, Findings
from workbench.names import file_name
from workbench.runs.files import plain, read_json
from workbench.work import Arrays


@dataclass(frozen=True)
class Shelf:
    """A `work.Memo` on disk. A piece that is damaged is computed again."""

    folder: Path

    def __call__(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        arrays = self.fetch(name)
        return self.keep(name, compute()) if arrays is None else arrays

    def part(self, name: str) -> "Shelf":
        return Shelf(self.folder / file_name(name))

    def fetch(self, name: str) -> Arrays | None:
        try:
            with self._path(name).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                return {key: stored[f"arr_{k}"] for k, key in enumerate(_decode(stored["keys"]))}
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def keep(self, name: str, arrays: Arrays) -> Arrays:
        self.folder.mkdir(parents=True, exist_ok=True)
        scratch = self._path(name).with_suffix(".new")
        with scratch.open("wb") as file:
            # Keys hold users' names, which are not safe as the names of an archive's members.
            np.savez(file, *arrays.values(), keys=_encode(list(arrays)))
        scratch.replace(self._path(name))
        return arrays

    def _path(self, name: str) -> Path:
        return self.folder / f"{file_name(name)}.npz"


def open_shelf(work: Path, identity: dict[str, Any], *, resume: bool) -> Shelf:
    """The checkpoints in a working folder. `identity` is everything that the numbers depend on."""
    folder, identity = work / "saved", plain(identity)
    marker = folder / "identity.json"
    if not marker.exists():
        folder.mkdir(exist_ok=True)
        with marker.with_suffix(".new").open("w", encoding="utf-8") as file:
            json.dump(identity, file)
            file.flush()
            os.fsync(file.fileno())
        marker.with_suffix(".new").replace(marker)
    elif not resume:
        raise InputError(
            f"An unfinished run is in {work}.\n"
            "Add --resume to finish it, or delete that folder to start again."
        )
    elif changed := differences(read_json(marker), identity):
        raise InputError(
            f"Cannot resume, because this has changed since the run began: {', '.join(changed)}.\n"
            f"Undo the change, choose another --out, or delete {work} to start again."
        )
    return Shelf(folder)


def differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The innermost keys whose values differ."""
    changed = []
    for key in before | now:
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += differences(old, new)
        elif old != new:
            changed.append(key)
    return changed


def pack(findings: Findings) -> Arrays:
    tables = {
        name: [[key, column.tolist()] for key, column in t.items()] for name, t in findings.tables.items()
    }
    return {"findings": _encode([findings.summary, tables, [(w.code, w.message) for w in findings.warnings]])}


def unpack(arrays: Arrays) -> Findings:
    summary, tables, warnings = _decode(arrays["findings"])
    frames = {name: pd.DataFrame(dict(columns)) for name, columns in tables.items()}
    return Findings(summary, frames, tuple(Caution(*warning) for warning in warnings))


def _encode(content: Any) -> Any:
    return np.frombuffer(json.dumps(content, default=_built_in).encode("ascii"), dtype=np.uint8)


def _decode(array: Any) -> Any:
    return json.loads(array.tobytes())


def _built_in(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return None if value is pd.NA or value is pd.NaT else str(value)
