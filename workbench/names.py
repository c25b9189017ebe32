"""Users' text as the name of a file or a netCDF variable, and as a spreadsheet cell."""

import hashlib
import re
import unicodedata

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_FORMULA_START = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def file_name(text: str) -> str:
    """A stem that is safe on every system. Different texts get different stems, even if case is ignored."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,59}", text) and not _RESERVED_ON_WINDOWS.fullmatch(text):
        return text
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return f"{re.sub(r'[^A-Za-z0-9_]+', '-', plain).strip('-')[:40] or 'x'}-{_digest(text)}"


def variable_name(text: str) -> str:
    """The text itself where netCDF and ArviZ allow it as a variable's name."""
    allowed = re.fullmatch(r"\w[\w .+-]{0,99}(?<! )", text) and not text.endswith("_row")
    if allowed and text not in ("chain", "draw", "region", "sample"):
        return text
    stem = re.sub(r"\W+", "_", text)[:40]
    return f"{stem}_{_digest(text)}"


def as_cell(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise run it as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def from_cell(text: str) -> str:
    """The inverse of `as_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:6]
