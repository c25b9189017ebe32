"""The keys of a study's [decisions] and [scenarios.NAME] tables. docs/projections.md is their reference."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from workbench.errors import quoted
from workbench.model.keys import Formula, Texts
from workbench.schema import Section

MOST_PERIODS = 1_000
MOST_SCENARIOS = 20
_MOST_COUNTS = 10


def _when(value: Any) -> date | float | str:
    if isinstance(value, date | str):
        return value
    if type(value) in (int, float) and abs(value) < 1e15:
        return float(value)
    raise ValueError(
        f"expected a time as the data write theirs, such as 2030 or 2030-06-01, found {quoted(value)}"
    )


def _counts(value: Any) -> tuple[int, ...]:
    counts = value if isinstance(value, list | tuple) else [value]
    if len(counts) > _MOST_COUNTS or not all(type(k) is int and 0 < k <= MOST_PERIODS for k in counts):
        raise ValueError(
            f"expected up to {_MOST_COUNTS} whole numbers from 1 to {MOST_PERIODS:,}, as in [1, 5], "
            f"found {quoted(value)}"
        )
    return tuple(sorted(set(counts)))


When = Annotated[date | float | str, PlainValidator(_when)]


class ScenarioKeys(Section):
    start: When = Field(alias="from")
    parameters: dict[str, Formula]


class DecisionKeys(Section):
    forecast_until: When | None = None
    levers: Texts = Field(default_factory=list)
    more_periods: Annotated[tuple[int, ...], PlainValidator(_counts)] | None = None
