"""Validating a study, and showing how its data were read."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.arrays import Floats
from workbench.findings import Caution, warning_line
from workbench.model.next_generation import next_generation
from workbench.model.steady import time_note
from workbench.pooling.settings import check_pooling
from workbench.posterior.verdict import interval
from workbench.runs.plan import plan_run
from workbench.sensitivity.stage import check_sensitivity
from workbench.study.file import load_study, read_data
from workbench.study.reach import prior_reach
from workbench.study.space import space_of
from workbench.study.structure import Study
from workbench.tables.dataset import Dataset
from workbench.tables.observations import Observations
from workbench.work import generator

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 1000
_COLUMNS = ("start", "end", "low", "high", "exposure")


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """`summary` is what `workbench check --json` prints."""

    summary: dict[str, Any]
    _regions: dict[str, Observations]

    @property
    def observations(self) -> pd.DataFrame:
        """Every cell as it was read. It lies in [low, high], over the model's times from start to end."""
        import pandas as pd

        rows = [
            (region, name, label, *numbers)
            for region, observations in self._regions.items()
            for name, series in observations.items()
            for label, *numbers in zip(series.labels, *(getattr(series, c) for c in _COLUMNS), strict=True)
        ]
        return pd.DataFrame(rows, columns=["region", "series", "time", *_COLUMNS])

    @property
    def lines(self) -> list[str]:
        """The findings for people, without the warnings."""
        facts = self.summary
        lines = [
            facts["title"],
            f"Model: {facts['model']}. Estimated: {', '.join(facts['estimated']) or 'nothing'}.",
        ]
        if prior := facts["prior_r0"]:
            low, high = prior["interval"]
            lines.append(
                f"Before the data, R0 is {prior['median']:.3g} (95% interval {low:.3g} to {high:.3g}) and "
                f"P(R0 < 1) is {prior['p_below_1']:.0%}. {prior['note']}".strip()
            )
        lines += ["", "How the data were read", *(f"  {note}" for note in facts["notes"]), ""]
        for name, cells in facts["observations"].items():
            lines.append(
                f"{name}: {cells['observed']:,} observed, adding up to {cells['total']:,.12g}; "
                f"{cells['censored']:,} censored; {cells['missing']:,} missing"
            )
            lines += [f"  {line}" for line in self._first_cells(name)]
        return lines

    def _first_cells(self, name: str) -> list[str]:
        region, series = next(
            (r, own[name]) for r, own in self._regions.items() if not own[name].missing.all()
        )
        shown = [
            f"{label}: {low:.10g}" if low == high else f"{label}: {low:g} to {high:g}"
            for label, low, high in zip(series.labels, series.low, series.high, strict=True)
            if low <= high
        ]
        shown = shown if len(shown) < 6 else [*shown[:3], "...", shown[-1]]
        return [f"{region}, " * bool(region) + "; ".join(shown)]

    def __repr__(self) -> str:
        warnings = [warning_line(w) for w in self.summary["warnings"]]
        return "\n".join([*self.lines, *warnings])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'


def check(study: str | Path, data: str | Path | pd.DataFrame | None = None) -> Check:
    """Reads a study, its alternatives and its data without fitting. `data` replaces the study's own file.

    Raises an InputError for the first fault.
    """
    loaded = load_study(study)
    for name in loaded.keys.alternatives:
        load_study(name.replace("\\", "/"), loaded.path.parent)
    has_data = bool(loaded.observed or loaded.keys.data) or data is not None
    source = Path(data) if isinstance(data, str | os.PathLike) else data
    dataset: Dataset | None
    if has_data and loaded.priors:  # so that it refuses all that a run would
        dataset = plan_run(study, "run", source, [], None).main.dataset
    else:
        dataset = read_data(loaded, source) if has_data else None
        check_sensitivity(loaded)
        check_pooling(loaded, len(dataset.regions) if dataset else 0)
    regions, warnings = (dataset.regions, list(dataset.warnings)) if dataset else ({}, [])
    draws = None
    if loaded.priors:
        draws = space_of(loaded).draw(generator(loaded.keys.seed, "check"), _DRAWS)
        warnings += prior_reach(loaded, regions, draws)
    elif dataset:
        warnings.append(
            Caution("nothing_estimated", "No parameter has a prior, so there is nothing to fit yet.")
        )
    prior_r0 = _prior_r0(loaded, draws, warnings) if loaded.model.infected else None
    summary = {
        "title": loaded.title,
        "model": loaded.model.title or loaded.model.file,
        "estimated": list(loaded.priors),
        "prior_r0": prior_r0,
        "regions": [region for region in regions if region],
        "observations": {name: _tally(regions, name) for name in loaded.observed},
        "notes": list(dataset.notes) if dataset else ["The study has no data."],
        "warnings": [asdict(warning) for warning in warnings],
    }
    return Check(summary, regions)


def _prior_r0(study: Study, draws: Floats | None, warnings: list[Caution]) -> dict[str, Any] | None:
    values = study.model.defaults if draws is None else space_of(study).values(draws)
    r0 = np.atleast_1d(next_generation(study.model).r0(values))
    defined = r0[np.isfinite(r0)]
    if len(defined) < 0.99 * len(r0):
        message = (
            f"R0 is undefined for {1 - len(defined) / len(r0):.0%} of the values that the priors allow. "
            "Check that every infection can end, and that no rate can be negative."
        )
        warnings.append(Caution("r0_undefined", message))
    if not len(defined):
        return None
    below = float(np.mean(r0 < 1))
    return {
        "median": interval(r0, 0)[0],
        "interval": interval(r0),
        "p_below_1": below,
        "note": time_note(study.model),
    }


def _tally(regions: dict[str, Observations], name: str) -> dict[str, float]:
    own = [observations[name] for observations in regions.values()]
    total = math.fsum(value for series in own for value in series.low[series.observed])
    kinds = ("observed", "censored", "missing")
    counts = {kind: int(sum(getattr(series, kind).sum() for series in own)) for kind in kinds}
    return {**counts, "total": int(total) if total.is_integer() else total}
