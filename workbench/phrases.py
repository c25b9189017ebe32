"""Counts, lists and users' text as they stand inside a sentence."""

from collections.abc import Sequence


def counted(count: int, noun: str, plural: str = "") -> str:
    """ "1 region", "1,200 regions"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """ "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few of a list: "a, b and 7 more"."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def one_line(text: str) -> str:
    """With a space for each line break or other control character."""
    return "".join(c if c.isprintable() else " " for c in text)
