"""What long computations are given by their caller: random numbers, workers, checkpoints and progress."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from workbench.arrays import Floats
from workbench.errors import InputError, quoted

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is finished, and how much there is."""

Arrays = dict[str, NDArray[Any]]
Memo = Callable[[str, Callable[[], Arrays]], Arrays]
"""Gives what an interrupted run had saved under a name, or else computes it and saves it."""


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


def afresh(name: str, compute: Callable[[], Arrays]) -> Arrays:
    """The Memo that keeps nothing."""
    return compute()


def latin_hypercube(random: np.random.Generator, count: int, dimension: int) -> Floats:
    """Points in the unit cube, with one in each of `count` equal slices of every axis."""
    slices = random.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return np.asarray((slices + random.random((count, dimension))) / count)


def subseed(seed: int, *purpose: str | int) -> int:
    """A seed for one part of the work, such as a region."""
    return int(generator(seed, *purpose).integers(2**63))


def check_seed(seed: int | None) -> None:
    """For a seed that a caller gives in place of a study's own."""
    if seed is not None and not (isinstance(seed, int) and 0 <= seed < 2**63):
        raise InputError(f"--seed: expected a whole number from 0 up, found {quoted(seed)}")
