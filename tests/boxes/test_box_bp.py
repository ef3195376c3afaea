import numpy as np
import pytest

import boxloc
from boxloc import Fault, Inbox
from boxloc.planning.briefing import brief
from boxloc_core.box_bp.messages import PartialBeliefs
from boxloc_core.box_bp.method import BoxBp, BoxBpOptions
from support.sites import measured

CORNERS = {"A": (0, 0), "B": (20, 0), "C": (0, 20)}
AREA = [[-20, -20], [30, 30]]


def run(network, faults=(), loss=0.0, **options):
    return boxloc.run(
        network, method="box-bp", backend="inproc", faults=faults, loss=loss, options=options
    )


@pytest.fixture(scope="module")
def field():
    return boxloc.load("paper-grid", nodes=30, seed=2)


def test_rings_locate_a_field_with_nine_boxes_and_fall_silent(field):
    result = run(field)
    assert result.summary["converged"]
    assert result.summary["mean_error"] < 1
    assert result.summary["status"]["located"] == 30
    assert max(len(belief.boxes) for belief in result.beliefs) == 9


def test_sensors_outside_the_anchors_are_not_folded_inward():
    # Without tempering, the sensors in one corner of this field fold over, for 5 m in the mean.
    assert run(boxloc.load("paper-spread", anchor_count=6, seed=100)).summary["mean_error"] < 2.5


def test_squares_are_coarser_than_rings_but_still_locate(field):
    assert 1 < run(field, shape="square").summary["mean_error"] < 5


@pytest.mark.parametrize("dim", [2, 3])
def test_exact_ranges_give_the_place(dim):
    anchors = dict(zip("ABCD", 20 * np.eye(dim + 1, dim), strict=False))
    result = run(measured(anchors, {"S": (6, 9, 4)[:dim]}))
    assert result.status["S"] == "located"
    assert result.positions["S"] == pytest.approx((6, 9, 4)[:dim], abs=0.1)


def test_too_few_links_leave_two_places_or_a_ring():
    result = run(measured(CORNERS, {"S": (6, 9), "T": (9, 12)}, "SA SB TC", area=AREA))
    assert (result.status["S"], result.status["T"]) == ("ambiguous", "unlocated")
    modes = result.beliefs[result.network.numbers["S"]].modes
    np.testing.assert_allclose(sorted(modes.tolist(), key=sum), [[6, -9], [6, 9]], atol=0.3)


@pytest.mark.parametrize("shape", ["ring", "square"])
def test_ranges_that_cannot_meet_give_finite_beliefs(shape):
    result = run(measured(CORNERS, {"S": (6, 9), "T": (9, 12)}, factor=0.1), shape=shape)
    assert result.summary["converged"]
    assert np.isfinite(result.estimates).all()


def test_the_message_for_a_neighbour_leaves_out_what_it_sent():
    network = measured(CORNERS, {"S": (6, 9), "T": (6, 14)}, "SA SB ST TC", area=AREA)
    briefing, numbers = brief(network), network.numbers
    sensor = briefing.sensors[numbers["S"]]
    places = {numbers["A"]: (0, 0), numbers["B"]: (20, 0), numbers["T"]: (6, 14)}
    heard = []
    for slot, number in enumerate(sensor.ranges.neighbours.tolist()):
        boxes = np.tile(places[number] - briefing.origin, (1, 9, 2, 1))
        heard.append((slot, PartialBeliefs((), boxes, np.eye(1, 9))))
    said = BoxBp(sensor, BoxBpOptions(), np.random.default_rng(0)).step(Inbox(2, heard))

    def heights(row):
        return said.row(row).hull[:, 1] + briefing.origin[1]

    # T alone rules out the mirror image, so T must not be told that it is ruled out.
    assert heights(-1) == pytest.approx([9, 9], abs=1)
    assert heights(said.row_for(numbers["T"])) == pytest.approx([-9, 9], abs=1)


def test_it_survives_deaths_restarts_and_lost_frames(field):
    faults = [Fault("kill", "S1,S2,S3", 2), Fault("restart", "S1", 30)]
    result = run(field, faults, loss=0.2)
    assert result.summary["converged"]
    assert [result.status[node] for node in ("S1", "S2")] == ["located", "dead"]
    number = field.numbers["S1"]
    assert np.linalg.norm(result.estimates[number] - field.truth[number]) < 2


@pytest.mark.parametrize("option", [{"boxes": "0"}, {"shape": "disc"}, {"sigmas": "nan"}])
def test_bad_options_are_refused(field, option):
    with pytest.raises(boxloc.InputError, match=next(iter(option))):
        run(field, **option)
