"""Reading a model or study file as its author saved it."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from workbench import limits
from workbench.decoding import decode, read_bytes
from workbench.errors import InputError, quoted, suggest

FORMAT = 1
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
# Text pasted from a web page or a PDF brings spaces that TOML does not take for spaces.
_PASTED = dict.fromkeys(map(ord, "\u00a0\u2002\u2003\u2009\u202f\u3000"), " ") | dict.fromkeys(
    [0x200B, 0xFEFF], ""
)
_SLIPS = (
    (r"^\s*```", "Remove the ``` lines around the file."),
    (
        r"[=,\[]\s*[“”‘’„]|[“”]\s*$",
        'Use straight quotation marks ("), not the curly ones of a word processor.',
    ),
    (r'"[^"]*\\', "Write a path with / instead of \\, or put it in single quotes."),
    (
        r"^\s*(d\w+\s*/\s*dt|\w+['′]|\w+\(\w\))\s*=",
        'Put the name alone on the left, as in S = "-beta*S*I" for dS/dt.',
    ),
    (r"=\s*[\d.]+\s*%", "Write a percentage as a share, as in 0.7 for 70%."),
    (r"^\s*(//|;|%)", "A comment starts with #."),
    (
        r"^\s*[^\s\"'=#]*[^\x00-\x7f][^=]*=|[{,]\s*\w*[^\x00-\x7f]\w*\s*=",
        'Put a name with letters beyond a to z in quotes, as in "β" = 0.3.',
    ),
    (r"(^|[{,])\s*\w+( \w+)+\s*=", 'Put a name with spaces in quotes, as in "Cancer site" = "Cervix".'),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands marks, as in 0.25 or 1041."),
    (r"=\s*-?\.\d|=\s*-?\d+\.(?!\d)", "A decimal point needs a digit on each side, as in 0.5 or 1.0."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (r"^[^=]*:", "Write key = value, with an equals sign."),
    (r"\{[^}]*$|,\s*\}", "Keep { ... } on one line, with no comma after its last entry."),
    (
        r"=\s*[^\s\"'\[{][^\"']*$|=\s*[A-Za-z(]",
        'Put text and expressions in quotes, as in rate = "beta*S*I" or mu = "1/70".',
    ),
)


def locate(name_or_path: str | Path, bundled: Path, kind: str, folder: Path = Path()) -> Path:
    """The file that a path or a bundled name stands for. A path is relative to `folder`."""
    names = {path.stem: path for path in sorted(bundled.glob("*.toml"))}
    text = str(name_or_path)
    refuse_table(text, kind)
    try:
        if (folder / text).is_file():
            return folder / text
        if text.lower() in names:
            return names[text.lower()]
        if (folder / f"{text}.toml").is_file():
            return folder / f"{text}.toml"
        if (folder / f"{text}.txt").is_file():  # Notepad adds this ending, and Windows hides it
            return folder / f"{text}.txt"
    except (OSError, ValueError):
        pass  # too long or otherwise impossible as a path
    nearby = [path.name for path in sorted(folder.glob("*.toml"))]
    raise InputError(
        f"There is no {kind} file or bundled {kind} named {quoted(text, 200)}.\n"
        f"{suggest(text, [*names, *nearby])}"
    )


def refuse_table(name: str, kind: str) -> None:
    """Refuses a spreadsheet given in place of a `kind` file."""
    if name.lower().endswith(_TABLES):
        raise InputError(
            f"{quoted(name, 200)} is a table, and a {kind} file is needed here.\n"
            f"To write a study for it: workbench new MODEL --data {quoted(name, 200)}"
        )


def read_text(path: Path) -> str:
    """The file's text, in whatever encoding an editor saved it."""
    text, guessed = decode(read_bytes(path, limits.TOML_BYTES), path.name)
    # Western European text has an accent here and there. Other code pages turn whole words into accents.
    if guessed and (garbled := re.search(r"[^\x00-\x7f]{3}|\ufffd", text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{path.name}, line {line}: not UTF-8 text. Save the file again with the encoding UTF-8."
        )
    return text


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """The file's keys, once its `format` is known to be one that this release reads."""
    text = unicodedata.normalize("NFC", text.translate(_PASTED))
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}{_explained(text, str(error))}") from None
    if not content:
        raise InputError(f"{file}: the file is empty. `workbench new` writes one to start from.")
    version = content.pop("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{file}: written in format {version}, and this release reads format {FORMAT}.\n"
            "Upgrade r0-workbench to open it."
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{file}, format: expected the number {FORMAT}, found {quoted(version)}")
    return content


def _explained(text: str, error: str) -> str:
    """The line at fault, and the likely slip."""
    place = re.search(r"at line (\d+)", error)
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1][:200]
    if "overwrite" in error or "twice" in error or "Duplicate" in error:
        return f"\n    {line}\nThis key or table is already given above. Keep one."
    advice = next((f"\n{advice}" for slip, advice in _SLIPS if re.search(slip, line)), "")
    return f"\n    {line}{advice}"
