"""A study: a model with priors, and what the data observe of it."""

from dataclasses import dataclass
from pathlib import Path

from workbench.model.assembly import Changes
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr
from workbench.study.keys import StudyKeys
from workbench.study.likelihoods import Likelihood
from workbench.study.priors import Prior


@dataclass(frozen=True)
class Observed:
    """One [observe] table. `scale` is the likelihood's argument, if it has one."""

    expression: Expr
    total: bool
    likelihood: Likelihood
    scale: Expr | None


@dataclass(frozen=True, eq=False)
class Study:
    """`model` has the study's `changes` made: an estimated parameter's value there is its prior's median.

    `original` is the model as its own file has it.
    """

    path: Path
    text: str
    keys: StudyKeys
    original: CompartmentModel
    changes: Changes
    model: CompartmentModel
    priors: dict[str, Prior]
    observed: dict[str, Observed]

    @property
    def file(self) -> str:
        return self.path.name

    @property
    def title(self) -> str:
        return self.keys.title or self.path.stem

    @property
    def pooled(self) -> bool:
        return any(keys.pooling != "none" for keys in self.keys.parameters.values())
