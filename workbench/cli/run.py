"""`workbench run`, and `fit` and `sample`, which stop sooner."""

import sys
from collections.abc import Callable
from typing import Annotated, Literal

from typer import Option

from workbench.cli.options import Data, Jobs, Json, Out, Regions, Scheduler, Seed, StudyName
from workbench.cli.terminal import progress_bars, say, say_json

Resume = Annotated[bool, Option("--resume", help="Finish a run that was interrupted.")]


def _command(until: Literal["fit", "sample"] | None, description: str) -> Callable[..., None]:
    def command(
        study: StudyName,
        out: Out = None,
        data: Data = None,
        region: Regions = None,
        seed: Seed = None,
        jobs: Jobs = None,
        scheduler: Scheduler = None,
        resume: Resume = False,
        json: Json = False,
    ) -> None:
        from workbench.api.run import run

        try:
            with progress_bars() as progress:
                result = run(
                    study,
                    out=out,
                    data=data,
                    regions=region or (),
                    seed=seed,
                    jobs=jobs,
                    scheduler=scheduler,
                    resume=resume,
                    until=until,
                    progress=progress,
                )
        except KeyboardInterrupt as stop:
            print("Stopped.", *getattr(stop, "__notes__", []), file=sys.stderr)
            raise SystemExit(1) from None
        if json:
            say_json(result.summary)
        else:
            say(f"\n{result}\n\nReport: {result.folder / 'report.html'}")

    command.__doc__ = description
    return command


run = _command(None, "The main job: fit, sample, analyse sensitivity, report.")
fit = _command("fit", "Find the best fit, and stop there.")
sample = _command("sample", "Fit and sample the posterior, with no sensitivity analysis.")
