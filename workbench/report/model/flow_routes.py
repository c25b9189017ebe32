"""The arrows and labels of a flow diagram, each put where it crowds the least of what is there already.

Points are complex numbers, in inches.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

_ALONG = np.linspace(0, 1, 61)
_BENDS = (0, 0.2, -0.2, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0, 1.25, -1.25)
_DETOURS = (0.45, -0.45, 0.55, -0.55)
_STUB = 0.36
_LEAVING = (-1j, 1j, 1, 1 - 1j, 1 + 1j, -1 - 1j, -1 + 1j, -1)
_ARRIVING = (-1, 1j, -1 + 1j, -1j, -1 - 1j, 1 + 1j, 1 - 1j, 1)


class Sheet:
    """The compartments' boxes, all of one `size`, and whatever has been placed among them."""

    def __init__(self, centres: Iterable[complex], size: complex) -> None:
        self.size = size
        self.boxes = [(centre, size) for centre in centres]
        self.ink: Points = np.empty(0, complex)

    def link(self, start: complex, end: complex, *, paired: bool = False) -> Points:
        """A line between two compartments, bent around boxes. One of a pair keeps to its own side."""
        side = 1j * (end - start) / abs(end - start)
        shift = 0.08 * side * paired
        # Flatter than a parabola, so that a long arrow clears the boxes next to its ends.
        bow = 2 * np.sin(np.pi * _ALONG) * (1 - 0.5 * np.sin(np.pi * _ALONG))
        eased = _ALONG - 0.5 * np.sin(2 * np.pi * _ALONG) / (2 * np.pi)
        options = []
        for bend in (*_BENDS, *(share * abs(end - start) for share in _DETOURS)):
            far = abs(bend) >= 0.5
            curve = start + shift + (end - start) * (eased if far else _ALONG)
            curve = curve + side * bend * (bow if far else np.sin(np.pi * _ALONG))
            # Over the top where that is as good, which leaves the underside for deaths.
            under = far and (side * bend).imag < 0
            options.append((4 * abs(bend) + 0.5 * under, self._outside(curve, start, end)))
        return self._inked(options)

    def influence(self, centre: complex, arrow: Points) -> Points:
        """A line from a box to the middle of an arrow in another row, by way of the space between rows."""
        end = complex(arrow[len(arrow) // 2])
        way = end - centre
        start = centre + complex(
            0.35 * self.size.real * np.sign(way.real), self.size.imag / 2 * np.sign(way.imag)
        )
        rise, t = 0.6j * (end - start).imag, _ALONG
        curve = start + (end - start) * t * t * (3 - 2 * t) + 3 * rise * t * (1 - t) * (1 - 2 * t)
        return self._inked([(0, curve)])

    def stub(self, centre: complex, *, arriving: bool) -> Points:
        """A short line out of a box or into it, for deaths and births."""
        options = []
        for rank, way in enumerate(_ARRIVING if arriving else _LEAVING):
            edge = centre + complex(
                way.real * (self.size.real / 2 + 0.02), way.imag * (self.size.imag / 2 + 0.02)
            )
            line = edge + way / abs(way) * _STUB * _ALONG[::3]
            beyond = line[-1:] + way / abs(way) * np.linspace(0, 0.2, 5)
            options.append((0.3 * rank + self._crowding(beyond), line[::-1] if arriving else line))
        return self._inked(options)

    def label(self, line: Points, size: complex, *, end: int | None = None) -> complex:
        """The centre of a label beside a line, or beyond its free `end`."""
        options = []
        for share in (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8):
            k = min(int(share * len(line)), len(line) - 2)
            across = 1j * (line[k + 1] - line[k])
            across *= (
                1 if (across.imag, across.real) > (0, 0) or abs(across.imag) < 1e-9 < across.real else -1
            )
            options += [
                (4 * abs(share - 0.5) + c, _beside(line[k], s * across, size)) for s, c in ((1, 0), (-1, 0.3))
            ]
        if end is not None:
            options.append((-0.5, _beside(line[end], line[end] - line[len(line) // 2], size)))
        _, centre = min(options, key=lambda option: option[0] + self._covering(option[1], size))
        self.boxes.append((centre, size))
        return centre

    def corners(self, margin: float) -> tuple[complex, complex]:
        """The bottom left and top right of everything."""
        points = np.append(
            self.ink, [centre + sign * size / 2 for centre, size in self.boxes for sign in (1, -1)]
        )
        low, high = (
            complex(points.real.min(), points.imag.min()),
            complex(points.real.max(), points.imag.max()),
        )
        return low - margin * (1 + 1j), high + margin * (1 + 1j)

    def _outside(self, curve: Points, *centres: complex) -> Points:
        """The part of a curve between the boxes at its ends."""
        steps = np.arange(len(curve))
        fine = np.interp(np.linspace(0, steps[-1], 600), steps, curve)
        for centre in centres:
            fine = fine[~_within(fine - centre, self.size + 0.05 + 0.05j)]
        count = max(int(np.abs(np.diff(fine)).sum() / 0.04), 8)
        return np.asarray(fine[np.linspace(0, len(fine) - 1, count).astype(int)])

    def _inked(self, options: list[tuple[float, Points]]) -> Points:
        _, line = min(options, key=lambda option: option[0] + self._crowding(option[1]))
        self.ink = np.append(self.ink, line)
        return line

    def _crowding(self, line: Points) -> float:
        centres, sizes = np.array(self.boxes).T
        over = _within(line[:, None] - centres, sizes + 0.03 + 0.03j).sum()
        near = _within(line[2:-2, None] - centres, sizes + 0.16 + 0.16j).sum()
        middle = line[len(line) // 2]
        nearby = self.ink[np.abs(self.ink - middle) < np.abs(line - middle).max() + 0.1]
        return float(5 * over + 0.3 * near + 0.4 * (np.abs(line[:, None] - nearby) < 0.09).any(axis=1).sum())

    def _covering(self, centre: complex, size: complex) -> float:
        centres, sizes = np.array(self.boxes).T
        boxes = _within(centres - centre, sizes + size + 0.08 + 0.04j).sum()
        lines = _within(self.ink - centre, size + 0.06 + 0.06j).sum()
        return float(20 * boxes + 2 * lines + 0.1 * _within(self.ink - centre, size + 0.24 + 0.24j).sum())


def _within(offsets: Points, size: complex | Points) -> NDArray[np.bool_]:
    return np.asarray((np.abs(offsets.real) < size.real / 2) & (np.abs(offsets.imag) < size.imag / 2))


def _beside(point: complex, way: complex, size: complex) -> complex:
    """The centre of a box of this size that just clears a point, in a direction."""
    way /= abs(way)
    return complex(point + way * (0.05 + (abs(way.real) * size.real + abs(way.imag) * size.imag) / 2))
