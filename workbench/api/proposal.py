"""A first set of priors for a model and one series, wide around the scale of the data."""

from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from workbench.errors import InputError
from workbench.model.next_generation import next_generation
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, names_in, symbol
from workbench.model.transfers import transfers
from workbench.report.formulas import as_text
from workbench.tables.observations import Series
from workbench.tables.words import fold, names_a

Entries = dict[str, tuple[object, str]]
"""A table of a study file: each key's value, and a comment on it."""

_SPAN = 100.0  # how far each way a prior on a scale reaches beyond its guess


@dataclass(frozen=True)
class Proposal:
    model: CompartmentModel
    parameters: Entries = field(default_factory=dict)
    initial: Entries = field(default_factory=dict)
    observe: Entries = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)

    def add(self, name: str, value: object, comment: str) -> str:
        """Adds a new parameter, under a name that the model does not use."""
        while name in self.model.scope:
            name += "_"
        self.parameters[name] = value, comment
        return name


def is_level(model: CompartmentModel, heading: str) -> bool:
    """Whether a column is people in a state at each time, as against events in each period."""
    return (
        not model.infected
        or heading in model.initial
        or (names_a("level", heading) and not names_a("cases", heading) and not names_a("deaths", heading))
    )


def propose(model: CompartmentModel, heading: str, series: list[Series], *, exposed: bool) -> Proposal:
    """`series` holds each region's cells, and `exposed` says that they come with a population."""
    proposal = Proposal(model)
    series = [own for own in series if own.observed.any()]
    if not series:
        raise InputError("Every cell is censored or missing, so the priors have no scale to go by.")
    if model.infected:
        _epidemic(proposal, heading, series, exposed)
    else:
        _without_infection(proposal, heading)
    values = np.concatenate([own.low[own.observed] for own in series])
    if np.any(values % 1) or values.min() < 0:
        positive = values.min() > 0
        spread = 0.3 if positive else np.abs(values).mean()
        noise = proposal.add("noise", {"prior": f"halfnormal({spread:.2g})"}, "scatter around the model")
        likelihood = f"{'lognormal' if positive else 'normal'}(sigma={noise})"
        proposal.guesses.append(
            "Some numbers are fractions or negative, so they are measurements, not counts."
        )
    elif max(own.observed.sum() for own in series) > 3:
        cv = proposal.add(
            "cv", {"prior": "halfnormal(0.3)"}, "scatter beyond Poisson, as a share of the count"
        )
        likelihood = f"negbin(size=1/{cv}^2)"
    else:
        likelihood = "poisson"
    proposal.observe["likelihood"] = likelihood, ""
    return proposal


def _number(value: float) -> Expr:
    rounded = float(f"{value:.7g}")
    return sp.Integer(int(rounded)) if rounded.is_integer() else sp.Float(rounded)


def _loguniform(low: float, high: float) -> dict[str, str]:
    return {"prior": f"loguniform({float(f'{low:.2g}'):g}, {float(f'{high:.2g}'):g})"}


def _around(proposal: Proposal, name: str, sigma: float, comment: str = "") -> None:
    parameter = proposal.model.parameters[name]
    prior = {"prior": f"lognormal(median={parameter.value:.4g}, sigma={sigma})"}
    proposal.parameters[name] = prior, "; ".join(filter(None, [parameter.about, comment]))


def _without_infection(proposal: Proposal, heading: str) -> None:
    model = proposal.model
    state = next((name for name in model.initial if fold(name) == fold(heading)), model.compartments[0])
    for name in [name for name, value in model.defaults.items() if value > 0][:6]:
        _around(proposal, name, 0.5)
    proposal.observe["value"] = state, "the model's quantity at each row's time"
    proposal.guesses.append(f"The column is {state}, and the priors are centred on the model's own values.")


def _epidemic(proposal: Proposal, heading: str, series: list[Series], exposed: bool) -> None:
    model, generation = proposal.model, next_generation(proposal.model)
    values = _estimate_r0(proposal)
    rest = generation.disease_free
    state = {name: float(value) for name, value in rest(values).items()}
    size, kept, whole = sum(state.values()), rest.state, sp.Add(*rest.state.values())
    if not all(part.is_Atom and names_in(part).isdisjoint(state) for part in kept.values()):
        kept = {name: _number(value) for name, value in state.items()}  # easier to read than their formulas
        whole = _number(size)
    shares = _stage_shares(model, values)
    key, written, expression = _observed(proposal, heading)
    probe = state | {name: 1e-7 * size * share for name, share in shares.items()} | {"t": 0.0}
    per_infected = max(float(vectorised([expression])(values | probe)[0]) / (1e-7 * size), 1e-6)
    people, scale = _scale(proposal, series, exposed, whole)
    needed = []
    for own in series:
        first = np.flatnonzero(own.observed)[:3]
        lengths = (own.end - own.start)[first] if key == "total" else 1.0
        needed.append(
            max(abs(own.low[first].sum()), 0.5) / np.sum(per_infected * lengths * own.exposure[first])
        )
    high = min(max(needed) / people[0] * _SPAN, 0.5)
    low = min(min(needed) / people[1], high) / _SPAN
    i0 = proposal.add("i0", _loguniform(low, high), "share infected at the start")
    for name in model.compartments:
        infected = whole * _number(round(shares.get(name, 0), 3))
        infected = _number(float(infected)) if infected.is_number else infected
        factor, rest_of = (infected, i0) if name in shares else (kept[name], f"(1 - {i0})")
        start = rest_of.strip("()") if factor == 1 else f"{as_text(factor)} * {rest_of}"
        proposal.initial[name] = start if factor != 0 else 0, ""
    comment = "summed over each row's period" if key == "total" else "at each row's time"
    proposal.observe[key] = scale.format(f"({written})" if " " in written else written), comment


def _stage_shares(model: CompartmentModel, values: dict[str, float]) -> dict[str, float]:
    """How infections spread over their stages in the long run. Starting so, no transient mimics a trend."""
    generation = next_generation(model)
    new, out = generation.matrices(values)
    rates, vectors = np.linalg.eig(new - out)
    infectious = np.abs(vectors[new.any(axis=0)]).max(axis=0) > 1e-9
    leading = np.where(infectious, rates.real, -np.inf).argmax()
    stages = np.abs(vectors[:, leading]) * (np.diag(out) > 0)
    return dict(zip(generation.infected, stages / stages.sum(), strict=True))


def _estimate_r0(proposal: Proposal) -> dict[str, float]:
    """Puts a prior on R0, and gives the parameters' values where R0 is 1."""
    model, generation = proposal.model, next_generation(proposal.model)
    values = model.defaults
    r0 = float(generation.r0(values))
    with np.errstate(all="ignore"):
        powers = {
            n: float(np.log(generation.r0(values | {n: v * 0.999}) / r0) / np.log(0.999))
            for n, v in values.items()
            if v > 0
        }
    infecting = [n for n in powers if n in names_in(*model.new_infections.values()) and powers[n] > 0.01]
    if not infecting:
        raise InputError(
            f"{model.file}: no parameter raises R0, so there is none to estimate. Give the transmission "
            "rate a value above 0."
        )
    beta = max(
        infecting,
        key=lambda n: (
            model.parameters[n].bounds[1] > 1,
            fold(n).startswith(("beta", "β")),
            round(powers[n], 3),
        ),
    )
    critical = values[beta] / r0 ** (1 / powers[beta]) if powers[beta] > 0.49 else values[beta]
    tied = symbol(beta) / generation.formula if generation.formula is not None else symbol(beta)
    if beta not in names_in(tied) and len(as_text(tied)) < 400:
        r = proposal.add(
            "r", {"prior": "lognormal(median=1, sigma=1)"}, "R0 itself, as likely under 1 as over"
        )
        proposal.parameters[beta] = as_text(symbol(r) * tied), "the value that gives that R0"
    else:
        proposal.parameters[beta] = (
            {"prior": f"lognormal(median={critical:.3g}, sigma=1)"},
            model.parameters[beta].about,
        )
    # Counts show how fast infection spreads. R0 also needs how long it lasts, which they say little about.
    others = names_in(*model.new_infections.values(), *generation.disease_free.state.values())
    if lasting := [n for n in powers if abs(powers[n]) > 0.1 and n not in others]:
        name = max(lasting, key=lambda n: abs(powers[n]))
        _around(proposal, name, 0.5, "SET THIS for your disease: R0 rests on it")
        proposal.guesses.append(
            f"{name} is near the model's {values[name]:.4g}. R0 rests on it, so set it for your disease."
        )
    return values | {beta: critical}


def _observed(proposal: Proposal, heading: str) -> tuple[str, str, Expr]:
    """Whether the column is a total or a value, and of what: as written, and as an expression."""
    model = proposal.model
    if is_level(model, heading):
        driving = names_in(*(sp.numer(sp.together(term)) for term in model.new_infections.values()))
        counting = [name for name in model.infected if name in driving]
        level = sp.Add(*map(symbol, [heading] if heading in model.initial else counting or model.infected))
        proposal.guesses.append(f"The counts are the people in {as_text(level)} at each time.")
        return "value", as_text(level), level
    flows, what = [flow for flow in transfers(model) if flow.new_infection], "new infections"
    if names_a("deaths", heading):
        exits = [flow for flow in transfers(model) if flow.target is None]
        natural = names_in(*(flow.rate for flow in exits if flow.source not in model.infected))
        fatal = [f for f in exits if f.source in model.infected and names_in(f.rate) - natural - {f.source}]
        flows, what = (
            (fatal, "deaths from the disease")
            if fatal
            else (flows, "new infections, as the model has no deaths")
        )
    proposal.guesses.append(f"The counts are {what} in each period.")
    total = sp.Add(*(flow.rate for flow in flows)) if flows else sp.Add(*model.new_infections.values())
    named = [name for name, flow in model.flows.items() if flow in flows]
    return "total", " + ".join(named) or as_text(total), total


def _scale(
    proposal: Proposal, series: list[Series], exposed: bool, whole: Expr
) -> tuple[tuple[float, float], str]:
    """The range of the factor from shares of the population to the data, and a template for it."""
    share = "{}" if whole == 1 else f"{{}} / {as_text(whole) if whole.is_Atom else f'({as_text(whole)})'}"
    counts = [np.abs(own.low / own.exposure)[own.observed] for own in series]
    # Only an outbreak that burns out shows how many people it had to spread among.
    burnt_out = all(
        len(c) > 5 and c.max() > 4 * max(c[:2].mean(), c[-2:].mean()) and np.sum(c > c.max() / 2) < len(c) / 2
        for c in counts
    )
    peak, total = min(c.max() for c in counts), max(c.sum() for c in counts)
    if exposed and not burnt_out:
        name = proposal.add("reported", 1, "share of cases that are counted; lower it, or give it a prior")
        proposal.guesses.append("Every case is counted.")
        return (1, 1), f"{name} * {share}"
    if exposed:
        low = min(peak, 0.1)
        name = proposal.add("reported", _loguniform(low, 1), "share of cases that are counted")
        return (low, 1), f"{name} * {share}"
    if burnt_out:
        prior = _loguniform(peak, 10 * total)
        name = proposal.add(
            "people", prior, "the population, times the share of cases counted; fix it if you know it"
        )
        proposal.guesses.append("No population was found, so the number of people at risk is estimated.")
        return (peak, 10 * total), f"{name} * {share}"
    people = int(float(f"{max(total, 1) * 1000:.1g}"))
    name = proposal.add("people", people, "SET THIS: the population, times the share of cases counted")
    proposal.guesses.append(
        f"No population was found, so {people:,.0f} are at risk, too many to run short. Set it."
    )
    return (people, people), f"{name} * {share}"
