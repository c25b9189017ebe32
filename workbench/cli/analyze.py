"""`workbench analyze`."""

from workbench.cli.options import Json, ModelName, Out, Settings, settings
from workbench.cli.terminal import say, say_json


def analyze(model: ModelName, changes: Settings = None, as_json: Json = False, out: Out = None) -> None:
    """Derive R0, the equilibria, their stability and local indices."""
    from workbench.api.analyze import analyze

    result = analyze(model, settings(changes), out=out)
    if as_json:
        say_json(result.summary)
        return
    say(str(result))
    if out:
        say(f"\nReport: {out / 'report.html'}")
