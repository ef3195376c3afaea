import numpy as np
import pytest

from boxloc import BoxParticleFilter, Interval
from boxloc_core.box_bp.particle_filter import subdivide
from boxloc_core.boxes import hull, volumes


def test_one_cycle_gives_the_answer_worked_out_on_paper():
    tracker = BoxParticleFilter(Interval(0, 6), boxes=3)
    tracker.predict(lambda x: x + Interval(0, 2))  # [0, 4], [2, 6] and [4, 8]
    assert tracker.update(lambda x: 2 * x, Interval(2, 6))
    assert tracker.belief.boxes[..., 0].tolist() == [[1, 3], [2, 3]]
    assert tracker.belief.weights == pytest.approx([2 / 3, 1 / 3])


def test_a_measurement_that_fits_no_box_changes_nothing():
    tracker = BoxParticleFilter(Interval(0, 6))
    before = tracker.belief
    assert not tracker.update(lambda x: x, Interval(7, 8))
    assert tracker.belief is before


def test_a_box_drawn_several_times_is_cut_into_equal_parts():
    boxes = np.array([[[0.0, 0.0], [5.0, 2.0]], [[9.0, 9.0], [10.0, 10.0]]])
    parts = subdivide(boxes, np.array([5, 0]))
    assert volumes(parts) == pytest.approx([2] * 5)
    assert hull(parts).tolist() == boxes[0].tolist()


def test_it_finds_a_speed_that_is_never_measured():
    rng = np.random.default_rng(0)
    tracker = BoxParticleFilter([Interval(-5, 5), Interval(-4, 4)], boxes=64)
    for second in range(1, 21):
        tracker.predict(lambda x, speed: (x + speed, speed + Interval(-0.02, 0.02)))
        reading = 1.5 * second + rng.uniform(-0.3, 0.3)
        assert tracker.update(lambda x, speed: x, Interval(reading - 0.3, reading + 0.3))
    assert tracker.belief.mean == pytest.approx([30, 1.5], abs=0.3)
