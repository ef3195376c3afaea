"""A flag that a message offers works on that file."""

import json
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pytest

import boxloc
from support.layouts import ANCHOR_TEXT, assert_is_the_hall, listing, wide
from support.sites import write_site

CASES = Path(__file__).parents[1] / "fixtures" / "layouts"
FLAG = re.compile(
    r"(?:--layout \w+ )?--columns (?![^ ]*NAME)[\w=,]+"
    r"|--(?:layout|units|site-units|decimal) \w+|--skip-bad-rows"
)
PLAIN = listing("a,b,distance", "{t},{a},{d}")
IN_MM = listing("a,b,distance", "{t},{a},{mm}")
TROUBLES = {
    "two distances": {"ranges": listing("a,b,dist,range", "{t},{a},{d},{d}5")},
    "two sigmas": {"ranges": listing("a,b,d,std,sd", "{t},{a},{d},0.1,0.2")},
    "no titles that mean anything": {
        "ranges": listing("Wer,Wen,Wert", "{t},{a},{d}"),
        "anchors": None,
    },
    "several tags, or one": {"ranges": listing("anchor,range", "{a},{d}"), "anchors": None},
    "anchors under other titles": {
        "ranges": PLAIN,
        "anchors": ANCHOR_TEXT.replace("id,x,y", "Nr,Rechts,Hoch"),
    },
    "a bad row": {"ranges": PLAIN + "T1,A1,timeout\n"},
    "thousands": {"ranges": "a;b;distance_mm\nA;B;1.234", "anchors": None},
    "millimetres": {"ranges": IN_MM},
    "the wrong unit in the settings": {"ranges": IN_MM, "toml": 'units = "cm"\nsite_units = "m"'},
    "coordinates in kilometres": {
        "ranges": listing("a,b,range_m", "{t},{a},{d}"),
        "anchors": "id,x,y\nA1,0,0\nA2,0.012,0\nA3,0.012,0.009\nA4,0,0.009",
    },
    "bare rows that fit nothing": {"ranges": wide("", "{d[0]},90.5,{d[2]},0.1", ["T1", "T2"])},
    "degrees-wide-site": None,
    "km-ranges-wrong-advice": None,
}


def complaints(command, *arguments):
    status, out, errors = command("check", *arguments, "--json")
    return " ".join(json.loads(out)["warnings"] if status == 0 else errors.split()), status


@pytest.mark.parametrize("trouble", TROUBLES)
def test_every_offered_flag_helps(trouble, command, tmp_path):
    files = TROUBLES[trouble]
    folder = (
        write_site(tmp_path / "site", **{"anchors": ANCHOR_TEXT} | files)
        if files
        else CASES / trouble
    )
    said, refused = complaints(command, folder)
    flags = FLAG.findall(said)
    assert flags, said
    for flag in flags:
        then, status = complaints(command, folder, *shlex.split(flag))
        assert status == 0, then
        assert refused or not then


@pytest.mark.parametrize(
    ("ranges", "said", "unsaid"),
    [
        ("a,b,distance\nA,A,1\n", "ranged to itself", "--skip"),
        (
            "tag,anchor,note\nT,A1,fine\n",
            "no column is clearly distance. The columns are 1 'tag', 2 'anchor' and 3 'note'",
            "--",
        ),
        (
            listing("a,b,range_cm", "{t},{a},{mm}"),
            "correct the unit that their file states",
            "--units",
        ),
    ],
)
def test_no_flag_is_offered_that_cannot_help(ranges, said, unsaid, command, tmp_path):
    text, _ = complaints(command, write_site(tmp_path, ranges=ranges, anchors=ANCHOR_TEXT))
    assert said in text
    assert unsaid not in text


def workbook(folder, change=lambda row: row):
    book = openpyxl.Workbook()
    for line in PLAIN.splitlines():
        book.active.append(change(line.split(",")))
    book.save(write_site(folder, ranges=None, anchors=ANCHOR_TEXT) / "ranges.xlsx")
    return folder / "ranges.xlsx"


def test_formulas_without_values_are_named_where_they_matter(tmp_path):
    workbook(tmp_path, lambda row: [*row, "twice" if row[0] == "a" else "=2*3"])
    assert_is_the_hall(boxloc.load(tmp_path))
    workbook(tmp_path, lambda row: [*row[:2], row[2] if row[0] == "a" else f"={row[2]}"])
    with pytest.raises(
        boxloc.InputError, match="line 2: a cell holds a formula but no saved value"
    ):
        boxloc.load(tmp_path)


def test_a_strict_workbook_is_read(tmp_path):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path) as usual:
        parts = {name: usual.read(name).decode() for name in usual.namelist()}
    with zipfile.ZipFile(path, "w") as strict:
        for name, text in parts.items():
            old = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(\w+)"
            strict.writestr(name, re.sub(old, r"purl.oclc.org/ooxml/\1/\2", text))
    assert_is_the_hall(boxloc.load(tmp_path))
