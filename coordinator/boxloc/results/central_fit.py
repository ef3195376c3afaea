"""What a fit of a whole log finds, besides tracks and beliefs."""

from dataclasses import dataclass

from boxloc_core.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class CentralFit:
    residuals: Floats | None = None
    """For each of the network's readings, in its own unit; NaN if it could not be used."""
    suspect: Bools | None = None
    rivals: Floats | None = None
    """For each ambiguous row of a track: the time, the node, its other place, and that's weight."""
    anchors: Floats | None = None
    """Of a survey, by node: the place and its sigma; NaN for one that is unfit to be an anchor."""
    headings: Floats | None = None
    """Of a survey, by node; NaN for one that has none."""
