"""A model's rates as functions of state, for many states at once: flows, slopes and conserved totals."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from scipy.linalg import qr

from workbench.arrays import Flags, Floats, Integers, Values
from workbench.model.algebra import blocks, is_positive, jacobian
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Absolute, Expr, Indicator, symbol
from workbench.model.transfers import multiplied_out, populations, tallies, transfers
from workbench.work import generator

Sets = dict[str, Floats]
"""Every parameter's values, as flat arrays of one length."""


def as_sets(values: Values) -> Sets:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values.values()))
    return {name: array.ravel() for name, array in zip(values, arrays, strict=True)}


def count_of(sets: Sets) -> int:
    return max(map(len, sets.values()), default=1)


def chosen(sets: Sets, index: int | list[int] | Integers) -> Sets:
    return {name: value[index] for name, value in sets.items()}


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A state is an array whose last axis follows `names`: the compartments, without the tallies.

    `effects` says what each of `rates` adds to each compartment, and then to each population.
    """

    model: CompartmentModel
    names: tuple[str, ...]
    populations: Flags
    rates: Vectorised
    effects: Floats

    @cached_property
    def infected(self) -> Flags:
        return np.isin(self.names, self.model.infected)

    @cached_property
    def _slopes(self) -> Vectorised:
        slopes = jacobian((self.model.derivatives[name] for name in self.names), self.names)
        return vectorised(_exact(e) if k % (slopes.rows + 1) == 0 else e for k, e in enumerate(slopes))

    def at(self, values: Values, state: Floats) -> Values:
        return {**values, **dict(zip(self.names, np.moveaxis(state, -1, 0), strict=True))}

    def state(self, by_name: Values) -> Floats:
        return np.stack([np.asarray(by_name[name]) for name in self.names], axis=-1)

    def initial(self, values: Values, count: int) -> Floats:
        starts = vectorised(self.model.initial[name] for name in self.names)(values)
        return np.broadcast_to(starts.T, (count, len(self.names)))

    def gross(self, values: Values, state: Floats) -> tuple[Floats, Floats]:
        """All that enters, and all that leaves, each compartment and then each population."""
        rates = self.rates(self.at(values, state))
        flat = rates.reshape(len(rates), -1).T
        gains, losses = np.maximum(self.effects, 0), np.maximum(-self.effects, 0)
        both = np.hstack([gains, losses])
        with np.errstate(all="ignore"):
            if (flat < 0).any():
                flows = np.maximum(flat, 0) @ both + np.maximum(-flat, 0) @ np.hstack([losses, gains])
            else:
                flows = flat @ both
        flows = flows.reshape(*rates.shape[1:], 2, -1)
        return flows[..., 0, :], flows[..., 1, :]

    def jacobian(self, values: Values, state: Floats) -> Floats:
        entries = np.moveaxis(self._slopes(self.at(values, state)), 0, -1)
        return entries.reshape(*entries.shape[:-1], len(self.names), len(self.names))

    def conserved(self, sets: Sets, scale: Floats) -> Floats:
        """For each set, the weights of the totals that never change, as rows. Spare rows are zero.

        They are found from numbers, as some hold only at particular values: equal birth and death rates.
        """
        size = len(self.names)
        spread = 10 ** generator(0, "conserved").uniform(-4, 0, (4 * size + 8, 1, size))
        entering, leaving = (flow[..., :size] for flow in self.gross(sets, scale * spread))
        net, gross = (np.nan_to_num(flow).swapaxes(0, 1) for flow in (entering - leaving, entering + leaving))
        typical = np.where(gross.any(axis=1), gross.mean(axis=1), 1)[:, None]
        weights = (gross / typical).max(axis=2, keepdims=True).clip(1e-300)
        _, strengths, directions = np.linalg.svd(net / typical / weights, full_matrices=False)
        null = strengths < 1e-13 * size
        laws = np.zeros((len(scale), null.sum(axis=1).max(), size))
        for k in np.flatnonzero(null.any(axis=1)):
            basis = directions[k, null[k]]
            # Elimination takes apart the totals of separate populations, which the SVD mixes.
            sparse = np.linalg.solve(basis[:, qr(basis, pivoting=True)[2][: len(basis)]], basis)
            found = np.where(abs(sparse) > 1e-11, sparse, 0) / typical[k]
            laws[k, : len(basis)] = found / abs(found).max(axis=1, keepdims=True)
        return laws


@lru_cache(maxsize=32)
def dynamics(model: CompartmentModel) -> Dynamics:
    model = steady(model)
    names = tuple(name for name in model.compartments if name not in tallies(model))
    states = frozenset(map(symbol, names))
    terms = [(flow, term) for flow in transfers(model) for term in multiplied_out(flow.rate, states)]
    moves = [[(name == flow.target) - (name == flow.source) for name in names] for flow, _ in terms]
    effects = np.array(moves, dtype=float).reshape(len(terms), len(names))
    members = np.array([[name in group for name in names] for group in populations(model)], dtype=bool)
    rates = vectorised(sp.Mul(*map(_exact, sp.Mul.make_args(term))) for _, term in terms)
    return Dynamics(model, names, members, rates, np.hstack([effects, effects @ members.T]))


def _exact(part: Expr) -> Expr:
    """A difference such as b - mu - m, made zero where only rounding keeps it from being so."""
    if not part.is_Add or is_positive(part):
        return part
    whole = sp.Add(*(Absolute(term) for term in part.args))
    return part * Indicator(Absolute(part) - 1e-14 * whole)


def eigenvalues(matrix: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    """Block by block, so that slow rates keep their accuracy beside fast ones. Rounded zeros become zero."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan, dtype=complex)
    found = [np.zeros(0, dtype=complex)]
    for block in blocks(matrix != 0) if len(matrix) else ():
        own = np.linalg.eigvals(matrix[np.ix_(block, block)])
        found.append(np.where(abs(own) < 1e-12 * abs(own).max(), 0, own))
    return np.concatenate(found)
