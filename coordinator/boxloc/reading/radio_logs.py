"""A radio's own saved output, read by the driver that reads it live."""

import io
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted, spelling_among
from boxloc.network.model import Network
from boxloc.reading.headers import KEYWORD, name_score, parse_title
from boxloc.reading.layouts.roles import LONE_TAG, Known
from boxloc.reading.options import Options
from boxloc.reading.row_flags import is_status
from boxloc.reading.survey import Log, Places
from boxloc.reading.table import IdCodes
from boxloc.reading.text import BYTE_ORDER_MARKS, NOT_TEXT, open_bytes, too_large
from boxloc.reading.text_lines import STAMP
from boxloc.reading.times import Clock
from boxloc_core.model.kinds import OTHER_KINDS
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import RANGING
from boxloc_core.model.measurements import Measurements, Own, batch_of
from boxloc_node.radios import DRIVERS
from boxloc_node.radios.driver import LONGEST_LINE, Burst, Driver, LineDriver
from boxloc_node.sources.spec import RadioSpec

SNIFFED_BYTES = 1 << 16
_STAMP = re.compile(STAMP.pattern.encode())


def radio_of(path: Path) -> str | None:
    """The kind of radio whose output the file holds."""
    if not path.is_file():
        return None
    with open_bytes(path) as file:
        start = _as_utf8(file.read(SNIFFED_BYTES))
    for kind, driver in DRIVERS.items() if not start.startswith(tuple(NOT_TEXT)) else ():
        if driver.signature and driver.signature.search(start):
            trial = driver()
            if kind == "lines" and _has_other_keys(start):
                continue
            if (
                any(trial.feed(_without_stamp(line)[1]) for line in start.splitlines(keepends=True))
                or trial.finish()
            ):
                return kind
    return None


def _has_other_keys(start: bytes) -> bool:
    """Whether JSON lines of ranges say something in keys that only a table's reader knows."""
    keys = {key.decode() for key in re.findall(rb'"([\w .()%-]{1,60})" *:', start)}
    if any(
        key.startswith(kind.columns[0]) for key in keys for kind in OTHER_KINDS if kind.ends > 1
    ):
        return False
    titles = [parse_title(key) for key in keys - {"a", "b", "distance", "sigma", "time"}]
    missing = {"a", "time", "sigma"} - keys | {"unit"}
    return any(
        is_status(title) or any(name_score(role, title) > KEYWORD for role in missing)
        for title in titles
    )


def for_radios(site: Network, specs: Sequence[RadioSpec]) -> Network:
    """The site with the kind of distance that these radios give, unless it states one."""
    by_signal = [spec for spec in specs if spec.driver.signal]
    if by_signal and not site.is_anchor.any():
        raise InputError(
            f"{by_signal[0]}: the boards' places are not known; give --anchors, with each board's "
            "room, as in its topics, for its id"
        )
    if not by_signal or site.path_loss:
        return site
    if others := [spec for spec in specs if not spec.driver.signal]:
        raise InputError(
            f"{by_signal[0]} goes by signal strength and {others[0]} does not, but a site has one "
            "kind of distance; start a `boxloc live` for each"
        )
    return replace(site, path_loss=by_signal[0].driver.signal)


def names_azimuths(path: Path) -> bool:
    with open_bytes(path) as file:
        return any(b"azimuth" in line for line in file)


def read_radio_log(
    path: Path, kind: str, known: Known, options: Options
) -> tuple[Log, Places | None]:
    """The readings, and the anchors if the radio reports them."""
    driver, codes = DRIVERS[kind](), IdCodes(str(path))
    rows, positions = defaultdict[Kind, "array[float]"](lambda: array("d")), {}
    stamps: list[str] = []
    times, unnamed, timed, count = array("d"), codes[LONE_TAG], 0, 0
    with open_bytes(path) as file:
        for turn, stamp, burst in _in_turns(_bursts(file, driver), driver):
            timed += burst.time is not None
            times.append(turn * driver.period if burst.time is None else burst.time)
            source = codes[burst.source] if burst.source else unnamed
            for one in burst.observations:
                peers = (codes[peer] for peer in one.peers)
                rows[one.kind].extend((source, *peers, *one.value, one.sigma, len(stamps)))
                if one.peer_position:
                    positions[one.peers[0]] = one.peer_position
            stamps.append(stamp)
            if (count := count + len(burst.ranges)) > limits.MAX_ROWS:
                raise too_large(path, f"{limits.MAX_ROWS:,} readings")
    if not rows:
        raise InputError(f"{path}, line 1: no line is one that a {kind} prints; leave out --layout")
    seconds = np.array(times)
    if all(stamps):
        clock = Clock(str(path), options)
        clock.add(stamps)
        seconds = clock.seconds()
    named = codes[driver.own_id or LONE_TAG]  # It may have told its id only after its first ranges.

    def timed_batch(own: Own) -> Measurements[Own]:
        batch = as_batch(own, rows[own])
        assert batch.time is not None
        a = np.where(batch.a == unnamed, named, batch.a)
        batch = replace(batch, a=a, time=seconds[batch.time.astype(np.int64)])
        return batch.only(a != batch.b) if len(own.roles) > 1 else replace(batch, b=a)

    readings = replace(timed_batch(RANGING), kind=driver.signal or RANGING)
    others = tuple(timed_batch(one) for one in OTHER_KINDS if one in rows)
    ids = spelling_among(list(codes.ids), known.places)
    is_unnamed = any((batch.a == unnamed).any() for batch in (readings, *others))
    facts = [f"the output of {'an' if kind[0] in 'aeiou' else 'a'} {kind}"]
    facts += [f"the radio itself is called {quoted(LONE_TAG)}"] * is_unnamed
    facts += [f"without times, so taken as {driver.period:g} s apart"] * (
        not all(stamps) and timed < len(stamps)
    )
    facts += [f"{counted(driver.skipped, 'line')} passed over"] * bool(driver.skipped)
    options.note(str(path), "; ".join(facts))
    log = Log(str(path), ids, readings, unit="m", states_unit=True, others=others)
    return log, reported_anchors(path, positions)


def as_batch(kind: Own, rows: Sequence[float]) -> Measurements[Own]:
    """From rows, end to end, of the nodes' numbers, the values, the sigma or 0, and the time."""
    table = np.array(rows).reshape(-1, len(kind.roles) + len(kind.columns) + 2)
    ends, values = np.split(table[:, :-2], [len(kind.roles)], axis=1)
    sigma = np.where(table[:, -2] > 0, table[:, -2], np.nan)
    return batch_of(kind, ends.astype(np.int64), values, sigma, table[:, -1])


def _bursts(file: BinaryIO, driver: Driver) -> Iterator[tuple[str, Burst]]:
    """Each with the time that a terminal wrote before it, if it did."""
    stamp = ""
    if file.read(2) in (b"\xff\xfe", b"\xfe\xff"):  # As PowerShell saves output.
        file.seek(0)
        file = io.BytesIO(_as_utf8(file.read()))
    file.seek(0)
    with io.TextIOWrapper(file, "latin-1", newline="") as lines:  # Any line end, and any bytes.
        while line := lines.readline(LONGEST_LINE).encode("latin-1"):
            if isinstance(driver, LineDriver):
                written, line = _without_stamp(line)
                stamp = written or stamp
            yield from ((stamp, burst) for burst in driver.feed(line))
    yield from ((stamp, burst) for burst in driver.finish())


def _in_turns(
    bursts: Iterator[tuple[str, Burst]], driver: Driver
) -> Iterator[tuple[int, str, Burst]]:
    """Each with the count of the radio's periods that have passed before it."""
    turn, heard = -1, set[object]()
    for stamp, burst in bursts:
        link = driver.reports_one_link and (burst.source, burst.observations[0].peers)
        if link in heard or not heard:
            turn, heard = turn + 1, set()
        heard.add(link)
        yield turn, stamp, burst


def _without_stamp(line: bytes) -> tuple[str, bytes]:
    found = _STAMP.match(line)
    return (found[1].decode(), line[found.end() :]) if found else ("", line)


def _as_utf8(data: bytes) -> bytes:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace").encode()
    return data


def reported_anchors(path: Path, positions: dict[str, tuple[float, float, float]]) -> Places | None:
    """Anchors that were never configured all report one place, and a flat site has no heights."""
    if len(set(positions.values())) < 2:
        return None
    columns = dict(zip("xyz", np.array(list(positions.values())).T, strict=True))
    if not columns["z"].any():
        del columns["z"]
    return Places(str(path), list(positions), columns, dict.fromkeys(columns, "m"))
