"""Findings on disk: strict JSON, and CSV tables that open safely in a spreadsheet and read back unchanged."""

import dataclasses
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import InputError
from workbench.findings import Findings
from workbench.names import as_cell, from_cell

FORMAT = 1
_COLUMNS = "columns.json"
_READERS: dict[str, Callable[[str], Any]] = {
    "text": from_cell,
    "integer": int,
    "number": lambda cell: float(cell or "nan"),
    "flag": lambda cell: {"true": True, "false": False, "": None}[cell.lower()],
}


def plain(value: Any) -> Any:
    """Built-in types only, with None for a number that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary_of(findings: Findings) -> dict[str, Any]:
    """The findings as summary.json holds them."""
    warnings = [dataclasses.asdict(warning) for warning in findings.warnings]
    return dict(plain({"format": FORMAT, **findings.summary, "warnings": warnings}))


def write_findings(findings: Findings, folder: Path) -> None:
    """Writes summary.json and tables/."""
    write_tables(findings.tables, folder / "tables")
    write_json(summary_of(findings), folder / "summary.json")


def write_json(content: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(plain(content), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: missing or damaged ({error})") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: damaged (expected a JSON object)")
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(
            f"{path}: written in format {content['format']}, and this release reads format {FORMAT}.\n"
            "Upgrade r0-workbench to open it."
        )
    return content


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Each table as NAME.csv. Names must be safe as file names: see `names.file_name`."""
    folder.mkdir(parents=True, exist_ok=True)
    kinds = {}
    for name, table in tables.items():
        table = table.infer_objects()
        kinds[name] = [_kind(column) for _, column in table.items()]
        cells = table.rename(columns=lambda header: as_cell(str(header)))
        for k, kind in enumerate(kinds[name]):
            if kind == "text":
                cells.isetitem(k, table.iloc[:, k].map(lambda text: as_cell(str(text)), na_action="ignore"))
        # The byte-order mark is how Excel knows that a CSV file is UTF-8.
        cells.to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    write_json({"tables": kinds}, folder / _COLUMNS)


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """The tables as they were written, except that absent text is an empty string."""
    kinds = read_json(folder / _COLUMNS).get("tables", {})
    return {name: _read_table(folder / f"{Path(name).name}.csv", columns) for name, columns in kinds.items()}


def _kind(column: pd.Series) -> str:
    kind = pd.api.types.infer_dtype(column)
    if kind in ("floating", "integer", "mixed-integer-float"):
        return "integer" if kind == "integer" and column.notna().all() else "number"
    return "flag" if kind == "boolean" else "text"


def _read_table(path: Path, kinds: list[str]) -> pd.DataFrame:
    if not kinds:
        return pd.DataFrame()
    try:
        table = pd.read_csv(path, encoding="utf-8-sig", dtype=str, na_filter=False, skip_blank_lines=False)
        for k, kind in enumerate(kinds):
            table.isetitem(k, table.iloc[:, k].map(_READERS[kind]))
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: missing, or changed since the run wrote it ({error})") from None
    return table.rename(columns=from_cell)
