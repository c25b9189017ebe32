"""The account of a reading: how each column was taken, what was skipped, and what to doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from workbench.findings import Caution
from workbench.phrases import some


@dataclass
class Journal:
    """Series that share a table say the same things about it, so each remark is kept once."""

    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[Caution, None] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, code: str, message: str) -> None:
        self.warnings[Caution(code, message)] = None


def row_numbers(numbers: Sequence[int]) -> str:
    """Rows by number, with runs shortened: "rows 3, 7–9"."""
    runs: list[list[int]] = []
    for number in (distinct := sorted(set(numbers))):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spelled = [str(first) if first == last else f"{first}–{last}" for first, last in runs]
    return f"row{'s' * (len(distinct) > 1)} {some(spelled)}"
