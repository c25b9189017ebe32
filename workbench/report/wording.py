"""The sentences of a verdict, shared by the report and the terminal. `r0` is that key of summary.json."""

from collections.abc import Iterable, Mapping
from typing import Any

from workbench.report.blocks import Block, Callout
from workbench.report.numbers import alike, number, plus_or_minus, probability

Summary = Mapping[str, Any]

VERDICTS = {"below": "below 1", "above": "above 1", "undecided": "undecided", "withheld": "withheld"}

_WARNINGS = {
    "alternatives_disagree": "Other assumptions give another answer",
    "backward_bifurcation": "R₀ below 1 may not be enough",
    "disease_free_not_at_rest": "The population changes even without infection",
    "imported_infection": "Infection arrives from outside",
    "negative_state": "A compartment fell below zero",
    "divergences": "Some of the sampler's steps diverged",
    "not_pooled": "Nothing was pooled",
    "pooling_conflict": "A region may not be like the others",
    "not_converged": "The sampler did not converge",
    "optimum_uncertain": "A better fit may exist",
    "poor_fit": "The model fits the data poorly",
    "prior_conflict": "The data conflict with the priors",
    "prior_driven": "The answer leans on the priors",
    "prior_scale": "The priors cannot reach the data",
    "r0_assumption": "An assumption behind R₀ fails",
    "r0_undefined": "R₀ is undefined for some draws",
    "region_failed": "No result",
    "solver_failures": "The equations could not always be solved",
    "time_varying": "The rates vary in time",
    "unidentifiable": "The data cannot pin everything down",
    "unlisted_infected": "A compartment that carries infection is not listed",
    "unmarked_infection": "A route of infection is not marked as new",
    "unstable_disease_free": "The disease-free state is unstable even without infection",
}


def chance(value: float, error: float | None = None, bound: float | None = None) -> str:
    """ "71% (±1%)", or where no draw fell on the other side, "under 0.1%" or a wider `bound`."""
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
