"""Between WGS 84 degrees and metres east and north, on the plane that touches at an origin."""

import numpy as np

from boxloc_core.arrays import Floats

EARTH_RADIUS = 6_371_000.0


def to_metres(degrees: Floats, origin: tuple[float, float]) -> Floats:
    """From rows of (latitude, longitude) to rows of (east, north)."""
    import pymap3d

    east, north, _ = pymap3d.geodetic2enu(degrees[:, 0], degrees[:, 1], 0.0, *origin, 0.0)
    return np.column_stack([east, north])


def to_degrees(metres: Floats, origin: tuple[float, float]) -> Floats:
    """From rows that begin with (east, north) to rows of (latitude, longitude)."""
    import pymap3d

    east, north = metres[:, 0], metres[:, 1]
    ground = -(east**2 + north**2) / (2 * EARTH_RADIUS)  # it curves away below the plane
    latitude, longitude, _ = pymap3d.enu2geodetic(east, north, ground, *origin, 0.0)
    return np.column_stack([latitude, longitude])


def apart(degrees: Floats, origin: tuple[float, float]) -> Floats:
    """Each row's straight distance from the origin, in metres."""
    import pymap3d

    offsets = pymap3d.geodetic2enu(degrees[:, 0], degrees[:, 1], 0.0, *origin, 0.0)
    return np.asarray(np.linalg.norm(offsets, axis=0))
