"""Any JSON is flattened into columns, which get their roles as a table's do."""

import json

import numpy as np
import pytest

import boxloc
from support.layouts import ANCHOR_TEXT, ANCHORS, TAGS, assert_is_the_hall, length, listing, load

START_MS = 1_700_000_000_000
READINGS = [(tag, anchor, float(length(tag, anchor))) for tag in TAGS for anchor in ANCHORS]
HEARD = {tag: {anchor: d for t, anchor, d in READINGS if t == tag} for tag in TAGS}
ROWS = [{"tag": tag, "anchor": anchor, "range": d} for tag, anchor, d in READINGS]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def by_tag(ranges):
    return lines({"tag": tag, **ranges(heard)} for tag, heard in HEARD.items())


SHAPES = {
    "one line": json.dumps(ROWS),
    "indented": json.dumps(ROWS, indent=2),
    "a row a line, with commas": "[\n" + ",\n".join(map(json.dumps, ROWS)) + "\n]",
    "indented objects, one after another": "".join(json.dumps(row, indent=1) for row in ROWS),
    "under a key": json.dumps({"version": 2, "site": {"name": "hall"}, "data": ROWS}, indent=1),
    "nested": lines(
        {
            "tag": {"id": t},
            "anchor": {"id": a},
            "uwb": {"range": {"mm": d * 1000}},
            "imu": {"var": -1},
        }
        for t, a, d in READINGS
    ),
    "a list in each": by_tag(lambda to: {"ranges": [{"id": a, "d": to[a]} for a in to]}),
    "ranges by anchor": by_tag(lambda to: {"data": {"ranges": to}}),
    "ranges by anchor, under any key": by_tag(lambda to: {"uwb": to}),
    "objects by anchor": by_tag(lambda to: {"to": {a: {"dist": to[a], "q": 9.5} for a in to}}),
    "parallel lists": by_tag(lambda to: {"anchors": [*to], "distances": [*to.values()]}),
    "a list in the anchors' order": by_tag(lambda to: {"ranges": [*to.values()]}),
    "by tag and anchor": json.dumps(HEARD),
    "by column": json.dumps({key: [row[key] for row in ROWS] for key in ROWS[0]}),
    "pandas": json.dumps({key: dict(enumerate(row[key] for row in ROWS)) for key in ROWS[0]}),
    "pandas, split": json.dumps({"columns": [*ROWS[0]], "index": [*range(16)], "data": READINGS}),
    "bare rows": json.dumps([("a", "b", "distance"), *READINGS]),
    "among other messages": lines(
        [{"imu": {"ax": 0.1}}] * 150 + ROWS + [{**ROWS[0], "range": None}]
    ),
    "beside a list of something else": lines({**row, "log": [{"k": 1}, {"k": 2}]} for row in ROWS),
    "ours, with a key for the tag": lines(
        {"tag": t, "b": a, "distance": d} for t, a, d in READINGS
    ),
    "ours, with a unit": lines(
        {"a": t, "b": a, "distance": d * 100, "unit": "cm"} for t, a, d in READINGS
    ),
    "ours, with failed readings": lines(
        {"a": t, "b": a, "distance": d if ok else 77, "valid": ok}
        for t, a, d in READINGS
        for ok in (True, False, False)
    ),
    "from a broker": "".join(f'12:00:01.5 uwb/{t}/{a} {{"range": {d}}}\n' for t, a, d in READINGS),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, tmp_path):
    assert_is_the_hall(load(tmp_path, SHAPES[shape]))


@pytest.mark.parametrize("key", ["time", "timestamp", "ts"])
def test_epoch_milliseconds(key, tmp_path):
    rows = ({key: START_MS + 250 * k, "a": "T", "b": "A1", "distance": 2} for k in range(3))
    assert load(tmp_path, lines(rows)).readings.time - START_MS / 1000 == pytest.approx(
        [0, 0.25, 0.5]
    )


@pytest.mark.parametrize(
    "anchors",
    [
        [{"id": a, "x": x, "y": y} for a, (x, y) in ANCHORS.items()],
        {"anchors": [{"name": a, "pos": at, "vel": {"x": 7}} for a, at in ANCHORS.items()]},
        {a: {"x": x, "y": y} for a, (x, y) in ANCHORS.items()},
        ANCHORS,
    ],
)
def test_anchors(anchors, tmp_path):
    (tmp_path / "anchors.json").write_text(json.dumps(anchors))
    (tmp_path / "ranges.jsonl").write_text(lines(ROWS))
    assert_is_the_hall(boxloc.load(tmp_path))


def test_one_file_may_hold_the_anchors_too(tmp_path):
    places = [{"id": a, "x": x, "y": y} for a, (x, y) in ANCHORS.items()]
    (path := tmp_path / "site.json").write_text(json.dumps({"beacons": places, "log": ROWS}))
    assert_is_the_hall(boxloc.load(ranges=path, anchors=path))


def test_columns_takes_keys_and_paths(tmp_path):
    text = lines({"wer": t, "m": {"wen": a, "roh": d + 1, "gut": d}} for t, a, d in READINGS)
    assert_is_the_hall(load(tmp_path, text, columns="a=wer,b=m.wen,distance=gut"))


def test_two_lists_of_ranges_are_asked_about(tmp_path):
    text = json.dumps({"good": ROWS, "raw": [{**row, "range": 1} for row in ROWS]})
    with pytest.raises(boxloc.InputError, match=r"--columns distance=good\.range"):
        load(tmp_path, text)
    assert_is_the_hall(load(tmp_path, text, columns="distance=good.range"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(ROWS, indent=1)[:200], "line 19: the JSON is broken"),
        (json.dumps([*ROWS[:2], {**ROWS[0], "range": "far"}], indent=1), "line 12: .*'far'"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "is empty"),
    ],
    ids=["cut", "text", "deep", "empty"],
)
def test_faults_are_named_by_line(text, words, tmp_path):
    with pytest.raises(boxloc.InputError, match=words):
        load(tmp_path, text)


def test_a_log_that_was_cut_at_both_ends_is_read_and_says_so(tmp_path):
    network = load(tmp_path, 'ge": 3}\n' + lines(ROWS) + '{"tag": "T1", "ra')
    assert_is_the_hall(network)
    assert "2 lines of no whole JSON, such as line 1" in network.warnings[0]


def test_one_line_may_be_longer_than_a_tables(tmp_path):
    text = json.dumps([{**row, "note": "x" * 80_000} for row in ROWS])
    assert len(load(tmp_path, text).readings) == len(ROWS)


def test_json_within_a_table_leaves_it_a_table(tmp_path):
    text = listing("a;b;distance;more", '{t};{a};{d};{{"range": 1}}')
    assert_is_the_hall(load(tmp_path, text, ANCHOR_TEXT))


def test_geojson_points_are_degrees(tmp_path):
    features = [
        {"properties": {"name": a}, "geometry": {"coordinates": [8 + x * 1e-5, 50 + y * 1e-5]}}
        for a, (x, y) in ANCHORS.items()
    ]
    network = load(tmp_path, lines(ROWS), json.dumps({"features": features}))
    assert np.allclose(network.geo_origin, (50, 8))
