"""The files that a long run adds to as it goes, so that a crash loses only the last second."""

import csv
import io
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from boxloc import limits
from boxloc.errors import BoxlocError
from boxloc.network.ids import guard
from boxloc.network.model import Network
from boxloc.reading.folder import SAVED_INPUT
from boxloc.results.run_data import RunData
from boxloc.results.tracks import Estimate, as_row
from boxloc.storage.saved_runs import save_result
from boxloc.storage.sheets import as_csv, id_cells
from boxloc.storage.swap import as_bytes, replacing
from boxloc.storage.track_files import TRACKS, track_header, track_lines

RECORDING = f"{SAVED_INPUT}/ranges.csv"
KEPT_RECORDINGS = "recordings"
_RECORDING_HEADER = "time,a,b,distance\n"


class Batch(NamedTuple):
    """What has come since the last writing."""

    estimates: list[tuple[Network, Estimate]]
    """Each with the network of its moment, since a number may pass to another id."""
    readings: list[tuple[float, str, str, float]]


class GrowingRun:
    def __init__(
        self,
        folder: Path,
        *,
        records_readings: bool,
        has_headings: bool = False,
        mcap: bool = False,
    ) -> None:
        self.folder, self._mcap = folder, mcap
        self._names = (TRACKS, RECORDING) if records_readings else (TRACKS,)
        self._has_headings = has_headings
        self.unrecorded = 0
        """Readings that could not be written."""
        self._saved_ids: list[str] | None = None
        self._recorded = 0
        self._kept: Path | None = None
        self._is_linked = self._is_described = False

    def write(self, result: RunData, batch: Batch, *, final: bool = False) -> None:
        """The first call replaces an earlier run. Only the final one draws the map and the page.

        After a BoxlocError the folder is whole but for this batch, and the next may succeed.
        """
        self.unrecorded += len(batch.readings)
        if self._saved_ids != list(result.network.ids):  # First, so that no row names a stranger.
            self._save(result, drawn=False)
        if batch.readings:
            self._record(batch.readings)
        self.unrecorded -= len(batch.readings)
        lines = (
            track_lines(
                same[0][0],
                (as_row(estimate) for _, estimate in same),
                has_headings=self._has_headings,
            )
            for same in ([*group] for _, group in groupby(batch.estimates, lambda one: id(one[0])))
        )
        _append(self.folder / TRACKS, "".join(lines))
        if final:
            self._save(result, drawn=True)

    def _save(self, result: RunData, *, drawn: bool) -> None:
        ids = list(result.network.ids)
        headers = {
            TRACKS: track_header(result.network, has_headings=self._has_headings),
            RECORDING: _RECORDING_HEADER,
        }
        growing = {name: headers[name] if self._saved_ids is None else None for name in self._names}
        if RECORDING in growing:  # A node's readings may never reach the disk.
            growing[f"{SAVED_INPUT}/nodes.csv"] = as_csv({"id": id_cells(ids, range(len(ids)))})
        save_result(result, self.folder, growing=growing, drawn=drawn, mcap=self._mcap and drawn)
        self._is_described &= ids == self._saved_ids
        self._saved_ids = ids

    def _record(self, readings: list[tuple[float, str, str, float]]) -> None:
        recording, text = self.folder / RECORDING, io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            (round(when, 4), guard(a), guard(b), metres) for when, a, b, metres in readings
        )
        if self._recorded + len(readings) > limits.MAX_ROWS:  # Or it could not be read again.
            with replacing(recording.parent) as staging:
                (staging / recording.name).write_text(_RECORDING_HEADER)
            self._recorded, self._kept, self._is_described = 0, None, False
        kept = self._keep(recording)
        if not self._is_linked:
            _append(kept / recording.name, text.getvalue())
        _append(recording, text.getvalue())
        self._recorded += len(readings)

    def _keep(self, recording: Path) -> Path:
        """Readings cannot be taken again, so they get a folder that no later run replaces."""
        parent = self.folder / KEPT_RECORDINGS
        with _failure_reported(parent):
            if self._kept is None:
                parent.mkdir(exist_ok=True)
                start = time.strftime("%Y-%m-%dT%H%M%S-")  # Not unique, where clocks start anew.
                self._kept, self._is_linked = Path(tempfile.mkdtemp("", start, parent)), False
                self._kept.chmod(self.folder.stat().st_mode)
                with suppress(OSError):  # FAT has no links.
                    (self._kept / recording.name).hardlink_to(recording)
                    self._is_linked = True
                    (self._kept / TRACKS).hardlink_to(self.folder / TRACKS)
            if not self._is_described:
                with replacing(self._kept) as staging:
                    for path in recording.parent.iterdir():
                        if path != recording or not (self._kept / path.name).exists():
                            shutil.copyfile(path, staging / path.name)
                self._is_described = True
        return self._kept


def append_whole(descriptor: int, data: bytes) -> None:
    """On an OSError a file is left as it was, and so with no half line."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[os.write(descriptor, rest) :]
    except OSError:
        with suppress(OSError):  # It is a pipe.
            end = os.fstat(descriptor).st_size - (len(data) - len(rest))
            os.ftruncate(descriptor, end)
            os.lseek(descriptor, end, os.SEEK_SET)
        raise


def _append(path: Path, text: str) -> None:
    with _failure_reported(path), path.open("ab", buffering=0) as file:
        append_whole(file.fileno(), as_bytes(text))
        os.fsync(file.fileno())


@contextmanager
def _failure_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BoxlocError(
            f"{path}: cannot be written ({error.strerror}); make room, or choose another folder"
        ) from error
