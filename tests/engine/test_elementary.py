import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.cases import case
from workbench.engine.solve import solve

RANDOM = np.random.default_rng(0)
EDGES = [0.0, 1.0, -1.0, 2.0, -3.0, 0.5, 709.7, 710.0, -745.0, -800.0, 5e-324, 1e-310]
WIDE = np.concatenate([EDGES, RANDOM.uniform(-700, 700, 2000), RANDOM.normal(0, 2, 2000)])


@pytest.mark.parametrize(
    ("text", "reference", "arguments"),
    [
        ("exp(x)", np.exp, np.append(WIDE, [1e300, -1e300])),
        ("log(x)", np.log, np.append(WIDE, np.exp(WIDE[len(EDGES) :]))),
        ("sin(x)", np.sin, np.append(WIDE, 1000 * WIDE)),
        ("cos(x)", np.cos, np.append(WIDE, 1000 * WIDE)),
        ("x^-7", lambda x: x**-7.0, WIDE),
        ("1/sqrt(x)", lambda x: x**-0.5, WIDE),
    ],
)
def test_functions_match_numpy_to_rounding(text, reference, arguments):
    system, _ = case({"X": (0, 0)}, values=[text], x=1)
    with np.errstate(all="ignore"):
        expected = reference(arguments)
    assert_allclose(solve(system, arguments[:, None], [0]).values.ravel(), expected, rtol=2e-15, atol=1e-322)


def test_powers_match_numpy_at_zero_and_for_negative_bases():
    system, _ = case({"X": (0, 0)}, values=["x^y"], x=1, y=1)
    pairs = np.array([(x, y) for x in (0, 1, -1, -2.5, 1e-9, 3.7, 1e7) for y in (0, 1, 2, -3, 0.97, -0.5)])
    with np.errstate(all="ignore"):
        assert_allclose(solve(system, pairs, [0]).values.ravel(), np.power(*pairs.T), rtol=2e-14)
