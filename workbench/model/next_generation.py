"""R0 as the spectral radius of the next-generation matrix F V^-1.

van den Driessche and Watmough 2002, Mathematical Biosciences 180:29-48.
"""

import dataclasses
import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.errors import InputError
from workbench.model.algebra import blocks, is_positive, jacobian, pattern, reachable, solve_linear, tidy
from workbench.model.disease_free import DiseaseFree, disease_free, open_state
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, Indicator, Maximum, names_in, replace, size
from workbench.model.transfers import cancels, generic_values

_MATRIX_ENTRIES_AT_ONCE = 2_000_000
_LARGEST_FORMULA = 3_000


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """F holds new infections and V the other transitions, linearised at the disease-free state.

    They are in terms of parameters, and of any compartment whose disease-free value has no closed form.
    `formula` is R0 in terms of parameters, or None where there is no closed form.
    `infected` is the model's list, and any other compartment through which infection returns, as by relapse.
    """

    infected: tuple[str, ...]
    disease_free: DiseaseFree
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    formula: Expr | None

    def r0(self, values: Values) -> Floats:
        """R0 for each parameter set, given every parameter. It is NaN where the method does not apply."""
        if self.formula is not None:
            r0, *exits = self._formula(values)
            return np.where((r0 >= 0) & np.all(np.greater(exits, 0), axis=0), r0, np.nan)
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        flat = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
        radii = np.empty(int(np.prod(shape)))
        stride = max(1, _MATRIX_ENTRIES_AT_ONCE // len(self.infected) ** 2)
        for first in range(0, radii.size, stride):
            chunk = {name: value[first : first + stride] for name, value in flat.items()}
            radii[first : first + stride] = spectral_radius(*self.matrices(chunk))
        return radii.reshape(shape)

    def matrices(self, values: Values) -> tuple[Floats, Floats]:
        """F and V as numbers, with the parameter sets' shape first."""
        settling = self.disease_free.settling
        entries = np.moveaxis(self._entries({**values, **(settling(values) if settling else {})}), 0, -1)
        both = entries.reshape(*entries.shape[:-1], 2, *self.F.shape)
        return both[..., 0, :, :], both[..., 1, :, :]

    @cached_property
    def _entries(self) -> Vectorised:
        return vectorised([*self.F, *self.V])

    @cached_property
    def _formula(self) -> Vectorised:
        """R0, then the leading minors of V where infection passes on: all are positive if infections end."""
        feeds = pattern(self.V)
        infectious = reachable(feeds, np.asarray(pattern(self.F).any(axis=0)))
        minors = [
            self.V.extract(block[:k], block[:k]).det(method="laplace")
            for block in blocks(feeds)
            if infectious[block[0]]
            for k in range(1, len(block) + 1)
        ]
        return vectorised([self.formula, *minors])


def spectral_radius(new: Floats, transitions: Floats) -> Floats:
    """The spectral radius of F V^-1 for a stack of F and of V; NaN where the method does not apply."""
    identity = np.eye(new.shape[-1])
    sound = np.asarray(np.isfinite(new + transitions).all(axis=(-2, -1)))
    new = np.where(sound[..., None, None], new, 0)
    transitions = np.where(sound[..., None, None], transitions, identity)
    # A stage that infects nobody and that nobody leaves adds nothing, but would make V singular.
    idle = np.asarray(~(new.any(axis=-2) | transitions.any(axis=-2)))
    transitions = transitions + idle[..., None] * identity
    sound &= np.linalg.slogdet(transitions)[0] > 0
    # Only the compartments that new infections enter add eigenvalues. The last column tests that all end.
    entered = np.flatnonzero(new.reshape(-1, *identity.shape).any(axis=(0, 2)) | identity[0].astype(bool))
    starts = np.column_stack([identity[:, entered], np.ones(len(identity))])
    durations = np.linalg.solve(np.where(sound[..., None, None], transitions, identity), starts)
    sound &= (durations[..., -1] > 0).all(axis=-1) & np.isfinite(durations).all(axis=(-2, -1))
    generation = np.where(sound[..., None, None], new[..., entered, :] @ durations[..., :-1], 0)
    roots = np.linalg.eigvals(generation)
    radius = np.abs(roots).max(axis=-1)
    # The radius is itself an eigenvalue unless new infections are negative, and then it is no threshold.
    return np.where(sound & (roots.real.max(axis=-1) > (1 - 1e-3) * radius - 1e-6), radius, np.nan)


def linearised(model: CompartmentModel) -> tuple[sp.Matrix, sp.Matrix]:
    """F and V at any state: the Jacobians, over infected compartments, of new infections and net outflow."""
    new = [model.new_infections.get(name, sp.S.Zero) for name in model.infected]
    out = [_outflow(term, model.derivatives[name]) for name, term in zip(model.infected, new, strict=True)]
    return jacobian(new, model.infected), jacobian(out, model.infected)


@lru_cache(maxsize=32)
def next_generation(model: CompartmentModel) -> NextGeneration:
    """Raises an InputError for a model that has no R0."""
    rest = disease_free(model)
    model = steady(model)
    values = generic_values(model)
    model = dataclasses.replace(model, infected=_carriers(model, rest, values))
    new, out = (_at_rest(matrix, model, rest, values) for matrix in linearised(model))
    _check_spreads(model, rest, new, out)
    settled = names_in(*new, *out).isdisjoint(model.compartments)
    formula = _closed_form(new, out, values) if settled else None
    return NextGeneration(model.infected, rest, new.as_immutable(), out.as_immutable(), formula)


def _carriers(model: CompartmentModel, rest: DiseaseFree, values: dict[str, Floats]) -> tuple[str, ...]:
    """The infected, with unlisted compartments that they fill and that lead back to infection.

    Leaving out the recovered who relapse, or contaminated water, would give a number that is no threshold.
    """
    names = [name for name in model.compartments if rest.state[name] == 0]
    listed = np.isin(names, model.infected)
    slopes = jacobian((model.derivatives[name] for name in names), names)
    needs = pattern(slopes.applyfunc(lambda entry: replace(entry, dict.fromkeys(names, 0))))
    if (reachable(needs, listed) == listed).all():
        return model.infected
    needs = pattern(_at_rest(slopes, model, rest, values))
    return tuple(itertools.compress(names, reachable(needs, listed) & reachable(needs.T, listed)))


def _outflow(new: Expr, derivative: Expr) -> Expr:
    # Term by term, so that what cancels does so at once.
    return sp.Add(new, *(-term for term in sp.Add.make_args(derivative)))


def _at_rest(
    matrix: sp.Matrix, model: CompartmentModel, rest: DiseaseFree, values: dict[str, Floats]
) -> sp.Matrix:
    nobody = dict.fromkeys(model.infected, 0)
    resting = matrix.applyfunc(lambda entry: replace(replace(entry, nobody), rest.state))
    for k, entry in enumerate(resting):
        # A cap on treatment, as in min(r*I, capacity), is not reached while few are infected.
        entry = entry.xreplace(
            {s: sp.S.One for s in entry.atoms(Indicator) if _surely_positive(s.args[0], model)}
        )
        # What cancels on one side of a min or max need not on the other.
        if entry.is_Add and not entry.has(sp.Function) and cancels([entry], values):
            entry = sp.S.Zero
        resting[k] = tidy(entry) if entry != 0 and len(model.infected) <= 8 else entry
    return resting


def _surely_positive(expression: Expr, model: CompartmentModel) -> bool:
    signed = {name for name, parameter in model.parameters.items() if parameter.bounds[0] < 0}
    return is_positive(expression) and signed.isdisjoint(names_in(expression))


def _check_spreads(model: CompartmentModel, rest: DiseaseFree, new: sp.Matrix, out: sp.Matrix) -> None:
    undefined = any(matrix.has(sp.nan, sp.zoo) for matrix in (new, out))
    if not undefined and pattern(new).any():
        return
    exposed = names_in(*model.new_infections.values()) - set(model.infected)
    empty = [name for name in model.compartments if name in exposed and rest.state[name] == 0]
    if empty and not model.disease_free:
        raise open_state(
            model, f"without infection, the equations end with nobody in {', '.join(empty)}.", empty
        )
    raise InputError(
        f"{model.file}: R0 cannot be derived, because near the disease-free state new infections are not "
        'proportional to any infected compartment.\nCheck "infected" and the new-infection terms.'
    )


def _closed_form(new: sp.Matrix, out: sp.Matrix, values: dict[str, Floats]) -> Expr | None:
    """The spectral radius, from the part of F V^-1 among the compartments that new infections enter."""
    entered = np.flatnonzero(pattern(new).any(axis=1)).tolist()
    # Stages that infect nobody and that nobody leaves, as in `spectral_radius`.
    idle = ~(pattern(new).any(axis=0) | pattern(out).any(axis=0))
    durations = solve_linear(out + sp.diag(*idle.astype(int).tolist()), sp.eye(out.rows)[:, entered])
    if durations is None:
        return None
    generation = new[entered, :] * durations
    radii = [_radius(generation.extract(block, block), values) for block in blocks(pattern(generation))]
    if any(radius is None for radius in radii) or sum(map(size, radii)) > _LARGEST_FORMULA:
        return None
    return reduce(Maximum, dict.fromkeys(radius for radius in radii if radius != 0) or [sp.S.Zero])


def _radius(block: sp.Matrix, values: dict[str, Floats]) -> Expr | None:
    """The Perron root of an irreducible block, in the cases that have a formula."""
    numbers = vectorised(block)(values).T.reshape(-1, *block.shape)
    crossed = numbers[:, :, :1] * numbers[:, :1, :]
    if np.allclose(numbers * numbers[:, :1, :1], crossed, rtol=1e-11, atol=0) and numbers.all():
        return tidy(sp.Add(*map(tidy, block.diagonal())))  # rank one, as under proportionate mixing
    if (pattern(block).sum(axis=1) == 1).all():  # one cycle, as from host to vector to host
        return sp.Pow(tidy(sp.Mul(*(entry for entry in block if entry != 0))), sp.Rational(1, block.rows))
    if block.rows == 2:
        a, b, c, d = map(tidy, block)
        return (a + d + sp.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    return None
