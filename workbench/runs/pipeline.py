"""A whole run, from its plan to its folder."""

import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from workbench.errors import InputError
from workbench.findings import Findings
from workbench.names import file_name
from workbench.runs.alternatives import with_disagreements
from workbench.runs.checkpoints import Shelf, differences, open_shelf
from workbench.runs.files import read_json, summary_of, write_findings
from workbench.runs.folders import claim, publish
from workbench.runs.job import Outcome, combined, run_job
from workbench.runs.plan import Job, Plan
from workbench.runs.posterior_file import write_posterior
from workbench.runs.record import timestamp, write_record
from workbench.runs.workers import workers
from workbench.work import Progress


def execute(
    plan: Plan,
    folder: Path,
    *,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    progress: Progress,
    report: Callable[[Path], object],
) -> None:
    """`report` is given the finished folder's contents just before they are moved into place."""
    if resume and (folder / "run.json").is_file():
        if changed := differences(read_json(folder / "run.json").get("identity", {}), plan.identity):
            raise InputError(
                f"{folder} holds a finished run, and since then this has changed: {', '.join(changed)}."
            )
        return
    with workers(jobs, scheduler) as pool, claim(folder) as work:
        shelf = open_shelf(work, plan.identity, resume=resume)

        def outcome(job: Job, place: Shelf, prefix: str = "") -> Outcome:
            return run_job(job, pool, place, lambda stage, done, total: progress(prefix + stage, done, total))

        main = None
        try:
            main = outcome(plan.main, shelf)
            others = {
                stem: outcome(job, shelf.part(f"alternative-{stem}"), f"{stem}: ")
                for stem, job in plan.alternatives.items()
            }
            progress("Writing the report", 0, 1)
            with publish(folder, work) as draft:
                _write(plan, main, others, draft)
                report(draft)
            progress("Writing the report", 1, 1)
        except InputError:
            # A study that could not be fitted has to change, so its checkpoints would only be in the way.
            if main is None and not resume:
                shutil.rmtree(shelf.folder)
            raise
        except BaseException as error:
            error.add_note(
                f"The work so far is kept in {work}. To finish it, add --resume to the same command."
            )
            raise


def _write(plan: Plan, main: Outcome, others: dict[str, Outcome], folder: Path) -> None:
    plan.inputs.write(folder)
    summaries = {}
    for stem, job in plan.alternatives.items():
        findings = combined(others[stem])
        _write_job(job, others[stem], findings, folder / "alternatives" / file_name(stem), plan)
        summaries[stem] = summary_of(findings)
    # A copied study often keeps its title, and then its file's name tells it apart.
    titles = Counter(job.study.title for job in (plan.main, *plan.alternatives.values()))
    titled = {
        job.study.title if titles[job.study.title] == 1 else job.study.file: others[stem]
        for stem, job in plan.alternatives.items()
    }
    findings = combined(with_disagreements(main, titled))
    _write_job(plan.main, main, findings | Findings({"alternatives": summaries}), folder, plan)


def _write_job(job: Job, outcome: Outcome, findings: Findings, folder: Path, plan: Plan) -> None:
    write_findings(findings, folder)
    if outcome.arrays:
        path = folder / "posterior.nc"
        write_posterior(outcome.arrays, path, by_region=len(job.regions) > 1, population=outcome.population)
    record = {
        "stage": job.stage,
        "title": job.study.title,
        "study": job.copy,
        "seed": job.seed,
        "finished": timestamp(),
        "clock": job.dataset.clock.to_json(),
        "reading": job.dataset.notes,
        "identity": plan.identity,
    }
    write_record("run", record, folder)
