"""Charts of a sweep: our median with its quartiles, and the paper's figure dashed beside it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from boxloc.bench.measuring import Trials
from boxloc_core.arrays import Floats

PANEL_INCHES = (4.2, 3.6)
MARKERS = "osD^v"


@dataclass(frozen=True)
class Panel:
    x_label: str
    xs: Sequence[float]
    y_label: str
    ours: Mapping[str, Sequence[Floats]]
    """For each line, and in it for each x, the figures of all seeds."""
    paper: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """What the paper gives for the line of the same name."""
    logarithmic: bool = False

    @classmethod
    def of(
        cls,
        x_label: str,
        xs: Sequence[float],
        trials: Mapping[str, Sequence[Trials]],
        y_label: str,
        figure: Callable[[Trials], Floats],
    ) -> "Panel":
        """One figure of each method's trials at each x."""
        return cls(x_label, xs, y_label, {name: [*map(figure, at)] for name, at in trials.items()})


def save_chart(path: Path, title: str, panels: Sequence[Panel]) -> None:
    columns = 2 if len(panels) == 4 else len(panels)
    rows = len(panels) // columns
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * columns, height * rows + 0.3), layout="constrained")
    figure.suptitle(title)
    for place, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, place), panel)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _draw(axes: Axes, panel: Panel) -> None:
    for index, (name, figures) in enumerate(panel.ours.items()):
        colour, marker = f"C{index}", MARKERS[index % len(MARKERS)]
        low, median, high = np.percentile(figures, [25, 50, 75], axis=1)
        axes.plot(panel.xs, median, color=colour, marker=marker, markersize=4, label=name)
        axes.fill_between(panel.xs, low, high, color=colour, alpha=0.15, linewidth=0)
        if name in panel.paper:
            axes.plot(panel.xs, panel.paper[name], "x--", color=colour, label=f"{name}, paper")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xticks=panel.xs)
    if panel.logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="small")
