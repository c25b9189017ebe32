"""One step of RODAS, an L-stable Rosenbrock method of orders 4 and 3, with the exact Jacobian.

Hairer and Wanner (1996), Solving Ordinary Differential Equations II, section IV.7.
"""

from collections import Counter
from collections.abc import Sequence

from workbench.engine.explicit import Rates
from workbench.engine.graph import ONE, ZERO, Node, dot, fma, tangents

ORDER = 4
_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932085, -0.687886036105895)
# For each stage: its time, the weight of df/dt, and the earlier stages' weights inside and beside f.
_STAGES = (
    (0.0, 0.25, (), ()),
    (0.386, -0.1043, (1.544,), (-5.6688,)),
    (0.21, 0.1035, (0.9466785280815826, 0.2557011698983284), (-2.430093356833875, -0.2063599157091915)),
    (
        0.63,
        -0.0362,
        (3.314825187068521, 2.896124015972201, 0.9986419139977817),
        (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    ),
    (1.0, 0.0, _FIFTH, (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616)),
    (
        1.0,
        0.0,
        (*_FIFTH, 1.0),
        (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
    ),
)
_MOST_ELIMINATIONS = 20_000


class TooDense(Exception):
    """The Jacobian's factors would take longer to compile than LSODA takes to solve."""


def step(rates: Rates, t: Node, h: Node, unknowns: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """The unknowns at t + h, and an estimate of each one's error."""
    slopes = rates(t, unknowns)
    by_time, *columns = tangents(slopes, *({each: ONE} for each in (t, *unknowns)))
    per_step = ONE / h
    matrix = [
        {j: -entry for j, entry in enumerate(row) if entry.number != 0} for row in zip(*columns, strict=True)
    ]
    for i, row in enumerate(matrix):
        row[i] = fma(per_step, 1 / _GAMMA, row.get(i, ZERO))
    factors = _Factors(matrix)
    increments: list[list[Node]] = []
    for fraction, drift, inside, beside in _STAGES:
        stage = [dot(inside, own, start) for start, *own in zip(unknowns, *increments, strict=True)]
        if increments:
            slopes = rates(fma(h, fraction, t), stage)
        weights = [h * drift, *(per_step * weight for weight in beside)]
        sides = [dot(weights, own, slope) for slope, *own in zip(slopes, by_time, *increments, strict=True)]
        increments.append(factors.solve(sides))
    return [value + error for value, error in zip(stage, increments[-1], strict=True)], increments[-1]


class _Factors:
    """Sparse LU, with pivots from the diagonal in Markowitz's order, which keeps it sparse.

    Every lane must do the same operations, so there is no pivoting by size. A pivot near zero spoils the
    error estimate, and the shorter step that follows makes the diagonal dominant.
    """

    def __init__(self, matrix: list[dict[int, Node]]) -> None:
        rows = dict(enumerate(matrix))
        self.lower: list[tuple[int, int, Node]] = []
        self.upper: list[tuple[int, Node, dict[int, Node]]] = []
        eliminations = 0
        while rows:
            uses = Counter(j for row in rows.values() for j in row)
            _, k = min(((len(row) - 1) * (uses[i] - 1), i) for i, row in rows.items())
            pivot_row = rows.pop(k)
            inverse = ONE / pivot_row.pop(k)
            self.upper.append((k, inverse, pivot_row))
            for i, row in rows.items():
                if k in row:
                    multiplier = -row.pop(k) * inverse
                    self.lower.append((i, k, multiplier))
                    row.update(
                        {j: fma(multiplier, entry, row.get(j, ZERO)) for j, entry in pivot_row.items()}
                    )
                    eliminations += len(pivot_row)
            if eliminations > _MOST_ELIMINATIONS:
                raise TooDense

    def solve(self, sides: Sequence[Node]) -> list[Node]:
        x = list(sides)
        for i, k, multiplier in self.lower:
            x[i] = fma(multiplier, x[k], x[i])
        for k, inverse, row in reversed(self.upper):
            x[k] = (x[k] - dot(row.values(), [x[j] for j in row])) * inverse
        return x
