"""A cart that drives a circle, and what its sensors would print for the `lines` radio."""

import json
import math

import numpy as np

ANCHORS = {"A1": (0, 0, 0.5), "A2": (20, 0, 2.0), "A3": (20, 20, -2.0), "A4": (2, 18, 0.0)}
"""x, y and the heading."""
RADIUS, SPEED, PERIOD = 5.0, 2.0, 0.2
ARMS = {"front": (1.0, 0.0), "rear": (-1.0, 0.3)}


def pose(time):
    turned = SPEED * time / RADIUS
    return 10 + RADIUS * math.cos(turned), 10 + RADIUS * math.sin(turned), turned + math.pi / 2


def write_site(folder, *, bodies=False):
    (folder := folder / "site").mkdir()
    rows = "".join(f"{node},{x},{y},{heading}\n" for node, (x, y, heading) in ANCHORS.items())
    (folder / "anchors.csv").write_text("id,x,y,heading\n" + rows)
    if bodies:
        rows = "".join(f"{radio},cart,{x},{y}\n" for radio, (x, y) in ARMS.items())
        (folder / "bodies.csv").write_text("id,body,x,y\n" + rows)
    return folder


def rows_at(time, kinds, rng):
    """`seen` are the anchors' bearings of the cart, and `camera` the cart's of them."""
    x, y, heading = pose(time)
    here, turn = complex(x, y), SPEED * PERIOD / RADIUS
    step = RADIUS * (np.exp(1j * turn) - 1) / 1j
    rows = {
        "odometry": [{"id": "cart", "forward": step.real, "left": step.imag, "turn": turn}],
        "speeds": [{"id": "cart", "speed": SPEED, "turn_rate": SPEED / RADIUS}],
        **{kind: [] for kind in ("ranges", "arms", "seen", "camera", "tdoa")},
    }
    for node, (*place, facing) in ANCHORS.items():
        gap, (metres, angle) = complex(*place) - here, rng.normal(0, [0.03, 0.01])
        ranged = {"a": "cart", "b": node, "distance": abs(gap) + metres}
        rows["ranges"].append(ranged)
        rows["camera"].append(ranged | {"azimuth": np.angle(gap / np.exp(1j * heading)) + angle})
        azimuth = np.angle(-gap / np.exp(1j * facing)) + angle
        rows["seen"].append({"a": node, "b": "cart", "azimuth": azimuth})
        difference = abs(gap) - abs(here) + metres
        rows["tdoa"] += [{"id": "cart", "a": node, "b": "A1", "difference": difference}] * (
            node != "A1"
        )
        for radio, arm in ARMS.items():
            length = abs(gap - complex(*arm) * np.exp(1j * heading)) + rng.normal(0, 0.03)
            rows["arms"].append({"a": radio, "b": node, "distance": length})
    return [{"time": round(time, 3)} | row for kind in kinds for row in rows[kind]]


def cart_rows(kinds, start=0.0, end=4.0):
    rng = np.random.default_rng(0)
    times = np.arange(round(start / PERIOD), round(end / PERIOD) + 1) * PERIOD
    return [row for time in times.tolist() for row in rows_at(time, kinds, rng)]


def as_text(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)
