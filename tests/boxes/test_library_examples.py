import runpy
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name))


def test_contraction_closes_in_on_the_radio():
    found = run("contraction.py")
    assert (3 in found["x"], 4 in found["y"]) == (True, True)
    assert max(found["x"].width, found["y"].width) < 0.6


def test_rooms_without_a_sensor_get_a_temperature():
    beliefs = run("temperatures.py")["beliefs"]
    assert 20 < beliefs["hall"].mean[0] < 21
    assert np.ptp(beliefs["store"].hull) < 4


def test_the_tag_is_followed():
    assert np.mean(run("track_a_tag.py")["errors"]) < 1.5
