import math

import numpy as np
import pytest

from workbench.report.numbers import estimate, exact, interval, number, plus_or_minus, probability


@pytest.mark.parametrize(
    ("value", "shown"),
    [(7.158, "7.16"), (0.010512, "0.0105"), (288802.4, "288,802"), (0.99996, "1.00"), (-2.5e-7, "-2.50e-7"),
     (3e12, "3.00e12"), (0, "0"), (None, "–"), (math.nan, "–"), (math.inf, "inf")],
)  # fmt: skip
def test_a_number_has_three_figures(value, shown):
    assert number(value) == shown


def test_a_chosen_value_loses_its_trailing_zeros_but_not_its_size():
    assert [exact(v) for v in (0.2305, 100.0, 1e-6, 1e10, 1500)] == ["0.2305", "100", "1e-6", "1e10", "1,500"]


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ((0.9601, 0.832, 1.109), "0.96 (0.83 to 1.11)"),
        ((7.16, 4.68, 13.4), "7.16 (4.68 to 13.40)"),
        ((0.99947, 0.99844, 1.00048), "0.9995 (0.9984 to 1.0005)"),
        ((0.9, 0.8, 0.9996), "0.9000 (0.8000 to 0.9996)"),
        ((0.5, 0.001, 30), "0.500 (0.00100 to 30.0)"),
    ],
)
def test_an_estimate_shows_its_spread_and_its_side_of_1(values, shown):
    assert estimate(*values, threshold=1) == shown


def test_an_open_end_is_said_in_words():
    assert [interval(None, 2), interval(2, None), interval(None, None)] == [
        "up to 2.00",
        "2.00 or more",
        "unbounded",
    ]


def test_a_value_is_given_to_the_place_of_its_error():
    assert [plus_or_minus(1.73412, 0.0421), plus_or_minus(0, 0.5)] == ["1.734 ± 0.042", "0 ± 0.50"]


def test_a_probability_is_never_rounded_to_certainty_or_across_a_verdict():
    tails = np.geomspace(1e-9, 0.5, 3000)
    for chance in (0, 1, 0.0501, 0.9499, *tails, *(1 - tails)):
        shown = probability(chance)
        if shown[0].isdigit():
            value = float(shown[:-1])
            assert 0 < value < 100 and abs(value - 100 * chance) <= 0.5
            assert (value >= 95, value <= 5) == (chance >= 0.95, chance <= 0.05)
        else:
            assert shown == ("under 0.1%" if chance < 0.001 else "over 99.9%")
