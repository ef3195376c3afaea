"""Kinds of file that could be misread in silence, or advised on wrongly."""

import gzip
import io
import pickle
import re

import numpy as np
import pytest

import boxloc
from boxloc.reading.angles import angle
from support.layouts import ANCHOR_TEXT, ANCHORS, assert_is_the_hall, listing, load, wide
from support.sites import write_site

PLAIN = listing("a,b,distance", "{t},{a},{d}")
MODEL = "[rssi]\np0 = -55\nexponent = 2.3\nsigma_db = 3\n"
SIX = {f"B{k}": at for k, at in enumerate([(0, 0), (14, 1), (15, 11), (1, 9), (7, -2), (8, 12)])}
SIX_TEXT = "id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in SIX.items())


@pytest.mark.parametrize(
    "text",
    [
        *("12 23.9185 S", "S12°23.9185'", "12:23:55.11S", "12d23m55.11s S", "-12 23 55,11"),
        *(
            "12 deg 23' 55.11\" South",
            "12º23\xb455.11\xb4\xb4S",
            "1223.9185S",
            "12-23-55.11 s",
            "-12.398642",
        ),
    ],
)
def test_spellings_of_an_angle(text):
    assert angle(text, "lat") == pytest.approx(-12.398642, abs=1e-6)


@pytest.mark.parametrize(
    "text", ["abc12", "12 75 S", "12.5 30", "12 23 E", "N 12 S", "1 2 3 4", "12.4-"]
)
def test_what_is_no_latitude(text):
    with pytest.raises(ValueError, match="is no"):
        angle(text, "lat")


def test_hemispheres_in_columns_of_their_own(tmp_path):
    anchors = "id,lat,NS,lon,EW\nA1,1223.9185,S,04512.4093,W\nA2,1223.9100,S,04512.4000,W\n"
    assert load(tmp_path, PLAIN, anchors).geo_origin == pytest.approx((-12.398642, -45.206822))


def test_bearings_with_a_degree_sign_are_degrees(tmp_path):
    (tmp_path / "bearings.csv").write_text("time,a,b,azimuth\n0,A1,T1,22°30'\n", encoding="utf-8")
    assert load(tmp_path, PLAIN).others[0].value == pytest.approx([np.pi / 8])


@pytest.mark.parametrize(
    ("titles", "fixed", "free"),
    [
        ("fixed_e,fixed_n", "true,true", "false,false"),
        ("X Fixed,Y Fixed,Z Fixed", "1,1,0", "0,0,0"),
        ("fixX,fixY", "yes,yes", "yes,no"),
        ("free_x,free_y", "0,0", "1,1"),
        ("fix", "xy", ""),
        ("Easting held,Northing held", "Fixed,Fixed", "Free,Free"),
    ],
)
def test_a_point_is_an_anchor_only_if_every_axis_is_fixed(titles, fixed, free, tmp_path):
    rows = [f"{name},{x},{y},{fixed}" for name, (x, y) in ANCHORS.items()]
    anchors = "\n".join([f"id,x,y,{titles}", *rows, f"T1,3.7,1.2,{free}"])
    assert_is_the_hall(load(tmp_path, PLAIN, anchors))


@pytest.mark.parametrize(
    ("role", "code"),
    [*(("rssi", code) for code in (0, 127, 255, -1, -100, -128, -999)), ("range_mm", 65535)],
)
def test_a_code_for_no_reading_wins_no_median(role, code, tmp_path):
    values = range(-70, -60) if role == "rssi" else range(4000, 4010)
    rows = "".join(f"T,A1,{value}\nT,A1,{code}\nT,A1,{code}\n" for value in values)
    network = boxloc.load(write_site(tmp_path, ranges=f"a,b,{role}\n{rows}", toml=MODEL))
    assert len(network.readings) == len(values)


def test_a_weak_signal_among_weak_signals_is_a_reading(tmp_path):
    rows = "".join(f"T,A1,{value}\n" for value in [*range(-104, -92)] * 3)
    network = boxloc.load(write_site(tmp_path, ranges=f"a,b,rssi\n{rows}", toml=MODEL))
    assert len(network.readings) == 36


@pytest.mark.parametrize(
    ("header", "row", "anchor"),
    [
        ("tag,anchor,range", "{t},20{k}.0,{d}", "20{}"),
        ("tag,anchor,range", "{t},20{k},{d}", "20{}.00"),
        ("tag;anchor;range", "{t};20{k},0;{d}", "20{}"),
        ("", "{i}.5 {n}.000e+00 2.0{k}0e+02 {d}", "20{}"),
        ("a,b,distance", "{t},20{k}.0,{d}\n{t},20{k},{d}", "20{}"),
    ],
)
def test_ids_saved_as_floats(header, row, anchor, tmp_path):
    anchors = re.sub(r"A(\d)", lambda one: anchor.format(int(one[1]) - 1), ANCHOR_TEXT)
    assert_is_the_hall(load(tmp_path, listing(header, row, repeats=2), anchors))


def test_ids_with_a_point_that_are_two_nodes_stay_two(tmp_path):
    assert load(tmp_path, "a,b,distance\n1,1.0,3\n1.0,1.1,4\n", None).ids == ("1", "1.0", "1.1")


@pytest.mark.parametrize(
    "titles",
    ["{} RTT Distance (m),{} RSSI", "Mean range of {} [m],{} range std", "{}_dist_est,{}_rx_power"],
)
def test_a_range_and_something_else_for_each_anchor(titles, tmp_path):
    header = ",".join(["tag", *(titles.replace("{}", anchor) for anchor in ANCHORS)])
    row = ",".join(["{t}", *(f"{{d[{k}]}},-6{k}" for k in range(4))])
    assert_is_the_hall(load(tmp_path, wide(header, row)))


def test_two_ranges_for_each_anchor_are_asked_about(tmp_path):
    header = ",".join(["tag", *(f"{anchor} raw range,{anchor} final range" for anchor in ANCHORS)])
    text = wide(header, ",".join(["{t}", *(f"{{d[{k}]}}e0,{{d[{k}]}}1" for k in range(4))]))
    with pytest.raises(boxloc.InputError, match="--layout wide --columns distance=3"):
        load(tmp_path, text)
    assert_is_the_hall(load(tmp_path, text, layout="wide", columns="distance=3"))


@pytest.mark.parametrize("target", ["", "target", "beacon"])
def test_a_place_and_a_range_on_each_row(target, tmp_path):
    tags = ["T1", "T2"] if target else ["T1"]
    text = listing(f"x,y,range,sigma,{target}", "{a},{d},0.1," + "{t}" * bool(target), tags, 2)
    path = tmp_path / "survey.csv"
    path.write_text(re.sub(r"A\d", lambda name: "{},{}".format(*ANCHORS[name[0]]), text))
    network = boxloc.load(ranges=path, anchors=path)
    assert_is_the_hall(network, tags)
    assert not network.anchor_sigma.any()


def test_rows_with_places_are_offered_as_anchors(tmp_path):
    with pytest.raises(boxloc.InputError, match="give this file as --anchors too"):
        load(tmp_path, "lat,lon,distance\n50.1,8.1,30\n50.2,8.1,40\n50.1,8.2,50\n", None)


def walk(seed, tags, value):
    """A table without titles, whose columns are in any order after the time."""
    rng, rows = np.random.default_rng(seed), []
    for step in range(360):
        tag, (anchor, at) = step // 6 % tags, list(SIX.items())[step % 6]
        turn = step / 60 + 2 * tag
        place = np.array([7 + 5 * np.cos(turn), 5 + 3 * np.sin(turn)])
        metres = np.linalg.norm(place - at)
        values = {
            "distance": round(metres + rng.normal(0, 0.15), 2),
            "rssi": round(-55 - 23 * np.log10(metres) + rng.normal(0, 3)),
        }
        others = [*place.round(2), *at, 1.7, round(rng.uniform(1, 9), 2), rng.integers(-99, -90)]
        rows.append([step / 20, values.get(value, 2.5), anchor, f"W{tag}", *others])
    order = [0, *rng.permutation(range(1, len(rows[0])))]
    return "".join(",".join(str(row[k]) for k in order) + "\n" for row in rows), rows


@pytest.mark.parametrize("value", ["distance", "rssi"])
@pytest.mark.parametrize("tags", [1, 2])
def test_a_table_without_titles_is_judged_by_what_fits(value, tags, tmp_path):
    text, rows = walk(tags, tags, value)
    network = boxloc.load(write_site(tmp_path, ranges=text, anchors=SIX_TEXT, toml=MODEL))
    assert network.readings.value.tolist() == [row[1] for row in rows]
    assert network.readings.time.tolist() == [row[0] for row in rows]
    assert len(network.ids) == len(SIX) + tags


def test_a_first_row_of_whole_numbers_is_not_taken_for_a_header(tmp_path):
    anchors = "id,x,y\n" + "".join(f"10{k},{x},{y}\n" for k, (x, y) in enumerate(SIX.values()))
    rows = [(t, "10" + b[1], round(100 * d), a, 7) for t, d, b, a, *_ in walk(0, 1, "distance")[1]]
    network = load(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in rows), anchors)
    assert network.readings.value.tolist() == [row[2] for row in rows]


def test_no_column_is_offered_where_none_fits(tmp_path):
    with pytest.raises(boxloc.InputError, match="no column of numbers fits") as error:
        load(tmp_path, walk(0, 1, None)[0], SIX_TEXT)
    assert not re.search(r"(distance|rssi)=\d", str(error.value))


def saved_by_numpy():
    np.save(file := io.BytesIO(), np.arange(9.0))
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved_by_numpy(), "binary file of numpy's"),
        (pickle.dumps({"a": [1.5, 2.5]}, protocol=2), "is a binary file"),
        (np.random.default_rng(0).bytes(3000), "is a binary file"),
        (np.linspace(1, 9, 200, dtype="f4").tobytes(), "is a binary file"),
        (np.arange(200, dtype="i2").tobytes(), "is a binary file"),
        (np.ones(200).tobytes(), "is a binary file"),
        (gzip.compress(b"a,b"), "is compressed"),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_binary_file_is_named_as_such(content, words, tmp_path):
    (path := tmp_path / "log.dat").write_bytes(content)
    with pytest.raises(boxloc.InputError, match=words):
        boxloc.load(ranges=path)
