"""Whether the priors let the model come near the data at all, judged before any fitting."""

import numpy as np

from workbench.arrays import Floats
from workbench.errors import quoted
from workbench.findings import Caution
from workbench.phrases import some
from workbench.study.problem import problem_for
from workbench.study.structure import Study
from workbench.tables.observations import Observations

_TAIL = 0.002
_MARGIN = 2.0  # beyond the tail, as noise in the data could bridge less


def prior_reach(study: Study, regions: dict[str, Observations], draws: Floats) -> list[Caution]:
    """Compares each series' mean size with the model's, over `draws` from the prior."""
    missed: dict[tuple[str, bool], dict[str, tuple[float, float]]] = {}
    failed, empty = 0.0, []
    for region, observations in regions.items():
        if all(series.missing.all() for series in observations.values()):
            empty.append(quoted(region))
            continue
        problem = problem_for(study, observations)
        prediction = problem.predict(draws)
        failed = max(failed, float(prediction.failed.mean()))
        for name, series in problem.observations.items():
            sizes = np.abs(prediction.series[name].mean[:, series.observed]).sum(axis=1)
            sizes = sizes[np.isfinite(sizes) & ~prediction.failed]
            if not (sizes.size and series.observed.any()):
                continue
            seen, rows = np.abs(series.low[series.observed]).sum(), series.observed.sum()
            least, most = np.quantile(sizes, [_TAIL, 1 - _TAIL])
            chance = 5.0 * study.observed[name].likelihood.counts  # a handful of cases proves nothing
            if seen > _MARGIN * most + chance or least > _MARGIN * seen + chance:
                nearest = most if seen > most else least
                missed.setdefault((name, seen > most), {})[region] = seen / rows, nearest / rows
    warnings = [_out_of_reach(name, too_low, sizes) for (name, too_low), sizes in missed.items()]
    if failed > 0.05:
        message = (
            f"The model could not be solved for {failed:.0%} of the values that the priors allow. Look for a "
            "division by zero or a rate that explodes, or narrow the priors."
        )
        warnings.append(Caution("solver_failures", message))
    if empty:
        warnings.append(
            Caution("data_missing", f"Every cell is missing for {some(empty)}: nothing to fit there.")
        )
    return warnings


def _out_of_reach(name: str, too_low: bool, sizes: dict[str, tuple[float, float]]) -> Caution:
    (region, (seen, nearest)), *others = sizes.items()
    where = f" in {quoted(region)}" * bool(region)
    also = f" The same holds for {some([quoted(other) for other, _ in others])}." * bool(others)
    return Caution(
        "prior_scale",
        f"The priors cannot reach the data: {name}{where} averages {seen:.3g} a row, and the model gives "
        f"{'at most' if too_low else 'at least'} about {nearest:.3g}.{also} Check the exposure (a model in "
        "shares needs the population; one in people does not), the unit of time and the initial values, or "
        "widen the priors.",
    )
