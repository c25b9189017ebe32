"""Climbing from many starts at once, by Fisher scoring with Levenberg-Marquardt damping."""

from collections.abc import Callable

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.study.problem import Score

_LONGEST_STEP = 2.0


def ascend(
    score: Callable[[Floats, Integers], Score], starts: Floats, *, steps: int = 150, tolerance: float = 1e-7
) -> tuple[Floats, Floats]:
    """Where each start ends, and its height there. `score` is given points and the starts they belong to.

    Every step of every start that is still climbing goes through one call. Starts do not affect each other.
    """
    points, active = starts.copy(), np.arange(len(starts))
    first = score(points, active)
    height, gradient, curvature = first.log_likelihood.copy(), first.gradient.copy(), first.information
    damping, active = np.full(len(starts), 1e-2), active[height > -np.inf]
    for _ in range(steps):
        move = _move(gradient[active], curvature[active], damping[active])
        promising = (move * gradient[active]).sum(axis=1) > tolerance
        active, move = active[promising], move[promising]
        if not active.size:
            break
        trial = score(points[active] + move, active)
        gain = trial.log_likelihood - height[active]
        up, moved = gain > 0, active[gain > 0]
        as_promised = gain > 0.25 * (move * gradient[active]).sum(axis=1)
        # After a poor step the damping must be comparable to the curvature met along it to have any effect.
        met = np.einsum("si,sij,sj->s", move, curvature[active], move) / (move**2).sum(axis=1)
        raised = np.where(up, 2, 6) * np.maximum(damping[active], 0.1 * met)
        damping[active] = np.where(as_promised, np.maximum(damping[active] / 5, 1e-9), raised)
        points[moved] += move[up]
        height[moved], gradient[moved] = trial.log_likelihood[up], trial.gradient[up]
        curvature[moved] = trial.information[up]
    return points, height


def _move(gradient: Floats, curvature: Floats, damping: Floats) -> Floats:
    # Damping by the gradient shortens only the steps of parameters that are running to a bound, where the
    # information vanishes faster than the slope (Coleman and Li 1996).
    diagonal = damping[:, None] + abs(gradient) / _LONGEST_STEP + 1e-13 * np.einsum("sii->si", curvature)
    system = curvature + diagonal[:, :, None] * np.eye(gradient.shape[1])
    move = np.linalg.solve(system, gradient[..., None])[..., 0]
    return np.asarray(move / np.maximum(1, abs(move).max(axis=1, keepdims=True) / (2 * _LONGEST_STEP)))
