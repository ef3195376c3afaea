"""From `nav_msgs/Odometry` to the motion since each previous row."""

from pathlib import Path

import numpy as np

from boxloc.network.ids import counted
from boxloc.reading.bags.container import TopicRows
from boxloc.reading.options import Options
from boxloc.reading.survey import Log
from boxloc_core.model.kinds.odometry import ODOMETRY
from boxloc_core.model.measurements import batch_of

JUMP_METRES = 0.5
JUMP_FACTOR = 5.0
"""A step is a reset if it is by this many metres over this many times the usual top speed."""


def with_odometry(log: Log, topics: dict[str, TopicRows], path: Path, options: Options) -> Log:
    """`topics` is by node."""
    blocks = [np.empty((5, 0))]
    for code, (node, rows) in enumerate(topics.items()):
        name, values = rows.topic.name, rows.numbers("x", "y", "qx", "qy", "qz", "qw")
        good = np.flatnonzero(~np.isnan(values).any(axis=0))
        if len(good) < 2 or not np.ptp(values[:2, good], axis=1).any():
            good = np.arange(len(rows))
        time, first = np.unique(rows.time[good], return_index=True)
        x, y, qx, qy, qz, qw = np.nan_to_num(values[:, good[first]])
        vx, vy, rate = np.nan_to_num(rows.numbers("vx", "vy", "turn_rate")[:, good[first]])
        seconds = np.diff(time, prepend=time[0])
        yaw = np.arctan2(2 * (qw * qz + qx * qy), qw**2 + qx**2 - qy**2 - qz**2)
        turn = np.diff(np.unwrap(yaw), prepend=yaw[0])
        step = np.diff(x + 1j * y, prepend=x[0] + 1j * y[0]) * np.exp(-1j * (yaw - turn))
        if has_poses := step.any():
            speed = np.percentile(np.abs(step[1:]) / seconds[1:], 90)
            by_twist = np.abs(step) > JUMP_METRES + JUMP_FACTOR * speed * seconds
            if jumps := int(by_twist.sum()):
                options.warn(
                    f"{path}: the pose on {name} makes {counted(jumps, 'jump')}, as at a reset; "
                    "the twist was used there."
                )
        else:
            by_twist = np.full(len(time), not turn.any() or bool(vx.any() or vy.any()))
        arc = rate * seconds
        chord = (vx + 1j * vy) * seconds * np.sinc(arc / (2 * np.pi)) * np.exp(0.5j * arc)
        step, turn = np.where(by_twist, chord, step), np.where(by_twist, arc, turn)
        if not (step.any() or turn.any()):
            options.warn(f"{path}: {name} shows no motion at all, so it was left out.")
            continue
        source = "poses" if has_poses or not by_twist.any() else "twist"
        options.note(str(path), f"{name} as the odometry of {node}, from its {source}")
        blocks.append(np.array([np.full(len(time), code), time, step.real, step.imag, turn]))
    table = np.hstack(blocks).T
    ends, sigma = table[:, :1].astype(np.int64), np.full(len(table), np.nan)
    return log.joined_by(list(topics), batch_of(ODOMETRY, ends, table[:, 2:], sigma, table[:, 1]))
