"""What was estimated: each parameter's prior, posterior and best fit."""

import math

import pandas as pd

from workbench.phrases import counted
from workbench.report.answer import has_several_regions
from workbench.report.blocks import Block, Details, Heading, Items, Paragraph, Ranked, Strong, Table, Text
from workbench.report.formulas import as_text
from workbench.report.numbers import ABSENT, alike, estimate, interval
from workbench.report.wording import Summary, best_fit, shown_name
from workbench.runs.stored import Run
from workbench.study.structure import Study

_MOST_COLUMNS = 8


def parameter_section(run: Run) -> list[Block]:
    summary, study = run.summary, run.study
    units = f"Rates are per {study.model.time_unit}."
    if has_several_regions(summary):
        table = _by_region(run)
        estimates = table if len(run.regions) <= 12 else Details("Each region's estimates", [table], False)
        return [Heading("Parameters"), _prior_table(study, units), estimates]
    blocks: list[Block] = [Heading("Parameters"), _prior_table(study, units), *estimate_blocks(summary)]
    if fit := summary.get("fit"):
        blocks.append(
            Paragraph(
                "The best fit is the maximum of the likelihood, with the priors serving only as limits. "
                f"There the log-likelihood is {fit['log_likelihood']:,.2f} and AIC is {fit['aic']:,.1f}. It "
                f"was reached from {fit['starts_at_best']} of {counted(fit['starts'], 'starting point')}."
            )
        )
    return blocks


def posterior_of(summary: Summary) -> dict[str, Summary]:
    """What the posterior says of R0 and of each parameter."""
    r0 = {"R0": summary["r0"]} if "r0" in summary else {}
    return {**r0, **summary.get("posterior", {}).get("parameters", {})}


def estimate_blocks(summary: Summary) -> list[Block]:
    """An unconverged posterior is left out: it is in the run's tables for whoever is looking into why."""
    best = _best(summary)
    posterior = posterior_of(summary) if summary.get("posterior", {}).get("converged") else {}
    rows = []
    for name in dict.fromkeys([*posterior, *best]):
        row = {"Quantity": shown_name(name)}
        if found := posterior.get(name):
            median, low, high = alike(
                found["median"], *found["interval"], threshold=1 if name == "R0" else None
            )
            ends = interval(*found["interval"]) if None in found["interval"] else f"{low} to {high}"
            row |= {"Posterior median": median, "95% interval": ends}
        rows.append(row | ({"Best fit ± standard error": best_fit(best[name])} if name in best else {}))
    notes = {shown_name(name): found["note"] for name, found in best.items() if found.get("note")}
    reasons = {note: [name for name in notes if notes[name] == note] for note in notes.values()}
    items = Items([(Strong(", ".join(names)), ". ", note) for note, names in reasons.items()])
    return [Table(pd.DataFrame(rows), "What the data say."), *([items] if notes else [])] if rows else []


def _best(summary: Summary) -> dict[str, Summary]:
    fit = summary.get("fit", {})
    return {**({"R0": fit["r0"]} if "r0" in fit else {}), **fit.get("parameters", {})}


def _prior_table(study: Study, units: str) -> Table:
    def named(name: str, about: str) -> Text:
        return (Strong(name), f", {about}" if about else "")

    rows: list[dict[str, Text | Ranked]] = []
    for name, prior in study.priors.items():
        limits = (end if math.isfinite(end) else None for end in (prior.low, prior.high))
        cut = f", kept to {interval(*limits)}" if prior.mass < 0.9995 else ""
        rows.append(
            {
                "Parameter": named(name, study.model.parameters[name].about),
                "Prior": prior.text + cut,
                "95% range": Ranked(None, interval(*prior.quantile([0.025, 0.975]).tolist())),
            }
        )
        if study.pooled:
            rows[-1]["Pooling"] = study.keys.parameters[name].pooling
    for name, tied in study.model.derived.items():
        rows.append({"Parameter": named(name, tied.about), "Prior": f"= {as_text(tied.expression)}"})
    return Table(pd.DataFrame(rows), f"What was assumed before the data. {units}")


def _by_region(run: Run) -> Table:
    names = list(run.study.priors)[:_MOST_COLUMNS]
    sampled = run.record["stage"] != "fit"
    rows = []
    for region, summary in run.summary["regions"].items():
        cells = [Ranked(None, ABSENT)] * len(names)
        if sampled and summary.get("posterior", {}).get("converged"):
            found = [summary["posterior"]["parameters"][name] for name in names]
            cells = [Ranked(p["median"], estimate(p["median"], *p["interval"])) for p in found]
        elif not sampled and "fit" in summary:
            cells = [Ranked(p["estimate"], best_fit(p)) for p in map(summary["fit"]["parameters"].get, names)]
        rows.append([region, *cells])
    caption = "Posterior medians and 95% intervals" if sampled else "Best fits ± standard errors"
    more = f" The first {len(names)} parameters are shown." * (len(run.study.priors) > len(names))
    return Table(
        pd.DataFrame(rows, columns=["Region ", *names]), f"{caption}, by region.{more}", sortable=True
    )
