"""A model, as a program or a notebook sees it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from workbench.analysis.settings import with_settings
from workbench.model import file
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel
from workbench.model.values import parameter_values

if TYPE_CHECKING:
    import xarray as xr


class Model:
    """Made by `load_model`."""

    def __init__(self, symbolic: CompartmentModel) -> None:
        self._symbolic = symbolic

    @property
    def title(self) -> str:
        return self._symbolic.title

    @property
    def time_unit(self) -> str:
        return self._symbolic.time_unit

    @property
    def compartments(self) -> tuple[str, ...]:
        return self._symbolic.compartments

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value in the model file."""
        return self._symbolic.defaults

    def r0(self, parameters: Mapping[str, ArrayLike] | None = None) -> Any:
        """R0 with some parameters changed: a float, or an array for arrays. NaN where undefined."""
        r0 = next_generation(self._symbolic).r0(parameter_values(self._symbolic, parameters))
        return r0 if r0.ndim else float(r0)

    def simulate(
        self,
        times: ArrayLike,
        parameters: Mapping[str, ArrayLike] | None = None,
        initial: Mapping[str, ArrayLike] | None = None,
        *,
        rtol: float = 1e-6,
        atol: float | None = None,
    ) -> xr.Dataset:
        """A variable for each compartment, with dimensions (draw, time). The initial values hold at time 0.

        Each parameter or initial value is a number, or an array with an element for each draw. A draw that
        cannot be solved is NaN, with a warning, and the coordinate `status` says why.
        """
        from workbench.engine.trajectories import simulate

        return simulate(self._symbolic, times, parameters=parameters, initial=initial, rtol=rtol, atol=atol)

    def __repr__(self) -> str:
        from workbench.report.formulas import as_text

        lines = [
            f"  d{name}/dt = {as_text(rate)}" for name, rate in self._symbolic.written.derivatives.items()
        ]
        lines += [
            f"  {name} = {as_text(value)}" for name, value in self._symbolic.written.definitions.items()
        ]
        values = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        return "\n".join([f"{self.title} (time in {self.time_unit}s)", *lines, f"  {values}"])


def load_model(model: str | os.PathLike[str]) -> Model:
    """A catalogue model by name, or the model in a file."""
    return Model(file.load_model(os.fspath(model)))


def given_model(model: str | Path | Model, parameters: Mapping[str, float | str] | None) -> CompartmentModel:
    """A name, a path or a loaded model, with some values changed."""
    return with_settings(model._symbolic if isinstance(model, Model) else file.load_model(model), parameters)
