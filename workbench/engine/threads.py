"""Spreading a large batch over threads. Kernels run without the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_limit: int | None = None


def limit_threads(count: int | None) -> None:
    """Let each solve in this process use at most `count` threads. None allows one for each core."""
    global _limit
    _limit = count


def spread(work: Callable[[int, int], int], sets: int, chunk: int) -> int:
    """The sum of `work(first, last)` over chunks of the sets. Ctrl-C is heard between chunks."""
    firsts = range(0, sets, chunk)
    lasts = [*firsts[1:], sets]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(len(firsts), cores, _limit or cores)
    if threads <= 1:
        return sum(map(work, firsts, lasts))
    # A pool that outlived the call would hang in a forked child.
    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(work, firsts, lasts))
