"""Fit compartmental epidemic models to data, and say how sure you can be that R0 is below 1.

The names here are the whole public API. Everything in the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from workbench.errors import InputError, WorkbenchError

if TYPE_CHECKING:
    from workbench.api.model import Model, load_model
    from workbench.api.run import Result, open_run, run

__all__ = ["InputError", "Model", "Result", "WorkbenchError", "load_model", "open_run", "run"]

# Each name is imported when first used, so that the command starts quickly.
_MODULES = {
    "Model": "model",
    "load_model": "model",
    "Result": "run",
    "open_run": "run",
    "run": "run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'workbench' has no attribute {name!r}")
        return getattr(import_module(f"workbench.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
