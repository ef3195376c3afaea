"""Headings, bearings and the radios on bodies, in the picture."""

import numpy as np
from matplotlib.axes import Axes

from boxloc.plots.directions import Bearings, heading_of, own_nodes
from boxloc.results.run_data import RunData
from boxloc_core.belief import Status

HEADING, BEARING = "#1a2230", "#7a4fd6"
POINTER, RAY = 0.032, 0.1
"""Their lengths, as shares of the map's width."""
ARROW = np.array([0.25, 1, 0.72 + 0.18j, np.nan, 1, 0.72 - 0.18j, np.nan])
LINE = np.array([0, 1, np.nan])


def draw_poses(axes: Axes, result: RunData, width: float, radio_colour: str) -> None:
    network, beliefs = result.network, dict(enumerate(result.beliefs))
    at = result.estimates[:, 0] + 1j * result.estimates[:, 1]

    def draw(shapes: list[np.ndarray], label: str, colour: str, **style: object) -> None:
        if shapes:
            points = np.concatenate(shapes)
            axes.plot(points.real, points.imag, label=label, color=colour, lw=1.0)[0].set(**style)

    headings = {one: heading_of(network, one, beliefs[one]) for one in own_nodes(network)}
    pointers = [
        at[number] + ARROW * POINTER * width * np.exp(1j * heading)
        for number, heading in headings.items()
        if heading is not None and beliefs[number].status is not Status.DEAD
    ]
    draw(pointers, "heading", HEADING, zorder=9)
    last = result.history[-1].time if result.history else None
    rays = [
        at[a] + LINE * RAY * width * np.exp(1j * direction)
        for a, _, direction in Bearings(network).rays(beliefs, last)
    ]
    draw(rays, "latest bearing", BEARING, zorder=4)
    arms = [
        at[body] + LINE * (at[radio] - at[body])
        for radio, body in enumerate(network.body_of.tolist())
        if radio != body and beliefs[body].status is beliefs[radio].status is Status.LOCATED
    ]
    draw(arms, "radio on a body", radio_colour, marker=".", markersize=3, zorder=4)
