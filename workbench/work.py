"""What long computations are given by their caller: random numbers, workers and a progress display."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

import numpy as np

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is finished, and how much there is."""


class Mapper(Protocol):
    """Like `map`, in order, but perhaps on other processes or machines: both arguments must pickle."""

    def __call__(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task], /
    ) -> Iterator[Outcome]: ...


def serial(function: Callable[[Task], Outcome], tasks: Iterable[Task], /) -> Iterator[Outcome]:
    """The Mapper that stays in this process."""
    return map(function, tasks)


def silent(stage: str, done: int, total: int) -> None:
    """The Progress that shows nothing."""


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Random numbers that depend on the seed and their purpose alone, never on the order of the work."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *purpose))).encode("utf-8", "replace")).digest()
    return np.random.default_rng(int.from_bytes(digest))
