"""run.json: which command wrote a folder, from what, and with which software."""

import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from workbench.runs.files import FORMAT, write_json

_PACKAGES = (
    "r0-workbench numpy scipy pandas sympy llvmlite lmfit emcee nutpie SALib arviz-stats xarray matplotlib"
)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES.split():
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def write_record(kind: str, facts: dict[str, Any], folder: Path) -> None:
    write_json({"format": FORMAT, "kind": kind, **facts, "versions": versions()}, folder / "run.json")
