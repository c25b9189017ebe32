"""The model that a caller means."""

from collections.abc import Mapping
from pathlib import Path

from workbench.analysis.settings import with_settings
from workbench.api.model import Model
from workbench.model.file import load_model
from workbench.model.structure import CompartmentModel


def given_model(model: str | Path | Model, parameters: Mapping[str, float | str] | None) -> CompartmentModel:
    """A name, a path or a loaded model, with some values changed."""
    return with_settings(model._symbolic if isinstance(model, Model) else load_model(model), parameters)
