import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from workbench.engine.formulas import _kernel, evaluate

X = np.concatenate([np.geomspace(1e-12, 1e15, 500), np.arange(1.0, 40), [np.nan]])


@pytest.mark.parametrize(
    ("formula", "atol"),
    [
        (special.gammaln, 2e-14),
        (special.digamma, 2e-14),
        (np.log1p, 0),
        (lambda x: np.log1p(-1 / (1 + x)), 0),
        (lambda x: (special.xlogy(x - 1, abs(x - 1)), special.xlog1py(x - 1, x - 2)), 0),
        (lambda x: (np.where(x >= 3, -(x**-4), 2 * (x < 1)), 1.5), 0),
    ],
)
def test_a_compiled_formula_matches_numpy_and_scipy(formula, atol):
    assert _kernel(formula, 1)[0] is not None
    expected = formula(X)
    expected = np.broadcast_arrays(*expected) if isinstance(expected, tuple) else [expected]
    assert_allclose(evaluate(formula, X), expected, rtol=1e-14, atol=atol)


def test_the_log_beta_function_is_accurate_for_a_huge_argument():
    assert_allclose(evaluate(special.betaln, X, 2)[0], -np.log(X) - np.log1p(X), rtol=1e-14, atol=5e-14)


@pytest.mark.parametrize("formula", [np.subtract, special.iv, lambda a, b: a - b if (a > 0).any() else a])
def test_arguments_broadcast_whether_or_not_the_formula_can_be_compiled(formula):
    a, b = np.arange(3.0), np.arange(1.0, 6)[:, None]
    assert_allclose(evaluate(formula, a, b), [formula(a, b)])
