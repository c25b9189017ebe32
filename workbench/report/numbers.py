"""Numbers as people read them, the same in a report and in the terminal."""

import math

ABSENT = "–"


def number(value: float | None, digits: int = 3) -> str:
    """To `digits` significant figures, keeping every digit before the point: 0.0105, 7.16, 288,802."""
    if value is None or math.isnan(value):
        return ABSENT
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else f"{value}"
    if not 1e-4 <= abs(value) < 1e10:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.{max(digits - 1 - _magnitude(value, digits), 0)}f}"


def exact(value: float | None) -> str:
    """A value that was chosen or counted rather than estimated: up to six figures, and no trailing zeros."""
    mantissa, mark, exponent = number(value, 6).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def alike(*values: float | None, threshold: float | None = None) -> list[str]:
    """An estimate and its interval's ends, with decimals enough to show the spread to two figures.

    More are added, up to three, while rounding would put an end on the `threshold`.
    """
    known = [value for value in values if value is not None and math.isfinite(value)]
    sizes = [abs(value) for value in known if value]
    if not sizes or max(known) == min(known):
        return [number(value) for value in values]
    spread = max(known) - min(known)
    if not 1e-4 <= max(sizes) < 1e10 or (min(known) > 0 and max(sizes) > 100 * min(sizes)):
        digits = min(max(_magnitude(max(sizes)) - _magnitude(spread) + 2, 3), 10)
        return [number(value, digits) for value in values]
    smallest = min(sizes) if min(known) > 0 else spread
    decimals = min(max(1 - _magnitude(spread), 1 - _magnitude(smallest), 0), 10)
    if threshold is not None:
        decimals = max(decimals, 2) if max(sizes) < 100 else decimals
        for _ in range(3):
            decimals += any(end != threshold == round(end, decimals) for end in (min(known), max(known)))
    return [f"{value:z,.{decimals}f}" if value in known else number(value) for value in values]


def interval(low: float | None, high: float | None, *, threshold: float | None = None) -> str:
    """ "0.83 to 1.11". None is an open end."""
    first, last = alike(low, high, threshold=threshold)
    if low is None or high is None:
        return "unbounded" if low is high else f"up to {last}" if low is None else f"{first} or more"
    return f"{first} to {last}"


def estimate(
    middle: float | None, low: float | None, high: float | None, *, threshold: float | None = None
) -> str:
    """ "0.96 (0.83 to 1.11)"."""
    if low is None or high is None:
        return number(middle)
    return "{} ({} to {})".format(*alike(middle, low, high, threshold=threshold))


def plus_or_minus(value: float, error: float) -> str:
    """ "1.734 ± 0.042": the error to two figures, and the value to the same place."""
    digits = min(max(_magnitude(value) - _magnitude(error, 2) + 2, 1), 12)
    return f"{number(value, digits)} ± {number(error, 2)}"


def percent(share: float | None) -> str:
    """A share of a whole, which may well be 0% or 100%. For a chance, use `probability`."""
    return ABSENT if share is None or math.isnan(share) else f"{100 * share:z,.0f}%"


def probability(chance: float | None, *, fine: bool = False) -> str:
    """A chance estimated from draws, which never show it to be 0% or 100%. `fine` adds a decimal."""
    if chance is None or math.isnan(chance):
        return ABSENT
    if not 0.001 <= chance <= 0.999:
        return "under 0.1%" if chance < 0.5 else "over 99.9%"
    # Rounding must not carry a chance to the 5% or 95% that a verdict needs.
    shown = min(max(chance, 0.051), 0.949) if 0.05 < chance < 0.95 else chance
    return f"{100 * shown:.{0 if 0.06 <= chance <= 0.94 and not fine else 1}f}%"


def _magnitude(value: float, digits: int = 12) -> int:
    """The power of ten of the first digit, after rounding."""
    return int(f"{value:.{digits - 1}e}".split("e")[1])
