"""Whatever the bytes, the answer is a network or an InputError; whatever is written reads back."""

import io
import re
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import boxloc
from boxloc.diagnosis import diagnose
from support.sites import ANCHORS, RANGES, as_text, assert_same_network, write_site


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in RANGES:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


SAMPLES = [
    ("ranges.csv", as_text(RANGES).encode()),
    ("ranges.csv", as_text(RANGES, " ").encode("utf-16")),
    ("ranges.csv", b";A1;A2;N\nA1;0;10;5,5\nA2;10;0;-1\nN;5,5;;0\n"),
    ("ranges.csv", b"0 1 2\n1 0 3\n2 3 0\n"),
    ("ranges.csv", b"from\tto\tdist\tvar\tunit\nA1\tN\t5\t0.1\tft\nA2\tN\t6\t0.1\tft\n"),
    ("ranges.csv", workbook()),
    ("anchors.csv", as_text(ANCHORS).encode()),
    ("anchors.csv", "id,lat,lon,z,sigma\nA1,49°52'12\"N,8.65,1,0\nA2,49.87,8.651,2,1\n".encode()),
    ("truth.csv", b"id,x,y,z\n007,1,2,3\nA1,0,0,0\n"),
    ("heights.csv", "id,z\nA1,1\nA2,2\n0x1A2B,3\n007,0\nKüche,0.5\n".encode()),
    (
        "network.toml",
        b"sigma = 0.1\narea = [[0, 0], [9, 9]]\n[rssi]\np0=-40\nexponent=2\nsigma_db=4",
    ),
    ("site.pyfg", b"VERTEX_XY A 0 0\nVERTEX_XY:PRIOR 0 A 0 0 1 0 1\nEDGE_RANGE 0 A B 5 0.1\n"),
]
SPLINTERS = [
    *"\n\r,;\t \"'#.-0\x00²{}[]=",
    "nan",
    "inf",
    "1e-320",
    "1e11",
    "9" * 30,
    " mm",
    "\ufeff",
]
edits = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from(SPLINTERS).map(str.encode) | st.binary(max_size=4),
)


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@settings(max_examples=200)
@given(st.sampled_from(SAMPLES), st.lists(edits, min_size=1, max_size=4), st.booleans())
def test_a_mangled_file_is_read_or_refused(sample, changes, skip_bad_rows):
    name, content = sample
    for where, removed, added in changes:
        start = int(where * len(content))
        content = content[:start] + added + content[start + removed :]
    with scratch() as folder:
        (write_site(folder) / name).write_bytes(content)
        try:
            source = folder / name if name.endswith(".pyfg") else folder
            network = boxloc.load(source, skip_bad_rows=skip_bad_rows)
        except boxloc.InputError as error:
            messages = [str(error)]
        else:
            assert np.isfinite(network.links.distance).all()
            messages = diagnose(network)
    assert not set("\x00\x1b\r\n").intersection("".join(messages))


@given(
    st.lists(
        st.text(min_size=1, max_size=6) | st.sampled_from(SPLINTERS),
        min_size=2,
        max_size=5,
        unique=True,
    ),
    st.floats(1e-6, 1e9),
)
def test_any_ids_and_numbers_read_back(ids, length):
    network = None
    with suppress(boxloc.InputError):
        lengths, anchors = [length] * (len(ids) - 1), {ids[0]: (-length, 1 / length)}
        network = boxloc.from_arrays(ids[1:], ids[:-1], lengths, anchors=anchors, ids=ids)
    assume(network is not None)
    with scratch() as folder:
        boxloc.write_network(network, folder)
        assert_same_network(boxloc.load(folder), network)


@given(
    st.permutations([(0, 1, 2.0), (1, 0, 2.1), (0, 1, 47.0), (1, 2, 1.1), (2, 1, 7.3), (0, 2, -3)])
)
def test_the_order_of_rows_changes_nothing(rows):
    links = boxloc.from_arrays(*zip(*rows, strict=True)).links
    assert links.distance.tolist() == [2.05, 1.1]
    assert (links.dropped.tolist(), links.disputed.tolist()) == ([1, 0], [False, True])


node = st.integers(0, 7)
coordinate = st.sampled_from([0.0, 1.0, 5.0, 1e-4, 1e7])


@given(
    st.lists(st.tuples(node, node, st.sampled_from([-1, 0, 1e-6, 1, 5, 1e6])), min_size=1),
    st.dictionaries(node, st.tuples(coordinate, coordinate, coordinate)),
    st.sampled_from([2, 3]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_geometry_can_be_diagnosed(rows, anchors, dim):
    a, b, distance = zip(*((a, b if b != a else 8, length) for a, b, length in rows), strict=True)
    network = boxloc.from_arrays(a, b, distance, anchors=anchors, dim=dim)
    for message in diagnose(network):
        assert message.endswith(".")
        assert not re.search(r"\b(nan|inf)\b", message)
