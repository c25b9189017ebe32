"""What the fit contributes to a run."""

import dataclasses

import numpy as np
import pandas as pd

from workbench.calibration.optimum import Optimum, log_likelihoods
from workbench.calibration.standard_errors import estimates
from workbench.findings import Caution, Findings
from workbench.study.problem import Problem
from workbench.study.rows import row_table

_AS_GOOD = 0.1
"""Along a flat ridge, starts stop a little short of the top, which changes no conclusion."""


def fit_findings(problem: Problem, optimum: Optimum) -> Findings:
    height = float(log_likelihoods(problem, optimum.free[None])[0])
    found = {name: dataclasses.asdict(e) for name, e in estimates(problem, optimum.free).items()}
    reached = int(np.sum(optimum.heights > height - _AS_GOOD))
    fit = {
        "log_likelihood": height,
        "aic": 2 * len(problem.space.names) - 2 * height,
        "cells": problem.cells,
        "starts": len(optimum.heights),
        "starts_at_best": reached,
        "parameters": {name: estimate for name, estimate in found.items() if name != "R0"},
    }
    if "R0" in found:
        fit["r0"] = found["R0"]
    expected = problem.predict(problem.space.natural(optimum.free[None])).series
    tables = {
        "estimates": pd.DataFrame({"name": name, **estimate} for name, estimate in found.items()),
        "fitted": row_table(
            problem.observations, {name: {"fitted": e.mean[0]} for name, e in expected.items()}
        ),
    }
    lonely = Caution(
        "optimum_uncertain",
        f"{'Only one' if reached else 'None'} of the {len(optimum.heights)} starts reached the best fit, so "
        "a better one may exist, and the estimates and AIC may be off. Narrower priors, or another --seed, "
        "would show.",
    )
    return Findings({"fit": fit}, tables, (lonely,) if reached < 2 else ())
