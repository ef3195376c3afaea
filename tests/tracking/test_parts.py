"""The tracker's parts, against known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boxloc_core.tracking import motion
from boxloc_core.tracking.bank import FilterBank
from boxloc_core.tracking.calibration import Calibration
from boxloc_core.tracking.layout import StateLayout, StatePart, link
from boxloc_core.tracking.link_errors import LinkErrors
from boxloc_core.tracking.messages import PROBES, Measurement, MovingFix, TrackMessage
from boxloc_core.tracking.overheard import Overheard
from boxloc_core.tracking.range_model import linearise
from boxloc_core.tracking.range_noise import RangeNoise, judge
from boxloc_core.tracking.references import References
from boxloc_proto.codecs.tracking import TrackCodec, TrackPayload
from boxloc_proto.wire import WireError


def fix(dim=2, at=3.0):
    ones = np.ones(dim)
    spread = 0.01 * (np.eye(dim) + 0.5)
    return MovingFix(at * ones, ones / 2, spread, 0.04, 0.3, 0.1, np.eye(dim, PROBES), ones / 100)


def test_a_turning_model_goes_round_its_circle():
    rate, model = motion.TURN_RATES[1], len(motion.AGILITIES) + 1
    steps, _ = motion.dynamics(np.pi / rate, (True, True), np.array([1.0, 0.0]), coasting=False)
    assert steps[model] @ [0, 0, 1, 0] == pytest.approx([0, 2 / rate, -1, 0], abs=1e-6)


def test_an_update_is_the_kalman_filters():
    bank = FilterBank.starting_at(np.zeros(2), np.diag([4.0, 1.0]))
    posterior, gain = bank.updated(np.array([[1.0, 0.0]]), np.array([5.0]), np.array([1.0]))
    assert posterior.mean == pytest.approx([4, 0])
    assert posterior.covariance == pytest.approx(np.diag([0.8, 1.0]))
    assert gain.ravel() == pytest.approx([0.8, 0])


def test_the_slopes_are_the_ranges_derivatives():
    layout, references = StateLayout(2), References(2)
    for part in (StatePart("anchor", 1), StatePart("node", 2), link(2, 1)):
        layout.add(part)
    references.hear(1, 0.0, TrackMessage(surveyed=np.array([9.0, -4.0])))
    references.hear(2, 0.0, TrackMessage(fix()))
    references.hear(3, 0.0, TrackMessage(fix(at=-6.0)))
    readings = [Measurement(number, 0.9, 7.0, rise=1.0) for number in (1, 2, 3)]
    ends = references.ends([*readings, Measurement(1, 0.8, 7.0, source=2)], 1.0)
    state = np.random.default_rng(0).normal(size=layout.size)

    def model(at):
        return linearise(at, np.eye(layout.size), ends, np.ones(4), LinkErrors(), layout)

    def expected(at):
        return ends.distance - model(at).readings + model(at).slopes @ at

    numeric = [
        (expected(state + 1e-6 * axis) - expected(state)) / 1e-6 for axis in np.eye(layout.size)
    ]
    np.testing.assert_allclose(model(state).slopes, np.transpose(numeric), atol=1e-4)


def test_the_outlier_is_found_though_all_readings_are_off_together():
    surprise = np.array([2.0, 2.1, 1.9, 2.0, 0.0])
    believed = judge(surprise, 9 + 0.01 * np.eye(5)).believed
    assert believed.tolist() == [True] * 4 + [False]


def test_outliers_do_not_pass_for_noise_after_a_rough_start():
    rng, noise, lengths = np.random.default_rng(0), RangeNoise(1.5), np.full(10, 5.0)
    for _ in range(100):
        errors = rng.normal(0, 0.1, 10) + (rng.random(10) < 0.2) * rng.uniform(1, 6, 10)
        noise.learn(
            judge(errors, np.diag(noise.variances(lengths, 0 * lengths))), lengths, 0 * lengths
        )
    assert noise.sigma_at(5.0) == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(("offset", "kept"), [(0.06, (0.0, 0.5)), (0.6, (0.95, 1.0))])
def test_only_an_offset_with_evidence_is_kept(offset, kept):
    layout = StateLayout(2)
    calibration, mean = Calibration(layout, learns_scale=True), np.zeros(layout.size)
    sigmas = np.append(np.ones(4), calibration.prior()[1])
    mean[layout.offset], sigmas[layout.offset] = offset, 0.08
    found = calibration.weighed(mean, np.diag(sigmas**2)).mean[layout.offset]
    assert kept[0] < found / offset <= kept[1]


def test_a_reading_that_both_ends_tell_counts_once():
    overheard = Overheard(0)
    overheard.hear(1, [Measurement(2, 5.0, 3.0), Measurement(0, 5.0, 4.0)])
    assert overheard.take() == [Measurement(2, 5.0, 3.0, source=1)]
    overheard.hear(2, [Measurement(1, 5.001, 3.0), Measurement(9, 5.0, 6.0)])
    assert [one.neighbour for one in overheard.take()] == [9]
    assert overheard.heard_in_full({1, 2}.__contains__) == [1]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_broadcast_survives_the_wire(dim):
    codec, readings = TrackCodec(dim), [Measurement(300, -0.05, 12.345, 0.1, 1.5)]
    heard = codec.decode(codec.encode(TrackPayload(TrackMessage(fix(dim)), 0.02, readings)))
    assert (heard.age, heard.readings) == (0.02, readings)
    for sent, got in zip(fix(dim), heard.message.fix, strict=True):
        np.testing.assert_allclose(got, sent, rtol=0.1, atol=1e-3)


@given(st.integers(0, 60), st.binary(max_size=6), st.integers(0, 6))
def test_a_damaged_broadcast_is_refused_or_sound(at, noise, cut):
    codec = TrackCodec(2)
    data = codec.encode(TrackPayload(TrackMessage(fix()), 0.0, [Measurement(3, 0.0, 2.0)]))
    try:
        heard = codec.decode(data[:at] + noise + data[at + cut :])
    except WireError:
        return
    assert all(one.distance > 0 for one in heard.readings)
    assert heard.message.fix is None or np.linalg.eigvalsh(heard.message.fix.covariance)[0] > 0
