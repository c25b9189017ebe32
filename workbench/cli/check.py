"""`workbench check`."""

from workbench.cli.options import Data, Json, StudyName
from workbench.cli.terminal import say, say_json, say_warnings, wrapped


def check(study: StudyName, data: Data = None, as_json: Json = False) -> None:
    """Validate a study, and show how its data were read."""
    from workbench.api.check import check

    result = check(study, data)
    if as_json:
        say_json(result.summary)
        return
    for line in result.lines:
        say(wrapped(line, "    "))
    say_warnings(result.summary["warnings"])
    if not result.summary["warnings"]:
        say("\nNo faults found.")
