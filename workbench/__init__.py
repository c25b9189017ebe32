"""Fit compartmental epidemic models to data, and say how sure you can be that R0 is below 1.

The names here are the whole public API. Everything in the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from workbench.errors import InputError, WorkbenchError

if TYPE_CHECKING:
    from workbench.api.analyze import analyze
    from workbench.api.check import check
    from workbench.api.compare import compare
    from workbench.api.model import Model, load_model
    from workbench.api.new import new
    from workbench.api.papers import check_papers
    from workbench.api.report import rebuild_report
    from workbench.api.run import Result, open_run, run
    from workbench.api.sensitivity import analyze_sensitivity
    from workbench.api.simulate import simulate
    from workbench.api.validate import validate

__all__ = [
    "InputError",
    "Model",
    "Result",
    "WorkbenchError",
    "analyze",
    "analyze_sensitivity",
    "check",
    "check_papers",
    "compare",
    "load_model",
    "new",
    "open_run",
    "rebuild_report",
    "run",
    "simulate",
    "validate",
]

# A name is imported when first used, so that the command starts quickly.
# These are the names that are not in a module of their own name.
_MODULES = {
    "Model": "model",
    "Result": "run",
    "analyze_sensitivity": "sensitivity",
    "check_papers": "papers",
    "load_model": "model",
    "open_run": "run",
    "rebuild_report": "report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'workbench' has no attribute {name!r}")
        return getattr(import_module(f"workbench.api.{_MODULES.get(name, name)}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
