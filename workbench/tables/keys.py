"""The keys of a study that say how to read a table. docs/data.md is their reference."""

import math
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool

from workbench.errors import quoted
from workbench.schema import Section, validate
from workbench.tables.lengths import Length, parse_length, unit_named
from workbench.tables.words import text_of


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _is_finite(value: Any) -> bool:
    return _is_number(value) and abs(value) < 1e15


def _text(value: object) -> str:
    """A heading or a sheet may be called 2021, and people leave the quotes off."""
    if not isinstance(value, str | int | float | date):
        raise ValueError(f"expected text in quotes, found {quoted(value)}")
    return text_of(value) if not isinstance(value, str) else value


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list | tuple) else [value]))


def _unit(value: object) -> str:
    if (unit := unit_named(str(value))) is None:
        raise ValueError(f'expected "day", "week", "month", "quarter" or "year", found {quoted(value)}')
    return unit


def _period(value: Any) -> Length | float:
    if _is_finite(value) and value > 1e-6:
        return float(value)
    if length := value if isinstance(value, Length) else parse_length(str(value)):
        return length
    raise ValueError(f'expected a length such as "week", "month", "5 years" or 7, found {quoted(value)}')


def _origin(value: Any) -> date | float | str:
    if _is_finite(value):
        return float(value)
    if isinstance(value, date | str):
        return value
    raise ValueError(f"expected a date such as 2021-03-01, or a number, found {quoted(value)}")


def _interval(value: Any) -> tuple[float, float]:
    paired = isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))
    if not paired or value[0] > value[1] or not any(map(_is_finite, value)):
        raise ValueError(
            f"expected [low, high] with low at most high, such as [0, 15], found {quoted(value)}"
        )
    low, high = value
    return float(low) if _is_finite(low) else -math.inf, float(high) if _is_finite(high) else math.inf


def _rows(value: Any) -> tuple[int, ...]:
    rows = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not rows or not all(type(row) is int and row > 0 for row in rows):
        raise ValueError(f"expected a row number such as 3, or a list such as [3, 4], found {quoted(value)}")
    return tuple(sorted(set(rows)))


Text = Annotated[str, PlainValidator(_text)]
Texts = Annotated[tuple[str, ...], PlainValidator(_texts)]
_LOWER = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class TableKeys(Section):
    """Keys that stand under [data], or under [observe.NAME] for that series alone."""

    file: str | None = None
    sheet: Text | None = None
    header: Annotated[tuple[int, ...], PlainValidator(_rows)] = ()
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    across: Annotated[Literal["time", "region"], _LOWER] | None = None
    time: Texts = ()
    unit: Annotated[str, PlainValidator(_unit)] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], _LOWER] | None = None
    period: Annotated[Length | float, PlainValidator(_period)] | None = None
    time_marks: Annotated[Literal["start", "end"], _LOWER] | None = None
    region: Text | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    censored: dict[str, Annotated[tuple[float, float], PlainValidator(_interval)]] = Field(
        default_factory=dict
    )
    missing: Texts = ()
    zero: Texts = ()


class DataKeys(TableKeys):
    """A study's [data]."""

    origin: Annotated[date | float | str, PlainValidator(_origin)] | None = None


class ColumnKeys(TableKeys):
    """Where one quantity stands."""

    column: Texts = ()


def _exposure(value: Any) -> str | float | ColumnKeys:
    if isinstance(value, str | ColumnKeys):
        return value
    if isinstance(value, dict):
        return validate(ColumnKeys, value, "in its { }")
    if _is_finite(value) and value > 0:
        return float(value)
    raise ValueError(f"expected a column's name in quotes, or a number above 0, found {quoted(value)}")


class SeriesKeys(ColumnKeys):
    """The keys of [observe.NAME] that concern the table."""

    exposure: Annotated[str | float | ColumnKeys, PlainValidator(_exposure)] | None = None
    cumulative: StrictBool = False
    per: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None


Keys = TypeVar("Keys", bound=ColumnKeys)


def inherited(parent: TableKeys, own: Keys, name: str) -> Keys:
    """A quantity's keys, with those it leaves out taken from `parent`, and `name` as its default column."""
    keys = (parent.model_fields_set & set(TableKeys.model_fields)) - own.model_fields_set
    if own.file not in (None, parent.file):
        keys -= {"sheet", "header", "encoding"}  # these describe one file only
    merged = {"where": parent.where | own.where, "censored": parent.censored | own.censored}
    return own.model_copy(
        update={key: getattr(parent, key) for key in keys} | merged | {"column": own.column or (name,)}
    )
