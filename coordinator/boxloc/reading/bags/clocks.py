"""When each row was measured.

A header's stamp is the driver's word for that. The bag's own time adds the delays of queues and of
Wi-Fi, but every message has one, and all are of one clock.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from boxloc.network.ids import listed
from boxloc.reading.bags.container import TopicRows
from boxloc.reading.options import Options
from boxloc.reading.times import in_seconds
from boxloc_core.arrays import Floats

SAME_CLOCK_S = 1.0


def set_times(topics: Sequence[TopicRows], path: Path, options: Options) -> None:
    leads: dict[TopicRows, float] = {}
    steady, moved, unstamped = list[TopicRows](), list[str](), list[str]()
    for rows in topics:
        rows.time = _stamps(rows)
        ahead = rows.time - rows.numbers("received")[0]
        if not np.isnan(ahead).all():
            low, leads[rows], high = np.nanpercentile(ahead, [25, 50, 75])
            # A latched message may be old, and in a bag that a script wrote, all may be.
            if high - low < SAME_CLOCK_S and len(rows) > 2 and rows.topic.use != "anchors":
                steady.append(rows)
    all_leads = [leads[rows] for rows in steady] or [0.0]
    agree = np.ptp(all_leads) < SAME_CLOCK_S
    common = float(np.median(all_leads)) if agree and abs(all_leads[0]) > SAME_CLOCK_S else 0.0
    for rows in topics:
        lead = leads.get(rows, common)
        rows.time = np.where(np.isnan(rows.time), rows.numbers("received")[0] + lead, rows.time)
        if rows not in leads:
            unstamped.append(rows.topic.name)
        elif rows in steady and not agree and abs(lead) > SAME_CLOCK_S:
            rows.time -= lead
            moved.append(f"{rows.topic.name} ({lead:+,.1f} s)")
    if unstamped:
        options.note(str(path), f"timed by the recorder, lacking stamps: {listed(unstamped, 4)}")
    if moved:
        options.warn(
            f"{path}: the topics' stamps are of different clocks, so those of {listed(moved, 4)} "
            "were moved to the recorder's."
        )


def _stamps(rows: TopicRows) -> Floats:
    """NaN where they were not filled in."""
    if "time" in rows.topic.paths:
        return in_seconds(rows.numbers("time")[0])
    if "sec" not in rows.topic.paths:
        return np.full(len(rows), np.nan)
    seconds, nanoseconds, received = rows.numbers("sec", "nanosec", "received")
    stamps = seconds + nanoseconds / 1e9
    is_stuck = not np.ptp(stamps) and np.ptp(received) > SAME_CLOCK_S
    is_coarse = not nanoseconds.any() and 0.5 < np.ptp(received - stamps) < 2  # Whole seconds.
    return np.where((stamps == 0) | is_stuck | is_coarse, np.nan, stamps)
