"""Fuse bounded temperature readings over a graph of rooms, with box belief propagation."""

import numpy as np

from boxloc import BoxModel, Interval


def thermistor(celsius):
    """The resistance in kΩ of a 10 kΩ part with B = 3950 K."""
    return 10 * np.exp(3950 / (celsius + 273.15) - 3950 / 298.15)


model = BoxModel()
for room in ("hall", "office", "lab", "store"):
    model.add(room, Interval(0, 40))

model.observe("office", lambda celsius: celsius, Interval(20.5, 22.5))
model.observe("lab", thermistor, Interval(12.0, 13.0))

# The hall and the store have no sensor, but rooms that share a wall are about as warm.
model.connect("hall", "office", lambda celsius: celsius + Interval(0, 2))
model.connect("hall", "lab", lambda celsius: celsius + Interval(-1, 1))
model.connect("lab", "store", lambda celsius: 0.8 * celsius + Interval(1, 3))

beliefs = model.solve()
for room, belief in beliefs.items():
    (coldest,), (warmest,) = belief.hull
    print(f"{room:6}  {belief.mean[0]:.1f} °C, between {coldest:.1f} and {warmest:.1f}")
