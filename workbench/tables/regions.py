"""The regions of a study, across all its tables."""

import math

from workbench.errors import InputError, quoted
from workbench.phrases import counted, some
from workbench.tables.entries import Draft, Entry
from workbench.tables.journal import Journal


def region_names(drafts: list[Draft], file: str, journal: Journal) -> dict[str, str]:
    """Each region's spelling by its folded name, in alphabetical order."""
    names = {key: name for draft in reversed(drafts) for key, name in draft.quantity.spellings.items()}
    if "" in names and len(names) > 1:
        raise InputError(f"{file}: some series have regions and others have none. Give each a region key.")
    names = dict(sorted(names.items()))
    for draft in drafts:
        table = draft.quantity.table
        if absent := [quoted(name) for key, name in names.items() if key not in draft.quantity.readings]:
            journal.warn(
                "data_regions",
                f"{table.name} has no {draft.name} for {some(absent)}, which will rest on the other series "
                "alone. If the tables spell a name differently, make them agree.",
            )
        foreign = [name for name in draft.quantity.spellings.values() if not name.isascii()]
        if foreign and table.grid.guessed_encoding:
            journal.warn(
                "data_encoding",
                f"{table.name} does not say how its letters are encoded. If {quoted(foreign[0])} is "
                "misspelt, add "
                'its code page, as in encoding = "cp1250"; if not, encoding = '
                f'"{table.grid.guessed_encoding}".',
            )
    if "" not in names:
        journal.note(f"{counted(len(names), 'region')}: {some([*map(quoted, names.values())])}.")
    return names


def doubt_aggregate(entries: dict[str, list[Entry]], names: dict[str, str], journal: Journal) -> None:
    """A province listed among its districts has an ordinary name, and only its numbers give it away."""
    sums: dict[float, float] = {}
    for rows in entries.values():
        for row in rows:
            sums[row.start] = sums.get(row.start, 0.0) + (row.low if row.low == row.high else 0.0)
    for key, rows in entries.items():
        known = [(2 * row.low, sums[row.start]) for row in rows if row.low == row.high]
        if (
            len(entries) > 2
            and sum(twice for twice, _ in known) > 40
            and all(math.isclose(*pair) for pair in known)
        ):
            journal.warn(
                "data_total",
                f"{quoted(names[key])} equals the sum of the other regions, and is fitted as one more. If "
                "it is their total, leave it out with where, above all before pooling.",
            )
