"""The files of a study, each opened once however many series it holds."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from workbench.errors import InputError, quoted, suggest
from workbench.tables.grid import Grid
from workbench.tables.header import Table, find_table
from workbench.tables.keys import ColumnKeys
from workbench.tables.sources import open_file, open_frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Shelf:
    """`source` stands in for `main_file`, the file under [data]. `files` records what was opened."""

    study: str
    folder: Path
    main_file: str | None
    source: Path | pd.DataFrame | None
    files: dict[str, Path] = field(default_factory=dict)
    _grids: dict[tuple[str | None, ...], list[Grid]] = field(default_factory=dict)

    def table(self, keys: ColumnKeys, *more_columns: str) -> Table:
        wanted = [*keys.time, *keys.column, *keys.where, *more_columns, *filter(None, [keys.region])]
        opened = keys.file, keys.sheet, keys.encoding
        if opened not in self._grids:
            self._grids[opened] = self._open(
                keys, [*wanted, *(v for kept in keys.where.values() for v in kept)]
            )
        others = {sheet for file, sheet, _ in self._grids if file == keys.file} - {keys.sheet}
        if others and self._grids[opened][0].sheet is None:
            raise InputError(
                f"{self.study}: it reads more than one sheet, but {self._grids[opened][0].name} is a single "
                "table.\nGive the workbook itself, or put all the columns in one table and remove the "
                "sheet keys."
            )
        return find_table(self._grids[opened], wanted, keys.header)

    def _open(self, keys: ColumnKeys, expected: list[str]) -> list[Grid]:
        if self.source is None or keys.file != self.main_file:
            path = self._locate(keys.file)
        elif isinstance(self.source, str | os.PathLike):
            path = Path(self.source)
        else:
            return [open_frame(self.source)]
        self.files[keys.file or path.name] = path
        return open_file(path, keys.sheet, keys.encoding, expected)

    def _locate(self, written: str | None) -> Path:
        if written is None:
            raise InputError(
                f"{self.study}: this study comes without data.\n"
                'Give the file with --data FILE, or add file = "..." under [data].'
            )
        path = self.folder / written.replace("\\", "/")  # a study written on Windows should travel
        try:
            if path.exists():
                return path
            nearby = sorted(other.name for other in path.parent.glob("*") if other.is_file())
        except (OSError, ValueError):
            nearby = []
        if not written.isprintable():
            advice = "In a TOML string, \\t and \\n are not folders: write the path with / instead of \\."
        else:
            advice = f"{suggest(path.name, nearby) if nearby else ''} Paths are relative to the study file."
        raise InputError(f"{self.study}: there is no data file {quoted(written, 200)}.\n{advice.strip()}")
