"""The files that a long run adds to as it goes, so that a crash loses only the last second."""

import csv
import io
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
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
from boxloc.storage.swap import as_bytes, replacing, write_texts
from boxloc.storage.track_files import HEADINGS, TRACKS, track_header, track_lines
from boxloc_node.radios.heard import TimedReading

KEPT_RECORDINGS = "recordings"
_RANGES = f"{SAVED_INPUT}/ranges.csv"

Row = dict[str, object]


class Batch(NamedTuple):
    """What has come since the last writing."""

    estimates: list[tuple[Network, Estimate]]
    """Each with the network of its moment, since a number may pass to another id."""
    readings: list[TimedReading]


class GrowingRun:
    """A file gains a column, such as the heading, only once a row needs it."""

    def __init__(
        self,
        folder: Path,
        *,
        records_readings: bool,
        has_headings: bool = False,
        mcap: bool = False,
    ) -> None:
        self.folder, self._has_headings, self._mcap = folder, has_headings, mcap
        self._titles = {_RANGES: ["time", "a", "b", "distance"]} if records_readings else {}
        """Of each table of readings."""
        self.unrecorded = 0
        """Readings that could not be written."""
        self._saved_ids: list[str] | None = None
        self._begun: set[str] = set()
        self._recorded = 0
        self._kept: Path | None = None
        self._is_linked: dict[str, bool] = {}
        """For each growing file that the kept folder has in its present form."""
        self._is_described = False

    def write(self, result: RunData, batch: Batch, *, final: bool = False) -> None:
        """The first call replaces an earlier run. Only the final one draws the map and the page.

        After a BoxlocError the folder is whole but for this batch, and the next may succeed.
        """
        self.unrecorded += len(batch.readings)
        tables = _as_rows(batch.readings)
        for name, rows in tables.items():
            self._titles.setdefault(name, [*rows[0]])
        # First, so that no row names a stranger.
        if self._saved_ids != list(result.network.ids) or self._titles.keys() - self._begun:
            self._save(result, drawn=False)
        headings = (estimate.belief.heading for _, estimate in batch.estimates)
        if not self._has_headings and any(one is not None for one in headings):
            self._widen(TRACKS, HEADINGS)
            self._has_headings = True
        if tables or self._kept:
            self._record(tables)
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
        ids, headers = list(result.network.ids), self._headers()
        headers[TRACKS] = track_header(result.network, has_headings=self._has_headings)
        growing = {name: None if name in self._begun else one for name, one in headers.items()}
        if self._titles:  # A node's readings may never reach the disk.
            growing[f"{SAVED_INPUT}/nodes.csv"] = as_csv({"id": id_cells(ids, range(len(ids)))})
        save_result(result, self.folder, growing=growing, drawn=drawn, mcap=self._mcap and drawn)
        self._is_described &= ids == self._saved_ids
        self._saved_ids, self._begun = ids, set(headers)

    def _headers(self) -> dict[str, str]:
        return {name: ",".join(titles) + "\n" for name, titles in self._titles.items()}

    def _widen(self, name: str, titles: Sequence[str]) -> None:
        """The earlier rows get empty cells."""
        with replacing(self.folder) as staging, (self.folder / name).open("rb") as old:
            (staging / name).parent.mkdir(exist_ok=True)
            with (staging / name).open("wb") as new:
                new.write(b",".join([next(old)[:-1], *map(str.encode, titles)]) + b"\n")
                new.writelines(line[:-1] + b"," * len(titles) + b"\n" for line in old)
        self._is_linked.pop(name, None)

    def _record(self, tables: dict[str, list[Row]]) -> None:
        count = sum(map(len, tables.values()))
        if self._recorded + count > limits.MAX_ROWS:  # Or it could not be read again.
            with replacing(self.folder) as staging:
                write_texts(staging, self._headers())
            self._recorded, self._kept, self._is_linked, self._is_described = 0, None, {}, False
        for name, rows in tables.items():
            titles = dict.fromkeys(title for row in rows for title in row)
            if more := [title for title in titles if title not in self._titles[name]]:
                self._widen(name, more)
                self._titles[name] += more
        kept = self._keep()
        for name, rows in tables.items():
            text = io.StringIO()
            csv.DictWriter(text, self._titles[name], lineterminator="\n").writerows(rows)
            if not self._is_linked[name]:
                _append(kept / Path(name).name, text.getvalue())
            _append(self.folder / name, text.getvalue())
            self._recorded += len(rows)

    def _keep(self) -> Path:
        """Readings cannot be taken again, so they get a folder that no later run replaces."""
        parent = self.folder / KEPT_RECORDINGS
        with _failure_reported(parent):
            if self._kept is None:
                parent.mkdir(exist_ok=True)
                start = time.strftime("%Y-%m-%dT%H%M%S-")  # Not unique, where clocks start anew.
                self._kept = Path(tempfile.mkdtemp("", start, parent))
                self._kept.chmod(self.folder.stat().st_mode)
            fresh = self._begun - self._is_linked.keys()
            if fresh or not self._is_described:
                with replacing(self._kept) as staging:
                    linked = {name: _link(self.folder / name, staging) for name in fresh}
                    for path in (self.folder / SAVED_INPUT).iterdir():
                        name = f"{SAVED_INPUT}/{path.name}"
                        if name not in self._is_linked and not linked.get(name):
                            shutil.copyfile(path, staging / path.name)
                self._is_linked, self._is_described = self._is_linked | linked, True
        return self._kept


def _as_rows(readings: Sequence[TimedReading]) -> dict[str, list[Row]]:
    """By file. Kinds that were read together share a row."""
    tables: dict[str, list[Row]] = {}
    last_label: object = None
    for timed in readings:
        kind, _, value, sigma, *_ = timed.reading
        rows = tables.setdefault(f"{SAVED_INPUT}/{kind.table}.csv", [])
        label = kind.table, timed.ids, timed.time, sigma
        if label != last_label or kind.columns[0] in rows[-1] or len(kind.roles) == 1:
            ids = dict(zip(kind.roles, map(guard, timed.ids), strict=True))
            rows.append({"time": round(timed.time, 4), **ids})
        rows[-1] |= zip(kind.columns, value, strict=True)
        rows[-1] |= {"sigma": sigma} if sigma else {}
        last_label = label
    return tables


def _link(path: Path, folder: Path) -> bool:
    try:
        (folder / path.name).hardlink_to(path)
    except OSError:  # FAT has no links.
        return False
    return True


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
