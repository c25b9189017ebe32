"""`workbench validate`."""

from typing import Annotated

from typer import Option

from workbench.cli.options import Data, Jobs, Json, Out, Scheduler, Seed, StudyName
from workbench.cli.terminal import progress_bars, say, say_json

Region = Annotated[str | None, Option("--region", metavar="NAME", help="The region whose design is used.")]
Replicates = Annotated[int, Option("--replicates", metavar="N", help="How many data sets to simulate.")]
Truth = Annotated[str | None, Option("--truth", metavar="STUDY", help="Simulate from this study instead.")]


def validate(
    study: StudyName,
    out: Out = None,
    data: Data = None,
    region: Region = None,
    replicates: Replicates = 200,
    truth: Truth = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Test a study's intervals and probabilities on data simulated from it."""
    from workbench.api.validate import validate

    with progress_bars() as progress:
        result = validate(
            study,
            out=out,
            data=data,
            region=region,
            replicates=replicates,
            truth=truth,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if json:
        say_json(result.summary)
    else:
        say(f"\n{result}\n\nReport: {result.folder / 'report.html'}")
