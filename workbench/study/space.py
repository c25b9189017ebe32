"""The estimated parameters as one unbounded vector, with the prior on it."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats, Values
from workbench.errors import InputError
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.symbols import TIME, Expr, names_in
from workbench.study.priors import Prior
from workbench.study.structure import Study
from workbench.work import latin_hypercube

_LEAST_ALLOWED = 1e-3


@dataclass(frozen=True, eq=False)
class Space:
    """`free` is always an array (sets, parameters) on the transformed scales, in the order of `priors`.

    The prior is cut off wherever one of the `margins` is negative: where a derived parameter leaves its
    bounds, or an initial value falls below zero.
    """

    file: str
    priors: dict[str, Prior]
    fixed: dict[str, float]
    margins: Vectorised
    margin_names: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.priors)

    @property
    def centre(self) -> Floats:
        """The priors' medians on the transformed scales."""
        return np.asarray(self.free(self.from_unit(np.full((1, len(self.priors)), 0.5)))[0])

    @property
    def spread(self) -> Floats:
        """Roughly the priors' standard deviations on the transformed scales."""
        low, high = self.free(self.from_unit(np.outer([0.16, 0.84], np.ones(len(self.priors)))))
        return np.asarray((high - low) / 2)

    def evaluate(self, free: Floats) -> tuple[Floats, Floats]:
        """The parameters on their own scales, and the prior's log density on the transformed ones."""
        natural, log_prior = np.empty_like(free), np.zeros(len(free))
        with np.errstate(all="ignore"):
            for k, prior in enumerate(self.priors.values()):
                natural[:, k], log_density = prior.transformed(free[:, k])
                log_prior += log_density
        return natural, np.where(np.isfinite(log_prior) & self.allowed(natural), log_prior, -np.inf)

    def natural(self, free: Floats) -> Floats:
        return self.evaluate(free)[0]

    def free(self, natural: Floats) -> Floats:
        with np.errstate(all="ignore"):
            columns = [p.transform.unconstrain(natural[:, k]) for k, p in enumerate(self.priors.values())]
        return np.nan_to_num(np.column_stack(columns), posinf=36.0, neginf=-36.0)

    def slopes(self, free: Floats) -> Floats:
        """The derivative of each parameter with respect to its transformed value."""
        with np.errstate(all="ignore"):
            logs = [p.transform.constrain(free[:, k])[1] for k, p in enumerate(self.priors.values())]
            return np.column_stack([np.broadcast_to(np.exp(log), len(free)) for log in logs])

    def prior_gradient(self, free: Floats) -> Floats:
        """The gradient of `evaluate`'s log density."""
        with np.errstate(all="ignore"):
            return np.column_stack([p.gradient(free[:, k]) for k, p in enumerate(self.priors.values())])

    def values(self, natural: Floats) -> Values:
        """Every parameter of the model by name, for an array whose last axis is the estimated ones."""
        return {**self.fixed, **{name: natural[..., k] for k, name in enumerate(self.priors)}}

    def allowed(self, natural: Floats) -> Flags:
        if not self.margin_names:
            return np.ones(len(natural), dtype=bool)
        return np.asarray((self.margins(self.values(natural)) >= 0).all(axis=0))

    def from_unit(self, shares: Floats) -> Floats:
        """The parameters at the given quantiles of their priors."""
        return np.column_stack([prior.quantile(shares[:, k]) for k, prior in enumerate(self.priors.values())])

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Parameters on their own scales, from the prior."""
        kept, found, tried = [], 0, 0
        while found < count:
            natural = self.from_unit(latin_hypercube(random, max(count, 1000), len(self.priors)))
            kept.append(natural[self.allowed(natural)])
            found, tried = found + len(kept[-1]), tried + len(natural)
            if tried >= 20_000 and found < _LEAST_ALLOWED * tried:
                broken = (~(self.margins(self.values(natural)) >= 0)).sum(axis=1).argmax()
                raise InputError(
                    f"{self.file}: for nearly every value that the priors allow, "
                    f"{self.margin_names[broken]}.\nCheck the priors and fixed values that it depends on."
                )
        return np.concatenate(kept)[:count]


def space_of(study: Study) -> Space:
    model = study.model
    if not study.priors:
        raise InputError(
            f"{study.file}, parameters: nothing is estimated.\n"
            'Give at least one parameter a prior, as in beta = { prior = "lognormal(median=0.3, sigma=1)" }.'
        )
    margins: dict[str, Expr] = {}
    for name, derived in model.derived.items():
        if not derived.expression.has(TIME):
            margins |= derived.margins(name)
    # A model that itself starts a state below zero is not one of populations, and is left alone.
    usual = study.original.default_start.values()
    for (name, start), value in zip(model.initial.items(), usual, strict=True):
        if value >= 0 and (names_in(start) or start < 0):
            margins[f"{name} starts below zero"] = start + 1e-12
    fixed = {name: value for name, value in model.defaults.items() if name not in study.priors}
    return Space(study.file, study.priors, fixed, vectorised(margins.values()), tuple(margins))
