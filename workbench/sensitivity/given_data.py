"""The share of an output's variance that some inputs explain, Var(E[Y | X]) / Var(Y), from draws alone.

E[Y | X] is found by regression, so the inputs may be correlated in any way. Draws may be autocorrelated
too: folds and intervals use long runs of consecutive draws.
Strong, Oakley and Brennan 2014, Medical Decision Making 34:311-326.
"""

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.sensitivity.intervals import Estimate, jackknife

FEWEST_DRAWS = 200
_BATCHES = 10
_CENTRES = 30
_MOST_FOR_BUMPS = 5
_MOST_FOR_PRODUCTS = 10


def first_order(inputs: Floats, output: Floats | Flags) -> Estimate:
    """Each input's index, from `inputs` (draws, inputs) and a finite `output` (draws,), which may be 0 or 1.

    It is NaN for a constant output, or for too few draws.
    """
    if len(output) < FEWEST_DRAWS or output.min() == output.max():
        nothing = np.full(inputs.shape[1], np.nan)
        return Estimate(nothing, nothing)
    scaled = standardised(output)
    losses = [residual_sums(column[:, None], scaled) for column in inputs.T]
    sums = np.column_stack([residual_sums(inputs[:, :0], scaled), *losses])
    return jackknife(lambda total: 1 - total[1:] / total[0], sums)


def standardised(values: Floats | Flags) -> Floats:
    centred = np.asarray(values, dtype=float) - np.mean(values, axis=0)
    return np.asarray(centred / np.maximum(centred.std(axis=0), 1e-300))


def residual_sums(inputs: Floats, output: Floats) -> Floats:
    """By batch of draws, the sum of squares of a standardised `output` that `inputs` leave unexplained."""
    rows = len(output) // _BATCHES
    targets = output[: rows * _BATCHES].reshape(_BATCHES, rows, 1)
    if not inputs.shape[1]:
        return np.asarray((targets**2).sum(axis=(1, 2)))
    terms = _hats(inputs[:, 0], output) if inputs.shape[1] == 1 else _surface(inputs, output)
    terms = terms[: rows * _BATCHES].reshape(_BATCHES, rows, -1)
    grams, crossed = terms.transpose(0, 2, 1) @ terms, terms.transpose(0, 2, 1) @ targets
    gram, cross = grams.sum(axis=0), crossed.sum(axis=0)
    gram += 1e-3 * np.eye(len(gram))
    fitted = terms @ np.linalg.solve(gram, cross)
    held_out = (terms @ np.linalg.solve(gram - grams, cross - crossed)).clip(output.min(), output.max())
    # A fit flatters its own draws by as much as it fails on others, so the mean of the two is unbiased.
    return np.asarray(((targets - fitted) ** 2 + (targets - held_out) ** 2).sum(axis=(1, 2)) / 2)


def _hats(values: Floats, output: Floats, knots: int = 13) -> Floats:
    """A broken-line basis. Extra knots go where the variance is, as in a long tail, and around any jump."""
    order = np.argsort(values)
    shares = np.linspace(0, 1, knots)
    variance, jumps = np.cumsum(output[order] ** 2), np.cumsum(np.diff(output[order]) ** 2)
    varied = np.searchsorted(variance, shares[1:-1] * variance[-1])
    steps = np.searchsorted(jumps, np.array([0.25, 0.75]) * jumps[-1])
    places = np.concatenate([shares * (len(values) - 1), varied, steps, steps + 10])
    # A knot that rests on a handful of draws would only fit their noise.
    places = np.append(np.clip(places // 10 * 10, 10, len(values) - 11), [0, len(values) - 1])
    edges = np.unique(values[order[places.astype(int)]])
    position = np.interp(values, edges, np.arange(len(edges)))
    basis, left, draws = np.zeros((len(values), len(edges) + 1)), position.astype(int), np.arange(len(values))
    basis[draws, left], basis[draws, left + 1] = 1 - (position - left), position - left
    return basis[:, :-1]


def _surface(inputs: Floats, output: Floats) -> Floats:
    """A quadratic, a curve along the steepest direction, and in few dimensions, local bumps."""
    scaled = standardised(inputs)
    # Whitening makes a thin ridge round, so that what happens across it is resolved too.
    spreads, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    kept = spreads > 1e-13
    white = scaled @ (axes[:, kept] / np.sqrt(spreads[kept]))
    count = white.shape[1]
    first, second = np.triu_indices(count) if count <= _MOST_FOR_PRODUCTS else np.diag_indices(count)
    terms = [
        white,
        white[:, first] * white[:, second],
        _hats(np.einsum("ni,i->n", white, np.einsum("ni,n->i", white, output)), output, 7),
    ]
    if count <= _MOST_FOR_BUMPS:
        centres = white[np.linspace(0, len(white) - 1, _CENTRES).astype(int)]
        distances = (white**2).sum(axis=1)[:, None] - 2 * white @ centres.T + (centres**2).sum(axis=1)
        terms.append(np.exp(-distances / max(count, 1)))
    return np.hstack(terms)
