"""Reading a model or study file as its author saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from workbench import limits
from workbench.errors import InputError, quoted, suggest

FORMAT = 1


def locate(name_or_path: str | Path, bundled: Path, kind: str, folder: Path = Path()) -> Path:
    """The file that a path or a bundled name stands for. A path is relative to `folder`."""
    names = {path.stem: path for path in sorted(bundled.glob("*.toml"))}
    text = str(name_or_path)
    try:
        if (folder / text).is_file():
            return folder / text
        if text in names:
            return names[text]
        if (folder / f"{text}.toml").is_file():
            return folder / f"{text}.toml"
    except (OSError, ValueError):
        pass  # too long or otherwise impossible as a path
    nearby = [path.name for path in sorted(folder.glob("*.toml"))]
    raise InputError(
        f"There is no {kind} file or bundled {kind} named {quoted(text, 200)}.\n"
        f"{suggest(text, [*names, *nearby])}"
    )


def read_text(path: Path) -> str:
    """The file's text."""
    try:
        if path.stat().st_size > limits.TOML_BYTES:
            raise InputError(f"{path.name}: larger than the limit of {limits.TOML_BYTES:,} bytes")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: not UTF-8 text. Save it again with the encoding UTF-8.") from None


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """The file's keys, once its `format` is known to be one that this release reads."""
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f"\n    {text.splitlines()[int(place[1]) - 1][:200]}" if place else ""
        raise InputError(f"{file}: not valid TOML: {error}{line}") from None
    version = content.pop("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{file}: written in format {version}, and this release reads format {FORMAT}.\n"
            "Upgrade r0-workbench to open it."
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{file}, format: expected the number {FORMAT}, found {quoted(version)}")
    return content
