"""The files that a long run adds to as it goes, so that a crash loses only the last second."""

import csv
import io
import os
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from boxloc import limits
from boxloc.errors import BoxlocError
from boxloc.network.ids import guard
from boxloc.reading.folder import SAVED_INPUT
from boxloc.results.run_data import RunData
from boxloc.results.tracks import Estimate, as_row
from boxloc.storage.saved_runs import save_result
from boxloc.storage.track_files import TRACKS, track_header, track_lines

RECORDING = f"{SAVED_INPUT}/ranges.csv"
KEPT_RECORDINGS = "recordings"
_RECORDING_HEADER = "time,a,b,distance\n"


class GrowingRun:
    """One thread may `add` and `record` while another writes."""

    def __init__(self, folder: Path, *, records_readings: bool) -> None:
        self.folder = folder
        self._names = (TRACKS, RECORDING) if records_readings else (TRACKS,)
        self._estimates: deque[Estimate] = deque()
        self._readings: deque[tuple[float, str, str, float]] = deque()
        self._recorded = self._nodes = 0
        self._kept: Path | None = None
        self._copy: Path | None = None

    def add(self, estimate: Estimate) -> None:
        self._estimates.append(estimate)

    def record(self, time: float, a: str, b: str, metres: float) -> None:
        self._readings.append((round(time, 4), guard(a), guard(b), metres))

    @property
    def has_news(self) -> bool:
        return bool(self._estimates or self._readings)

    def write(self, result: RunData, *, final: bool = False) -> None:
        """The first call replaces an earlier run. Only the final one draws the map and the page."""
        network = result.network
        if not self._nodes:
            headers = {TRACKS: track_header(network), RECORDING: _RECORDING_HEADER}
            save_result(
                result,
                self.folder,
                growing={name: headers[name] for name in self._names},
                drawn=False,
            )
        rows = []
        while self._estimates and self._estimates[0].number < len(network):
            rows.append(as_row(self._estimates.popleft()))
        _append(self.folder / TRACKS, track_lines(network, rows))
        if self._readings:
            self._append_readings()
        if final or self._nodes not in (0, len(network)):
            save_result(result, self.folder, growing=dict.fromkeys(self._names), drawn=final)
        if self._recorded and (self._kept is None or self._nodes != len(network)):
            self._keep_recording()
        self._nodes = len(network)

    def _append_readings(self) -> None:
        count, text = len(self._readings), io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            self._readings.popleft() for _ in range(count)
        )
        if self._recorded + count > limits.MAX_ROWS:  # Or it could not be read again.
            self._recorded, self._kept, self._copy = 0, None, None
            (self.folder / RECORDING).unlink()
            _append(self.folder / RECORDING, _RECORDING_HEADER)
        self._recorded += count
        _append(self.folder / RECORDING, text.getvalue())
        if self._copy:
            _append(self._copy, text.getvalue())

    def _keep_recording(self) -> None:
        """Readings cannot be taken again, so they get a folder that no later run replaces."""
        recording = self.folder / RECORDING
        with _failure_reported(self.folder / KEPT_RECORDINGS):
            if self._kept is None:
                (self.folder / KEPT_RECORDINGS).mkdir(exist_ok=True)
                start = time.strftime("%Y-%m-%dT%H%M%S-")  # Not unique, where clocks start anew.
                self._kept = Path(tempfile.mkdtemp("", start, self.folder / KEPT_RECORDINGS))
                self._kept.chmod(self.folder.stat().st_mode)
                try:
                    (self._kept / recording.name).hardlink_to(recording)
                except OSError:  # FAT has no links.
                    self._copy = Path(shutil.copyfile(recording, self._kept / recording.name))
            for path in {*recording.parent.iterdir()} - {recording}:
                shutil.copyfile(path, self._kept / path.name)


def _append(path: Path, text: str) -> None:
    with (
        _failure_reported(path),
        path.open("a", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _failure_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BoxlocError(
            f"{path}: cannot be written ({error.strerror}); make room, or choose another folder"
        ) from error
