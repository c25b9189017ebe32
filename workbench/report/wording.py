"""The sentences of a verdict, shared by the report and the terminal. `r0` is that key of summary.json."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from workbench.checks.fixed_values import CHANGE
from workbench.phrases import some
from workbench.report.blocks import Block, Callout
from workbench.report.numbers import alike, number, plus_or_minus, probability

Summary = Mapping[str, Any]

VERDICTS = {"below": "below 1", "above": "above 1", "undecided": "undecided", "withheld": "withheld"}

_WARNINGS = {
    "different_data": "Some runs cannot be ranked together",
    "few_observations": "There are few observations to rank on",
    "loo_unreliable": "The ranking is unreliable",
    "models_disagree": "Runs that predict alike give different answers",
    "scenario_bounded": "A scenario reached a parameter's bound",
    "scenario_tied": "A scenario's change may have been cancelled",
    "alternatives_disagree": "Other assumptions give another answer",
    "backward_bifurcation": "R₀ below 1 may not be enough",
    "constant_output": "An output does not vary",
    "cumulative": "The counts look like a running total",
    "data_encoding": "Check how the file's letters were read",
    "data_missing": "Some cells were read as missing",
    "data_regions": "The tables name different regions",
    "data_remark": "A row carries a remark",
    "data_scale": "Check the scale of the data",
    "data_skipped": "Some rows were skipped",
    "data_total": "A total may be counted twice",
    "dependent_inputs": "The inputs are not independent",
    "disease_free_not_at_rest": "The population changes even without infection",
    "divergences": "Some of the sampler's steps diverged",
    "failed_sets": "Some parameter sets could not be solved",
    "imported_infection": "Infection arrives from outside",
    "miscalibrated": "The stated uncertainty does not hold",
    "negative_state": "A compartment fell below zero",
    "no_r0": "The model has no R₀",
    "no_range": "A parameter has no range to vary over",
    "not_converged": "The sampler did not converge",
    "not_monotone": "A rank correlation may mislead",
    "not_pooled": "Nothing was pooled",
    "optimum_uncertain": "A better fit may exist",
    "origin": "The data start long after t = 0",
    "peak_not_reached": "The peak was not reached",
    "period": "Check the period that each row covers",
    "pooling_conflict": "A region may not be like the others",
    "poor_fit": "The model fits the data poorly",
    "prior_conflict": "The data conflict with the priors",
    "prior_driven": "The answer leans on the priors",
    "prior_scale": "The priors cannot reach the data",
    "projection_failures": "Some projections could not be solved",
    "r0_assumption": "An assumption behind R₀ fails",
    "r0_undefined": "R₀ is undefined for some draws",
    "rate_out_of_range": "A rate leaves its possible range",
    "region_failed": "No result",
    "shapley_imprecise": "The Shapley effects are rough",
    "sobol_not_converged": "The Sobol indices are rough",
    "solver_failures": "The equations could not always be solved",
    "time_unit": "Check the unit of time",
    "time_varying": "The rates vary in time",
    "too_regular": "The data are smoother than chance allows",
    "unidentifiable": "The data cannot pin everything down",
    "unlisted_infected": "A compartment that carries infection is not listed",
    "unmarked_infection": "A route of infection is not marked as new",
    "unstable_disease_free": "The disease-free state is unstable even without infection",
}


def chance(value: float, error: float | None = None, bound: float | None = None) -> str:
    """ "71% (±1%)", or where few draws or none fell on the other side, "under 0.1%" or a wider `bound`."""
    tail = min(value, 1 - value)
    if bound is None and error and tail < 0.001:
        bound = math.ceil(1000 * (tail + 2 * error)) / 1000
    if bound is not None and bound > 0.001:
        return f"under {100 * bound:.3g}%" if value < 0.5 else f"over {100 * (1 - bound):.3g}%"
    shown = probability(value, fine=error is not None and error < 0.005)
    if error is None or not shown[0].isdigit():
        return shown
    decimals = 1 if "." in shown else 0
    return f"{shown} (±{max(100 * error, 10**-decimals):.{decimals}f}%)"


def chance_below_1(r0: Summary) -> str:
    """P(R0 < 1) with its Monte Carlo error, unless the verdict is withheld."""
    if r0["verdict"] == "withheld":
        return "withheld"
    return chance(r0["p_below_1"], r0.get("p_below_1_mcse"), r0.get("p_below_1_bound"))


def r0_numbers(r0: Summary) -> list[str]:
    """The median and the interval's ends. summary.json holds an infinite one as null."""
    values = (r0["median"], *r0["interval"])
    return [
        "unbounded" if v is None else text
        for v, text in zip(values, alike(*values, threshold=1), strict=True)
    ]


def r0_estimate(r0: Summary) -> str:
    """ "0.96 (0.83 to 1.11)", unless the verdict is withheld."""
    return "withheld" if r0["verdict"] == "withheld" else "{} ({} to {})".format(*r0_numbers(r0))


def verdict_lines(r0: Summary) -> list[str]:
    """The answer for a terminal."""
    if r0["verdict"] == "withheld":
        return ["P(R0 < 1): withheld", "The sampler did not converge, so its numbers are not an answer."]
    shown = chance_below_1(r0)
    return [
        f"P(R0 < 1) {'=' if shown[0].isdigit() else 'is'} {shown}   {VERDICTS[r0['verdict']]}",
        "R0 = {}, 95% interval {} to {}; ".format(*r0_numbers(r0))
        + f"before the data, P was {probability(r0['prior_p_below_1'])}",
    ]


def fixed_name(name: str, kind: str) -> str:
    return name if kind == "parameter" else f"initial {name}"


def turning_values(summary: Summary) -> list[str]:
    """The fixed values in which a small error would change one region's verdict."""
    leaning = summary.get("checks", {}).get("leans_on", [])
    return [fixed_name(value["name"], value["kind"]) for value in leaning if value["changes_verdict"]]


def fragility(summary: Summary) -> list[str]:
    """A sentence, if any verdict would not survive a small error in a fixed value."""
    regions = summary.get("regions", {})
    several = len(regions) > 1
    turning = [
        names for one in (regions.values() if several else [summary]) if (names := turning_values(one))
    ]
    if not turning:
        return []
    names = list(dict.fromkeys(name for own in turning for name in own))
    where = f" in {len(turning):,} of {len(regions):,} regions" if several else ""
    which = (
        f"the fixed value of {names[0]}" if len(names) == 1 else f"one of the fixed values {some(names, 6)}"
    )
    return [f"A {CHANGE:.0%} error in {which} could change the verdict{where}."]


def headline(r0: Summary) -> str:
    """The verdict in plain words."""
    return {
        "below": "In this model R₀ is very probably below 1",
        "above": "In this model R₀ is very probably above 1",
        "undecided": "These data do not settle whether R₀ is below 1",
        "withheld": "No verdict: the calculation did not settle",
    }[r0["verdict"]]


def best_fit(found: Summary) -> str:
    """An estimate at the maximum of the likelihood, with its standard error if it has one."""
    value, error = found["estimate"], found.get("standard_error")
    if value is None or not error:
        return number(value)
    return plus_or_minus(value, error)


def warning_title(code: str) -> str:
    return _WARNINGS.get(code, code.replace("_", " ").capitalize().replace("R0", "R₀").replace("r0", "R₀"))


def warning_blocks(warnings: Iterable[Mapping[str, str]]) -> list[Block]:
    """Warnings as summary.json holds them."""
    return [
        Callout(f"Warning: {_uncapitalised(warning_title(w['code']))}", w["message"], "warning")
        for w in warnings
    ]


def _uncapitalised(title: str) -> str:
    return title if title.startswith("R₀") else title[:1].lower() + title[1:]


def shown_name(name: str) -> str:
    return "R₀" if name == "R0" else name
