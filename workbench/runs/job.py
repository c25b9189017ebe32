"""One study over its regions: who does the work, and how the regions' findings come together."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from workbench.errors import InputError
from workbench.findings import Caution, Findings
from workbench.model.steady import time_cautions
from workbench.phrases import some
from workbench.pooling.settings import not_pooled
from workbench.runs.checkpoints import Shelf, unpack
from workbench.runs.files import summary_of
from workbench.runs.plan import Job
from workbench.runs.pooled import run_pooled
from workbench.runs.posterior_file import room_for_draws
from workbench.runs.region import Help, Region, run_or_explain, run_region
from workbench.runs.workers import Workers
from workbench.sensitivity.stage import study_sensitivity
from workbench.work import Arrays, Progress


@dataclass(frozen=True)
class Outcome:
    """`common` holds what belongs to the study as a whole; `arrays` what posterior.nc needs of each region.

    `population` is what that file needs of pooled regions together.
    """

    common: Findings
    regions: dict[str, Findings]
    arrays: dict[str, Arrays]
    population: Arrays = field(default_factory=dict)


def run_job(job: Job, workers: Workers, shelf: Shelf, progress: Progress) -> Outcome:
    study, help = job.study, Help(workers.few, shelf, progress)
    cells = sum(len(s.low) for name in job.regions for s in job.dataset.regions[name].values())
    alone = len(job.regions) == 1
    regions = [
        Region(
            name,
            study,
            job.dataset.regions[name],
            job.dataset.clock,
            job.seed,
            job.stage,
            alone,
            room_for_draws(cells),
        )
        for name in job.regions
    ]
    common = Findings(warnings=(*job.dataset.warnings, *time_cautions(study.model)))
    if job.stage == "run":
        analyse = partial(study_sensitivity, study, seed=job.seed, mapper=workers.few, progress=progress)
        common |= help.findings("Sensitivity", analyse)
    poolable = study.pooled and not alone and job.stage != "fit"
    together = run_pooled(regions, each_region, workers, shelf, progress) if poolable else None
    if study.pooled and not together:
        common |= Findings(warnings=(not_pooled(study, sampled=job.stage != "fit"),))
    if together:
        results, common = together.regions, common | together.findings
    elif alone:
        results = {regions[0].name: shelf("region", partial(run_region, regions[0], help))}
    else:
        results = each_region(regions, partial(workers.many, run_or_explain), shelf.part("regions"), progress)
    findings = {name: unpack(arrays) for name, arrays in results.items()}
    if all("error" in found.summary for found in findings.values()):
        raise InputError(
            f"No region could be fitted. In {regions[0].name}: {findings[regions[0].name].summary['error']}"
        )
    sampled = {name: arrays for name, arrays in results.items() if "walkers" in arrays}
    return Outcome(common, findings, sampled, together.arrays if together else {})


def each_region(
    regions: list[Region], work: Callable[[list[Region]], Iterable[Arrays]], shelf: Shelf, progress: Progress
) -> dict[str, Arrays]:
    """Every region's result, in order, with `work` given those that are not yet on the shelf."""
    done = {r.name: arrays for r in regions if (arrays := shelf.fetch(r.name)) is not None}
    waiting = [region for region in regions if region.name not in done]
    progress("Regions", len(done), len(regions))
    for region, arrays in zip(waiting, work(waiting), strict=True):
        done[region.name] = shelf.keep(region.name, arrays)
        progress("Regions", len(done), len(regions))
    return {region.name: done[region.name] for region in regions}


def combined(outcome: Outcome) -> Findings:
    """The findings as a run folder holds them. Tables of several regions gain a first column, `region`."""
    common, regions = outcome.common, outcome.regions
    if "" in regions:
        return regions[""] | common
    r0_sensitivity = {
        key: value for key, value in common.summary.get("sensitivity", {}).items() if key == "R0"
    }
    inherited = Findings({"sensitivity": r0_sensitivity} if r0_sensitivity else {})
    listed = Findings({"regions": {name: summary_of(found | inherited) for name, found in regions.items()}})
    if len(regions) == 1:
        return next(iter(regions.values())) | common | listed
    tables = {"regions": _overview(regions)}
    for table in dict.fromkeys(table for found in regions.values() for table in found.tables):
        parts = {name: found.tables[table] for name, found in regions.items() if table in found.tables}
        tables[table] = pd.concat(parts, names=["region"]).reset_index(level=0).reset_index(drop=True)
    return Findings(tables=tables, warnings=_tally(regions)) | common | listed


def _overview(regions: dict[str, Findings]) -> pd.DataFrame:
    rows = []
    for name, found in regions.items():
        r0, fit = found.summary.get("r0", {}), found.summary.get("fit", {})
        low, high = r0.get("interval", (None, None))
        rows.append(
            {"region": name, "r0_median": r0.get("median"), "r0_low": low, "r0_high": high}
            | {key: r0.get(key) for key in ("p_below_1", "p_below_1_mcse", "p_below_1_bound", "verdict")}
            | {"r0_best_fit": fit.get("r0", {}).get("estimate"), "log_likelihood": fit.get("log_likelihood")}
            | {"warnings": " ".join(dict.fromkeys(warning.code for warning in found.warnings))}
        )
    return pd.DataFrame(rows)


def _tally(regions: dict[str, Findings]) -> tuple[Caution, ...]:
    """One warning for each kind that any region has, so that none is missed in a long table."""
    warned = {name: {w.code: w.message for w in reversed(found.warnings)} for name, found in regions.items()}
    tallies = []
    for code, count in Counter(code for codes in warned.values() for code in codes).items():
        names = [name for name, codes in warned.items() if code in codes]
        listed = some(names)
        example = f"For {names[0]}: " if count > 1 else ""
        tallies.append(
            Caution(
                code, f"In {count} of {len(regions)} regions ({listed}). {example}{warned[names[0]][code]}"
            )
        )
    return tuple(tallies)
