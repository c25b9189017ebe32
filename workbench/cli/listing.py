"""`workbench list`."""

from workbench import bundled
from workbench.cli.options import Json
from workbench.cli.terminal import say, say_json


def listing(json: Json = False) -> None:
    """Name the bundled models and studies."""
    from workbench.tomlfile import parse_toml, read_text

    titles = {
        kind: {
            path.stem: parse_toml(read_text(path), path.name)["title"]
            for path in sorted(folder.glob("*.toml"))
        }
        for kind, folder in (("models", bundled.CATALOGUE), ("studies", bundled.STUDIES))
    }
    if json:
        say_json(titles)
        return
    for kind, entries in titles.items():
        say("\n".join([kind.capitalize(), *(f"  {name:<20}{title}" for name, title in entries.items()), ""]))
