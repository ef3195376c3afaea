"""What cannot be read is refused with its file, its line and a remedy."""

import gzip

import pytest

import boxloc
from support.sites import ANCHORS, RANGES, as_text, write_site

HEAD = "a,b,distance\nA1,N,5.5\n"
ONE_ANCHOR = "id,x,y\nA1,0,0\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ranges": ""}, r"ranges.csv, line 1: the file is empty"),
        ({"ranges": "a,b,distance\n"}, r"ranges.csv.*line 1.*empty"),
        ({"ranges": None}, r"ranges.csv: there is no such file.*--ranges"),
        ({"ranges": HEAD + "N,N,1"}, r"ranges.csv, line 3: 'N' is ranged to itself"),
        ({"ranges": HEAD + "A2,N,NaN"}, r"ranges.csv, line 3: .*'NaN' is not a number"),
        ({"ranges": HEAD + "A2,N,1e999"}, r"line 3: .*too large"),
        ({"ranges": HEAD + "A2,N,"}, r"line 3: .*distance.*empty"),
        ({"ranges": HEAD + ",N,2"}, r"line 3: .*id is empty"),
        ({"ranges": HEAD + "A2,N,3,5"}, r"line 3: .*decimal comma"),
        ({"ranges": HEAD + "A2,N,3 ft"}, r"line 3: .*unit"),
        ({"ranges": HEAD + 'A2,N,"1,234"'}, r"line 3: .*1.234 or 1234.*--decimal"),
        ({"ranges": HEAD + 'A2,"N,3\nA3,N,4\n'}, r"line 3: .*quotation mark"),
        ({"ranges": HEAD + "A2,\x1b[31mN,3"}, r"line 3: .*\\x1b.*control character"),
        ({"ranges": "a;b;distance_mm\nA;B;1.234"}, r"line 2: .*--decimal"),
        ({"ranges": "a,b,dist,range\nA,B,1,2"}, r"line 1: .*--columns distance=3"),
        ({"ranges": "Wer,Wen,Wert\nA,B,1"}, r"line 1: .*--columns a=NAME"),
        ({"ranges": "a,b,distance,sigma\nA,B,1,-1"}, r"line 2: sigma is negative"),
        ({"ranges": "a,b,rssi\nA,B,-60"}, r"\[rssi\] table with p0"),
        ({"ranges": ",A,B\nA,0,1\nB,one,0"}, r"line 3: 'one' is not a number"),
        ({"ranges": gzip.compress(HEAD.encode())}, r"compressed; unpack"),
        ({"ranges": "a,b,d\nKüche,B,1\n".encode() + b"B\xfcro,B,1"}, r"mixes UTF-8"),
        ({"ranges": "a,b,range_mm\nA,B,1", "toml": 'units = "ft"'}, r"in mm, but .* ft"),
        ({"anchors": ""}, r"anchors.csv, line 1: the file is empty"),
        ({"anchors": ONE_ANCHOR + "A1,0,1"}, r"anchors.csv, line 3: 'A1' stands twice.*line 2"),
        ({"anchors": ONE_ANCHOR + "A2,nan,1"}, r"anchors.csv, line 3: .*not a number"),
        ({"anchors": "id,x,y,z\nA1,0,0,1\nA2,1,1,"}, r"line 3: this anchor has no z"),
        ({"anchors": "id,lat,lon\nA1,120,8"}, r"line 2: lat is beyond 90"),
        ({"anchors": "id,lat,lon\nA1,49,8\nA2,8,49"}, r"line 3: .*100 km"),
        ({"heights": "id,z\nA1,1"}, r"heights.csv: there is no height for .*007"),
        ({"toml": "\nsgima = 1"}, r"network.toml, line 2: .*did you mean sigma"),
        ({"toml": "sigma = -1"}, r"network.toml, line 1: sigma must be above 0"),
        ({"toml": "area = [0, 0, 5]"}, r"line 1: area must be two corners"),
        ({"toml": "sigma = = 1"}, r"network.toml: .*line 1"),
        ({"toml": "format = 2"}, r"upgrade boxloc"),
    ],
)
def test_a_bad_file_is_named(files, message, tmp_path):
    with pytest.raises(boxloc.InputError, match=message):
        boxloc.load(write_site(tmp_path, **files))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"units": "furlong"}, "no unit; use m"),
        ({"columns": "distance=Länge"}, "no file has that column"),
        ({"columns": "weight=3"}, "The roles are"),
        ({"encoding": "klingon"}, "unknown"),
        ({"sigma": float("nan")}, "--sigma"),
        ({"nodes": 5}, "size of a preset"),
        ({"truth": "nowhere.csv"}, "nowhere.csv: there is no such file"),
    ],
)
def test_a_bad_flag_is_named(given, message, tmp_path):
    with pytest.raises(boxloc.InputError, match=message):
        boxloc.load(write_site(tmp_path), **given)


def test_a_misspelt_preset_gets_a_suggestion():
    with pytest.raises(boxloc.InputError, match="did you mean paper-grid"):
        boxloc.load("paper-gird")


def test_bad_rows_can_be_left_out_and_are_counted(tmp_path):
    folder = write_site(tmp_path, ranges=as_text(RANGES) + "A1,007,timeout\nA2,007,nan\n")
    network = boxloc.load(folder, skip_bad_rows=True)
    assert len(network.readings.value) == len(RANGES) - 1
    assert "2 bad rows, such as line 9" in network.warnings[0]


@pytest.mark.parametrize(("decimal", "distance"), [("point", 1234), ("comma", 1.234)])
def test_the_decimal_mark_can_be_named(decimal, distance, tmp_path):
    folder = write_site(tmp_path, ranges="a\tb\td\nA\tB\t1,234", anchors=None)
    assert "--decimal" in boxloc.load(folder).warnings[0]
    assert boxloc.load(folder, decimal=decimal).links.distance[0] == distance


@pytest.mark.parametrize("written", ["a2", "A 2", "A02"])
def test_a_misspelt_anchor_is_named_with_its_likely_match(written, tmp_path):
    folder = write_site(tmp_path, anchors=as_text(ANCHORS).replace("A2,", f"{written},"))
    (warning,) = boxloc.load(folder).warnings
    assert f"line 3: anchor '{written}' is in no range" in warning
    assert "The ranges have 'A2'" in warning


def test_one_node_under_two_spellings_is_pointed_out(tmp_path):
    (warning,) = boxloc.load(write_site(tmp_path, ranges=as_text(RANGES) + "A1,7,7.3")).warnings
    assert "'007' / '7'" in warning


def test_a_point_that_may_group_thousands_is_pointed_out(tmp_path):
    folder = write_site(tmp_path, ranges="a;b;d\nA;B;950\nB;C;1.234", anchors=None)
    assert "may be 1.234 or 1234" in boxloc.load(folder).warnings[0]


def test_an_anchor_may_stand_twice_with_one_position(tmp_path):
    network = boxloc.load(write_site(tmp_path, anchors=as_text(ANCHORS + ANCHORS[1:2])))
    assert network.is_anchor.sum() == 3


def test_a_misnamed_file_is_not_passed_over_in_silence(tmp_path):
    network = boxloc.load(write_site(tmp_path, anchors=None, anchor=as_text(ANCHORS)))
    assert "call it anchors.csv" in network.warnings[0]
