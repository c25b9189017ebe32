"""Effective samples of R0 per second, on one core.

The workbench starts from the priors, and its time includes the fit, warm-up and diagnostics. The peers are
given a start in the posterior and its covariance, and only their kept draws are timed.
"""

import time

import numpy as np
from arviz_stats.base import array_stats
from scipy.integrate import odeint, solve_ivp
from scipy.special import gammaln

from benchmarks import posteriors
from benchmarks.measure import INPUTS, cores, print_table, timed
from benchmarks.posteriors import RTOL
from workbench.calibration.optimum import find_optimum, posterior_peaks
from workbench.posterior.sampling import sample
from workbench.study.file import load_study, read_data
from workbench.study.problem import problem_for
from workbench.work import generator

STUDIES = {
    "Boarding school": ("boarding-school.toml", "", posteriors.boarding_school),
    "Texas": ("us-states.toml", "Texas", posteriors.texas),
}


def run(options):
    for title, (file, region, by_hand) in STUDIES.items():
        study = load_study(INPUTS / file)
        if not (options.data and (path := options.data / study.keys.data.file).is_file()):
            print(f"\n{title} is left out: give --data a folder that holds {study.keys.data.file}.")
            continue
        problem = problem_for(study, read_data(study, path).regions[region])
        posterior = by_hand(*problem.observations.values())
        with cores(1):
            first = timed(_workbench, problem)[1]
            natural, seconds = timed(_workbench, problem)
            results = {"workbench": (problem.r0(natural), seconds, max(first - seconds, 0.0))}
            starts = np.log(generator(1, "starts").permutation(natural.reshape(-1, natural.shape[2])))
            for name, peer in PEERS.items():
                try:
                    logs, *costs = peer(posterior, starts)
                    results[name] = (posterior.r0(np.exp(logs)), *costs)
                except ModuleNotFoundError as error:
                    print(f"\n{name} is left out: {error.name} is not installed.")
        rows = []
        for name, (r0, seconds, setting_up) in results.items():
            ess = float(array_stats.ess(r0, method="bulk"))
            rows.append([name, f"{r0.mean():.5f}", float(r0.std()), ess, seconds, setting_up, ess / seconds])
        header = ["sampler", "mean R0", "sd", "ESS", "seconds", "compile or tune, s", "ESS per second"]
        print_table(
            title, [*header, "workbench is faster by"], [[*row, rows[0][-1] / row[-1]] for row in rows]
        )


def _workbench(problem):
    landmarks = posterior_peaks(problem, find_optimum(problem, generator(1, "fit")))
    draws = sample(
        problem, lambda free: problem.quantities(problem.space.natural(free)), seed=1, landmarks=landmarks
    )
    return problem.space.natural(draws.flat).reshape(draws.free.shape)


def _scipy_density(posterior, solver):
    times, settings = posterior.times, {"rtol": RTOL, "atol": posterior.atol}

    def rates(t, y, p):
        return posterior.rates(t, y.tolist(), p)

    def integrate(p):
        start, args = posterior.initial(p), (p.tolist(),)
        if solver is odeint:
            return odeint(rates, start, times, args, tfirst=True, **settings)
        return solve_ivp(rates, (times[0], times[-1]), start, t_eval=times, args=args, **settings).y.T

    def density(logs):
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                posterior.log_density(logs, integrate, np, gammaln), nan=-np.inf, neginf=-np.inf
            )

    return density


def _emcee(posterior, starts, seconds=20, walkers=16):
    """With DEMove, which mixes faster than the default. The ensemble is one chain, as in the workbench."""
    import emcee

    density = _scipy_density(posterior, solve_ivp)
    sampler = emcee.EnsembleSampler(walkers, starts.shape[1], density, moves=emcee.moves.DEMove())
    sampler.random_state = np.random.RandomState(1).get_state()
    began = time.perf_counter()
    for _ in sampler.sample(starts[:walkers], iterations=100_000):
        if (spent := time.perf_counter() - began) > seconds:
            break
    return sampler.get_chain().transpose(1, 0, 2).reshape(1, -1, starts.shape[1]), spent, None


def _pints(posterior, starts, warmup=500, kept=6_000):
    """Its recommended adaptive sampler, over `odeint` as in its own example models."""
    import pints

    density = _scipy_density(posterior, odeint)

    class LogPosterior(pints.LogPDF):
        def n_parameters(self):
            return starts.shape[1]

        def __call__(self, logs):
            return density(np.asarray(logs))

    np.random.seed(1)  # noqa: NPY002, the only generator that PINTS uses
    controller = pints.MCMCController(
        LogPosterior(), 4, starts[:4], np.cov(starts.T), method=pints.HaarioBardenetACMC
    )
    controller.set_max_iterations(warmup + kept)
    controller.set_log_to_screen(False)
    chains, seconds = timed(controller.run)
    return chains[:, warmup:], seconds * kept / (warmup + kept), seconds * warmup / (warmup + kept)


def _numpyro(posterior, starts, warmup=500, kept=2_000):
    """NUTS with a dense mass matrix. Gradients are by forward mode, since there are three parameters."""
    import diffrax
    import jax
    import jax.numpy as jnp
    from numpyro.infer.hmc import hmc

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, p: jnp.stack(posterior.rates(t, y, p)))

    def integrate(p):
        return diffrax.diffeqsolve(
            term,
            diffrax.Tsit5(),
            posterior.times[0],
            posterior.times[-1],
            None,
            jnp.array(posterior.initial(p)),
            p,
            saveat=diffrax.SaveAt(ts=posterior.times),
            stepsize_controller=diffrax.PIDController(rtol=RTOL, atol=posterior.atol),
            adjoint=diffrax.ForwardMode(),
            throw=False,
        ).ys

    # The functional interface, since the MCMC class would compile again inside the timed run.
    begin, advance = hmc(lambda logs: -posterior.log_density(logs, integrate, jnp, jax.scipy.special.gammaln))
    began = time.perf_counter()
    state = begin(
        jnp.asarray(starts[0]),
        warmup,
        inverse_mass_matrix=jnp.asarray(np.cov(starts.T)),
        dense_mass=True,
        adapt_mass_matrix=False,
        trajectory_length=None,
        forward_mode_differentiation=True,
        rng_key=jax.random.key(1),
    )
    leg = jax.jit(lambda state: jax.lax.scan(lambda s, _: (advance(s), s.z), state, length=warmup))
    state, _ = jax.block_until_ready(leg(state))
    tuned, legs = time.perf_counter(), []
    for _ in range(kept // warmup):
        state, logs = leg(state)
        legs.append(np.asarray(logs))
    return np.concatenate(legs)[None], time.perf_counter() - tuned, tuned - began


PEERS = {"emcee over solve_ivp": _emcee, "PINTS over odeint": _pints, "NumPyro with diffrax": _numpyro}
