"""What is wrong with a network, or cannot be solved, told without running it.

Every check costs about as much as a pass over the links, and none reads the truth.
"""

from boxloc.diagnosis.anchoring import anchoring_troubles, sensor_groups
from boxloc.diagnosis.contradictions import contradictions
from boxloc.diagnosis.readings import reading_troubles
from boxloc.diagnosis.scale import wrong_units
from boxloc.diagnosis.structure import loose_parts
from boxloc.network.model import Network


def diagnose(network: Network) -> list[str]:
    """One message for each trouble, with its cause and remedy; the reader's warnings come first."""
    units, groups = wrong_units(network), sensor_groups(network)
    return [
        *network.warnings,
        *([units] if units else contradictions(network)),  # in wrong units, everything clashes
        *reading_troubles(network),
        *anchoring_troubles(network, groups),
        *loose_parts(network, groups),
    ]
