"""Finding the columns that a study names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from workbench.errors import InputError, quoted, suggest
from workbench.phrases import some
from workbench.tables.journal import Journal
from workbench.tables.words import fold, is_total, total_words, words


@dataclass(frozen=True)
class Heading:
    """A column's cells in the rows of the header, from the top."""

    parts: tuple[str, ...]

    @property
    def name(self) -> str:
        return " ".join(self.parts)

    @property
    def aliases(self) -> tuple[str, ...]:
        """Each part, and each half of a bilingual one such as "部位 Site" or "Tahun / Year"."""
        halves = [half for part in self.parts for half in part.split(" / ")]
        latin = [re.sub(r"[^\x00-\u024f]+", " ", text).strip() for text in (self.name, *self.parts)]
        return tuple(alias for alias in (*self.parts, *halves, *latin) if alias)


def loosely(text: str) -> str:
    """A name with its spaces and underscores set aside, so that in_bed finds "In bed"."""
    return re.sub(r"[\s_]|(?<=[a-z])[.-](?=[a-z])|^#", "", fold(text))


def matching(headings: Sequence[Heading], name: str) -> list[int]:
    """The columns with this name, under the strictest comparison that finds any."""
    tests: tuple[Callable[[Heading], bool], ...] = (
        lambda heading: heading.name == name,
        lambda heading: fold(heading.name) == fold(name),
        lambda heading: loosely(heading.name) == loosely(name),
        lambda heading: loosely(name) in map(loosely, heading.aliases),
    )
    for test in tests:
        if found := [column for column, heading in enumerate(headings) if test(heading)]:
            return found
    return []


def globbed(headings: Sequence[Heading], pattern: str) -> list[int]:
    if not re.search(r"[*?[]", pattern):
        return []
    # The added letter keeps a final * from being taken for a footnote mark.
    for form in (fold, loosely):
        shape = form(f"{pattern}x")[:-1]
        found = [
            column
            for column, heading in enumerate(headings)
            if any(fnmatchcase(form(text), shape) for text in (heading.name, *heading.aliases) if text)
        ]
        if found:
            return found
    return []


def find_column(headings: Sequence[Heading], name: str, table: str, key: str) -> int:
    found = matching(headings, name)
    if len(found) == 1:
        return found[0]
    names = list(dict.fromkeys(headings[column].name for column in found))
    if len(names) > 1:
        raise InputError(
            f"{table}: {quoted(name)} ({key}) could be any of the columns {some([*map(quoted, names)])}.\n"
            "Give the name in full."
        )
    if names:
        raise InputError(
            f"{table}: {len(found)} columns are headed {quoted(name)} ({key}). Rename all but one."
        )
    known = [heading.name for heading in headings if heading.name]
    hint = '\nIf each region has a column of its own, add across = "region".' if key == "region" else ""
    raise InputError(f"{table}: there is no column {quoted(name)} ({key}).\n{suggest(name, known)}{hint}")


def find_summed(
    headings: Sequence[Heading], names: Sequence[str], taken: set[int], table: str, key: str, journal: Journal
) -> tuple[list[int], bool]:
    """The columns to add up, and whether a glob chose any. A glob passes over totals and `taken` columns."""
    columns, by_glob = [], False
    for name in names:
        literal = any(heading.name == name for heading in headings)
        members = [] if literal else [column for column in globbed(headings, name) if column not in taken]
        if not members:
            columns.append(find_column(headings, name, table, key))
            continue
        by_glob = True
        shared = set.intersection(*(total_words(headings[column].name) for column in members))
        totals = [column for column in members if _is_total_among(headings[column], shared)]
        if 0 < len(totals) < len(members):
            left_out = some([quoted(headings[column].name) for column in totals])
            journal.note(f"{table}: {left_out} left out of the sum {quoted(name)}, being a total.")
            members = [column for column in members if column not in totals]
        columns += members
    return list(dict.fromkeys(columns)), by_glob


def _is_total_among(heading: Heading, shared: set[str]) -> bool:
    last = words(heading.parts[-1])
    return bool(total_words(heading.name) - shared) or (is_total(last) and " " not in last)
