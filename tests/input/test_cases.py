"""Files in the shapes that people's own have, each read as it was saved."""

import re

import numpy as np
import pytest

import boxloc
from boxloc.network.geodesy import to_degrees
from support.small_sites import CASES, solved


def load(case, ranges="ranges.csv", anchors="anchors.csv", **options):
    folder = CASES / case
    return boxloc.load(folder, ranges=folder / ranges, anchors=folder / anchors, **options)


def located(network):
    beliefs = solved(network).beliefs
    return np.array([belief.position for belief in beliefs if belief.status == "located"])


@pytest.mark.parametrize(
    ("case", "ranges", "places", "tolerance"),
    [
        ("espresense-mqtt", "mqtt.log", [[2.4, 1.9]], 0.5),
        ("fixed-flag-for-each-axis", "ranges.csv", [[4, 6]], 0.2),
        ("ids-saved-as-floats", "export.csv", [[4.2, 7.7]], 0.2),
        ("json-own-keys", "log.jsonl", [[9.5, 3.2]], 0.3),
        ("labelled-text-lines", "monitor.txt", [[1.3, 2.2]], 0.2),
        ("range-and-signal-for-each-anchor", "ranges.csv", [[3, 2]], 0.3),
        ("rssi-no-reading-codes", "scan.csv", [[7, 1.5], [3, 4.5]], 1.5),
    ],
)
def test_still_sensors(case, ranges, places, tolerance):
    assert located(load(case, ranges))[:, :2] == pytest.approx(np.array(places), abs=tolerance)


@pytest.mark.parametrize(
    "files", [("degrees-and-minutes",), ("station-per-row", "survey.csv", "survey.csv")]
)
def test_a_sensor_on_the_globe(files):
    network = load(*files)
    [degrees] = to_degrees(located(network), network.geo_origin)
    assert degrees == pytest.approx([-12.4018983, 45.2011955], abs=4e-5)


@pytest.mark.parametrize(
    ("case", "seconds"), [("dates-in-words", 29.5), ("spreadsheet-serial-dates", 20)]
)
def test_dates(case, seconds):
    assert np.ptp(load(case).readings.time) == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize(
    ("case", "ranges", "column"),
    [
        ("headerless-rssi-wrong-advice", "walk.log", 3),
        ("headerless-wrong-candidates", "ftm.csv", 4),
    ],
)
def test_tables_without_titles(case, ranges, column):
    times, values = np.loadtxt(CASES / case / ranges, delimiter=",", usecols=(0, column)).T
    readings = load(case, ranges).readings
    assert readings.value == pytest.approx(values) and readings.time == pytest.approx(times)


def test_a_module_s_own_lines_are_read_with_the_pattern_that_is_offered():
    with pytest.raises(boxloc.InputError) as error:
        load("colon-separated", "reports.txt", units="mm")
    [pattern] = re.findall(r"--pattern '(.*)'", str(error.value))
    network = load("colon-separated", "reports.txt", units="mm", pattern=pattern)
    assert located(network)[0, :2] == pytest.approx([1.9, 3.1], abs=0.2)
