"""How `boxloc kill` and `boxloc status` find a user's runs.

A server keeps its address in a file that only its user can read, and holds a lock on it. The
lock goes with the process however that ends, so a file without one is stale.
"""

import fcntl
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def announced(url: str) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):  # with nowhere to write, the commands still take --url
            descriptor, name = tempfile.mkstemp(suffix=".url", dir=_private_folder())
            file = stack.enter_context(os.fdopen(descriptor, "w"))
            stack.callback(Path(name).unlink, missing_ok=True)
            fcntl.flock(file, fcntl.LOCK_EX)
            file.write(url)
            file.flush()
        yield


def running() -> list[str]:
    """The address of each of this user's live maps."""
    try:
        paths = list(_private_folder().glob("*.url"))
    except OSError:
        return []
    return sorted(url for path in paths if (url := _if_held(path)))


def _if_held(path: Path) -> str | None:
    with suppress(OSError), path.open() as file:
        url = file.read()
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return url
        if url:  # an empty one is about to be locked
            path.unlink()
    return None


def _private_folder() -> Path:
    base = os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir()
    folder = Path(base, f"boxloc-web-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
