"""Workbooks: xlsx, xlsb, xls and ods."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from workbench import limits
from workbench.errors import InputError, quoted, suggest
from workbench.tables.grid import Grid, check_size, tidy_rows

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADVICE = "Open it in a spreadsheet program, and save the table that you need as a new xlsx or CSV file."


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(raw: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or every visible one."""
    if raw.startswith(_ZIP):
        _check_archive(raw, name)
    answer = _ask_reader(raw, name, sheet)
    if "locked" in answer:
        raise InputError(f"{name}: the workbook is locked with a password. Save a copy without one.")
    check_size(name, 0, answer["cells"])
    if sheet is not None and not answer["sheets"]:
        raise InputError(f"{name}: there is no sheet {quoted(sheet)}.\n{suggest(sheet, answer['names'])}")
    grids = []
    for title, content in answer["sheets"].items():
        place = f"{name}, sheet {quoted(title)}"
        check_size(place, len(content["rows"]), 0)
        rows = tidy_rows(enumerate(content["rows"], content["first_row"]))
        grids.append(Grid(place, "a spreadsheet", rows, sheet=title))
    return grids


def _check_archive(raw: bytes, name: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{name}: the file is damaged or cut short. Download or save it again.") from None
    if not any(m.filename == "content.xml" or m.filename.lower().startswith("xl") for m in members):
        raise InputError(f"{name}: a zip archive or a document, not a workbook. Take the table out of it.")
    if sum(member.file_size for member in members) > limits.WORKBOOK_UNPACKED_BYTES:
        raise InputError(
            f"{name}: unpacks to more than the limit of {limits.WORKBOOK_UNPACKED_BYTES:,} bytes. {_ADVICE}"
        )


def _ask_reader(raw: bytes, name: str, sheet: str | None) -> Any:
    settings = [sheet, limits.TABLE_CELLS, limits.WORKBOOK_MEMORY_BYTES, limits.TABLE_BYTES]
    # -P keeps this folder's modules from hiding the standard library's.
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_reader.py")), json.dumps(settings)]
    try:
        done = subprocess.run(command, input=raw, capture_output=True, timeout=limits.WORKBOOK_SECONDS)
        return json.loads(done.stdout)
    except (subprocess.TimeoutExpired, ValueError):
        raise InputError(
            f"{name}: the workbook is damaged, or a sheet reaches past the limit of {limits.TABLE_CELLS:,} "
            f"cells, as one stray cell far from the table can.\n{_ADVICE}"
        ) from None
