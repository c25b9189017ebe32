"""What the data can pin down with no help from the priors: a verdict for R0 and for each parameter."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum
from workbench.checks.bounds import pressing_bounds
from workbench.checks.climbs import R0, Point, levels
from workbench.checks.combinations import Structure, structure
from workbench.checks.profiles import ROOT, Profile, profiles
from workbench.findings import Caution, Findings
from workbench.phrases import counted, listed
from workbench.posterior.diagnostics import is_constant
from workbench.study.distributions import Beta
from workbench.study.problem import Problem
from workbench.work import generator

NARROW = 0.25
"""An interval that runs to a bound still identifies a parameter if it holds less of the prior than this."""

_BY_CLOSED_ENDS = {
    (True, True): "identified",
    (True, False): "lower limit only",
    (False, True): "upper limit only",
    (False, False): "not identified",
}
_PHRASES = {
    "lower limit only": "set no upper limit on",
    "upper limit only": "set no lower limit on",
    "not identified": "set no limit on",
    "no effect": "say nothing about",
}


def check_identifiability(
    problem: Problem, optimum: Optimum, draws: Floats, *, every_parameter: bool
) -> tuple[Optimum, Findings]:
    """The optimum is a better one if a profile found that. `draws` are transformed, from the posterior."""
    names, found = problem.space.names, structure(problem, draws)
    wanted = {name: k for k, name in enumerate(names) if every_parameter and name not in found.idle}
    varies = bool(problem.study.model.infected) and _r0_varies(problem, optimum, draws)
    if varies:
        # A parameter that is R0 under another name shares its profile.
        natural = problem.space.natural(draws)
        r0 = problem.r0(natural)
        same = [np.allclose(values, r0, rtol=1e-10, atol=0) for values in natural.T]
        wanted = {"R0": R0} | {name: R0 if same[k] else k for name, k in wanted.items()}
    optimum, curves = profiles(problem, optimum, draws, list(dict.fromkeys(wanted.values())))
    entries = {name: _unprofiled("no effect") for name in found.idle}
    entries |= {"R0": _unprofiled("not profiled")} if problem.study.model.infected else {}
    rows = []
    for name, quantity in wanted.items():
        if curves is None:
            entries[name] = _unprofiled("not profiled", "The likelihood kept rising as the search went on.")
        else:
            entries[name] = _entry(problem, name, quantity, curves[quantity], found, draws)
            rows += _rows(problem, name, quantity, curves[quantity])
    ordered = {name: entries[name] for name in ("R0", *names) if name in entries}
    summary: dict[str, Any] = {
        "checks": {
            "identifiability": {
                "quantities": ordered,
                "rank": found.rank,
                "estimated": len(names),
                "combinations": [dataclasses.asdict(tie) for tie in found.ties],
            }
        }
    }
    if "R0" in entries:
        test = _likelihood_ratio(curves[R0]) if varies and curves else None
        summary["r0"] = {"profile_interval": entries["R0"]["interval"], "likelihood_ratio": test}
    tables = {"profiles": pd.DataFrame(rows)} if rows else {}
    return optimum, Findings(summary, tables, _warning(problem, ordered, found, rising=curves is None))


def _r0_varies(problem: Problem, optimum: Optimum, draws: Floats) -> bool:
    found = np.exp(levels(problem, R0, np.concatenate([optimum.free[None], draws])))
    return bool(np.isfinite(found[0])) and not is_constant(found[np.isfinite(found)])


def _unprofiled(verdict: str, note: str = "") -> dict[str, Any]:
    return {"interval": [None, None], "verdict": verdict, "note": note}


def _entry(
    problem: Problem, name: str, quantity: int, profile: Profile, found: Structure, draws: Floats
) -> dict[str, Any]:
    tied = found.r0_tied if quantity == R0 else any(name in tie.parameters for tie in found.ties)
    interval, notes, borrowed = [], [], False
    for word, end in zip(("lower", "upper"), profile.ends, strict=True):
        value = None if end.level is None else _natural(problem, quantity, end.level)
        if value is not None and (bounds := _set_by(problem, name, quantity, profile, end.point, draws)):
            # Along a flat ridge the fit falls only once a partner meets its bound, whatever the data.
            value, borrowed = None if tied else value, True
            notes.append(f"The {word} end {'would come' if tied else 'comes'} from {listed(bounds)}.")
        if end.why_open == "unsettled":
            notes.append(f"The search for the {word} end did not settle, so it is left open.")
        interval.append(value)
    verdict = _BY_CLOSED_ENDS[interval[0] is not None, interval[1] is not None]
    if tied and None in interval:
        verdict = "only in combination"
    elif borrowed and verdict == "identified":
        verdict = "limited by another's bound"
    elif interval.count(None) == 1 and _near_bound(problem, name, quantity, profile):
        verdict = "identified, at its bound"
    return {"interval": interval, "verdict": verdict, "note": " ".join(notes)}


def _set_by(
    problem: Problem, name: str, quantity: int, profile: Profile, end: Point, draws: Floats
) -> list[str]:
    """The bounds without which half of the fall to this end would not have happened.

    One that already holds the best fit back is part of the model, and so is 1 under a beta prior.
    """
    pressed = pressing_bounds(problem, end.free, draws, quantity)
    already = pressing_bounds(problem, profile.top.free, draws) if pressed else {}
    firm = {(other, bound) for other, (bound, beyond) in already.items() if beyond > 1}
    firm |= {(other, 1.0) for other, p in problem.space.priors.items() if isinstance(p.distribution, Beta)}
    return [
        f"the bound of {bound:g} on {other}"
        for other, (bound, beyond) in pressed.items()
        if other != name and beyond > ROOT / math.sqrt(2) and (other, bound) not in firm
    ]


def _near_bound(problem: Problem, name: str, quantity: int, profile: Profile) -> bool:
    """Whether a half-open interval is narrow, as for a share near 1. A rate that may be 0 never is."""
    prior = problem.space.priors.get(name)
    for end, limit in zip(profile.ends, (prior.low, prior.high) if prior else (0, 0), strict=True):
        finite = end.why_open == "bound" or (end.why_open == "edge" and 0 < abs(limit) < math.inf)
        if end.level is None and not finite:
            return False
    found = levels(problem, quantity, problem.draw_prior(generator(0, "range"), 1000))
    low, high = (end.point.level for end in profile.ends)
    return bool(np.mean((low <= found) & (found <= high)) < NARROW)


def _natural(problem: Problem, quantity: int, level: float) -> float:
    if quantity == R0:
        return math.exp(level)
    return float(list(problem.space.priors.values())[quantity].transform.constrain(np.array([level]))[0][0])


def _rows(problem: Problem, name: str, quantity: int, profile: Profile) -> list[dict[str, Any]]:
    top = profile.top.height
    return [
        {"name": name, "value": _natural(problem, quantity, p.level), "log_likelihood": p.height}
        | {"fall": top - p.height}
        for p in sorted([profile.best, *profile.points], key=lambda p: p.level)
    ]


def _likelihood_ratio(profile: Profile) -> dict[str, float] | None:
    """The two-sided test of R0 = 1, against chi-squared with one degree of freedom."""
    if profile.at_one is None:
        return None
    statistic = max(2 * (profile.top.height - profile.at_one), 0)
    return {"statistic": statistic, "p_value": float(special.chdtrc(1, statistic))}


def _warning(
    problem: Problem, entries: dict[str, dict[str, Any]], found: Structure, *, rising: bool
) -> tuple[Caution, ...]:
    if rising:
        message = (
            "Each search along a profile found a higher likelihood than the last, so the best fit is "
            "uncertain and no profile interval is given. Narrow the priors' bounds, or fix a parameter."
        )
        return (Caution("optimum_uncertain", message),)
    sentences = [about_tie(tie.parameters, tie.rank, tie.seen) for tie in found.ties]
    if entries.get("R0", {}).get("verdict") == "only in combination":
        sentences.append("Different values of R0 fit equally well.")
    gaps = []
    for verdict, phrase in _PHRASES.items():
        # A dispersion that may be zero is a common and harmless finding.
        harmless = found.noise if verdict.endswith("limit only") else ()
        if names := [n for n, entry in entries.items() if entry["verdict"] == verdict and n not in harmless]:
            gaps.append(f"{phrase} {listed(names, 'or')}")
    if gaps:
        sentences.append(f"Within the priors' range, the data {'; and '.join(gaps)}.")
    if names := [n for n, entry in entries.items() if entry["verdict"] == "limited by another's bound"]:
        sentences.append(f"Only the bounds of other priors limit {listed(names)}.")
    if not sentences:
        return ()
    if problem.cells < len(problem.space.names):
        count = f"There are {len(problem.space.names)} parameters to estimate, and only {problem.cells}"
        sentences.insert(0, f"{count} observation{'s' * (problem.cells > 1)}.")
    sentences.append(
        "The priors fill that gap, so base them on outside evidence, or add a longer series "
        "or another kind of observation."
    )
    return (Caution("unidentifiable", " ".join(sentences)),)


def about_tie(parameters: Sequence[str], rank: int, seen: Sequence[str]) -> str:
    what = listed(seen) or f"{counted(rank, 'combination')} of them"
    return f"The data cannot separate {listed(parameters)}: they determine only {what}."
