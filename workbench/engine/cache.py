"""Compiled kernels on disk, by content. Whatever goes wrong here costs a recompile and nothing else."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

_DIGEST_BYTES = 32


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` gave for this key before, or gives now."""
    name = hashlib.sha256(key.encode("utf-8")).hexdigest()
    with contextlib.suppress(OSError):
        stored = _path(name).read_bytes()
        if stored[:_DIGEST_BYTES] == _digest(name, stored[_DIGEST_BYTES:]):
            return stored[_DIGEST_BYTES:]
    content = build()
    with contextlib.suppress(OSError):
        _write(_path(name), _digest(name, content) + content)
    return content


def _path(name: str) -> Path:
    folder = os.environ.get("WORKBENCH_CACHE")
    if not folder:
        import platformdirs

        folder = platformdirs.user_cache_dir("r0-workbench", appauthor=False)
    return Path(folder) / f"{name[:40]}.kernel"


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode("ascii") + content).digest()


def _write(path: Path, content: bytes) -> None:
    # Renaming is atomic, so runs that race each other need no lock.
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
