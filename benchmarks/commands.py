"""Whole commands, as a user types them: start-up, the main job, and many regions."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import INPUTS, print_table
from data.simulate_districts import CV, yearly_incidence
from workbench.study.file import load_study

_STATES = INPUTS / "us-states.toml"
_REGION_COUNTS = (52, 156, 520)


def command(folder, *arguments, **environment):
    """The seconds that a command takes, and the peak memory of all its processes together, in MB."""
    began, peak = time.perf_counter(), 0
    call = [sys.executable, "-m", "workbench", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(call, cwd=folder, env=os.environ | environment, **quiet)
    while True:
        try:
            if process.wait(timeout=0.5):
                raise RuntimeError(f"failed: {call}")
            return time.perf_counter() - began, peak / 1e6
        except psutil.TimeoutExpired:
            peak = max(peak, sum(map(_resident, [process, *process.children(recursive=True)])))


def _resident(process):
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0


def run(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _main_job(folder)
        rows = []
        if options.data is not None:
            table = options.data.resolve() / Path(load_study(_STATES).keys.data.file).name
            rows.append(["US areas", *_regions(folder, table)])
        rows += [["simulated", *_regions(folder, _simulated(folder, count))] for count in _REGION_COUNTS]
        header = ["data", "regions", "converged", "seconds", "seconds a region", "peak MB", "report MB"]
        print_table("Many regions: the whole run", header, rows)


def _main_job(folder):
    empty = {"WORKBENCH_CACHE": str(folder / "cache")}
    rows = [["run yogyakarta, with no kernel cached", command(folder, "run", "yogyakarta", **empty)[0]]]
    for arguments in (["run", "yogyakarta"], ["--help"]):
        seconds = statistics.median(command(folder, *arguments, **empty)[0] for _ in range(3))
        rows.append([f"{' '.join(arguments)}, median of three", seconds])
    print_table("Commands", ["workbench", "seconds"], rows)


def _simulated(folder, count):
    """Regions of 30,000 to 3 million women over 15 years, in the layout of the US export."""
    random, rows = np.random.default_rng(count), []
    for k in range(count):
        women = int(10 ** random.uniform(4.5, 6.5))
        means = women * yearly_incidence(random.lognormal(0, 0.004))
        counts = random.poisson(means * random.gamma(CV**-2, CV**2, len(means)))
        rows += [(f"District {k}", 1999 + year, cases, women) for year, cases in enumerate(counts)]
    path = folder / f"simulated-{count}.csv"
    pd.DataFrame(rows, columns=["States and Puerto Rico", "Year", "Count", "Population"]).to_csv(
        path, index=False
    )
    return path


def _regions(folder, table):
    out = folder / f"{table.stem}-run"
    seconds, peak = command(folder, "run", _STATES.resolve(), "--data", table, "--out", out)
    regions = json.loads((out / "summary.json").read_text(encoding="utf-8"))["regions"].values()
    converged = sum(region.get("posterior", {}).get("converged", 0) for region in regions)
    report = (out / "report.html").stat().st_size / 1e6
    return len(regions), converged, seconds, seconds / len(regions), peak, report
