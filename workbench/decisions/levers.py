"""The least change in one parameter that makes P(R0 < 1) at least 95%."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.decisions.bands import described, thinned
from workbench.decisions.changes import Loosened
from workbench.model.next_generation import next_generation
from workbench.posterior.verdict import SURE
from workbench.study.space import Space

_REACH = 1e6
_DRAWS, _DRAWS_WITHOUT_FORMULA = 4_000, 1_000
_AT_ONCE = 5
_CUTS, _ROUNDS = 4, 10

Worst = Callable[[Floats], Floats]
"""For each of some changes, the R0 that 95% of the draws stay at or under."""


def least_change(lever: Loosened, space: Space, natural: Floats, time: float) -> dict[str, Any]:
    """A lever's entry in summary.json, at the rates in force at `time`.

    An uncertain lever is multiplied by one factor in every draw. A fixed one, or one of uncertain sign, has
    one amount added.
    """
    ((name, handle),) = lever.handles.items()
    quick = next_generation(lever.model).formula is not None
    below = lever.r0(lever.unchanged(space.values(natural)), time) < 1
    most, now = _DRAWS if quick else _DRAWS_WITHOUT_FORMULA, float(below.mean())
    # So near 95% that fewer draws would disagree with the run's verdict, every draw counts.
    chosen = natural if thinned(below, most).mean() >= SURE else thinned(natural, most)
    unchanged = lever.unchanged(space.values(chosen))
    present, (low, high) = np.asarray(unchanged[handle.name]), handle.bounds
    by_factor = handle.name != name or bool(np.ptp(present) > 0 and present.min() > 0)
    unit = present if by_factor else np.ones_like(present)

    def moved(changes: Floats) -> Floats:
        return np.asarray(present + np.multiply.outer(changes, unit))

    def r0(changes: Floats) -> Floats:
        found = lever.r0(lever.changed(unchanged, {name: moved(changes)}), time)
        return np.where(np.isnan(found), np.inf, found)

    def worst(changes: Floats) -> Floats:
        rank = math.ceil(SURE * len(present)) - 1
        return np.partition(r0(changes), rank, axis=1)[:, rank]

    entry: dict[str, Any] = {"by_factor": by_factor, "followers": lever.followers, "p_below_1_now": now}
    entry |= {"present": described(present) if handle.name == name else None, "bounds": [low, high]}
    if now >= SURE:
        return entry | {"status": "already"}
    scale = 1.0 if by_factor else float(np.abs(present).max()) or 1.0
    floor = max(low, 0) if by_factor else low
    rooms = (float(np.min((floor - present) / unit)), float(np.max((high - present) / unit)))
    searches = [search(worst, _steps(room, scale)) for room in rooms if room]
    enough = sorted((change for change, value in searches if value < 1), key=abs)
    best = enough[0] if enough else min(searches, key=lambda found: found[1])[0]
    before, *after = r0(np.array([0, best, *(np.clip(room, -scale, scale) / 2 for room in rooms)]))
    defined = np.isfinite(after)
    if not enough and np.isclose(after, before, rtol=1e-9)[defined].all():
        return entry | {"status": "no_effect"}
    if not enough and np.mean(after[0] < 1) <= np.mean(before < 1):
        return entry | {"status": "none", "p_below_1": now}
    return entry | {
        "status": "found" if enough else "none",
        "change": best,
        "needed": described(np.clip(moved(np.array([best]))[0], low, high)) if handle.name == name else None,
        "p_below_1": float(np.mean(after[0] < 1)),
        "opposite_change": enough[1] if len(enough) > 1 else None,
    }


def search(worst: Worst, steps: Floats) -> tuple[float, float]:
    """The first change along `steps` whose `worst` is under 1, or else is least; and that `worst`.

    R0 need not be monotone, so the steps are tried in turn, and the search then narrows on one.
    """
    for _ in range(_ROUNDS + 1):
        values = np.empty(0)
        while len(values) < len(steps) and not (values < 1).any():
            values = np.append(values, worst(steps[len(values) : len(values) + _AT_ONCE]))
        enough = bool((values < 1).any())
        k = int((values < 1).argmax() if enough else values.argmin())
        found = float(steps[k]), float(values[k])
        last = k if enough else min(k + 1, len(steps) - 1)
        steps = np.linspace(steps[max(k - 1, 0)], steps[last], _CUTS + 1)
    return found


def _steps(room: float, scale: float) -> Floats:
    """From 0 to `room`, which may be negative or infinite: finest near either end."""
    far = min(abs(room), _REACH * scale)
    near = np.geomspace(min(scale, far) / _REACH, far, 60)
    closing = far * (1 - np.geomspace(1e-6, 0.1, 11)) if far == abs(room) else np.empty(0)
    even = np.linspace(0, far if far <= 10 * scale else 2 * scale, 41)
    return np.asarray(np.sign(room) * np.unique(np.concatenate([near, closing, even])))
