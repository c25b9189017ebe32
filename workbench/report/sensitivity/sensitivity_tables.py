"""The sensitivity tables as readers see them. Each caption starts with the question that it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from workbench.report.blocks import Strong, Table
from workbench.report.numbers import ABSENT, exact, interval, number, percent

_PREFIX = "sensitivity_"


@dataclass(frozen=True, eq=False)
class Indices:
    """One output's entry in summary.json, and its rows of each table, named without the prefix."""

    name: str
    facts: Mapping[str, Any]
    tables: dict[str, pd.DataFrame]

    @property
    def label(self) -> str:
        return self.name.replace("R0", "R₀") if self.name in ("R0", "log(R0)", "R0 < 1") else self.name

    @property
    def has_sobol(self) -> bool:
        """Whether there are Sobol indices that can be relied on, at least as a ranking."""
        return "sobol" in self.tables and not self.facts.get("heavy_tailed")

    def ranked(self, table: str, column: str) -> pd.DataFrame:
        """Largest in size first."""
        return self.tables[table].sort_values(column, key=abs, ascending=False, kind="stable")


def indices_by_output(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[Indices]:
    own = {
        name.removeprefix(_PREFIX): table
        for name, table in tables.items()
        if name.startswith(_PREFIX) and "output" in table and "region" not in table
    }
    return [
        Indices(name, facts, {key: rows for key, t in own.items() if len(rows := t[t["output"] == name])})
        for name, facts in summary.get("sensitivity", {}).items()
    ]


def shown_tables(indices: Indices) -> dict[str, Table]:
    """Every table of one output that a page or a paper would show, by the name of its CSV file."""
    return {_PREFIX + key: make(indices) for key, make in _TABLES.items() if key in indices.tables}


def inputs_table(inputs: pd.DataFrame) -> Table:
    priors = (inputs["source"] == "prior").all()
    frame = pd.DataFrame({"Parameter": inputs["parameter"], "Meaning": inputs["about"]})
    frame = frame if frame["Meaning"].astype(bool).any() else frame.drop(columns="Meaning")
    if priors:
        frame = frame.assign(Prior=inputs["distribution"], Median=inputs["value"])
        frame["Middle 95%"] = list(map(interval, inputs["low"], inputs["high"]))
        return Table(frame, "The inputs follow these priors, independently.")
    frame = frame.assign(Value=inputs["value"], From=inputs["low"], To=inputs["high"])
    caption = "Each input is uniform over its range in the model file, or else over ±20% within its bounds."
    return Table(frame, caption, dict.fromkeys(("Value", "From", "To"), exact))


def _fixed(value: float) -> str:
    return f"{value:z.3f}"


def _table(
    rows: pd.DataFrame, headers: dict[str, str], question: str, answer: str, show: Callable[..., str] = _fixed
) -> Table:
    frame = pd.DataFrame({"Parameter": rows["parameter"]})
    for column, header in headers.items():
        frame[header] = rows[column]
        if f"{column}_low" in rows:
            ends = zip(rows[f"{column}_low"], rows[f"{column}_high"], strict=True)
            frame[f"{header}, 95% interval"] = [
                ABSENT if pd.isna(low) or low == high else f"{show(low)} to {show(high)}"
                for low, high in ends
            ]
    formats = {header: _FORMATS.get(column, show) for column, header in headers.items()}
    return Table(frame, (Strong(question), f" {answer}"), formats, sortable=True)


_FORMATS: dict[str, Callable[[Any], str]] = {
    "p_value": lambda p: "< 0.001" if p < 0.001 else _fixed(p),
    "monotone": lambda monotone: "yes" if monotone else "no",
    "no_effect": lambda none: "no effect" if none else "",
    "other": str,
    "share_of_range": percent,
}


def _local(indices: Indices) -> Table:
    return _table(
        indices.ranked("local", "index"),
        {"index": "Local index"},
        f"What does a small change in one parameter do to {indices.label}?",
        "The percent change for a 1% rise, with every other parameter at its central value.",
    )


def _prcc(indices: Indices) -> Table:
    return _table(
        indices.ranked("prcc", "prcc"),
        {"prcc": "PRCC", "p_value": "p", "monotone": "Monotone"},
        f"Does {indices.label} rise or fall with each input, and how steadily?",
        f"Partial rank correlations over {indices.facts['prcc_samples']:,} Latin-hypercube samples. "
        "With so many, even a slight trend has a small p.",
    )


def _sobol(indices: Indices) -> Table:
    averaged = " They are averaged over time, weighted by variance." if "curves" in indices.tables else ""
    return _table(
        indices.ranked("sobol", "ST"),
        {"S1": "Alone", "ST": "Total"}
        | ({"no_effect": "Note"} if indices.tables["sobol"].no_effect.any() else {}),
        f"How much of the variance of {indices.label} does each input cause?",
        f"Sobol indices from {indices.facts['sobol_samples']:,} samples: first-order (alone), and total "
        f"(with its interactions).{averaged}",
    )


def _pairs(indices: Indices) -> Table:
    return _table(
        indices.ranked("pairs", "S2").head(10),
        {"other": "With", "S2": "Together"},
        f"Which inputs act together on {indices.label}?",
        "The largest second-order Sobol indices: the share of the variance beyond what each causes alone.",
    )


def _morris(indices: Indices) -> Table:
    return _table(
        indices.ranked("morris", "mu_star"),
        {"mu_star": "μ*", "mu": "μ", "sigma": "σ"},
        f"Which inputs could be fixed without changing {indices.label}?",
        f"Those with a small μ*. Morris effects along {indices.facts['morris_paths']:,} paths, in the "
        "output's units per whole range of the input. A large σ means curvature or interactions.",
        number,
    )


def _dependent(key: str, question: str) -> Callable[[Indices], Table]:
    return lambda indices: _table(
        indices.ranked(key, "shapley"),
        {"S1": "If known", "shapley": "Shapley"},
        question.format(indices.label),
        "“If known” is the share of the variance that learning that one parameter would remove. For "
        "correlated inputs these shares overlap, or leave a gap. Shapley effects add up to 1.",
    )


def _failures(indices: Indices) -> Table:
    return _table(
        indices.tables["failures"].sort_values("share_of_range"),
        {"low": "From", "high": "To", "share_of_range": "Share of its range"},
        f"Where does {indices.label} have no value?",
        "The span of the middle nine tenths of the failed sets. A narrow share points to the cause.",
        lambda value: number(value, 4),
    )


_TABLES: dict[str, Callable[[Indices], Table]] = {
    "posterior": _dependent("posterior", "After the fit, where does the uncertainty in {} come from?"),
    "sobol": _sobol,
    "pairs": _pairs,
    "morris": _morris,
    "constrained": _dependent("constrained", "Among the sets that are left, which inputs drive {}?"),
    "prcc": _prcc,
    "local": _local,
    "failures": _failures,
}
