"""Sections on what comes next: R_t, the forecast, scenarios and levers."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from workbench.report.answer import disagrees, has_several_regions
from workbench.report.blocks import WIDTH, Block, Details, Figure, Heading, Items, Paragraph, Ranked, Table
from workbench.report.decision_wording import averted_of, lever_sentence, share_spread, spread
from workbench.report.numbers import number, probability
from workbench.report.run.projection_figures import MOST_DRAWN, draw_effective, draw_forecast, draw_scenarios
from workbench.report.wording import Summary, chance
from workbench.runs.stored import Run

_PANELS = 3
_MOST_TABULATED = 200
_CAVEAT = (
    "All of this takes the model as right, and nothing else as changing. The intervals cover doubt about the "
    "estimated parameters, and none about the model or its fixed values."
)


def effective_section(run: Run) -> list[Block]:
    found = run.summary.get("decisions", {}).get("effective_r")
    if not found:
        return []
    text = (
        "R₀ is for a population in which nobody is infected. The effective reproduction number is for the "
        "population as the fitted model has it at each time, with the rates of that time. At the end of the "
        f"data it is {spread(found, threshold=1)}, and the probability that it is below 1 is "
        f"{_chance(found)}. Below 1, infection is waning for now. That does not show that R₀ is below 1, nor "
        "that infection could not return."
    )
    if run.summary["r0"]["verdict"] == "below" and found["p_below_1"] < 0.5:
        text += (
            " Here R₀ is below 1 and yet infection is probably still growing: the population, or its "
            "rates, are not those that R₀ refers to."
        )
    draw = partial(draw_effective, run.tables["effective_r"], run.clock, found["t"])
    caption = "The effective reproduction number. It follows from the fitted model, not from the data alone."
    figure = Figure(
        "effective-r", draw, caption, "The effective reproduction number over time.", (WIDTH, 2.7)
    )
    return [Heading("The effective reproduction number"), Paragraph(text), figure]


def projection_section(run: Run) -> list[Block]:
    blocks = (
        _by_region(run)
        if has_several_regions(run.summary)
        else [*_forecast(run), *_scenarios(run), *_levers(run)]
    )
    keys = run.study.keys
    if not blocks and (keys.scenarios or keys.decisions.levers or keys.decisions.forecast_until is not None):
        cause = (
            "the run stopped before them" if run.record["stage"] != "run" else "the sampler did not converge"
        )
        return [
            Heading("Projections and control"),
            Paragraph(f"None are given here: {cause}."),
        ]
    return [Heading("Projections and control"), Paragraph(_CAVEAT), *blocks] if blocks else []


def _chance(effective: Summary) -> str:
    """A few hundred draws cannot show as small a chance as the whole posterior can."""
    below = effective["p_below_1"]
    return (
        chance(below, bound=0.02 if effective["draws"] < 500 else 0.01)
        if min(below, 1 - below) < 0.002
        else chance(below)
    )


def exposure_text(series: Summary) -> str:
    """What is assumed ahead, from each series' first and last exposure."""
    parts = [
        f"{number(first)}{f' changing to {number(last)}' * (first != last)} for {name}"
        for name, found in series.items()
        if found["exposure"]
        for first, last in [found["exposure"]]
    ]
    return f" Exposure ahead is the latest that the table gives: {', '.join(parts)}." * bool(parts)


def _figure(run: Run, table: str, draw: Callable[..., None], caption: str) -> Figure:
    past, ahead = run.tables["predictive"], run.tables[table]
    if table != "forecast" and "forecast" in run.tables:
        past = pd.concat([past, run.tables["forecast"]], ignore_index=True)
    names = list(ahead["series"].unique())
    series = {n: (past[past["series"] == n], ahead[ahead["series"] == n]) for n in names[:_PANELS]}
    caption += f" The other series are in tables/{table}.csv." * (len(names) > _PANELS)
    alt = f"Projected {', '.join(series)} over time."
    return Figure(table, partial(draw, series, run.clock), caption, alt, (WIDTH, 1.1 + 2.1 * len(series)))


def _forecast(run: Run) -> list[Block]:
    found = run.summary.get("decisions", {}).get("forecast")
    if not found:
        return []
    caption = (
        "The inner band is for the expected value, and reflects doubt about the parameters. The outer one "
        f"is for what would be observed, and adds chance.{exposure_text(found)}"
    )
    rows = run.tables["forecast"]
    columns = {"Series": rows["series"], "Time": rows["time"]}
    for title, prefix in (("Expected (95% interval)", "expected"), ("Observed (95% interval)", "predicted")):
        values = rows[[f"{prefix}_{level}" for level in ("50", "2.5", "97.5")]].to_numpy(float)
        columns[title] = [spread({"median": middle, "interval": ends}) for middle, *ends in values]
    numbers = [Details("The numbers", [Table(pd.DataFrame(columns))], printed=False)]
    figure = _figure(run, "forecast", draw_forecast, caption)
    return [Heading("Forecast", 3), figure, *(numbers if len(rows) <= _MOST_TABULATED else [])]


def _scenarios(run: Run) -> list[Block]:
    found = run.summary.get("decisions", {}).get("scenarios")
    if not found:
        return []
    changes = [
        f"{name}: from {one['from']}, "
        + ", ".join(f"{k} = {v}" for k, v in run.study.keys.scenarios[name].parameters.items())
        + (
            f". Derived from these, and moving with them: {', '.join(one['followers'])}."
            if one["followers"]
            else "."
        )
        for name, one in found.items()
    ]
    blocks: list[Block] = [Heading("Scenarios", 3), Items(changes)]
    if "scenarios" in run.tables:
        caption = "Expected values under each scenario, with 95% intervals."
        caption += f" The first {MOST_DRAWN} scenarios are drawn." * (len(found) > MOST_DRAWN)
        blocks.append(_figure(run, "scenarios", draw_scenarios, caption))
    return [*blocks, *_scenario_tables([({"Scenario": name}, one) for name, one in found.items()])]


def _scenario_tables(scenarios: list[tuple[dict[str, str], Summary]]) -> list[Block]:
    """Each scenario comes with the first cells of its rows."""
    averted = [
        first | {"Of": what, "Averted": spread(found), "Share averted": share_spread(found["share"])}
        for first, one in scenarios
        for what, found in averted_of(one).items()
    ]
    r0s = [
        first
        | {"New R₀": spread(one["r0"], threshold=1), "New P(R₀ < 1)": probability(one["r0"]["p_below_1"])}
        | {"Without the change": probability(one["r0_without"]["p_below_1"])}
        for first, one in scenarios
        if "r0" in one
    ]
    counted = next((one for _, one in scenarios if averted_of(one)), None)
    captions = (
        _averted_caption(counted) if counted else "",
        "The new R₀ is that of a population that had always had the new rates.",
    )
    return [
        Table(pd.DataFrame(rows), text) for rows, text in zip((averted, r0s), captions, strict=True) if rows
    ]


def _averted_caption(scenario: Summary) -> str:
    return (
        f"Medians and 95% intervals, from the change through {scenario['until']}. Each draw is compared with "
        "itself unchanged. A negative number is an increase. Some of what is averted may only be put off."
    ) + " New infections are in the units of the model's compartments." * (not scenario["averted"])


def _levers(run: Run) -> list[Block]:
    blocks: list[Block] = []
    for one in (run, *(run.alternatives.values() if disagrees(run) else ())):
        if levers := one.summary.get("decisions", {}).get("levers"):
            blocks += [Paragraph(f"Under “{one.record['title']}”:")] if disagrees(run) else []
            blocks.append(Items([lever_sentence(name, lever) for name, lever in levers.items()]))
    lead = Paragraph("Each parameter is changed alone, by the least amount that is enough.")
    return [Heading("What would bring R₀ below 1", 3), lead, *blocks] if blocks else []


def _by_region(run: Run) -> list[Block]:
    regions = {name: s["decisions"] for name, s in run.summary["regions"].items() if "decisions" in s}
    forecasts, scenarios, levers = [], [], []
    for region, found in regions.items():
        for name, last in found.get("forecast", {}).items():
            row = {"Region": region, "Series": name, "Time": last["time"]}
            row |= {
                k.capitalize(): Ranked(last[k]["median"], spread(last[k])) for k in ("expected", "predicted")
            }
            forecasts.append(row | ({"Exposure assumed": last["exposure"][1]} if last["exposure"] else {}))
        scenarios += [
            ({"Region": region, "Scenario": name}, one) for name, one in found.get("scenarios", {}).items()
        ]
        levers += [
            {"Region": region, "Lever": lever_sentence(*lever)} for lever in found.get("levers", {}).items()
        ]
    caption = (
        "Medians and 95% intervals. Predicted adds chance to expected. tables/forecast.csv has every time."
    )
    blocks: list[Block] = []
    if forecasts:
        blocks += [Heading("Forecast", 3), Table(pd.DataFrame(forecasts), caption, sortable=True)]
    if scenarios:
        blocks += [Heading("Scenarios", 3), *_scenario_tables(scenarios)]
    if levers:
        blocks += [Heading("What would bring R₀ below 1", 3), Table(pd.DataFrame(levers))]
    return blocks
