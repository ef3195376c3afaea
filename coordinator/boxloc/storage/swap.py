"""Replacing some files of a folder all at once, without renaming the folder or touching the rest.

New files are written under `WRITING`. Renaming that to `READY` is the moment of commit: before it
the old files are whole, and after it the new ones are, though some may still wait in `READY`.
Whoever next opens the folder finishes the move. An empty file there stands for a removal.
"""

import fcntl
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from boxloc.errors import BoxlocError

WRITING = ".boxloc-writing"
READY = ".boxloc-ready"


@contextmanager
def replacing(folder: Path, earlier: Collection[str] = ()) -> Iterator[Path]:
    """Yield a place to write files. Afterwards they are in `folder`, and `earlier` ones are not."""
    writing = folder / WRITING
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _finish_moving(folder)
            shutil.rmtree(writing, ignore_errors=True)
            writing.mkdir()
            try:
                yield writing
                _commit(folder, earlier)
            finally:
                shutil.rmtree(writing, ignore_errors=True)
                _finish_moving(folder)
    except OSError as error:
        raise BoxlocError(
            f"{folder}: cannot be written ({error.strerror}); make room, or choose another folder"
        ) from error


def write_texts(folder: Path, texts: Mapping[str, str | bytes]) -> None:
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(as_bytes(text))


def as_bytes(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode(errors="replace")


def files_under(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


def recover(folder: Path) -> None:
    """Complete a replacement that was killed after its commit."""
    if (folder / READY).is_dir():
        with _locked(folder):
            _finish_moving(folder)


@contextmanager
def unchanging(folder: Path) -> Iterator[None]:
    """For reading several files. They are moved in one by one, and would be of two writings."""
    with ExitStack() as stack:
        if folder.is_dir():
            stack.enter_context(_locked(folder))
            _finish_moving(folder)
        yield


def _finish_moving(folder: Path) -> None:
    """Bring committed files to their places. Safe to repeat, wherever it was cut off."""
    ready = folder / READY
    if not ready.is_dir():
        return
    for name in files_under(ready):
        (folder / name).parent.mkdir(exist_ok=True)
        if (ready / name).stat().st_size:
            (ready / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    shutil.rmtree(ready)


def _commit(folder: Path, earlier: Collection[str]) -> None:
    writing = folder / WRITING
    written = files_under(writing)
    for name in written:
        with (writing / name).open("rb") as file:
            os.fsync(file.fileno())
    write_texts(writing, dict.fromkeys(set(earlier).difference(written), ""))
    writing.rename(folder / READY)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
