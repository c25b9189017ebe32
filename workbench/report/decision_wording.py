"""Sentences from a summary's `decisions`, shared by the report and the terminal."""

import math

from workbench.phrases import counted
from workbench.report.numbers import alike, estimate, exact, number, percent, probability
from workbench.report.wording import Summary


def spread(found: Summary, *, threshold: float | None = None) -> str:
    """ "12 (8 to 17)", from a median and its interval."""
    values = (found["median"], *found["interval"])
    if all(value is not None and float(value).is_integer() for value in values):
        return "{} ({} to {})".format(*map(exact, values))
    return estimate(*values, threshold=threshold)


def share_spread(found: Summary) -> str:
    return "{} ({} to {})".format(*map(percent, (found["median"], *found["interval"])))


def lever_sentence(name: str, lever: Summary) -> str:
    followers = ", ".join(lever["followers"])
    follow = f" Derived from it, and moving with it: {followers}." * bool(followers)
    if lever["status"] == "already":
        return f"No change in {name} is needed: P(R₀ < 1) is already {probability(lever['p_below_1_now'])}."
    if lever["status"] == "no_effect":
        return f"Changing {name} does not change R₀.{follow}"
    if lever["status"] == "found":
        other = lever["opposite_change"]
        also = f" It would also do to {_move('it', lever, other)}." if other is not None else ""
        move = _move(name, lever, lever["change"])
        return f"For P(R₀ < 1) to reach 95%, {move}.{also}{follow}"
    text = f"No change in {name} within its bounds brings P(R₀ < 1) to 95%."
    if "change" in lever:
        move, reached = _move("it", lever, lever["change"]), probability(lever["p_below_1"])
        text += f" The nearest is to {move}, for {reached}."
    return text + follow


def _move(name: str, lever: Summary, change: float) -> str:
    verb = f"{'raise' if change > 0 else 'lower'} {name}"
    if not lever["by_factor"]:
        now, (low, high) = lever["present"]["median"], lever["present"]["interval"]
        if low != high:
            return f"{verb} by {exact(_outward(abs(change)))}"
        if now + change in lever["bounds"] or abs(now + change) < abs(change):
            return f"{verb} from {exact(now)} to {exact(_outward(now + change, change))}"
        # Rounding the change, not the value, keeps a small one visible.
        new = min(now + _outward(change, change), lever["bounds"][1] or math.inf)
        return f"{verb} from {exact(now)} to {new:.12g}"
    if change >= 1:
        text = f"{verb} to {exact(_outward(1 + change))} times its value"
    else:
        # Near a cut of 100%, it is what is left that needs the figures.
        share = _outward(100 * abs(change)) if change > -0.9 else 100 - _outward(100 * (1 + change), -1)
        text = f"{verb} by {share:.10g}%"
    if lever["present"] and change == lever["change"]:
        now, needed = alike(lever["present"]["median"], lever["needed"]["median"])
        text += f" (from about {now} to {needed})"
    return text


def _outward(value: float, direction: float = 1) -> float:
    """To two figures, rounded in the direction of the change, so that the number shown is enough."""
    if not value:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
    return float(f"{(math.ceil if direction > 0 else math.floor)(round(value / unit, 6)) * unit:.6g}")


def averted_of(scenario: Summary) -> dict[str, Summary]:
    """What a scenario averts, by what to call it."""
    infections = scenario.get("infections_averted")
    return dict(scenario.get("averted", {})) or ({"new infections": infections} if infections else {})


def scenario_sentence(name: str, scenario: Summary) -> str:
    parts = []
    for what, found in list(averted_of(scenario).items())[:1]:
        if found["median"] is not None and found["median"] < 0:
            added = {"median": -found["median"], "interval": [-end for end in reversed(found["interval"])]}
            parts.append(f"{what} up by {spread(added)} through {scenario['until']}")
        else:
            parts.append(f"{spread(found)} {what} averted through {scenario['until']}")
    if "r0" in scenario:
        parts.append(f"P(R₀ < 1) would be {probability(scenario['r0']['p_below_1'])}")
    return f"Scenario “{name}”, from {scenario['from']}: {'; '.join(parts) or 'see the report'}."


def best_to_measure(measure: Summary) -> list[str]:
    """The parameter that would remove most doubt, with any that cannot be told from it."""
    found = {name: p for name, p in measure.get("parameters", {}).items() if p["share"] >= 0.05}
    least = next(iter(found.values()))["interval"][0] if found else 0
    return [name for name, p in found.items() if p["interval"][1] >= least]


def parameter_sentence(measure: Summary) -> str:
    names = best_to_measure(measure)
    doubt = "whether R₀ is below 1" if measure["about"] == "verdict" else "the size of R₀"
    if not names:
        return f"No one parameter, if known, would remove much of the doubt about {doubt}."
    share = percent(measure["parameters"][names[0]]["share"])
    return f"Knowing {' or '.join(names)} exactly would remove about {share} of the doubt about {doubt}."


def often(share: float) -> str:
    """A share of some hundreds of simulations, which cannot show "never" or "always"."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else percent(share)


def decision_lines(summary: Summary) -> list[str]:
    """The headlines for a terminal: what the study asked for, and what to measure if there is no verdict."""
    found = summary.get("decisions", {})
    lines = [
        f"Forecast of {name} for {last['time']}: {spread(last['predicted'])}"
        + (f", at an exposure of {number(last['exposure'][1])}." if last["exposure"] else ".")
        for name, last in found.get("forecast", {}).items()
    ]
    lines += [scenario_sentence(name, one) for name, one in found.get("scenarios", {}).items()]
    lines += [lever_sentence(name, one) for name, one in found.get("levers", {}).items()]
    measure = found.get("measure_next", {})
    if summary.get("r0", {}).get("verdict") == "undecided" and best_to_measure(measure):
        lines.append(parameter_sentence(measure))
    if chances := measure.get("more_periods"):
        listed = ", ".join(
            f"{often(c['decided'])} after {counted(c['periods'], 'more period')}" for c in chances
        )
        lines.append(f"Chance of a verdict, if the model is right: {listed}.")
    return [line.replace("₀", "0").replace("“", '"').replace("”", '"') for line in lines]
