"""Where can a radio be, given three ranges with hard error bounds?"""

import numpy as np

from boxloc import Interval, contract

ANCHORS = [(0.0, 0.0), (10.0, 0.0), (0.0, 10.0)]
RANGES = [Interval(4.9, 5.1), Interval(8.0, 8.2), Interval(6.6, 6.8)]


def distances(x, y):
    return [np.hypot(x - ax, y - ay) for ax, ay in ANCHORS]


print("from the point (3, 4):", np.round(distances(3.0, 4.0), 2))

# Given intervals, the same function bounds the distances from every point of a box.
near = distances(Interval(2.9, 3.1), Interval(3.9, 4.1))
print("from a box round it:  ", *(f"[{d.lo:.2f}, {d.hi:.2f}]" for d in near))

# Contraction goes the other way: from the ranges to a box round every point that fits them.
anywhere = Interval(-np.inf, np.inf)
x, y = contract(distances, [anywhere, anywhere], RANGES)
print(f"the radio is in [{x.lo:.2f}, {x.hi:.2f}] × [{y.lo:.2f}, {y.hi:.2f}]")
