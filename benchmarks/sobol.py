"""A whole Sobol analysis of a trajectory, against SALib over solve_ivp.

The output is svictr's cancer cases at 50 times, over its 13 parameters at ±20%, with N = 2^16.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measure import cores, print_table, timed
from workbench.model.file import load_model
from workbench.sensitivity.inputs import model_inputs
from workbench.sensitivity.outputs import read_output
from workbench.sensitivity.sobol import Experiment, sobol_indices
from workbench.sensitivity.survey import Evaluator

SAMPLES = 2**16
SOLVES_TIMED = 1500
OUTPUT = "curve(C, 30)"


def subject():
    model = load_model("svictr")
    return model, model_inputs(model).space, read_output("C", OUTPUT, model, "benchmark")


def ours(threads):
    """Seconds to compile and to analyse, the widest interval, and the process's peak memory in MB."""
    import scipy.stats  # noqa: F401  Imports are not timed on either side.

    _, space, output = subject()
    function, count = Evaluator(space, output.quantity, 0), len(space.names)
    pilot, compiling = timed(function, space.draw(np.random.default_rng(1), 128))
    factors = tuple((k,) for k in range(count))
    experiment = Experiment(function, space.from_unit, count, factors, pilot.mean(axis=0), pilot.std(axis=0))

    def analyse():
        return sobol_indices(experiment, seed=1, tolerance=0, max_samples=SAMPLES)[-1].margin

    with cores(threads):
        margin, seconds = timed(analyse)
    return compiling, seconds, margin, peak_megabytes()


def peak_megabytes():
    import psutil

    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "linux":  # getrusage would include what the parent held when it started this process
        with open("/proc/self/status", encoding="utf-8") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def rates(t, y, b, beta, beta1, mu, theta, theta1, waning, psi, phi, delta, sigma, gamma, lethality):
    s, v, i, c, treated, r = y
    infection = s * (beta * i + beta1 * c) / (s + v + i + c + treated + r)
    return [
        b - infection - (theta + mu) * s + theta1 * v + waning * r,
        theta * s - (theta1 + mu) * v,
        infection - (1 + lethality + mu) * i,
        gamma * i - (delta + sigma + mu) * c,
        (1 - gamma) * i + delta * c - (psi + phi + mu) * treated,
        psi * treated - (waning + mu) * r,
    ]


def baseline():
    """SALib's whole design; then solve_ivp on some rows and SALib's analysis at one time, scaled up."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample
    from scipy.integrate import solve_ivp

    model, space, output = subject()
    bounds = [[prior.low, prior.high] for prior in space.priors.values()]
    problem = {"num_vars": len(bounds), "names": list(space.names), "bounds": bounds}
    start, times = [float(value) for value in model.initial.values()], output.times

    def solved(rows, rtol=1e-6, method="RK45"):
        options = {"method": method, "t_eval": times, "rtol": rtol, "atol": 1e-15}
        return np.array(
            [solve_ivp(rates, (0, times[-1]), start, args=tuple(row), **options).y[3] for row in rows]
        )

    design, designing = timed(lambda: sample(problem, SAMPLES, calc_second_order=False, seed=1))
    rows = design[:: len(design) // SOLVES_TIMED]
    theirs, solving = timed(solved, rows.tolist())
    exact = solved(rows[:20].tolist(), 1e-11, "DOP853")
    errors = [
        abs(found / exact - 1).max()
        for found in (Evaluator(space, output.quantity, 0)(rows[:20]), theirs[:20])
    ]
    results = read_output("C", "value(C, 3)", model, "benchmark").quantity(space.values(design), 0)[:, 0]
    _, analysing = timed(lambda: analyze(problem, results, calc_second_order=False, seed=1))
    return designing, solving * len(design) / len(rows), analysing * len(times), errors


def run(options):
    with cores(1):
        *parts, (our_error, their_error) = baseline()
    rows = [["SALib over solve_ivp (scaled)", 1, None, sum(parts), None, None, f"{their_error:.0e}", None]]
    for threads in (1, 2):
        # A process of its own, so that its peak memory is the analysis's alone.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            compiling, seconds, margin, memory = pool.submit(ours, threads).result()
        rows.append(
            [
                "workbench",
                threads,
                compiling,
                seconds,
                sum(parts) / seconds,
                memory,
                f"{our_error:.0e}",
                margin,
            ]
        )
    header = ["", "cores", "compile, s", "analysis, s", "times faster", "peak MB", "solver error", "widest ±"]
    print_table(f"Sobol indices of svictr's {OUTPUT}: 13 inputs, N = {SAMPLES:,}", header, rows)
    print(
        f"\nThe baseline is SALib's design ({parts[0]:.1f} s), the solves (about {SOLVES_TIMED:,} timed, and "
        f"scaled to {parts[1]:,.0f} s) and SALib's analysis (one time, scaled to {parts[2]:,.0f} s)."
    )
