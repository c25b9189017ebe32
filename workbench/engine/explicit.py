"""One step of Tsitouras's Runge-Kutta pair of orders 5 and 4.

Tsitouras (2011), Computers & Mathematics with Applications 62, 770-775.
"""

from collections.abc import Callable, Sequence

from workbench.engine.graph import Node, dot, fma

Rates = Callable[[Node, Sequence[Node]], list[Node]]
"""From the time and the unknowns (states, then totals) to the unknowns' derivatives."""

ORDER = 5
NODES = (0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0)
WEIGHTS = (
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)
ERROR_WEIGHTS = (
    -0.00178001105222577714,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1 / 66,
)


def step(rates: Rates, t: Node, h: Node, unknowns: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """The unknowns at t + h, and an estimate of each one's error."""
    slopes = [rates(t, unknowns)]
    for fraction, weights in zip(NODES, WEIGHTS, strict=True):
        scaled = [h * weight for weight in weights]
        stage = [dot(scaled, own, start) for start, *own in zip(unknowns, *slopes, strict=True)]
        slopes.append(rates(fma(h, fraction, t), stage))
    scaled = [h * weight for weight in ERROR_WEIGHTS]
    return stage, [dot(scaled, own) for own in zip(*slopes, strict=True)]
