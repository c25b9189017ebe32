"""What a table's cells show, whatever the table is written as."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from workbench.report.blocks import Ranked, Span, Table, Text
from workbench.report.numbers import ABSENT, number


def is_absent(value: Any) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not is_absent(value)


def shown(table: Table, column: str, value: Any) -> Text:
    if is_absent(value):
        return ABSENT
    if isinstance(value, Ranked):
        return value.text
    if column in table.formats:
        return table.formats[column](value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if is_number(value):
        return f"{value:,}" if isinstance(value, numbers.Integral) else number(value)
    return value if isinstance(value, Span | tuple) else str(value)


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers alone, and so are set flush right."""
    present = ([value for value in column if not is_absent(value)] for _, column in table.frame.items())
    return [all(is_number(value) or isinstance(value, Ranked) for value in values) for values in present]


def rows(table: Table) -> list[list[tuple[Any, Text]]]:
    """Each cell's value, with what it shows."""
    return [
        [(value, shown(table, column, value)) for column, value in zip(table.frame.columns, row, strict=True)]
        for row in table.frame.itertuples(index=False, name=None)
    ]
