"""What a solve returns."""

from dataclasses import dataclass
from enum import IntEnum

from workbench.arrays import Flags, Floats, Integers


class Status(IntEnum):
    """The method that finished a set, or from INVALID on, why none did."""

    EXPLICIT = 0
    IMPLICIT = 1
    LSODA = 2
    INVALID = 3
    """A parameter, an initial value or a rate at the start is not a finite number."""
    DIVERGED = 4
    """The solution grows without bound."""
    UNFINISHED = 5
    """No method reached the last time within its budget of steps."""


@dataclass(frozen=True)
class Solution:
    """A failed set's outputs are NaN. So is an undefined value, such as 0/0, in a set that was solved."""

    values: Floats
    """(sets, times, values)"""
    totals: Floats
    """(sets, times, totals), each integrated from the time before, or from the start."""
    value_gradients: Floats
    """(sets, times, values, wrt)"""
    total_gradients: Floats
    """(sets, times, totals, wrt)"""
    status: Integers
    """(sets,), each a Status."""

    @property
    def failed(self) -> Flags:
        return self.status >= Status.INVALID.value
