"""The measures that hold for correlated inputs, as findings: after a fit, or where a domain is cut."""

import numpy as np

from workbench.arrays import Floats
from workbench.findings import Caution, Findings
from workbench.sensitivity.given_data import FEWEST_DRAWS, first_order
from workbench.sensitivity.records import about, by_parameter, entries, with_interval
from workbench.sensitivity.shapley import shapley_effects
from workbench.sensitivity.survey import Survey

MOST_DRAWS = 10_000
_MOST_FOR_SHAPLEY = 5_000
_WIDE = 0.15


def dependent_findings(survey: Survey, key: str, random: np.random.Generator) -> Findings:
    """Under `key` in the output's summary and as a table. Nothing, for a constant output or too few sets."""
    name, names = survey.output.name, survey.space.names
    if survey.output.times or not survey.varies[0] or len(survey.inputs) < FEWEST_DRAWS:
        return Findings()
    both = subsampled(np.column_stack([survey.inputs, survey.results / survey.scale]), MOST_DRAWS, random)
    first = first_order(both[:, :-1], both[:, -1])
    both = subsampled(both, _MOST_FOR_SHAPLEY, random)
    if np.ptp(both[:, -1]) == 0:  # an event too rare to survive thinning
        return Findings()
    # Were an input that is not in the equations let in, it would take a share just by being correlated.
    shapley = shapley_effects(both[:, :-1][:, survey.active], both[:, -1], random)
    active = np.array(names)[survey.active].tolist()
    shares = by_parameter(active, with_interval("shapley", shapley.effects), names, 0.0)
    table = by_parameter(names, with_interval("S1", first), names, 0.0).merge(shares)
    findings = about(name, {key: entries(table)}, **{key: table})
    widest = max(first.margin.max(), shapley.effects.margin.max())
    if widest <= _WIDE:
        return findings
    cause = (
        f"The regression behind them misses {shapley.missed:.0%} of its variance."
        if shapley.missed > widest / 2
        else "There are too few independent draws for it, or a few extreme ones make up its variance."
    )
    message = (
        f"The correlated-input indices of {name} are known only to within ±{min(widest, 1):.2f}. {cause} "
        "Read them as a rough ranking."
    )
    return findings | Findings(warnings=(Caution("shapley_imprecise", message),))


def subsampled(draws: Floats, most: int, random: np.random.Generator) -> Floats:
    """At most `most` rows, in order. A fixed stride could pick the same walker every time."""
    return draws if len(draws) <= most else draws[np.sort(random.choice(len(draws), most, replace=False))]
