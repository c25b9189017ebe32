"""What every command shares in talking to a terminal: plain output, JSON and progress bars."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from workbench.findings import warning_line

if TYPE_CHECKING:
    from workbench.work import Progress


def printable(text: str) -> str:
    """Without control characters, so that users' text cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(text: str = "") -> None:
    """A result, on standard output. No markup is interpreted."""
    print(printable(text))


def say_json(content: Any) -> None:
    from workbench.runs.files import plain

    print(json.dumps(plain(content), indent=2, allow_nan=False))


def say_warnings(warnings: list[dict[str, str]]) -> None:
    """Warnings as summary.json holds them."""
    for warning in warnings:
        say("\n" + wrapped(warning_line(warning), "  "))


def wrapped(text: str, indent: str = "") -> str:
    import shutil
    import textwrap

    width = max(40, min(shutil.get_terminal_size().columns, 100))
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on standard error, or where that is not a terminal, a line as each stage begins."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    live = sys.stderr.isatty()
    bars = progress.Progress(*columns, console=Console(stderr=True), disable=not live, redirect_stdout=False)
    tasks: dict[str, progress.TaskID] = {}

    def update(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(printable(stage))
            if not live:
                print(f"{printable(stage)}...", file=sys.stderr, flush=True)
        bars.update(tasks[stage], completed=done, total=total)

    with bars:
        yield update
