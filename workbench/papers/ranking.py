"""A model's local indices beside its global ones, and where the two disagree."""

import itertools
from dataclasses import dataclass

import pandas as pd

from workbench.model.structure import CompartmentModel
from workbench.sensitivity.stage import model_sensitivity
from workbench.study.sensitivity_keys import SensitivityKeys

_TOLERANCE = 0.002
_NOTABLE_SHIFT = 0.04


@dataclass(frozen=True, eq=False)
class Ranking:
    """`table` has a row for each parameter that R0 depends on, by falling Sobol total.

    In `overtaken` pairs, the first has the smaller local index and yet the larger total. In `untied` pairs,
    the local indices are equal in size and the first has the larger total. `shifted` gives the share of
    variance that a local index would suggest, for parameters whose total is far from it.
    """

    table: pd.DataFrame
    no_effect: list[str]
    share_below_1: float
    overtaken: list[tuple[str, str]]
    untied: list[tuple[str, str]]
    shifted: dict[str, float]


def ranking(model: CompartmentModel, seed: int) -> Ranking:
    found = model_sensitivity(model, SensitivityKeys(tolerance=_TOLERANCE), seed=seed).summary["sensitivity"][
        "R0"
    ]
    sobol = {name: own for name, own in found["sobol"].items() if not own["no_effect"]}
    names = sorted(sobol, key=lambda name: -sobol[name]["ST"])
    sizes = {name: round(abs(found["local"][name]), 9) for name in names}
    # Only an order that the intervals settle counts as one.
    settled = [
        (a, b)
        for a, b in itertools.combinations(names, 2)
        if sobol[a]["ST_interval"][0] > sobol[b]["ST_interval"][1]
    ]
    shares = {name: size**2 / sum(other**2 for other in sizes.values()) for name, size in sizes.items()}
    rows = [
        (
            n,
            found["local"][n],
            found["prcc"][n]["value"],
            sobol[n]["S1"],
            sobol[n]["ST"],
            *sobol[n]["ST_interval"],
        )
        for n in names
    ]
    return Ranking(
        pd.DataFrame(rows, columns=["parameter", "local", "prcc", "S1", "ST", "ST_low", "ST_high"]),
        [name for name in model.parameters if name not in names],
        found["share_below_1"],
        [(a, b) for a, b in settled if sizes[a] < sizes[b]],
        [(a, b) for a, b in settled if sizes[a] == sizes[b]],
        {name: share for name, share in shares.items() if abs(share - sobol[name]["ST"]) > _NOTABLE_SHIFT},
    )
