"""Still sensors under anchors that are all at one height."""

import numpy as np
import pytest

from boxloc.diagnosis import diagnose
from support.small_sites import SIGMA, site, solved, warned

CEILING = [(0, 0, 2.6), (9, 0, 2.6), (9, 7, 2.6), (0, 7, 2.6)]
BELOW = [(2, 2, 1.0), (7, 3, 0.5), (4, 5, 0.8), (6, 6, 1.1)]


@pytest.mark.parametrize("mesh", [False, True])
def test_sensors_are_taken_to_be_below_a_ceiling(mesh):
    network = site(CEILING + BELOW, 4, lambda a, b: mesh or a < 4 <= b, sigma=SIGMA)
    result = solved(network)
    assert result.summary["status"] == {"anchor": 4, "located": 4}
    assert result.estimates == pytest.approx(network.truth, abs=0.3)
    assert "taken to be below them" in warned(result) and "mirror" not in warned(result)
    assert diagnose(network) == result.summary["warnings"]


def test_not_if_their_links_put_some_on_either_side():
    result = solved(site([*CEILING, *BELOW, (3, 4, 4.5)], 4, sigma=SIGMA))
    assert result.summary["status"] == {"anchor": 4, "ambiguous": 5}
    assert "below" not in warned(result)


def test_an_area_has_the_last_word():
    area = np.array([[0, 0, 0], [9, 7, 6.0]])
    result = solved(site(CEILING + BELOW[:1], 4, sigma=SIGMA, area=area))
    assert result.status["S1"] == "ambiguous"
