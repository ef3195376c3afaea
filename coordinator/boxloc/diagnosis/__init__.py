"""What is wrong with a network, or cannot be solved, told without running it.

Every check of ranges costs about as much as a pass over the links.
"""

from boxloc.diagnosis.anchoring import anchoring_troubles, sensor_groups
from boxloc.diagnosis.contradictions import contradictions
from boxloc.diagnosis.readings import reading_troubles
from boxloc.diagnosis.structure import loose_parts
from boxloc.diagnosis.units import stray_scales, wrong_units
from boxloc.network.model import Network


def diagnose(network: Network) -> list[str]:
    """One message for each trouble, with its cause and remedy; the reader's warnings come first."""
    if network.has_poses:
        from boxloc.diagnosis.poses import pose_troubles  # Here, so that `run` starts without it.

        return pose_troubles(network)
    return range_troubles(network)


def range_troubles(network: Network) -> list[str]:
    """For still nodes that have nothing but their ranges."""
    groups = sensor_groups(network)
    return [
        *input_troubles(network),
        *anchoring_troubles(network, groups),
        *loose_parts(network, groups),
    ]


def input_troubles(network: Network) -> list[str]:
    """Those that do not depend on how many anchors there are."""
    # In the wrong units everything clashes, and one message says it best.
    units = wrong_units(network)
    clashes = [units] if units else [*stray_scales(network), *contradictions(network)]
    return [*network.warnings, *clashes, *reading_troubles(network)]
