"""The codec keeps what matters, and lets nothing through that a sensor cannot compute with."""

import contextlib
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid import Hybrid, HybridOptions
from boxloc_core.hybrid.messages import (
    Call,
    Fix,
    Landmark,
    Link,
    Message,
    RegionNews,
    Report,
    Stage,
    Verdicts,
)
from boxloc_core.method import Inbox
from boxloc_core.sensor import Ranges, Sensor, Site
from boxloc_proto.codecs.boxes import encode_boxes
from boxloc_proto.codecs.hybrid import HybridCodec
from boxloc_proto.schema import hybrid_pb2 as pb
from boxloc_proto.wire import WireError

SITE = Site(np.zeros(2), np.full(2, 100.0), sigma=0.5, sigma_given=False, radio_range=25.0)
CODEC = HybridCodec(SITE, HybridOptions())
PLACES, SPREAD = np.array([[1.5, 2.25], [7.0, -3.0]]), np.array([[0.25, 0.125], [0.125, 0.3125]])
SHARED = {"sigma": 0.25, "range_offset": -0.125, "range_scale": 0.0625}
BELIEFS = {
    1: Belief(
        Status.LOCATED, PLACES[0], SPREAD, suspects=(2, 9), delay=0.5, delay_sigma=0.25, **SHARED
    ),
    2: Belief(Status.AMBIGUOUS, PLACES[0], SPREAD, PLACES, np.array([0.75, 0.25]), **SHARED),
    3: Belief(Status.UNLOCATED, PLACES[1], SPREAD, doubt=Doubt.MISFIT, **SHARED),
    4: Belief(
        Status.ANCHOR,
        PLACES[1],
        SPREAD,
        misplaced=0.5,
        ranged_position=PLACES[0],
        swapped_with=0,
        **SHARED,
    ),
}
REPORTS = [
    Report(5, [Link(9, 12.5, 0.5, 0.0), Link(2, 3.25, 0.25, 1.5)], (1.5, 2.5), at_home=True),
    Report(6, [], (0.1, 0.2), anchor_sigma=0.3, complete=False),
]
FULL = Message(
    cover=np.array([[[1.0, 2.0], [3.3, 4.4]]]),
    fix=Fix((12.345, 67.891), 0.3, Stage.CHECKED, delay=-0.25),
    landmarks=[Landmark(7, (50.0, 100.0), 31.25)],
    regions=[RegionNews(3, Call(2, (1, 8), 4), REPORTS, Verdicts(BELIEFS, 70, True, False))],
)


def test_a_message_survives_the_wire():
    heard = CODEC.decode(CODEC.encode(FULL))
    assert heard.landmarks == FULL.landmarks
    assert heard.fix.position == pytest.approx(FULL.fix.position, abs=1e-3)
    assert heard.fix[1:] == pytest.approx(FULL.fix[1:], rel=0.03)
    assert (heard.cover[:, 0] <= FULL.cover[:, 0]).all()
    assert (heard.cover[:, 1] >= FULL.cover[:, 1]).all()
    [news] = heard.regions
    assert news[:3] == FULL.regions[0][:3]
    assert news.verdicts[1:] == (70, True, False)
    for number, belief in BELIEFS.items():
        for field in fields(belief):
            sent, got = (
                getattr(one, field.name) for one in (belief, news.verdicts.beliefs[number])
            )
            np.testing.assert_equal(got, sent)


def test_relays_do_not_change_what_they_pass_on():
    links = [Link(n, 3.1 * n + 0.123, 0.0011 * 7**n, 0.37) for n in range(6)]
    belief = Belief(Status.LOCATED, np.array([0.3, 0.7]), np.array([[9.1, 2.9], [2.9, 1.0]]))
    news = RegionNews(
        0, None, [Report(1, links, (0.3, 0.7))], Verdicts({1: belief}, 6, False, True)
    )
    data = CODEC.encode(Message(regions=[news]))
    assert CODEC.encode(CODEC.decode(data)) == data


def region(**parts):
    return {"regions": [parts]}


def verdict(**changes):
    sound = {"places": [1, 2], "spread": np.ones(3, "<f2").tobytes()}
    return region(verdicts={"beliefs": [sound | changes]})


@pytest.mark.parametrize(
    "parts",
    [
        {"position": [1]},
        {"position": [1, 2**60]},
        {"position": [1, 2], "stage": 9},
        {"position": [1, 2], "spread": 10**6},
        {"landmarks": [1, -5, 0, 0]},
        {"cover": {}},
        region(call=[1, 2]),
        region(reports=[{"others": [1], "distances": []}]),
        region(reports=[{"others": [1], "distances": [0]}]),
        region(reports=[{"others": [-1], "distances": [5]}]),
        region(reports=[{"anchor": [0, np.nan, 0]}]),
        region(verdicts={"sigma": 0}),
        verdict(outcome=99),
        verdict(outcome=1),
        verdict(places=[1]),
        verdict(spread=bytes(6)),
        verdict(spread=b"\xff" * 6),
        verdict(misplaced=np.nan),
    ],
)
def test_impossible_messages_are_refused(parts):
    CODEC.decode(pb.Hybrid(**verdict()).SerializeToString())
    with pytest.raises(WireError):
        CODEC.decode(pb.Hybrid(**parts).SerializeToString())


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.binary(max_size=6), st.integers(0, 300), st.integers(-4, 4))
def test_damaged_bytes_raise_only_wire_errors(noise, start, slip):
    data = CODEC.encode(FULL)
    with contextlib.suppress(WireError):
        damaged = data[:start] + noise + data[start + len(noise) + slip :]
        assert isinstance(CODEC.decode(damaged), Message)


steps = st.integers(-(2**48), 2**48) | st.integers(0, 4000)
corners = st.lists(st.floats(-1e10, 1e10) | st.floats(0, 200), min_size=4, max_size=4)
landmark = st.tuples(st.integers(0, 9), steps.map(abs), steps, steps)
link = st.tuples(st.integers(0, 2), steps.map(lambda count: abs(count) or 1), st.integers(-99, 99))
report = st.builds(
    lambda links, **rest: dict(
        zip(["others", "distances", "sigmas"], zip(*links, strict=True), strict=False), **rest
    ),
    st.lists(link, max_size=4),
    number=st.integers(0, 5),
    guess=st.tuples(steps, steps),
    anchor=st.just([]) | st.tuples(st.floats(-1e9, 1e9), st.floats(0, 50), st.floats(0, 9)),
)
valid_parts = st.fixed_dictionaries(
    {
        "landmarks": st.lists(landmark, max_size=3).map(lambda rows: sum(rows, ())),
        "regions": st.lists(report, max_size=3).map(
            lambda reports: [{"call": [0, 0, 0, 0], "reports": reports}]
        ),
    },
    optional={
        "cover": corners.map(lambda four: encode_boxes(np.sort(np.reshape(four, (1, 2, 2)), 1))),
        "position": st.tuples(steps, steps),
        "spread": st.integers(-384, 384),
        "stage": st.integers(0, 3),
    },
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(valid_parts, min_size=3, max_size=3), st.booleans())
def test_whatever_decodes_is_safe_to_compute_with(said, is_anchor):
    """The neighbours answer the sensor's call, so it leads, and must fit whatever they report."""
    messages = list(enumerate(CODEC.decode(pb.Hybrid(**one).SerializeToString()) for one in said))
    ranges = Ranges(np.array([1, 2, 3]), np.array([5.0, 9, 14]), np.full(3, 0.5), np.zeros(3))
    sensor = Sensor(0, SITE, ranges, np.array([5.0, 5.0]) if is_anchor else None)
    method = Hybrid(sensor, HybridOptions(), np.random.default_rng(0))
    for round in range(1, 80):
        reply = method.step(Inbox(round, messages if round in (2, 7) else ()))
        belief = method.belief()
        assert np.isfinite(belief.position).all() and np.isfinite(belief.covariance).all()
        if reply is not None:
            CODEC.decode(CODEC.encode(reply))
