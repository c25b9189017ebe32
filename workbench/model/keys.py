"""The keys of a model file."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from workbench.errors import quoted
from workbench.schema import Section


def _formula(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number, or an expression in quotes, found {quoted(value)}")
    return value if isinstance(value, str | float) else str(value)


def _interval(value: Any) -> tuple[float, float]:
    numbers = isinstance(value, list | tuple) and all(type(v) in (int, float) for v in value)
    if not (numbers and len(value) == 2):
        raise ValueError(f"expected two numbers, as in [0, 1] or [0, inf], found {quoted(value)}")
    if not value[0] < value[1]:
        raise ValueError(f"expected [low, high] with low under high, found {quoted(value)}")
    return float(str(value[0])), float(str(value[1]))


def _time_unit(value: Any) -> Any:
    return value.strip().lower().removesuffix("s") if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Formula = Annotated[str | float, BeforeValidator(_formula)]
Interval = Annotated[tuple[float, float], BeforeValidator(_interval)]
Texts = Annotated[list[str], BeforeValidator(_listed)]


class ParameterKeys(Section):
    value: Formula
    about: str = ""
    bounds: Interval = (0.0, math.inf)
    range: Interval | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_value(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"value": given}


class FlowKeys(Section):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: Formula
    new_infection: bool = False


class ModelKeys(Section):
    title: str = ""
    source: str = ""
    time_unit: Annotated[Literal["day", "week", "month", "year"], BeforeValidator(_time_unit)]
    infected: Texts = Field(default_factory=list)
    initial: dict[str, Formula]
    parameters: dict[str, ParameterKeys] = Field(default_factory=dict)
    definitions: dict[str, Formula] = Field(default_factory=dict)
    flows: dict[str, FlowKeys] = Field(default_factory=dict)
    equations: dict[str, Formula] = Field(default_factory=dict)
    new_infections: dict[str, Formula] = Field(default_factory=dict)
    disease_free: dict[str, Formula] = Field(default_factory=dict)
