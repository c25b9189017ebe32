"""The numerical search for states at rest.

Newton's method runs from many starts on log(inflow / outflow) = 0, in the logarithms of the compartments.
There the equations are close to linear and have no units, so shares of 1e-6 and 1e8 people are alike, no
compartment turns negative, and the disease-free state, at minus infinity, cannot capture a start. States with
some compartments empty, such as one strain alone, are sought separately for each set that can stay empty.
"""

from dataclasses import dataclass

import numpy as np

from workbench.analysis.dynamics import Dynamics, Sets, chosen
from workbench.arrays import Flags, Floats, Integers
from workbench.work import generator

_STEPS = 70
_LONGEST_STEP = 2.5
_NUDGE = 1e-7
_RIDGE = 1e-14
_FURTHEST = 55.0
_NUMBERS_AT_ONCE = 4_000_000
_MOST_VISITED = 400


@dataclass(frozen=True)
class Root:
    """A state at rest for the parameter set `index`. One that is not isolated stands for a continuum."""

    index: int
    state: Floats
    isolated: bool


def supports(system: Dynamics, values: Sets, scale: Floats, likely: Flags) -> list[Flags]:
    """Sets of compartments that can be occupied at rest while the others stay empty, for one parameter set.

    The largest comes first, then those built on `likely`. There can be too many to list them all.
    """
    size = len(system.names)
    points = scale * 10 ** generator(0, "supports").uniform(-3, 0, (3, 1, size))

    def flowing(occupied: Flags) -> tuple[Flags, Flags]:
        # An empty population makes I/N undefined, so the empty hold a trace, whose flows are then ignored.
        entering, leaving = system.gross(values, points * np.where(occupied, 1, 1e-150))
        felt = np.asarray((np.array([entering, leaving])[..., :size] > 1e-100).any(axis=1))
        return felt[0], felt[1]

    def filled(occupied: Flags) -> Flags:
        while ((more := occupied | flowing(occupied)[0]) != occupied).any():
            occupied = more
        return occupied

    seen: dict[bytes, Flags] = {}
    for seed in (np.ones(size, dtype=bool), likely, np.zeros(size, dtype=bool)):
        level = filled(seed[None])
        while len(seen) < _MOST_VISITED and (
            new := {s.tobytes(): s for s in level if s.tobytes() not in seen}
        ):
            seen |= new
            grown = np.array(list(new.values()))[: _MOST_VISITED // size + 1, None] | np.eye(size, dtype=bool)
            level = filled(np.unique(grown.reshape(-1, size), axis=0))
    occupied = np.array(list(seen.values()))
    while True:
        entering, leaving = flowing(occupied)
        draining = occupied & leaving & ~entering
        if not draining.any():
            break
        occupied = occupied & ~draining
    possible = occupied[~(entering & ~leaving).any(axis=1) & occupied.any(axis=1)]
    return list({support.tobytes(): support for support in possible}.values())


def roots(
    system: Dynamics, sets: Sets, scale: Floats, laws: Floats, support: Flags, starts: int
) -> list[Root]:
    """The distinct states at rest in which just the compartments of `support` are occupied."""
    count = len(scale)
    owners = np.repeat(np.arange(count), starts)
    logs = np.tile(_starts(system.infected[support], starts), (count, 1))
    balance = _Balance(system, sets, scale, laws, system.initial(sets, count), support)
    stride = max(1, _NUMBERS_AT_ONCE // ((support.sum() + 1) * sum(system.effects.shape)))
    found: dict[int, list[Root]] = {}
    for first in range(0, len(owners), stride):
        part = slice(first, first + stride)
        for owner, point, isolated in _newton(balance, owners[part], logs[part]):
            state = np.zeros(len(support))
            state[support] = scale[owner, support] * np.exp(point)
            known = found.setdefault(owner, [])
            # At a threshold, starts that drift towards an emptier state look like a continuum.
            if not isolated and (point.min() < -12 or not all(root.isolated for root in known)):
                continue
            if not any((abs(state - root.state) <= 1e-5 * state).all() for root in known):
                known.append(Root(owner, state, isolated))
    return [root for known in found.values() for root in known]


def _starts(infected: Flags, count: int) -> Floats:
    """Logarithms of shares: prevalence runs from everyone to almost nobody, with the rest scattered."""
    random = generator(0, "starts")
    shape = (count, len(infected))
    prevalence = -16 * np.linspace(0, 1, count)[:, None] ** 2
    scatter = -random.uniform(0, 1, shape) * np.resize([1.0, 4.0, 1.0, 10.0], count)[:, None]
    return np.asarray(scatter + np.where(infected, prevalence, 0))


@dataclass(frozen=True)
class _Balance:
    system: Dynamics
    sets: Sets
    scale: Floats
    laws: Floats
    initial: Floats
    support: Flags

    def __call__(self, owners: Integers, logs: Floats) -> Floats:
        """The imbalance of each compartment, population and conserved total. `logs` is (any, owners, n)."""
        state = np.zeros((*logs.shape[:-1], len(self.support)))
        state[..., self.support] = np.exp(logs)
        state = np.maximum(state, 1e-200) * self.scale[owners]
        rows = np.append(self.support, (self.system.populations & self.support).any(axis=1))
        entering, leaving = (flow[..., rows] for flow in self.system.gross(chosen(self.sets, owners), state))
        if self.laws.shape[1]:
            plus, minus = np.maximum(self.laws[owners], 0), np.maximum(-self.laws[owners], 0)
            now, start = state[..., None], self.initial[owners, :, None]
            entering = np.concatenate([entering, (plus @ now + minus @ start)[..., 0]], axis=-1)
            leaving = np.concatenate([leaving, (minus @ now + plus @ start)[..., 0]], axis=-1)
        with np.errstate(all="ignore"):
            return np.log((entering + 1e-140) / (leaving + 1e-140))


def _newton(balance: _Balance, owners: Integers, logs: Floats) -> list[tuple[int, Floats, bool]]:
    """Least-squares steps, as the populations' balances repeat the compartments'. They steady slow totals."""
    size = logs.shape[1]
    nudges = _NUDGE * np.eye(size + 1, size, -1)[:, None]
    found: list[tuple[int, Floats, bool]] = []
    for _ in range(_STEPS):
        imbalance = balance(owners, logs + nudges)
        sound = np.isfinite(imbalance).all(axis=(0, 2))
        owners, logs, imbalance = owners[sound], logs[sound], imbalance[:, sound]
        slopes = ((imbalance[1:] - imbalance[0]) / _NUDGE).swapaxes(0, 1)
        normal = slopes @ slopes.swapaxes(1, 2)
        ridge = _RIDGE * normal.max(axis=(1, 2), keepdims=True, initial=1) * np.eye(size)
        step = -np.linalg.solve(normal + ridge, slopes @ imbalance[0, ..., None])[..., 0]
        length = abs(step).max(axis=1)
        logs = logs + step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        balanced = abs(imbalance[0]).max(axis=1) < 1e-11
        done = balanced & (length < 1e-6)
        if done.any():
            isolated = np.linalg.svd(slopes[done], compute_uv=False)[:, -1] > 1e-7
            found += zip(owners[done].tolist(), logs[done], isolated.tolist(), strict=True)
        going = ~done & (length > 1e-13) & (abs(logs).max(axis=1) < _FURTHEST)
        owners, logs = owners[going], logs[going]
        if not len(owners):
            break
    return found
