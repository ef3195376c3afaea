"""Text lines of any shape: by their labels, by `--pattern`, and by the pattern that is offered."""

import re
import shlex

import numpy as np
import pytest

import boxloc
from boxloc_node.sources.diagnosis import diagnose
from boxloc_node.sources.spec import RadioSpec
from support.layouts import assert_is_the_hall, listing, load, wide

BANNER = "Booting, firmware 2.1\nDevice ID: DECA - model: 1, version: 3\n"
PATTERNS = {
    "T:{}:RR:{a}:{b}:{distance_mm}:{}": listing("", "T:{i}:RR:{t}:{a}:{mm}:{mm}:30"),
    "{a} from: {b}, Range: {distance}m{}": listing("", "{t}   from:{a},\tRange:  {d}m"),
    "{a}->{b} is {distance} mm away": BANNER
    + listing("", "12:00:01.5 -> {t}->{a} is {mm} mm away"),
    "{time} {a} {b} {distance}": listing("", "4 Mar 2026 12:00:{i:02} {t} {a} {d}"),
    "[{}] {a}/{b} {distance} {status}": listing(
        "", "[I] {t}/{a} {d} 0\n[I] {t}/{a} 9 7\n[I] {t}/{a} 9 7"
    ),
    "{a}<{b}={distance}|{b}={distance}|{b}={distance}|{b}={distance}|{b}={distance}>": wide(
        "", "{t}<A1={d[0]}|A2={d[1]}|A3={d[2]}|A4={d[3]}>"
    ),
    "mc {a} {distance[A1]} {distance[A2]} {distance[A3]} {distance[A4]}": wide(
        "", "mc {t} {d[0]} {d[1]} {d[2]} {d[3]}"
    ),
    "{{{a};{b};{distance_mm:x}}}": re.sub(
        r"\d{4,}", lambda mm: f"{int(mm[0]):08x}", listing("", "{{{t};{a};{mm}}}")
    ),
}
LABELLED = [
    listing("", "tag={t} anchor={a} range={mm}mm rssi=-70"),
    BANNER
    + listing("", "\x1b[0;32mI (12) uwb: Tag: {t}; Anchor ID: {a}; Distance (m): {d}\x1b[0m"),
    wide("", "[12:00:0{i}] tag: {t} | A1: {d[0]} m | A2: {d[1]} m | A3: {d[2]} m | A4: {d[3]} m"),
    wide("", "tag={t} an=A1 dist={d[0]} an=A2 dist={d[1]} an=A3 dist={d[2]} an=A4 dist={d[3]}"),
]
REFUSED = [
    listing("", "R:{i}:{t}:{a}:17:{d}:0.25"),
    BANNER + listing("", "<{t}> is {d} from [{a}], quality {i}"),
    listing("", "$UWB,{t}/{a},{d}*4F"),
    wide("", "{t}>A1~{d[0]}#A2~{d[1]}#A3~{d[2]}#A4~{d[3]}"),
]


def offered(message):
    return shlex.split(re.search(r"--pattern '.*?'", message)[0])[1]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_pattern_reads_a_file_and_a_radio_alike(pattern, tmp_path):
    network = load(tmp_path, PATTERNS[pattern], pattern=pattern)
    assert_is_the_hall(network)
    text = PATTERNS[pattern].replace("12:00:01.5 -> ", "")
    bursts = RadioSpec.parse("lines:-", pattern).driver().feed(text.encode())
    heard = [(burst.source, *one[:2]) for burst in bursts for one in burst.ranges]
    readings = network.readings
    ends = [(network.ids[a], network.ids[b]) for a, b in zip(readings.a, readings.b, strict=True)]
    assert [one[:2] for one in heard] == ends
    assert [one[2] for one in heard] == pytest.approx(network.readings.value)


@pytest.mark.parametrize("text", LABELLED)
def test_labelled_lines_need_no_pattern(text, tmp_path):
    assert_is_the_hall(load(tmp_path, text))


@pytest.mark.parametrize("text", REFUSED)
def test_a_refusal_offers_a_pattern_that_works(text, tmp_path):
    with pytest.raises(boxloc.InputError, match="is no row of a table") as error:
        load(tmp_path, text)
    assert_is_the_hall(load(tmp_path, text, pattern=offered(str(error.value))))


def test_no_field_is_named_where_none_fits_the_anchors(tmp_path):
    with pytest.raises(boxloc.InputError) as error:
        load(tmp_path, listing("", "R:{t}:{a}:{i}.5:{k}0{n}.25"))
    assert offered(str(error.value)) == "R:{}:{}:{}:{}"


def test_lines_of_another_shape_are_counted(tmp_path):
    text = BANNER + listing("", "{t}:{a}:{d}:9") + "T1:A1:error:9\n"
    network = load(tmp_path, text, pattern="{a}:{b}:{distance}:{}")
    assert len(network.readings) == 16
    assert "passed over 3 lines" in network.warnings[0]


def test_a_terminals_stamps_are_the_times(tmp_path):
    text = "[23:59:59.750] A1 is 2 m off\n[00:00:00.250] A1 is 3 m off\n"
    times = load(tmp_path, text, pattern="{b} is {distance} m off").readings.time
    assert np.diff(times) == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("{b} {length}", "{length} is none of a, b, distance"),
        ("{b} {distance", "it reads like"),
        ("Range: {distance}", "needs its anchor's id"),
        ("{b} {distance} {distance}", "needs its anchor's id"),
        ("{b} to {distance}", "line 1: .* try --pattern 'from: {b}, Range: {distance}m'"),
        ("{id} {delay}", "fits none of the files"),
    ],
)
def test_a_wrong_pattern_is_explained(pattern, words, tmp_path):
    with pytest.raises(boxloc.InputError, match=words):
        load(tmp_path, listing("", "from: {a}, Range: {d}m", ["T1"]), pattern=pattern)


def test_a_live_radio_is_offered_a_pattern_that_works():
    data, spec = (
        b"anchor 5A > dist 256 cm\r\nanchor 6B > dist 31 cm\r\n",
        RadioSpec.parse("lines:-"),
    )
    driver = spec.driver()
    assert not driver.feed(data)
    pattern = offered(diagnose(spec, driver, data))
    bursts = RadioSpec.parse("lines:-", pattern).driver().feed(data)
    assert [burst.ranges[0][:2] for burst in bursts] == [("5A", 2.56), ("6B", 0.31)]


@pytest.mark.timeout(10)
def test_no_line_stalls_a_pattern():
    driver = RadioSpec.parse("lines:-", "{}:" * 20 + "{b}:{distance}!").driver()
    assert not driver.feed(b"1:" * 8_000 + b"\n")
    assert driver.skipped == 1


def test_live_takes_a_pattern(command, tmp_path):
    load(tmp_path, listing("a,b,distance", "{t},{a},{d}"))
    (log := tmp_path / "radio.log").write_text(listing("", "{i}0 ms: {a} at {d}", ["T1"], 30))
    status, *_ = command(
        *("live", "--radio", f"lines:{log}", "--pattern", "{time} ms: {b} at {distance}"),
        *("--anchors", tmp_path / "anchors.csv", "--out", tmp_path / "out"),
    )
    last = (tmp_path / "out" / "tracks.csv").read_text().splitlines()[-1].split(",")
    assert status == 0
    assert [float(cell) for cell in last[2:4]] == pytest.approx([3, 2], abs=0.1)
