"""Whether a study's pooling and its choice of sampler can be carried out."""

import importlib.util

from workbench.errors import InputError, missing_extra
from workbench.findings import Caution
from workbench.pooling.population import population_of
from workbench.study.structure import Study


def check_pooling(study: Study, regions: int, *, sampled: bool = True) -> None:
    """Refuses, before any work, what would fail later. `sampled` is false for a run that stops at the fit."""
    if study.pooled:
        population_of(study)
    method, together = study.keys.sampler.method, study.pooled and regions > 1
    if together and method == "emcee":
        raise InputError(
            f"{study.file}, sampler.method: emcee cannot sample pooled regions, which have too many "
            'parameters for it.\nRemove this line, or write method = "nuts".'
        )
    if sampled and (together or method == "nuts") and importlib.util.find_spec("nutpie") is None:
        raise missing_extra("nuts", f"{study.file}: " + ("pooling" if together else 'method = "nuts"'))


def not_pooled(study: Study, *, sampled: bool) -> Caution:
    """For a study that asks for pooling, in a run that had none."""
    names = ", ".join(name for name, keys in study.keys.parameters.items() if keys.pooling != "none")
    if not sampled:
        reason = "A best fit is always that of a region alone. For pooled estimates, use `workbench run`."
    else:
        remedy = (
            "Run it with all the regions to pool them."
            if study.keys.data and study.keys.data.region
            else "To pool, name the column of regions with `region` under [data]."
        )
        reason = f"There is only one region to fit, so each prior was taken as that region's own. {remedy}"
    return Caution("not_pooled", f"The study asks to pool {names}, but nothing was pooled. {reason}")
