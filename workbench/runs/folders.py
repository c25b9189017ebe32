"""Output folders that appear whole or not at all, and never take the place of someone's work."""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from workbench.errors import InputError
from workbench.names import file_name

_UNFINISHED = ".partial"


def default_name(subject: str | Path, command: str) -> str:
    """What a command's folder is called unless the user says: after its study or model."""
    return f"{file_name(Path(subject).stem.lower())}-{command}"


def choose_folder(out: str | Path | None, default: str) -> Path:
    """`out`, or else the first of DEFAULT, DEFAULT-2, ... that is free in the current folder."""
    if out is not None:
        return Path(out)
    return next(path for path in _numbered(default) if not _taken(path))


def last_folder(default: str) -> Path:
    """The folder that `choose_folder` last gave to a run, preferring one whose run is unfinished."""
    taken = list(itertools.takewhile(_taken, _numbered(default))) or [Path(default)]
    return next((path for path in reversed(taken) if not path.exists()), taken[-1])


def _numbered(default: str) -> Iterator[Path]:
    return map(Path, itertools.chain([default], (f"{default}-{k}" for k in itertools.count(2))))


def _taken(folder: Path) -> bool:
    return folder.exists() or unfinished(folder).exists()


def unfinished(folder: Path) -> Path:
    """Where the work for a folder is kept until it is whole: beside it, so that one rename finishes it."""
    folder = folder.resolve()
    return folder.with_name(folder.name + _UNFINISHED)


@contextmanager
def claim(folder: Path) -> Iterator[Path]:
    """The working folder for `folder`, held against other processes. It outlives an error or a kill."""
    try:
        _check_free(folder)
        work = unfinished(folder)
        work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(work / "lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing there. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    try:
        yield work
    finally:
        lock.release()
        if {path.name for path in work.iterdir()} <= {"lock"}:
            shutil.rmtree(work, ignore_errors=True)


@contextmanager
def publish(folder: Path, work: Path) -> Iterator[Path]:
    """An empty folder to fill. On success it becomes `folder`, and the rest of the claimed `work` goes."""
    draft = work / "draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        yield draft
        _check_free(folder)
        target = folder.resolve()
        if target != Path.cwd():  # replacing that would strand the user's shell in the old one
            with suppress(OSError):  # absent, or a mount point, or open in Explorer
                target.rmdir()
        if target.exists():
            for path in sorted(draft.iterdir(), key=lambda path: path.name == "summary.json"):
                shutil.move(path, target / path.name)
        else:
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(work / "saved", ignore_errors=True)


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """`claim` and `publish` together, for work that keeps no checkpoints."""
    with claim(folder) as work:
        if (work / "saved").exists():
            raise InputError(
                f"{folder}: an unfinished run is waiting to be resumed there. Choose another --out."
            )
        with publish(folder, work) as draft:
            yield draft


def _check_free(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} already exists, and is never overwritten.\n"
            "Choose another --out, or move or delete it first."
        )
