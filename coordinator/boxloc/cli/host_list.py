"""The file that says where each sensor runs while its network is up, for killing one by hand."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from boxloc.storage.destination import HOST_LIST
from boxloc.storage.sheets import as_csv, id_cells


class HostList:
    """It is only a convenience, so a failure to write it does not stop the run."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / HOST_LIST
        self._made_folder = not folder.exists()
        self._hosts: Sequence[str] = ()

    def update(self, hosts: Sequence[str], ids: Sequence[str]) -> None:
        if hosts != self._hosts:
            self._hosts = hosts
            draft = self.path.with_name(f".{HOST_LIST}.{os.getpid()}")
            text = as_csv({"id": id_cells(ids, range(len(hosts))), "host": hosts})
            with contextlib.suppress(OSError):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_text(text, encoding="utf-8")
                draft.replace(self.path)

    def close(self, *, failed: bool) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
            if failed and self._made_folder:
                self.path.parent.rmdir()
