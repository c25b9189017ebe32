"""Each solver, set up for a task of the solves benchmark.

`prepare(task)` does the imports and gives `build(rtol)`, which gives `solve(sets)`: an array (sets, times,
compartments), or the workbench's Dataset.
"""

import copy
import importlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp

import workbench
from benchmarks.numba_trial import prepare_numba


@dataclass(frozen=True)
class Solver:
    prepare: Callable
    largest: float = math.inf
    threaded: Callable | None = None
    """From `build` and the tolerance to a `solve` that uses two cores."""


def _workbench(task):
    importlib.import_module("workbench.engine.trajectories")
    model = workbench.load_model(task.name)

    def solve(rtol, atol, sets):
        parameters = dict(zip(task.model.parameters, sets.T, strict=True))
        return model.simulate(task.times, parameters=parameters, rtol=rtol, atol=atol)

    return lambda rtol: partial(solve, rtol, task.atol(rtol))


def _one_at_a_time(task, solve):
    # Python floats are several times quicker than NumPy's in a function of scalars.
    def rates(t, y, parameters):
        return task.rates(t, y.tolist(), parameters)

    def build(rtol):
        settings = {"rtol": rtol, "atol": task.atol(rtol)}
        return lambda sets: np.array([solve(rates, args=(p,), **settings) for p in sets.tolist()])

    return build


def _solve_ivp(task):
    span = (0, task.horizon)
    return _one_at_a_time(task, lambda f, **k: solve_ivp(f, span, task.initial, t_eval=task.times, **k).y.T)


def _odeint(task):
    return _one_at_a_time(task, lambda f, **k: odeint(f, task.initial, task.times, tfirst=True, **k))


def _roadrunner(task):
    import roadrunner

    model = task.model
    ids = {name: f"x{k}" for k, name in enumerate((*model.initial, *model.parameters))}
    states, parameters = ([ids[name] for name in names] for names in (model.initial, model.parameters))

    def mathml(e):
        if e.is_Atom:
            return f"<ci>{ids[e.name]}</ci>" if e.is_Symbol else f"<cn>{float(e):.17f}</cn>"
        if e.is_Pow and e.exp == -1:
            return f"<apply><divide/><cn>1</cn>{mathml(e.base)}</apply>"
        operator = "plus" if e.is_Add else "times" if e.is_Mul else "power"
        return f"<apply><{operator}/>{''.join(map(mathml, e.args))}</apply>"

    values = zip(ids.values(), (*task.initial.tolist(), *model.defaults.values()), strict=True)
    sbml = (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">'
        "<listOfParameters>"
        + "".join(
            f'<parameter id="{x}" value="{v}" constant="{str(x in parameters).lower()}"/>' for x, v in values
        )
        + "</listOfParameters><listOfRules>"
        + "".join(
            f'<rateRule variable="{ids[name]}"><math xmlns="http://www.w3.org/1998/Math/MathML">{mathml(rate)}'
            "</math></rateRule>"
            for name, rate in model.derivatives.items()
        )
        + "</listOfRules></model></sbml>"
    )

    def build(rtol):
        runner = roadrunner.RoadRunner(sbml)
        runner.timeCourseSelections = states
        runner.integrator.stiff = False
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, rtol * 0.01
        order = runner.model.getGlobalParameterIds()
        slots = np.array([order.index(x) for x in ids.values()], dtype=np.int32)

        def one(row):
            runner.model.setGlobalParameterValues(slots, np.append(task.initial, row))
            return np.array(runner.simulate(0, task.horizon, len(task.times)))

        return lambda sets: np.array([one(row) for row in sets])

    return build


def _diffrax(task):
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, p: jax.numpy.stack(task.rates(t, y, p)))

    def one(rtol, atol, parameters):
        return diffrax.diffeqsolve(
            term,
            diffrax.Tsit5(),
            0.0,
            float(task.horizon),
            None,
            jax.numpy.asarray(task.initial),
            parameters,
            saveat=diffrax.SaveAt(ts=task.times),
            stepsize_controller=diffrax.PIDController(rtol=rtol, atol=atol),
        ).ys

    batch = jax.jit(jax.vmap(one, in_axes=(None, None, 0)))

    def build(rtol):
        atol = float(task.atol(rtol))
        return lambda sets: batch(rtol, atol, sets).block_until_ready()

    return build


def _heyoka(task):
    import heyoka

    heyoka.llvm_state.set_diskcache_enabled(False)
    states = heyoka.make_vars(*(f"x{k}" for k in range(len(task.initial))))
    width = task.sets.shape[1]
    rates = task.rates(heyoka.time, states, [heyoka.par[k] for k in range(width)])
    # Twice its recommended size, which spreads the cost of each call from Python and measured faster.
    lanes = 2 * heyoka.recommended_simd_size()
    start = np.repeat(task.initial[:, None], lanes, axis=1)
    grid = np.repeat(task.times[:, None], lanes, axis=1)

    def solve(integrator, sets):
        padded = np.resize(sets, (math.ceil(len(sets) / lanes), lanes, width))
        results = np.empty((len(padded), *grid.shape[::-1], len(states)))
        for block, result in zip(padded, results, strict=True):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = start, block.T
            result[:] = integrator.propagate_grid(grid)[-1].transpose(2, 0, 1)
        return results.reshape(-1, *results.shape[2:])[: len(sets)]

    system = list(zip(states, rates, strict=True))
    return lambda rtol: partial(solve, heyoka.taylor_adaptive_batch(system, start, tol=rtol, fast_math=True))


def _two_threads(build, rtol):
    first = build(rtol)
    solves = (first, copy.deepcopy(first))

    def solve(sets):
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda own, half: own(half), solves, np.array_split(sets, 2)))

    return solve


SOLVERS = {
    "workbench": Solver(_workbench, threaded=lambda build, rtol: build(rtol)),
    "heyoka, batch mode": Solver(_heyoka, threaded=_two_threads),
    "diffrax, vmap": Solver(_diffrax),
    "libRoadRunner": Solver(_roadrunner, largest=32),
    "odeint": Solver(_odeint, largest=32),
    "solve_ivp": Solver(_solve_ivp, largest=32),
    "the same method in numba": Solver(prepare_numba),
}
