"""Each driver gives the stated ranges, however the bytes are cut, and survives any others."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import boxloc
from boxloc_node.radios import DRIVERS

FRAME = bytes([0x55, 5, 29, 0, 0, 7, 232, 3, 0, 0, *[0] * 10, 1, 1, 2, 0x9C, 0xFF, 0xFF, 0, 0])
SAMPLES = [
    (
        "dwm1001",
        b"addr=xDECA0123456789AB\r\n"
        b"dwm> 1A2B[0.00,0.00,2.10]=3.42 le_us=3100 est[2.51,1.90,0.80,77]\r\n",
        [("89AB", "1A2B", 3.42)],
    ),
    (
        "dwm1001",
        b"DIST,1,AN0,0C3D,6.00,0.00,2.10,4.07,POS,1.00,2.00,nan,50\r\n",
        [(None, "0C3D", 4.07)],
    ),
    (
        "dwm3001",
        b"SESSION_INFO_NTF: {block_index=7, n_measurements=2\n"
        b'\r [mac_address=0x000a, status="SUCCESS", distance[cm]=412, RSSI[dBm]=-60.5];\n'
        b'\r [mac_address=0x0003, status="RX_TIMEOUT"]}\r\n',
        [(None, "0x000A", 4.12)],
    ),
    (
        "dwm3001",
        b'{"Block":7, "results":[{"Addr":"0x0002","Status":"Ok","D_cm":412},'
        b'{"Addr":"0x0003","Status":"Err"}]}\r\n',
        [(None, "0x0002", 4.12)],
    ),
    (
        "mauwb",
        b"AT+RANGE=tid:3,mask:05,seq:41,range:(215,9,388,0,0,0,0,0),ancid:(0,0,12,0,0,0,0,0)\r\n",
        [("T3", "A0", 2.15), ("T3", "A12", 3.88)],
    ),
    (
        "mauwb",
        b"AT+RANGE=tid:3,mask:03,seq:4,range:(0,50,0,0,0,0,0,0),rssi:(0.00,-77.93,0,0,0,0,0,0)\r\n",
        [("T3", "A1", 0.5)],
    ),
    (
        "mauwb",
        b'AT+GETCFG?\r\nAT+GETCFG=3,0,1,1\r\nOK\r\n{"id":3,"range":[9]}\n',
        [("T3", "A0", 0.09)],
    ),
    ("mauwb", b'{"id":3,"range":[215,0]}\n', [("T3", "A0", 2.15)]),
    (
        "arduino",
        b"device address: 7D:00:22:EA\n"
        b"from: 1783\t Range: 2.64 m\t RX power: -71.35 dBm\n84, -0.10\n",
        [("7D", "1783", 2.64), ("7D", "84", -0.1)],
    ),
    ("arduino", b'{"links":[{"A":"1783","R":"2.6"}]}\n', [(None, "1783", 2.6)]),
    (
        "lines",
        b'time,a,b,distance\n1.5,T,A,2\nT,B,3\n{"a":"T","b":7,"distance":4}\n',
        [("T", "A", 2), ("T", "B", 3), ("T", "7", 4)],
    ),
    ("linktrack", FRAME + bytes([sum(FRAME) % 256]), [("N7", "A2", -0.1)]),
]


def heard(kind, *pieces):
    driver = DRIVERS[kind]()
    bursts = [*(burst for piece in pieces for burst in driver.feed(piece)), *driver.finish()]
    return [(burst.source, *one[:2]) for burst in bursts for one in burst.ranges], driver


@pytest.mark.parametrize(("kind", "data", "ranges"), SAMPLES)
def test_the_ranges_come_however_the_bytes_are_cut(kind, data, ranges):
    for pieces in ([data], [bytes([byte]) for byte in data]):
        found, driver = heard(kind, *pieces)
        assert (found, driver.skipped) == (ranges, 0)


@pytest.mark.parametrize(("kind", "data", "ranges"), SAMPLES)
def test_noise_and_an_endless_line_are_counted_and_not_kept(kind, data, ranges):
    driver = DRIVERS[kind]()
    for _ in range(200):
        assert not driver.feed(b"\xfe\x55" * 2048)
    assert len(pickle.dumps(driver)) < 30_000
    assert sum(len(burst.ranges) for burst in driver.feed(b"\n" + data)) == len(ranges)
    assert driver.skipped == 1


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("dwm1001", b"DIST,2,AN0,1A2B,0.00,0.00,2.10,3.42\n"),
        ("dwm1001", b"1A2B[0.00,0.00,2.10]=3.4\n"),
        ("dwm3001", b'[mac_address=0x0002, status="SUCCESS", distance[cm]=4\n'),
        ("mauwb", b"AT+RANGE=tid:3,mask:05,seq:41,range:(215,0,3\n"),
        ("arduino", b"from: 1783\t Range: 2\n"),
        ("lines", b"T,A,nan\n"),
        ("linktrack", FRAME + b"\x00"),
    ],
)
def test_half_a_line_or_a_bad_checksum_is_no_range(kind, data):
    found, driver = heard(kind, data)
    assert (found, driver.skipped) == ([], 1)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample[0])
@given(
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.binary(max_size=4)
            | st.sampled_from([b"1e999", b"null", b"[", b"-", b'"', b"9" * 400]),
        ),
        max_size=4,
    )
)
def test_mangled_bytes_raise_nothing(sample, edits):
    kind, data, _ = sample
    for where, removed, added in edits:
        start = int(where * len(data))
        data = data[:start] + added + data[start + removed :]
    for _, peer, metres in heard(kind, data)[0]:
        assert peer.isprintable()
        assert abs(metres) < 1e6


@pytest.mark.parametrize(("reply", "own_id"), [(b"3,0,1,1", "T3"), (b"12,1,0,0", "A12")])
def test_a_mauwb_tells_its_id_and_role(reply, own_id):
    assert heard("mauwb", b"AT+GETCFG=" + reply + b"\r\n")[1].own_id == own_id


@pytest.mark.parametrize(
    ("banner", "is_doubted"),
    [
        (b"83:17:5B:D5:A9:9A:E2:9C", False),
        (b"82:17:5B:D5:A9:9A:E2:9C", True),
        (b"7D:00:22:EA:82:60:3B:9C", True),
        (b"7D:00:22:EA:82:60:3B:9C\nUnique ID: 7D:00:22:EA:82:60:3B:9C short: 7D:00", False),
        (b"83:17:5B:D5:A9:9A:E2:9C\nUnique ID: 83:17:5B:D5:A9:9A:E2:9C short: 4F:C1", True),
    ],
)
def test_an_arduino_keeps_its_name_and_tells_of_a_random_address(banner, is_doubted):
    _, driver = heard("arduino", b"device address: " + banner + b"\n### TAG ###\n")
    assert driver.own_id == (banner[3:5] + banner[:2]).decode().lstrip("0")
    assert ("`false`" in driver.complaint, driver.skipped) == (is_doubted, 0)


@pytest.mark.parametrize("sample", [one for one in SAMPLES if one[0] == "dwm3001"])
def test_a_dwm3001s_blocks_last_as_long_as_it_says(sample):
    driver = DRIVERS["dwm3001"]()
    [burst] = driver.feed(b"SLOTS_PER_RR: 25,\r\nRANGING_DURATION [ms]: 50,\r\n" + sample[1])
    assert (burst.time, driver.period, driver.skipped) == (pytest.approx(0.35), 0.05, 0)


def test_real_output(data):
    def metres(kind, name):
        return [one[2] for one in heard(kind, (data / "radios" / name).read_bytes())[0]]

    assert metres("linktrack", "linktrack-vendor.bin")[4:8] == [2.85, 6.051, 7.304, 5.35]
    assert metres("linktrack", "linktrack-field.bin") == [0.657, 0.641, 0.647]
    assert metres("dwm3001", "dwm3001-four-peers.log")[:5] == [1.46, 2.33, 3.3, 2.22, 1.47]
    assert metres("dwm3001", "dwm3001-one-peer.log")[0] == 1.58
    assert metres("arduino", "arduino-custom.txt") == []
    result = boxloc.run(data / "radios" / "dwm1001-les.txt", backend="inproc")
    assert result.positions["tag"] == pytest.approx((2, 2), abs=0.15)


def test_a_saved_log_takes_the_terminals_times_and_the_users_ids(tmp_path):
    line = "12:00:0{}.500 -> AT+RANGE=tid:0,mask:03,seq:1,range:(215,300,0,0,0,0,0,0)\r\n"
    (tmp_path / "putty.log").write_bytes((line.format(1) + line.format(3)).encode("utf-16"))
    (tmp_path / "anchors.csv").write_text("id,x,y\n0,0,0\n1,4,0\n")
    network = boxloc.load(tmp_path)
    assert (network.ids, network.is_anchor.tolist()) == (("0", "1", "T0"), [True, True, False])
    assert (network.readings.time - 43200).tolist() == [1.5, 1.5, 3.5, 3.5]
