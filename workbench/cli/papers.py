"""`workbench papers`."""

from workbench.cli.options import Out
from workbench.cli.terminal import progress_bars, say


def papers(out: Out = None) -> None:
    """Recompute the five papers behind the catalogue, and show what agrees."""
    from workbench.api.papers import check_papers
    from workbench.runs.folders import choose_folder

    folder = choose_folder(out, "papers")
    with progress_bars() as progress:
        result = check_papers(out=folder, progress=progress)
    say(f"{result}\n\nReport: {folder / 'report.html'}")
