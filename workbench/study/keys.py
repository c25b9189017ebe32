"""The keys of a study file."""

from typing import Any, Literal

from pydantic import Field, StrictInt, model_validator

from workbench.model.keys import Formula, Interval, Texts
from workbench.schema import Section
from workbench.study.decision_keys import MOST_SCENARIOS, DecisionKeys, ScenarioKeys
from workbench.study.sensitivity_keys import SensitivityKeys
from workbench.tables.keys import DataKeys, SeriesKeys


class ParameterKeys(Section):
    """`value` holds a bare number or expression."""

    value: Formula | None = None
    prior: str | None = None
    bounds: Interval | None = None
    pooling: Literal["none", "shared", "partial"] = "none"
    spread: str | None = None
    about: str = ""

    @model_validator(mode="before")
    @classmethod
    def _bare_value(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"value": given}

    @model_validator(mode="after")
    def _one_role(self) -> "ParameterKeys":
        if (self.value is None) == (self.prior is None):
            raise ValueError('expected a number, an expression in quotes, or { prior = "..." }')
        if self.prior is None and self.pooling != "none":
            raise ValueError("only a parameter with a prior can be pooled")
        if self.spread is not None and self.pooling != "partial":
            raise ValueError('"spread" goes with pooling = "partial"')
        return self


class ObserveKeys(SeriesKeys):
    total: Formula | None = None
    value: Formula | None = None
    likelihood: str

    @model_validator(mode="after")
    def _one_kind(self) -> "ObserveKeys":
        if (self.total is None) == (self.value is None):
            raise ValueError(
                'expected exactly one of "total" (a count over each row\'s period, such as new cases) '
                'and "value" (a level at each row\'s time, such as people in bed)'
            )
        return self


class SamplerKeys(Section):
    method: Literal["emcee", "nuts"] | None = None
    max_steps: StrictInt = Field(default=12_000, ge=100, le=1_000_000)


class StudyKeys(Section):
    title: str = ""
    notes: str = ""
    model: str
    seed: StrictInt = Field(1, ge=0, lt=2**63)
    alternatives: Texts = Field(default_factory=list)
    parameters: dict[str, ParameterKeys] = Field(default_factory=dict)
    initial: dict[str, Formula] = Field(default_factory=dict)
    data: DataKeys | None = None
    observe: dict[str, ObserveKeys] = Field(default_factory=dict)
    sampler: SamplerKeys = SamplerKeys()
    sensitivity: SensitivityKeys = SensitivityKeys()
    decisions: DecisionKeys = DecisionKeys()
    scenarios: dict[str, ScenarioKeys] = Field(default_factory=dict, max_length=MOST_SCENARIOS)
