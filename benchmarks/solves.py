"""Solves per second: every compartment at 31 times, with each parameter drawn within 15% of its value.

Error is the largest over 32 sets, as a share of each compartment's peak, against DOP853 at 1e-12. Each solver
runs at the loosest tolerance that keeps it under 2e-5.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from benchmarks import solvers
from benchmarks.measure import INPUTS, cores, fastest, print_table, timed
from workbench.model.file import load_model
from workbench.model.numeric import vectorised
from workbench.model.symbols import TIME, symbol

MODELS = {"sitr": ("sitr", 30), "svictr": ("svictr", 30), "30 compartments": (str(INPUTS / "ages.toml"), 210)}
BATCHES = (1, 32, 8192, 65_536)
TOLERANCES = [digit * 10.0**-power for power in range(3, 11) for digit in (3, 1)]
MOST_ERROR = 2e-5
MOST_SECONDS = 2


@dataclass
class Task:
    name: str
    horizon: float

    def __post_init__(self):
        self.model = load_model(self.name)
        self.times = np.linspace(0, self.horizon, 31)
        self.initial = vectorised(self.model.initial.values())(self.model.defaults)
        usual = np.array(list(self.model.defaults.values()))
        self.sets = usual * np.random.default_rng(1).uniform(0.85, 1.15, (BATCHES[-1], len(usual)))
        symbols = [[symbol(name) for name in names] for names in (self.model.initial, self.model.parameters)]
        self.rates = sp.lambdify([TIME, *symbols], list(self.model.derivatives.values()), "math", cse=True)

    @cached_property
    def reference(self):
        settings = {"method": "DOP853", "t_eval": self.times, "rtol": 1e-12, "atol": 1e-14}
        span = (0, self.horizon)
        return np.array(
            [solve_ivp(self.rates, span, self.initial, args=(p,), **settings).y.T for p in self.sets[:32]]
        )

    def atol(self, rtol):
        return rtol * 0.01 * self.reference.max(axis=1).min()

    def error(self, result):
        if hasattr(result, "to_dataarray"):
            result = result.to_dataarray().transpose("draw", "time", ...)
        return np.max(np.abs(np.asarray(result) - self.reference) / self.reference.max(axis=1, keepdims=True))


def run(options):
    for title, arguments in MODELS.items():
        task, rows = Task(*arguments), []
        for name, solver in solvers.SOLVERS.items():
            try:
                rows.append([name, *_measure(task, solver)])
            except ModuleNotFoundError as error:
                print(f"\n{name} is left out: {error.name} is not installed.")
        best = [max(rate for rate in row[4:-1] if rate) for row in rows]
        header = [
            "solver",
            "rtol",
            "error",
            "compile, s",
            *(f"batch {size:,}" for size in BATCHES),
            "two cores",
        ]
        print_table(
            f"{title}: solves per second. The last column compares each solver's best batch on one core.",
            [*header, "workbench is faster by"],
            [[*row, best[0] / own] for row, own in zip(rows, best, strict=True)],
        )
        print(f"\nworkbench on two cores against one: {rows[0][-1] / rows[0][-2]:.2f}")


def _measure(task, solver):
    """The tolerance, its error, the first call's extra seconds, and the rates by batch and on two cores."""
    sample, compiling, rates = task.sets[: len(task.reference)], None, []
    with cores(1):
        build = solver.prepare(task)
        for rtol in TOLERANCES:
            solve, building = timed(build, rtol)
            result, first = timed(solve, sample)
            if compiling is None:
                compiling = max(building + first - timed(solve, sample)[1], 0)
            if (error := task.error(result)) < MOST_ERROR:
                break
        for size in BATCHES:
            # Left blank where a batch would be slow, or where it is only a loop over the smaller one.
            wanted = not rates or (rates[-1] and size / rates[-1] < MOST_SECONDS and size <= solver.largest)
            rates.append(size / fastest(solve, task.sets[:size]) if wanted else None)
    both = None
    if solver.threaded:
        size = max(size for size, rate in zip(BATCHES, rates, strict=True) if rate)
        with cores(2):
            both = size / fastest(solver.threaded(build, rtol), task.sets[:size])
    return [f"{rtol:.0e}", f"{error:.1e}", f"{compiling:.2f}", *rates, both]
