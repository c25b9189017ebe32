"""Timing and tables, shared by the benchmarks."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

from workbench.engine.threads import limit_threads

INPUTS = Path(__file__).parent / "inputs"


def timed(function, *arguments):
    """The result of one call, and the seconds it took."""
    began = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - began


def fastest(function, *arguments, budget=0.5):
    """The seconds of the quickest call, among at least two and as many as fit the budget."""
    seconds = []
    while len(seconds) < 2 or sum(seconds) < budget:
        seconds.append(timed(function, *arguments)[1])
    return min(seconds)


@contextmanager
def cores(count):
    """Hold the engine to `count` threads. On Linux, also pin this thread and those it starts to that many."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    limit_threads(count)
    if allowed:
        os.sched_setaffinity(0, sorted(allowed)[-count:])
    try:
        yield
    finally:
        limit_threads(None)
        if allowed:
            os.sched_setaffinity(0, allowed)


def figure(value):
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = [
            figure(cell) if isinstance(cell, float) else "" if cell is None else str(cell) for cell in row
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
