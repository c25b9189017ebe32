"""Copies of what went into a result, such that they run as they are wherever the folder is moved."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from workbench.model.structure import CompartmentModel
from workbench.names import file_name
from workbench.study.structure import Study
from workbench.tables.dataset import Dataset
from workbench.tables.sources import with_index_as_columns


@dataclass
class Inputs:
    """Files by name, held in memory so that they are the ones that were read. Each `add_` gives the name."""

    files: dict[str, bytes] = field(default_factory=dict)

    def add_model(self, model: CompartmentModel) -> str:
        return self._add(model.file, model.text.encode("utf-8"))

    def add_study(
        self,
        study: Study,
        seed: int,
        dataset: Dataset | None = None,
        source: Path | pd.DataFrame | None = None,
        alternatives: Sequence[str] = (),
    ) -> str:
        """The study with its comments, pointing at the other copies. `source` stood in for its data file."""
        document: Any = tomlkit.parse(study.text)
        document["model"], document["seed"] = self.add_model(study.model), seed
        if "alternatives" in document:
            document["alternatives"] = list(alternatives)
        if dataset is not None:
            series = list(document["observe"].values())
            exposures = [each["exposure"] for each in series if isinstance(each.get("exposure"), dict)]
            for table in (document["data"], *series, *exposures):
                if table.get("file") in dataset.files:
                    table["file"] = self._add_table(dataset.files[table["file"]])
            if source is not None:
                document["data"]["file"] = self._add_table(source)
        return self._add(study.file, tomlkit.dumps(document).encode("utf-8"))

    def digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}

    def write(self, folder: Path) -> None:
        (folder / "inputs").mkdir()
        for name, content in self.files.items():
            (folder / "inputs" / name).write_bytes(content)

    def _add_table(self, table: Path | pd.DataFrame) -> str:
        if isinstance(table, Path):
            return self._add(table.name, table.read_bytes())
        return self._add("data.csv", with_index_as_columns(table).to_csv(index=False).encode("utf-8"))

    def _add(self, name: str, content: bytes) -> str:
        path = Path(name)
        stem = file_name(path.stem.lower())
        suffix = path.suffix.lower() if path.suffix[1:].isascii() and path.suffix[1:].isalnum() else ""
        while self.files.setdefault(stem + suffix, content) != content:
            stem += "_"
        return stem + suffix
