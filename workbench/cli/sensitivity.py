"""`workbench sensitivity`."""

import re
from typing import Annotated, Any

from typer import Argument, Option

from workbench.cli.options import Jobs, Json, Out, Scheduler, Seed, Settings, settings
from workbench.cli.terminal import progress_bars, say, say_json

Subject = Annotated[str, Argument(metavar="MODEL_OR_STUDY", help="A model or study file, or a bundled name.")]
Outputs = Annotated[
    list[str] | None,
    Option(
        "--output",
        metavar="[NAME=]OUTPUT",
        help='An output besides R0, such as "R0 < 1", "value(I, 30)", "total(infection, 0, 30)", '
        '"peak(I, 200)", "peak_time(I, 200)", "endemic(I)" or "curve(I, 200)". Repeatable.',
    ),
]
Method = Annotated[
    str | None,
    Option("--method", metavar="NAME", help="sobol (the default), or morris to screen many inputs."),
]
Groups = Annotated[
    list[str] | None,
    Option("--group", metavar="NAME=A,B", help="Parameters that share one Sobol index. Repeatable."),
]
SecondOrder = Annotated[bool, Option("--second-order", help="Also give Sobol indices of pairs.")]
Tolerance = Annotated[
    float | None, Option("--tolerance", metavar="X", help="The intervals' half-width. By default, 0.01.")
]
MaxSamples = Annotated[
    int | None, Option("--max-samples", metavar="N", help="Where the sample stops growing.")
]


def sensitivity(
    subject: Subject,
    out: Out = None,
    output: Outputs = None,
    changes: Settings = None,
    method: Method = None,
    group: Groups = None,
    second_order: SecondOrder = False,
    tolerance: Tolerance = None,
    max_samples: MaxSamples = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find which parameters matter: local, PRCC and Sobol indices."""
    from workbench.api.sensitivity import analyze_sensitivity
    from workbench.runs.folders import choose_folder, default_name

    folder = choose_folder(out, default_name(subject, "sensitivity"))
    groups = {name: re.findall(r"[^\s,]+", text) for name, text in settings(group, "--group").items()}
    unchecked: Any = method
    with progress_bars() as progress:
        result = analyze_sensitivity(
            subject,
            settings(changes),
            outputs=settings([_named(text) for text in output], "--output") if output else None,
            method=unchecked,
            groups=groups or None,
            second_order=second_order or None,
            tolerance=tolerance,
            max_samples=max_samples,
            seed=seed,
            out=folder,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        say_json(result.summary)
    else:
        say(f"\n{result}\n\nReport: {folder / 'report.html'}")


def _named(text: str) -> str:
    """An output with no name of its own is named by its text."""
    return text if re.match(r"[^=(<>]+=", text) else f"{' '.join(text.replace('=', ' ').split())}={text}"
