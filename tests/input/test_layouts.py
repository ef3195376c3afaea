"""A file is read by its contents: as the right network, or not at all."""

import random
import tempfile
from pathlib import Path

import numpy as np
import pytest

import boxloc
from boxloc.diagnosis import diagnose
from support.layouts import (
    ANCHOR_TEXT,
    ANCHORS,
    TAGS,
    assert_is_the_hall,
    length,
    listing,
    load,
    wide,
)
from support.sites import as_text

CASES = Path(__file__).parents[1] / "fixtures" / "layouts"
ONE, THREE = ["T1"], ["T1", "T2", "T3"]
D, MM = "{d[0]},{d[1]},{d[2]},{d[3]}", "{mm[0]},{mm[1]},{mm[2]},{mm[3]}"
NUMBERED = ANCHOR_TEXT.replace("A1", "0").replace("A2", "1").replace("A3", "2").replace("A4", "3")
NO_IDS = "x,y\n0,0\n12,0\n12,9\n0,9\n"


@pytest.mark.parametrize(
    ("case", "tags"),
    [
        ("extra-column-takes-role", TAGS),
        ("signal-column-as-id", ONE),
        ("rssi-over-distance", ONE),
        ("wide-table", ONE),
        ("sensor-by-anchor-matrix", THREE),
        ("single-tag-log", ONE),
        ("tag-and-anchor-share-numbers", ONE),
        ("dwm1001-log", ONE),
        ("header-error-names-no-role", ONE),
        ("feet-and-inches", ONE),
    ],
)
def test_the_cases(case, tags):
    assert_is_the_hall(boxloc.load(CASES / case), tags)


@pytest.mark.parametrize(
    ("case", "node", "place"),
    [("matrix-with-node-d", "D", (3, 2.2)), ("fixed-flag-ignored", "A4", (0, 9))],
)
def test_cases_with_other_sensors(case, node, place):
    result = boxloc.run(CASES / case, backend="inproc")
    assert result.status[node] == "located"
    assert result.positions[node] == pytest.approx(place, abs=0.1)


def by_anchor(header, first):
    rows = [(*first(a), *(length(t, a) for t in THREE)) for a in ANCHORS]
    return header + as_text(rows)


ROS = "%time,field.header.seq,field.header.stamp,field.header.frame_id"
LAYOUTS = {
    "a source beside node": (listing("source,node,anchor,range", "uwb,{t},{a},{d}"), TAGS),
    "a label called tag": (listing("source,anchor,range,tag", "{t},{a},{d},run1"), TAGS),
    "whole decibels": (listing("tx,rx,node,anchor,d", "-1{k},-7{n},{t},{a},{d}"), TAGS),
    "a row id": (listing("id,anchor,range", "{i},{a},{d}", ONE, 3), ONE),
    "the true range too": (listing("tag,anchor,true_dist,dist_uwb", "{t},{a},1.0,{d}"), TAGS),
    "a packet's length": (listing("tag,anchor,length,dist_est", "{t},{a},20,{d}"), TAGS),
    "titles in another language": (listing("Wert,Wer,Wen,Kanal", "{d},{t},{a},5"), TAGS),
    "no header, with times": (listing("", "{i}.25,{t},{a},{d}"), TAGS),
    "only ids and ranges": (listing("mac,distance", "{a},{d}", ONE, 2), ONE),
    "rostopic": (
        listing(
            f"{ROS},field.min_range,field.max_range,field.range",
            "17000000{i:02}000000000,{i},17000000{i:02}000000000,{a},0.1,50,{d}",
            ONE,
            3,
        ),
        ONE,
    ),
    "rostopic array": (
        wide(
            f"{ROS},field.ranges0,field.ranges1,field.ranges2,field.ranges3",
            "17000000{i:02}000000000,{i},0,uwb," + D,
            ONE,
            3,
        ),
        ONE,
    ),
    "rostopic groups": (
        wide(
            "%time,field.id,"
            + ",".join(
                f"field.nodes{k}.id,field.nodes{k}.dis,field.nodes{k}.rx_rssi" for k in range(4)
            ),
            "{i},{t}," + ",".join(f"A{k + 1},{{d[{k}]}},-80" for k in range(4)),
        ),
        TAGS,
    ),
    "failed Wi-Fi rows": (
        listing(
            "Time,BSSID,Status,Distance (mm)",
            "{i},{a},0,{mm}\n{i},{a},1,0\n{i},{a},1,77\n{i},{a},2,",
            ONE,
        ),
        ONE,
    ),
    "failures in words": (
        listing(
            "tag,anchor,status,range", "{t},{a},OK,{d}\n{t},{a},RX_TIMEOUT,1\n{t},{a},failed,n/a"
        ),
        TAGS,
    ),
    "a status of 1 for good": (listing("tag,anchor,status,range", "{t},{a},1,{d}"), TAGS),
    "wide, with marks": (
        wide(
            "tag,A1,A2,A3,A4,battery", "{t}," + D + ",88\n{t},-1,,NaN,65535,88\n{t},0,9999,-,N/A,87"
        ),
        TAGS,
    ),
    "wide Wi-Fi": (
        wide(
            "X,Y," + ",".join(f"A{k} RTT(mm)" for k in (1, 2, 3, 4)) + ",A1 RSS(dBm),A2 RSS(dBm)",
            "1,1," + MM + ",-60,-70\n1,1,100000,{mm[1]},100000,{mm[3]},-200,-70",
            ONE,
            2,
        ),
        ONE,
    ),
    "wide, numbered": (wide("tag,d4,d3,d2,d1", "{t},{d[3]},{d[2]},{d[1]},{d[0]}"), TAGS),
    "wide, in words": (
        wide("point," + ",".join(f"dist_to_A{k}_mm" for k in (1, 2, 3, 4)), "{t}," + MM),
        TAGS,
    ),
    "a labelled rectangle": (wide(",A1,A2,A3,A4", "{t}," + D, THREE), THREE),
    "a row a sensor": (wide("A1,A2,A3,A4", D), TAGS),
    "a row an anchor": (by_anchor("anchor,T1,T2,T3\n", lambda a: [a]), THREE),
    "a row an anchor, in words": (by_anchor(",Ben,Jo,Al\n", lambda a: [a]), THREE),
    "a bare row an anchor": (by_anchor("", lambda a: []), THREE),
    "a bare square": (wide("", D), TAGS),
    "bare rows of one tag": (wide("", D, ONE, 5), ONE),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_that_people_have(layout, tmp_path):
    ranges, tags = LAYOUTS[layout]
    assert_is_the_hall(load(tmp_path, ranges), tags)


@pytest.mark.parametrize(
    ("ranges", "anchors"),
    [
        (listing("tag,anchor,range", "{n},{k},{d}"), NUMBERED),
        (listing("a,b,distance", "{n},{k},{d}"), NUMBERED),
        (wide("tag,0,1,2,3", "{n}," + D), NUMBERED),
        (listing("tag,anchor,range", "{t},{a},{d}"), NO_IDS),
        (listing("tag,anchor,range", "{n},{k},{d}"), NO_IDS),
        (
            wide("tag,north,east2,far,door", "{t}," + D),
            "name,x,y\nnorth,0,0\neast2,12,0\nfar,12,9\ndoor,0,9",
        ),
        (wide("time,tag,AP1,AP2,AP3,AP4", "{i},{t}," + D), NO_IDS),
        (wide("", D), "0 0\n12 0\n12 9\n0 9\n"),
        (listing("a,b,d", "{t},{a},{d}"), "id,name,x,y\n1,A1,0,0\n2,A2,12,0\n3,A3,12,9\n4,A4,0,9"),
        (
            listing("a,b,d", "{t},{a},{d}"),
            "Point,N,E,Code\nA1,0,0,CP\nA2,0,12,CP\nA3,9,12,CP\nA4,9,0,CP\nT1,1,1,new",
        ),
        (listing("a,b,d", "{t},{a},{d}"), ANCHOR_TEXT + "T1,,\n"),
        (
            listing("a,b,d", "{t},{a},{d}"),
            "id,x,y,is_anchor\nA1,0,0,1\nA2,12,0,1\nA3,12,9,1\nA4,0,9,1\nT1,?,?,0",
        ),
    ],
)
def test_ids_that_the_two_files_write_differently(ranges, anchors, tmp_path):
    assert_is_the_hall(load(tmp_path, ranges, anchors))


def test_a_tag_that_never_heard_its_namesake_is_still_no_anchor(tmp_path):
    ranges = listing("tag,anchor,range", "{n},{k},{d}", ONE).replace("0,0,3.606\n", "")
    network = load(tmp_path, ranges, NUMBERED)
    assert (network.ids, network.is_anchor.sum()) == (("1", "2", "3", "tag0"), 3)


def test_a_bad_cell_in_a_wide_table_is_named_and_does_not_hide_its_column(tmp_path):
    with pytest.raises(boxloc.InputError, match=r"line 2: .*'#REF!' is not a number"):
        load(tmp_path, wide("tag,A1,A2,A3,A4", "{t}," + D).replace("3.606", "#REF!", 1))


def test_anchors_that_range_each_other_stay_anchors(tmp_path):
    network = load(tmp_path, "tag,anchor,range\n0,1,12\n0,3,9\n1,2,9\n7,0,3.6\n7,1,9.2\n", NUMBERED)
    assert network.ids == ("0", "1", "2", "3", "7")


def test_a_column_that_varies_only_far_down_the_file_is_seen(tmp_path):
    blocks = (listing("", "uwb,{t},{a},{d}", [tag], 600) for tag in TAGS)
    assert_is_the_hall(load(tmp_path, "source,node,anchor,range\n" + "".join(blocks)))


@pytest.mark.parametrize(
    ("cell", "inches"),
    [
        ("11'", 132),
        ("11'-10\"", 142),
        ("11 ft 10 in", 142),
        ("0’ 3 1/2”", 3.5),
        ('7"', 7),
        ("2'1/4\"", 24.25),
    ],
)
def test_feet_and_inches(cell, inches, tmp_path):
    network = load(tmp_path, f"a;b;d\nA;B;{cell}\nA;C;1' 1\"", None)
    assert network.links.distance[0] == pytest.approx(inches * 0.0254)


def test_check_and_run_say_how_the_file_was_read(command):
    folder = CASES / "extra-column-takes-role"
    said = "a = 'tag', b = 'anchor', distance = 'range'; not used: 'source' (could be a)"
    assert said in command("check", folder)[1]
    assert said in command("run", folder, "--backend", "inproc")[2]


def test_real_files_are_read_without_doubt(data):
    for folder in (path.parent for path in data.glob("*/ranges.csv")):
        network = boxloc.load(folder)
        assert not network.motion.moved.any()
        assert not any("track" in warning for warning in diagnose(network))


TITLES = {
    "tag": ["tag", "Tag ID", "node", "source", "from", "device", "id", "a", "who", ""],
    "anchor": ["anchor", "AP MAC", "beacon", "target", "to", "rx", "b", "other end"],
    "range": ["range", "distance", "dist_est", "d", "mean", "length", "value"],
}
EXTRAS = {
    "constant": lambda row, dice: "uwb",
    "label": lambda row, dice: dice.choice(["los", "nlos"]),
    "counter": lambda row, dice: str(row),
    "decibels": lambda row, dice: f"{dice.uniform(-95, -60):.1f}",
    "whole decibels": lambda row, dice: str(dice.randint(-95, -60)),
    "small numbers": lambda row, dice: str(dice.randint(1, 3)),
    "noise": lambda row, dice: f"{dice.uniform(40, 400):.2f}",
    "clock": lambda row, dice: str(1_700_000_000_000 + 100 * row),
}
EXTRA_TITLES = [
    "source",
    "tx",
    "rx",
    "id",
    "name",
    "device",
    "length",
    "r",
    "seq",
    "rssi",
    "other",
    "x",
    "foo",
    "time",
]


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 200, 50)])
def test_any_layout_gives_the_network_or_a_refusal(seeds):
    outcomes = [check_a_random_layout(random.Random(seed)) for seed in seeds]
    assert outcomes.count("read") > len(seeds) / 2


def check_a_random_layout(dice):
    count, repeats = dice.randint(1, 4), dice.randint(1, 3)
    is_wide, has_header = dice.random() < 0.5, dice.random() < 0.8
    tags = list(TAGS)[:count]
    titles = {role: dice.choice(names) for role, names in TITLES.items()}
    if is_wide:
        form = dice.choice(["{}", "{} (m)", "range_{}", "{} dist"])
        columns = [(titles["tag"], tags * repeats)]
        columns += [(form.format(a), [length(t, a) for t in tags * repeats]) for a in ANCHORS]
    else:
        rows = [(t, a, length(t, a)) for t in tags * repeats for a in ANCHORS]
        dice.shuffle(rows)
        columns = list(zip(titles.values(), zip(*rows, strict=True), strict=True))
    if count == 1 and dice.random() < 0.5:
        del columns[0]
    for title in dice.sample(EXTRA_TITLES, dice.randint(0, 3)):
        make = EXTRAS[dice.choice(sorted(EXTRAS))]
        if title not in titles.values():
            columns.append((title, [make(row, dice) for row in range(len(columns[0][1]))]))
    if has_header or not is_wide:
        dice.shuffle(columns)
    rows = list(zip(*([title, *cells] for title, cells in columns), strict=True))
    text = as_text(rows[not has_header :], dice.choice(",;\t"))
    print(text)
    with tempfile.TemporaryDirectory() as folder:
        try:
            network = load(Path(folder), text)
        except boxloc.InputError:
            return "refused"
    # Without a column for the tag, one sensor a row is the same place several times over.
    alike = tags * repeats if len(network) - len(ANCHORS) == count * repeats and is_wide else tags
    assert np.isfinite(network.links.distance).all()
    assert_is_the_hall(network, alike)
    return "read"
