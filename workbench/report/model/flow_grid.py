"""Where each compartment stands in a flow diagram: chains of them are laid along the rows of a grid."""

import itertools
from collections.abc import Collection, Sequence

Link = tuple[str, str]
Cell = tuple[int, int]
"""Column and row, counted from the top left."""

_MOST_COLUMNS = 6


def grid(compartments: Sequence[str], links: Sequence[Link], infections: Collection[Link]) -> dict[str, Cell]:
    """A cell for each compartment, such that the course of the disease reads from left to right."""
    cells: dict[str, Cell] = {}
    for chain in _chains(compartments, links, infections):
        touching = [link for link in links if not set(link).isdisjoint(chain)]
        rows = [row for _, row in cells.values()] or [-1]
        width = max((column + 1 for column, _ in cells.values()), default=0)
        if len(chain) > _MOST_COLUMNS or not any(name in cells for link in touching for name in link):
            cells |= _snake(chain, max(rows) + 1)
            continue
        places = itertools.product(
            range(max(rows) + 1, min(rows) - 2, -1), range(_MOST_COLUMNS - len(chain) + 1)
        )
        options = [{name: (column + k, row) for k, name in enumerate(chain)} for row, column in places]
        taken = set(cells.values())
        free = [option for option in options if taken.isdisjoint(option.values())]
        cells |= min(free, key=lambda option: _cost(cells | option, touching, width))
    top = min(row for _, row in cells.values())
    return {name: (cells[name][0], cells[name][1] - top) for name in compartments}


def _chains(
    compartments: Sequence[str], links: Sequence[Link], infections: Collection[Link]
) -> list[list[str]]:
    """Paths that cover every compartment once, following infection first and then the model's own order."""
    onward = [link for link in links if link in infections or not _between_groups(link, links)]
    left = list(compartments)
    chains = []
    while left:
        exposed = [name for name in left if any(a == name and b in left for a, b in infections)]
        chain = [(exposed or left)[0]]
        left.remove(chain[0])
        while after := [name for name in left if (chain[-1], name) in onward]:
            # A stage that can be skipped is left for another row, where the arrow that skips it has room.
            detours = {a for a, b in onward if a in after and b in after}
            chain.append(min(after, key=lambda name: ((chain[-1], name) not in infections, name in detours)))
            left.remove(chain[-1])
        while before := [
            a
            for a, b in onward
            if b == chain[0]
            and a in left
            and (b, a) not in links
            and all(c in left for c, d in links if d == a)
        ]:
            chain.insert(0, before[0])
            left.remove(before[0])
        chains.append(chain)
    return chains


def _between_groups(link: Link, links: Sequence[Link]) -> bool:
    """Whether the link is a rung of a ladder, as ageing from S1 to S2 is beside ageing from I1 to I2."""
    first, second = link
    return first[0] == second[0] and any(
        a[0] == b[0] != first[0]
        and ({(first, a), (second, b)} <= set(links) or {(a, first), (b, second)} <= set(links))
        for a, b in links
    )


def _snake(chain: list[str], first_row: int) -> dict[str, Cell]:
    """Left to right, and back along the next row if the chain is too long for one."""
    rows = -(-len(chain) // _MOST_COLUMNS)
    width = -(-len(chain) // rows)
    places = (divmod(k, width) for k in range(len(chain)))
    return {
        name: (width - 1 - column if row % 2 else column, first_row + row)
        for name, (row, column) in zip(chain, places, strict=True)
    }


def _cost(cells: dict[str, Cell], links: Sequence[Link], width: int) -> float:
    """Long arrows, arrows that point back or pass over a compartment, and a larger grid all count against."""
    taken = set(cells.values())
    cost = 1.5 * max(max(column for column, _ in taken) + 1 - width, 0) + len({row for _, row in taken})
    for source, target in links:
        if source in cells and target in cells:
            (x, y), (u, v) = cells[source], cells[target]
            steps = max(abs(u - x), abs(v - y))
            passed = sum((x + (u - x) * k / steps, y + (v - y) * k / steps) in taken for k in range(1, steps))
            cost += (u - x) ** 2 + (v - y) ** 2 + 3 * passed + 0.2 * (u < x)
    return cost
