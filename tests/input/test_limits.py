"""Past a limit the refusal is quick and clear, also where memory is short."""

import subprocess
import sys
import tracemalloc

import pytest

import boxloc
from boxloc import limits
from boxloc.bench import reading
from support.sites import write_site

UNDER_A_CAP = """
import resource, sys, boxloc
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 40 * 2**20,) * 2)
for folder in sys.argv[1:]:
    try:
        boxloc.load(folder)
    except boxloc.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_refusals_with_40_mib_to_spare(tmp_path):
    too_many = "".join(f"A,{number},1\n" for number in range(limits.MAX_NODES))
    bodies = {
        "5,000,000 rows": "A,B,1\n" * (limits.MAX_ROWS + 1000),
        "100,000 nodes": too_many,
        "over 1 MiB long": "A" * 3 * limits.MAX_LINE_BYTES,
        "too little memory": "A,B,1\n" * 2_000_000,
        "1,024 MiB": "",
    }
    folders = [
        write_site(tmp_path / str(number), ranges="a,b,distance\n" + body, anchors=None)
        for number, body in enumerate(bodies.values())
    ]
    with (folders[-1] / "ranges.csv").open("ab") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *folders], capture_output=True, text=True
    )
    assert not done.stderr
    for expected, message in zip(bodies, done.stdout.splitlines(), strict=True):
        assert expected in message


@pytest.mark.parametrize("size", [{"nodes": 10**9}, {"nodes": 5000, "radio_range": 1e4}])
def test_a_preset_has_the_same_limits(size):
    with pytest.raises(boxloc.InputError, match="ask for"):
        boxloc.load("paper-grid", **size)


def test_memory_grows_by_little_for_each_row(tmp_path):
    def peak(rows):
        body = "".join(f"{row % 97},{100 + row % 89},{row % 7}.5\n" for row in range(rows))
        folder = write_site(tmp_path, ranges="a,b,distance\n" + body, anchors=None)
        tracemalloc.start()
        try:
            boxloc.load(folder)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(100_000) - peak(50_000) < 50_000 * limits.BYTES_PER_ROW


def test_the_benchmark_prints_a_row_for_each_size(tmp_path, capsys):
    reading.main(quick=True, seeds=None, out=tmp_path)
    table = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    assert len(table) == 2 + len(reading.QUICK_SENSORS)
