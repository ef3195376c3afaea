"""One simulated radio: a pseudo-terminal under a name of its own, which can be unplugged."""

import contextlib
import os
import tty
from pathlib import Path


class SimulatedRadio:
    def __init__(
        self, path: Path, banner: bytes, answers: dict[bytes, bytes], *, has_shell: bool
    ) -> None:
        """With a shell it is silent until `lec` toggles it, as a DWM1001 is."""
        self.path, self._banner, self._has_shell = path, banner, has_shell
        self._answers = answers
        self._ends: tuple[int, int] | None = None
        self.plug_in()

    @property
    def is_plugged_in(self) -> bool:
        """Removing its name unplugs it."""
        if self._ends and not self.path.is_symlink():
            self.unplug()
        return self._ends is not None

    def plug_in(self) -> None:
        self._ends = ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._streams, self._in_shell = not self._has_shell, False
        self._typed = self._last_command = b""
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(theirs))

    def unplug(self) -> None:
        for end in self._ends or ():
            os.close(end)
        self._ends = None
        self.path.unlink(missing_ok=True)

    def say(self, data: bytes, *, with_banner: bool) -> None:
        self._answer()
        if self._streams:
            self._write(self._banner * with_banner + data)

    def _answer(self) -> None:
        with contextlib.suppress(OSError):
            self._typed += os.read(self._ends[0], 1024) if self._ends else b""
        if self._has_shell and not self._in_shell and b"\r\r" in self._typed:
            self._in_shell, self._typed = True, b""
        if self._has_shell and not self._in_shell:
            self._typed = self._typed[-1:]
            return
        *commands, rest = self._typed.split(b"\r")
        self._typed = rest[-64:]
        for command in map(bytes.strip, commands):
            if self._has_shell:
                self._last_command = command = command or self._last_command
                self._streams ^= command == b"lec"
            self._write(self._answers.get(command, b"") + b"dwm> " * self._has_shell)

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # Nobody is reading, and its buffer is full.
            if self._ends:
                os.write(self._ends[0], data)
