"""The errors that the package raises on purpose, and the pieces their messages are made of."""

import difflib
from collections.abc import Iterable

from workbench.phrases import one_line, some


class WorkbenchError(Exception):
    """A failure with a known cause, explained without a traceback. The command exits with 1."""


class InputError(WorkbenchError, ValueError):
    """A file, key, cell or argument is at fault. The command exits with 2."""


def quoted(text: object, width: int = 60) -> str:
    """User text inside a message: quoted, cut short, and with no control characters."""
    shown = one_line(str(text)[: width + 1])
    return f'"{shown[:width]}..."' if len(shown) > width else f'"{shown}"'


def suggest(name: str, known: Iterable[str], *, most: int = 12) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in reversed(choices)}
    near = difflib.get_close_matches(name[:200].casefold(), folded, n=1)
    if near:
        return f"Did you mean {quoted(folded[near[0]])}?"
    if not choices:
        return "There are none to choose from."
    most = len(choices) if len(choices) <= 2 * most else most  # the one left off may be the one wanted
    return f"Choose from {some([quoted(choice) for choice in choices], most)}."


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{purpose} needs the {extra} extra, which is not installed.\n"
        f'In the project\'s folder, run: python -m pip install ".[{extra}]"'
    )
