"""Whatever a method says, nothing stays `located` against its own ranges or its anchors' mirror."""

from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.planning.briefing import brief
from boxloc.session.verdict import held_to_ranges
from boxloc_core.belief import Belief, Status
from boxloc_node.methods.spec import MethodSpec
from support import witness
from support.small_sites import SIGMA, scattered, site, solved, warned

MESH = site(scattered(12, 2), 4, sigma=SIGMA)


def claims(network, places, spread=SIGMA, **more):
    return [
        Belief(Status.ANCHOR, given, np.zeros((2, 2)))
        if is_anchor
        else Belief(Status.LOCATED, place, spread**2 * np.eye(2), **more)
        for place, given, is_anchor in zip(places, network.anchors, network.is_anchor, strict=True)
    ]


def doubted(network, beliefs):
    checked = held_to_ranges(network, beliefs)
    return [n for n, belief in enumerate(checked) if belief.status is Status.UNLOCATED]


def claiming(network, places):
    """A method that puts the nodes there, whatever their ranges."""

    class Stubborn(witness.Witness):
        def belief(self):
            return claims(network, places)[self.sensor.number].shifted(-origin)

    origin = brief(network).origin
    return MethodSpec(Stubborn, witness.NumberCodec, witness.Options)


def test_a_misplaced_sensor_is_doubted_without_its_neighbours():
    places = MESH.truth.copy()
    assert not doubted(MESH, claims(MESH, places))
    places[7] += [2, 1]
    assert doubted(MESH, claims(MESH, places)) == [7]
    assert not doubted(MESH, claims(MESH, places, spread=1.0))


def test_a_map_in_another_frame_is_doubted_whole_though_few_hear_the_anchors():
    network = site(scattered(20, 2), 4, lambda a, b: a >= 4 or b == 4 + a, sigma=SIGMA)
    assert doubted(network, claims(network, network.truth + 30)) == list(range(4, 20))


def test_no_learnt_noise_excuses_a_wrong_map():
    beliefs = claims(MESH, MESH.truth + 30, sigma=30.0)
    assert doubted(MESH, beliefs) == list(range(4, 12))


def test_a_range_that_the_others_outvote_becomes_suspect():
    is_long = (MESH.readings.a == 5) & (MESH.readings.b == 9)
    network = replace(
        MESH, readings=replace(MESH.readings, value=MESH.readings.value + 4 * is_long)
    )
    checked = held_to_ranges(network, claims(network, network.truth))
    assert all(belief.status is Status.LOCATED for belief in checked[4:])
    assert {n: one.suspects for n, one in enumerate(checked) if one.suspects} == {5: (9,), 9: (5,)}


def test_the_summary_the_history_and_the_saved_run_agree(tmp_path):
    places = MESH.truth.copy()
    places[7] += [2, 1]
    result = solved(MESH, claiming(MESH, places))
    assert result.summary["status"] == {"anchor": 4, "located": 7, "unlocated": 1}
    assert result.summary["fit"]["rms_residual"] < 2 * SIGMA
    assert "Not located: sensor S4. The answer there does not fit" in warned(result)
    shown = {n: one.status for record in result.history for n, one in record.beliefs.items()}
    assert shown[7] == "unlocated" and result.history[-1].located == 7
    result.save(tmp_path)
    assert ",unlocated," in (tmp_path / "positions.csv").read_text().splitlines()[8]
    assert boxloc.load_result(tmp_path).status == result.status


def test_a_method_that_forgets_the_mirror_image_is_given_it():
    network = site([(0, 0), (9, 0), (20, 0), (4, 6), (12, 8)], 3, sigma=SIGMA)
    result = solved(network, claiming(network, network.truth))
    assert result.summary["status"] == {"anchor": 3, "ambiguous": 2}
    assert result.beliefs[3].modes == pytest.approx(np.array([[4, 6], [4, -6]]))
    network = replace(network, area=np.array([[0.0, -1.0], [20.0, 10.0]]))
    assert solved(network, claiming(network, network.truth)).summary["status"]["located"] == 2


def test_a_map_whose_ranges_are_all_somewhat_off_is_doubted():
    network = site(scattered(30, 2), 4, sigma=SIGMA)
    assert not doubted(network, claims(network, network.truth, spread=SIGMA / 3))
    places = network.truth + np.random.default_rng(0).normal(0, 2 * SIGMA, (30, 2))
    assert doubted(network, claims(network, places, spread=SIGMA / 3)) == list(range(4, 30))


@pytest.mark.parametrize(("heard", "doubts"), [(2, 8), (4, 0)])
def test_a_scale_that_no_radio_has_needs_a_third_anchor(heard, doubts):
    network = site(scattered(12, 2), 4, lambda a, b: a >= 4 or (a < heard and b >= 4), sigma=SIGMA)
    for scale, expected in ((-0.1, 0), (-0.4, doubts)):
        readings = replace(network.readings, value=network.readings.value * (1 + scale))
        beliefs = [replace(one, range_scale=scale) for one in claims(network, network.truth)]
        assert len(doubted(replace(network, readings=readings), beliefs)) == expected
