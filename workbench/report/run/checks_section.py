"""The reasons to doubt a verdict: residuals, profile likelihoods, the priors' share and fixed values."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.checks.fixed_values import CHANGE
from workbench.checks.identifiability import about_tie
from workbench.checks.prior_share import roughly
from workbench.checks.profiles import ROOT
from workbench.report import style
from workbench.report.answer import has_several_regions
from workbench.report.blocks import WIDTH, Block, Details, Figure, Heading, Items, Paragraph, Table
from workbench.report.numbers import alike, number, percent, probability
from workbench.report.run.time_axes import time_axis
from workbench.report.wording import Summary, fixed_name, shown_name, turning_values
from workbench.runs.stored import Run
from workbench.tables.clock import Clock

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_PROFILES = 12
_MOST_SERIES = 3
_MOST_FIXED = 8
_DEEPEST = 4.5
_R0_ALONE, _TURNS = "R₀ from its data alone", "Verdict turns on"
_FIT = {
    "adequate": "The residuals show no runs, no outliers and no more scatter than the likelihood allows.",
    "slight misfit": "The residuals come in runs, so the model's shape is not exactly right. It explains "
    "most of the variation, so no warning is raised, but take its intervals as somewhat too narrow.",
    "poor": "The data do not look like something that this model would produce. The warning above says what "
    "is off.",
    "cannot be judged": "There are too few observations to judge the fit. The model can reach them, which is "
    "no evidence that it is right.",
}
_TESTS = {
    "coverage": "coverage",
    "overdispersion": "too much scatter",
    "underdispersion": "too little scatter",
}


def checks_section(run: Run) -> list[Block]:
    checks = run.summary.get("checks")
    if not checks:
        return _regional(run.summary["regions"]) if has_several_regions(run.summary) else []
    r0 = run.summary.get("r0", {})
    return [
        Heading("How far to trust the result"),
        *_fit(run, checks["fit"]),
        *_identifiability(run, checks),
        *(_prior(r0, checks["prior"]) if "data_share" in checks.get("prior", {}) else []),
        *(_fixed(run.tables["fixed_values"]) if "fixed_values" in run.tables else []),
    ]


def _regional(regions: Summary) -> list[Block]:
    rows = [{"Region": name} | _region_row(found) for name, found in regions.items() if "checks" in found]
    frame = pd.DataFrame(rows)
    caption = "The interval is the 95% profile interval, which uses no prior." * (_R0_ALONE in frame)
    caption += f" A {CHANGE:.0%} error in a value of the last column would change the verdict." * (
        _TURNS in frame
    )
    table = Table(frame, caption, {"p for R₀ = 1": _p_value}, sortable=True)
    blocks = [table if len(rows) <= 12 else Details("The checks, region by region", [table], printed=False)]
    return [Heading("How far to trust the results"), *blocks] if rows else []


def _region_row(summary: Summary) -> dict[str, object]:
    checks = summary["checks"]
    row = {"Fit": checks["fit"]["verdict"]}
    if r0 := summary.get("r0"):
        row[_R0_ALONE] = _limits(r0["profile_interval"], threshold=1)
        row["p for R₀ = 1"] = (r0["likelihood_ratio"] or {}).get("p_value", np.nan)
    if "leans_on" in checks:
        row[_TURNS] = ", ".join(turning_values(summary)) or "none"
    return row


def _fit(run: Run, fit: Summary) -> list[Block]:
    blocks: list[Block] = [Heading("Do the errors look like chance?", 3), Paragraph(_FIT[fit["verdict"]])]
    long = {name: entry for name, entry in fit["series"].items() if entry["cells"] > 2}
    if not long:
        return blocks
    names = sorted(long, key=lambda name: not long[name]["failed"])[:_MOST_SERIES]
    rows = run.tables["residuals"]
    figure = Figure(
        "residuals",
        partial(_draw_residuals, {name: rows[rows["series"] == name] for name in names}, run.clock),
        "How far each observation lies from the model, in standard deviations. They should change sign at "
        "random, with 19 in 20 inside the grey band.",
        f"Residuals of {', '.join(names)} over time.",
        (WIDTH, 0.6 + 1.4 * len(names)),
    )
    table = pd.DataFrame(
        {
            "Series": name,
            "In the 95% range": percent(entry["coverage"]),
            "Scatter (1 is right)": f"{entry['dispersion']:.2f}",
            "p for runs": _p_value(entry["p_values"].get("runs")),
            "Tests failed": ", ".join(_TESTS.get(test, test) for test in entry["failed"]) or "none",
        }
        for name, entry in long.items()
    )
    return [*blocks, figure, Table(table)]


def _identifiability(run: Run, checks: Summary) -> list[Block]:
    found, contraction = checks["identifiability"], checks.get("prior", {}).get("contraction", {})
    entries, blocks = found["quantities"], list[Block]([Heading("What do the data alone pin down?", 3)])
    if not entries:
        return []
    if test := run.summary.get("r0", {}).get("likelihood_ratio"):
        outcome = "rejects" if test["p_value"] < 0.05 else "does not reject"
        blocks.append(
            Paragraph(
                f"With no help from the priors, the likelihood-ratio test {outcome} R₀ = 1 at the 5% level "
                f"(statistic {number(test['statistic'])}, p-value {_p_value(test['p_value'])})."
            )
        )
    table = pd.DataFrame(
        {
            "Quantity": shown_name(name),
            "95% profile interval": _limits(entry["interval"], threshold=1 if name == "R0" else None),
            "Verdict": entry["verdict"],
        }
        | ({"Prior's uncertainty removed": _removed(contraction[name])} if name in contraction else {})
        for name, entry in entries.items()
    )
    caption = "An end is open where the fit stays nearly as good up to a bound, or the edge of the search."
    blocks.append(Table(table, caption))
    notes = [about_tie(tie["parameters"], tie["rank"], tie["seen"]) for tie in found["combinations"]]
    notes += [f"{shown_name(name)}: {entry['note']}" for name, entry in entries.items() if entry["note"]]
    blocks += [Items(notes)] if notes else []
    if "profiles" in run.tables:
        curves = dict(list(run.tables["profiles"].groupby("name", sort=False))[:_MOST_PROFILES])
        columns = 2 if len(curves) in (2, 4) else 3
        figure = Figure(
            "profiles",
            partial(_draw_profiles, curves, entries, columns),
            "How much worse the best fit is with each quantity held at a value. The 95% interval, shaded, is "
            "where the curve stays under the dashed line.",
            f"Profile likelihoods of {', '.join(curves)}.",
            (WIDTH if len(curves) > 1 else 4.2, 0.6 + 1.7 * -(-len(curves) // columns)),
        )
        blocks.append(figure)
    return blocks


def _prior(r0: Summary, prior: Summary) -> list[Block]:
    items = [
        f"The data remove {roughly(prior['contraction']['R0'])} of the prior's uncertainty about R₀, and "
        f"supply {roughly(prior['data_share'])} of its precision."
    ]
    if factor := r0["bayes_factor"]:
        side, odds = ("below", factor) if factor >= 1 else ("above", 1 / factor)
        bound = r0["bayes_factor_bound"]
        if not bound or (bound == "at least") == (factor >= 1):
            items.append(
                f"The data multiply the odds that R₀ is {side} 1 by "
                f"{'at least ' * bool(bound)}{number(odds, 2)} (the Bayes factor)."
            )
    low, high = prior["power_scaling"]["powers"]
    for part, words in (("prior", "priors"), ("likelihood", "data")):
        if ends := prior["power_scaling"][part]:
            first, last = map(probability, ends)
            moved = (
                f"stays {'at ' * first[0].isdigit()}{first}"
                if first == last
                else f"runs from {first} to {last}"
            )
            items.append(f"With the {words} at {low:g} to {high:g} times their weight, P(R₀ < 1) {moved}.")
    return [Heading("How much comes from the priors?", 3), Items(items)]


def _fixed(rows: pd.DataFrame) -> list[Block]:
    def named(chosen: pd.DataFrame) -> list[str]:
        return list(map(fixed_name, chosen["name"], chosen["kind"]))

    turning, leaning = named(rows[rows["changes_verdict"]]), named(rows[rows["leans"]])
    text = "A value that is fixed has its uncertainty left out of the result. " + (
        f"The verdict would change if any of these were {CHANGE:.0%} off: {', '.join(turning)}."
        if turning
        else f"The verdict would survive a {CHANGE:.0%} error in any one of them"
        + (f", but R₀ leans on {', '.join(leaning)}." if leaning else ".")
    )
    rows = rows.head(_MOST_FIXED)
    table = {
        "Fixed value": named(rows),
        "Through R₀'s formula": [f"{x:+z.2f}%" for x in rows["through_formula"]],
        "Through the fit": [f"{x:+z.2f}%" for x in rows["through_fit"]],
        f"P(R₀ < 1) if {CHANGE:.0%} lower": list(map(probability, rows["p_below_1_if_lower"])),
        f"If {CHANGE:.0%} higher": list(map(probability, rows["p_below_1_if_higher"])),
    }
    caption = (
        "The change in R₀ if the value were 1% higher. The probabilities are extrapolated from that; to be "
        "sure, run the study with the other value, or give it a prior."
    )
    return [Heading("What is taken as known?", 3), Paragraph(text), Table(pd.DataFrame(table), caption)]


def _removed(contraction: float) -> str:
    return "over 99%" if contraction > 0.99 else percent(max(contraction, 0))


def _limits(ends: list[float | None], threshold: float | None) -> str:
    low, high = (
        "open" if end is None else text
        for end, text in zip(ends, alike(*ends, threshold=threshold), strict=True)
    )
    return "open at both ends" if ends == [None, None] else f"{low} to {high}"


def _p_value(p: float | None) -> str:
    return "under 0.0001" if p is not None and p < 1e-4 else number(p, 2)


def _draw_residuals(series: dict[str, pd.DataFrame], clock: Clock, canvas: matplotlib.figure.Figure) -> None:
    for axes, (name, rows) in zip(style.panels(canvas, len(series), 1), series.items(), strict=True):
        x, y = clock.positions(rows["start"]), rows["residual"].to_numpy(float)
        axes.axhspan(-ROOT, ROOT, color=style.PALE, alpha=0.6, lw=0)
        axes.axhline(0, color=style.GREY, lw=0.7)
        axes.vlines(x, 0, y, color=style.BLUE, lw=np.clip(90 / len(y), 0.5, 3), rasterized=len(y) > 1000)
        reach = 1.1 * max(abs(y).max(), 2.5)
        axes.set(ylabel=style.label(name, 18, 2), ylim=(-reach, reach))
        time_axis(axes, x)
    axes.set_xlabel(clock.axis_label)


def _draw_profiles(
    curves: dict[str, pd.DataFrame], entries: Summary, columns: int, canvas: matplotlib.figure.Figure
) -> None:
    for axes, (name, rows) in zip(style.panels(canvas, len(curves), columns), curves.items(), strict=True):
        x, fall = rows["value"].to_numpy(float), rows["fall"].to_numpy(float)
        near = np.flatnonzero(fall < _DEEPEST)
        left, right = x[near[0]], x[near[-1]]
        low, high = entries[name]["interval"]
        logarithmic = bool(left > 0 and right > 30 * left) and (low is not None or high is None)
        forth, back = (np.log, np.exp) if logarithmic else (np.asarray, np.asarray)
        usable = x > 0 if logarithmic else np.isfinite(x)
        grid = np.union1d(np.linspace(forth(left), forth(right), 100), forth(x[near]))
        # The root of the fall is nearly straight on each side, so few points give a smooth curve.
        axes.plot(back(grid), np.interp(grid, forth(x[usable]), np.sqrt(fall[usable])) ** 2, color=style.BLUE)
        axes.axvspan(
            left if low is None else low, right if high is None else high, color=style.PALE, alpha=0.6, lw=0
        )
        axes.axhline(ROOT**2 / 2, color=style.GREY, lw=0.9, ls="--")
        if name == "R0" and left < 1 < right:
            axes.axvline(1, color=style.INK, lw=0.9)
        axes.set(
            xscale="log" if logarithmic else "linear",
            ylim=(-0.15, _DEEPEST),
            xlabel=style.label(shown_name(name), 24),
        )
    canvas.supylabel("Fall in log-likelihood", size=10)
