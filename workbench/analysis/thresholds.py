"""The value of each parameter at which R0 is 1, with the others held."""

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import names_in

_POINTS_IN_ALL = 4_000


def critical_values(model: CompartmentModel, values: dict[str, float]) -> dict[str, list[float]]:
    """For each parameter, the values within its bounds at which R0 crosses 1, nearest first."""
    derived = next_generation(model)
    parts = [*derived.F, *derived.V] if derived.formula is None else [derived.formula]
    used = values.keys() if derived.disease_free.settling else names_in(*parts)
    names = [name for name in model.parameters if name in used]
    found: dict[str, list[float]] = {name: [] for name in model.parameters}
    if not names:
        return found

    def r0(owners: Integers, points: Floats) -> Floats:
        varied = {name: np.where(owners == k, points, values[name]) for k, name in enumerate(names)}
        return derived.r0({**values, **varied})

    grids = [_grid(values[name], *model.parameters[name].bounds, len(names)) for name in names]
    owners, points = np.repeat(np.arange(len(names)), list(map(len, grids))), np.concatenate(grids)
    # Undefined counts as above, as R0 passes through infinity on its way there.
    below = r0(owners, points) < 1
    left = np.flatnonzero((owners[:-1] == owners[1:]) & (below[:-1] != below[1:]))
    if not left.size:
        return found
    owners, low, high = owners[left], points[left], points[left + 1]
    # Few brackets are cut into many parts at once, as a call then costs more than its arithmetic.
    bits = 5 if len(left) <= 16 else 1
    for _ in range(55 // bits):
        cuts = np.linspace(low, high, 2**bits + 1)
        beyond = (r0(owners, cuts[1:-1]) < 1) != below[left]
        first = np.vstack([beyond, np.ones(len(left))]).argmax(axis=0)
        low, high = np.take_along_axis(cuts, np.array([first, first + 1]), axis=0)
    crossed = abs(r0(owners, high) - 1) < 1e-7
    for owner, point in zip(owners[crossed], high[crossed], strict=True):
        found[names[owner]].append(float(f"{point:.14g}"))
    return {name: sorted(each, key=lambda point: abs(point - values[name])) for name, each in found.items()}


def _grid(value: float, low: float, high: float, parameters: int) -> Floats:
    """Nine decades each way, finest near the value. Each of very many parameters gets fewer points."""
    half = int(np.clip(_POINTS_IN_ALL // (2 * parameters), 6, 60))
    sizes = (abs(value) or 1.0) * 10 ** np.sinh(np.linspace(-2.9, 2.9, 2 * half + 1))
    even = np.linspace(low, high, half) if np.isfinite(high - low) else [low, high]
    points = np.unique(np.concatenate([-sizes, [0], sizes, even]))
    return np.asarray(points[np.isfinite(points) & (points >= low) & (points <= high)])
