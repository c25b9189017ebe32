"""From a file's bytes to its text, for models, studies and tables alike."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from workbench.errors import InputError, quoted

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp950", "cp932", "cp949", "cp850", "mac-roman"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, unless it is over `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as stream:
            raw = stream.read(limit + 1)
    except OSError as error:
        hint = " If another program has it open, close it there." * isinstance(error, PermissionError)
        raise InputError(f"{path}: cannot be read ({error.strerror}).{hint}") from None
    if len(raw) > limit:
        raise InputError(f"{path.name}: larger than the limit of {limit:,} bytes")
    return raw


def decode(
    raw: bytes, file: str, encoding: str | None = None, expected: Iterable[str] = ()
) -> tuple[str, str | None]:
    """The text with plain newlines, and the code page if it had to be guessed.

    A byte-order mark outranks `encoding`. Bytes cannot tell one legacy code page from another, so the guess
    is the first in which most of the `expected` words appear: Western European, if nothing says otherwise.
    """
    name = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding or _unmarked_utf16(raw))
    guess = None
    try:
        text = raw.decode(name or "utf-8")
    except UnicodeDecodeError as error:
        if name:
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(
                f"{file}, line {line}: not valid {name} text. Save the file again as UTF-8."
            ) from None
        guess = _code_page(raw, [word.casefold() for word in expected if not word.isascii()])
        text = _patched_utf8(raw) or raw.decode(guess, errors="replace")
    except (LookupError, ValueError):
        raise InputError(
            f'{file}: unknown encoding {quoted(name)}. Try "utf-8", "cp1252", "cp1251" or "gb18030".'
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4096])) > 3:
        raise InputError(f"{file}: this is not a text file.")
    text = text.replace("\x00", "")  # fixed-width exports pad with these
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _unmarked_utf16(raw: bytes) -> str | None:
    """UTF-16 shows in the zero bytes beside its digits and separators."""
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) <= min(len(raw), 4096) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _patched_utf8(raw: bytes) -> str | None:
    """The text of a file that is mostly UTF-8, with a few Western European bytes pasted in."""
    text = raw.decode("utf-8", errors="surrogateescape")
    stray = len(raw) - len(text.encode("utf-8", errors="ignore"))
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    if sound < stray:
        return None
    return text.translate({0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)})


def _code_page(raw: bytes, expected: list[str]) -> str:
    def found(page: str) -> int:
        text = raw[:1_000_000].decode(page, errors="replace").casefold()
        return sum(word in text for word in expected)

    return max(_CODE_PAGES, key=found) if expected else _CODE_PAGES[0]
