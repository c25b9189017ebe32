"""What a stage of the work hands on: facts for summary.json, tables, and warnings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. The message says what is off and what to try, in plain words."""

    code: str
    message: str


@dataclass(frozen=True)
class Findings:
    """Plain data, so that a stage can be stored, resumed and reported without running it again.

    `summary` holds top-level keys of summary.json. Each table is saved as tables/NAME.csv, without its index.
    """

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: tuple[Caution, ...] = ()

    def __or__(self, other: Findings) -> Findings:
        return Findings(
            _merged(self.summary, other.summary),
            self.tables | other.tables,
            tuple(dict.fromkeys(self.warnings + other.warnings)),
        )


def _merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    both = dict(first)
    for key, value in second.items():
        nested = isinstance(value, dict) and isinstance(both.get(key), dict)
        both[key] = _merged(both[key], value) if nested else value
    return both


def warning_line(warning: Mapping[str, str]) -> str:
    """A warning, as summary.json holds it, for a terminal."""
    return f"Warning ({warning['code']}): {warning['message']}"
