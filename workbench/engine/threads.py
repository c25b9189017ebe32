"""Spreading a large batch over threads. Kernels run without the GIL."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_limit: int | None = None


def limit_threads(count: int | None) -> None:
    """Let each solve in this process use at most `count` threads. None allows one for each core."""
    global _limit
    _limit = count


def spread(work: Callable[[int, int], None], sets: int, chunk: int) -> None:
    """Call `work(first, last)` on each chunk of the sets. Ctrl-C is heard between chunks."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    helpers = min(sets // chunk, cores, _limit or cores) - 1
    firsts = iter(range(0, sets, chunk))

    def drain() -> None:
        for first in firsts:
            work(first, min(first + chunk, sets))

    # A pool that outlived the call would hang in a forked child.
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        helping = [pool.submit(drain) for _ in range(helpers)]
        try:
            drain()
        finally:
            # After an interruption, leave the helpers nothing more to take.
            deque(firsts, maxlen=0)
        for helper in helping:
            helper.result()
