"""The engine's explicit method as a generated numba function, whose loop over lanes LLVM vectorises.

It has no totals, switches, gradients or failure handling. It is here to show what going through numba costs.
"""

import numpy as np
import sympy as sp

from workbench.engine.explicit import ERROR_WEIGHTS, WEIGHTS
from workbench.model.numeric import source
from workbench.model.symbols import symbol

LANES = 32
TEMPLATE = """
def solve(sets, initial, times, rtol, atol):
    results = np.empty((len(sets), len(times), {n}))
    work = np.empty({lanes} * ({n} + 2 + sets.shape[1]))
    for first in range(0, len(sets), {lanes}):
        for lane in range({lanes}):
            work[lane], work[{lanes} + lane] = 0.0, times[1] / 10
            for i in range({n}):
                work[(2 + i) * {lanes} + lane] = initial[i]
            for j in range(sets.shape[1]):
                work[(2 + {n} + j) * {lanes} + lane] = sets[min(first + lane, len(sets) - 1), j]
        for index, target in enumerate(times):
            running = index
            while running:
                running = 0
                for lane in range({lanes}):
                    t, size = work[lane], work[{lanes} + lane]
                    arrival = min(t + size, target)
                    h = arrival - t
                    {step}
                    factor = min(max(0.8 / np.sqrt(np.sqrt(np.sqrt(error + 1e-30))), 0.1), 8.0)
                    work[{lanes} + lane] = max(size, h * factor) if factor >= 1 else h * factor
                    work[lane] = arrival if error <= 1 else t
                    running += work[lane] < target
            for lane in range(min({lanes}, len(sets) - first)):
                for i in range({n}):
                    results[first + lane, index, i] = work[(2 + i) * {lanes} + lane]
    return results
"""


def trial_source(model):
    states = range(len(model.initial))
    cells = [f"work[{(2 + k) * LANES} + lane]" for k in range(len(states) + len(model.parameters))]
    slots = {symbol(name): f"x{k}" for k, name in enumerate((*model.initial, *model.parameters))}
    lines = [f"y{k} = x{k} = {cell}" for k, cell in enumerate(cells)]
    shared, rates = sp.cse(list(model.derivatives.values()), sp.numbered_symbols(cls=sp.Dummy))
    slots |= {name: f"c{k}" for k, (name, _) in enumerate(shared)}

    def combined(weights, i):
        return f"h * ({' + '.join(f'{weight} * k{j}_{i}' for j, weight in enumerate(weights))})"

    for stage, weights in enumerate(((), *WEIGHTS)):
        lines += [f"x{i} = y{i} + {combined(weights, i)}" for i in states if weights]
        lines += [f"c{k} = {source(part, slots)}" for k, (_, part) in enumerate(shared)]
        lines += [f"k{stage}_{i} = {source(rates[i], slots)}" for i in states]
    ratios = [f"({combined(ERROR_WEIGHTS, i)} / (atol + rtol * abs(x{i}))) ** 2" for i in states]
    lines += [
        f"error = {' + '.join(ratios)}",
        *(f"{cells[i]} = x{i} if error <= 1 else y{i}" for i in states),
    ]
    return TEMPLATE.format(n=len(states), lanes=LANES, step=("\n" + " " * 20).join(lines))


def prepare_numba(task):
    import numba

    namespace = {"np": np}
    exec(trial_source(task.model), namespace)
    kernel = numba.njit(namespace["solve"], error_model="numpy", fastmath=True)

    def build(rtol):
        atol = task.atol(rtol)
        return lambda sets: kernel(sets, task.initial, task.times, rtol, atol)

    return build
