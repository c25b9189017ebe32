"""A script that reads a workbook from standard input and prints its visible sheets as JSON.

It runs in a process of its own. Calamine lays a sheet out in full, so two cells at opposite corners of a tiny
file can ask for hundreds of gigabytes, and Rust answers a refused allocation by ending the process.
"""

import contextlib
import io
import json
import sys
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def _read(raw: bytes, wanted: str | None, most_cells: int) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [s.name for s in sheets if s.name.casefold().split() == wanted.casefold().split()]
    content, cells = {}, 0
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        cells += sheet.height * sheet.width
        if cells > most_cells:
            return {"cells": cells}
        rows = [
            [
                float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else str(cell)
                for cell in row
            ]
            for row in sheet.to_python()
        ]
        content[name] = {"first_row": (sheet.start or (0, 0))[0] + 1, "rows": rows}
    return {"names": [sheet.name for sheet in sheets], "sheets": content, "cells": cells}


def _main(wanted: str | None, most_cells: int, most_memory: int, most_text: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower cap is in force, or the system has none
            resource.setrlimit(resource.RLIMIT_AS, (most_memory, most_memory))
    try:
        answer = json.dumps(_read(sys.stdin.buffer.read(), wanted, most_cells))
    except PasswordError:
        answer = json.dumps({"locked": True})
    if len(answer) <= most_text:
        sys.stdout.write(answer)


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
