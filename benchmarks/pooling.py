"""Pooling: the time for all the US areas, and what it gains on simulated districts."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import INPUTS, print_table, timed
from data.simulate_districts import CV, yearly_incidence
from workbench.api.run import run as run_study
from workbench.study.file import load_study

SPREAD = 0.004
SMALL, LARGE = 25_000, 1_000_000
DATA_SETS = 3
_DISTRICTS = 24


def pooled_states(folder):
    """The US study, with r partially pooled and cv shared."""
    text = (INPUTS / "us-states.toml").read_text(encoding="utf-8")
    for prior, kind in (('sigma=0.5)"', "partial"), ('halfnormal(0.1)"', "shared")):
        text = text.replace(prior, f'{prior}, pooling = "{kind}"')
    (folder / "states.toml").write_text(text, encoding="utf-8")
    return folder / "states.toml"


def simulated_districts(folder, seed):
    """A run on districts whose log R0 has a known spread, and each one's size, truth and two estimates."""
    random = np.random.default_rng(seed)
    truth = pd.DataFrame(
        {"women": np.resize([SMALL, LARGE], _DISTRICTS), "r0": random.lognormal(0, SPREAD, _DISTRICTS)},
        index=[f"District {k}" for k in range(_DISTRICTS)],
    )
    rows = []
    for name, women, r0 in truth.itertuples():
        means = women * yearly_incidence(r0)
        counts = random.poisson(means * random.gamma(CV**-2, CV**2, len(means)))
        rows += [(name, 1999 + k, count, women) for k, count in enumerate(counts)]
    table = pd.DataFrame(rows, columns=["States and Puerto Rico", "Year", "Count", "Population"])
    result = run_study(pooled_states(folder), data=table, out=folder / f"districts-{seed}", until="sample")
    return result, truth.join(result.tables["pooled_and_alone"].query("name == 'R0'").set_index("region"))


def error(districts, estimate):
    """The root mean square error of the medians, "pooled" or "alone"."""
    return float(np.sqrt(np.mean((districts[f"{estimate}_median"] - districts["r0"]) ** 2)))


def run(options):
    with tempfile.TemporaryDirectory() as name:
        if options.data is None:
            print("\nThe US areas need --data.")
        else:
            _states(Path(name), options.data)
        _districts(Path(name))


def _states(folder, data):
    study = pooled_states(folder)
    table = data / Path(load_study(study).keys.data.file).name
    result, seconds = timed(lambda: run_study(study, data=table, out=folder / "states"))
    converged = sum(r.get("posterior", {}).get("converged", 0) for r in result.summary["regions"].values())
    sampler = result.summary["pooling"]["sampler"]
    print_table(
        "US areas, r partially pooled and cv shared: the whole run",
        ["areas", "converged", "divergences", "gradients", "seconds"],
        [[len(result.summary["regions"]), converged, sampler["divergences"], sampler["gradients"], seconds]],
    )


def _districts(folder):
    results, tables = zip(*(simulated_districts(folder, seed) for seed in range(DATA_SETS)), strict=True)
    spreads = [result.summary["pooling"]["parameters"]["r"]["spread"] for result in results]
    print_table(
        f"Simulated districts: the spread of log R0, whose true value is {SPREAD}",
        ["data set", "median", "2.5%", "97.5%"],
        [[k, spread["median"], *spread["interval"]] for k, spread in enumerate(spreads)],
    )
    rows = []
    for women, group in pd.concat(tables).groupby("women"):
        covered = group["r0"].between(group["pooled_low"], group["pooled_high"]).sum()
        rows.append([women, len(group), error(group, "alone"), error(group, "pooled"), covered])
    print_table(
        "Simulated districts: the error in R0",
        ["women", "districts", "alone", "pooled", "pooled 95% intervals that hold the truth"],
        rows,
    )
