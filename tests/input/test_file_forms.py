"""A file as people save it gives the same network as a clean one."""

import openpyxl
import pytest

import boxloc
from support.sites import ANCHORS, RANGES, as_text, assert_same_network, write_site


def with_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def cellwise(change, rows):
    return [[change(cell) for cell in row] for row in rows]


FORMS = {
    "semicolons": lambda rows: as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "spaces": lambda rows: as_text(rows, " "),
    "aligned": lambda rows: as_text(cellwise(lambda cell: cell.rjust(12), rows), ""),
    "decimal commas": lambda rows: as_text(with_commas(rows), ";"),
    "decimal commas and spaces": lambda rows: as_text(with_commas(rows), " "),
    "decimal commas in quotes": lambda rows: as_text(cellwise('"{}"'.format, with_commas(rows))),
    "padded": lambda rows: as_text(cellwise(" {}\xa0 ".format, rows)),
    "capital header": lambda rows: as_text(cellwise(str.upper, rows[:1]) + rows[1:]),
    "commented header": lambda rows: "# " + as_text(rows, " "),
    "CRLF": lambda rows: as_text(rows, end="\r\n"),
    "CR": lambda rows: as_text(rows, end="\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "title": lambda rows: "Survey of hall 2, Monday\n\n" + as_text(rows),
    "Excel's separator line": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "code fence": lambda rows: f"```\n{as_text(rows)}```\n",
    "empty rows": lambda rows: as_text(rows, end="\n,,\n\n"),
    "trailing delimiter": lambda rows: as_text(rows, end=",\n"),
    "comments": lambda rows: as_text(rows, end="\n# checked, twice, 3\n"),
    "header twice": lambda rows: as_text(rows[:2] + rows[:1] + rows[2:]),
    "extra columns": lambda rows: as_text(
        [("when", *rows[0], "note"), *(("12:00", *row, '"ok, fine"') for row in rows[1:])]
    ),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]),
    "rows reversed": lambda rows: as_text(rows[:1] + rows[:0:-1]),
    "decomposed accents": lambda rows: as_text(rows).replace("ü", "u\u0308"),
    **{
        encoding: lambda rows, encoding=encoding: as_text(rows).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850")
    },
}


@pytest.fixture
def clean(tmp_path):
    return boxloc.load(write_site(tmp_path / "clean"))


def test_ids_stay_text_and_numbers_are_as_written(clean):
    assert set(clean.ids) == {"A1", "A2", "0x1A2B", "007", "Küche"}
    assert clean.anchors[clean.numbers["0x1A2B"]].tolist() == [0.5, 8.25]
    assert sorted(clean.links.distance) == [3.16, 3.61, 5.02, 6.4, 6.71, 7.28, 9.22]
    assert not clean.warnings


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_changes_nothing(form, clean, tmp_path):
    folder = write_site(tmp_path, ranges=FORMS[form](RANGES), anchors=FORMS[form](ANCHORS))
    assert_same_network(boxloc.load(folder), clean)


@pytest.mark.parametrize(
    "header",
    ["from,to,range", "src,dst,dist", "node,anchor,mean", "Tag ID,Anchor ID,Distance (m)", "i,j,d"],
)
def test_the_usual_column_names(header, clean, tmp_path):
    folder = write_site(tmp_path, ranges=header + "\n" + as_text(RANGES[1:]))
    assert_same_network(boxloc.load(folder), clean)


@pytest.mark.parametrize("columns", ["a=Wer,b=Wen,distance=Wert", "Wer,Wen,Wert", "1,2,3"])
def test_other_columns_can_be_named(columns, clean, tmp_path):
    folder = write_site(tmp_path, ranges="Wer,Wen,Wert\n" + as_text(RANGES[1:]))
    assert_same_network(boxloc.load(folder, columns=columns), clean)


def test_a_file_without_a_header_is_read_with_a_warning(clean, tmp_path):
    network = boxloc.load(write_site(tmp_path, ranges=as_text(RANGES[1:])))
    assert_same_network(network, clean)
    assert "no header" in network.warnings[0]


def test_a_short_list_of_whole_numbers_is_no_matrix(tmp_path):
    network = boxloc.load(write_site(tmp_path, ranges="1,2,3\n2,3,4\n3,1,5", anchors=None))
    assert network.links.distance.tolist() == [3, 5, 4]


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("a,b,distance_mm,std\nA,B,3048,30.48", {}),
        ("a,b,range (ft),std\nA,B,10,0.1", {}),
        ("a,b,Dist [cm],sigma_m\nA,B,304.8,0.03048", {}),
        ("a,b,distance,sigma\nA,B,10 ft,0.1 ft", {}),
        ("a,b,distance,variance,unit\nA,B,10,0.01,ft", {}),
        ("a,b,distance,sigma\n,,[ft],[in]\nA,B,10,1.2", {}),
        ("a,b,distance,sigma\nA,B,10,0.1", {"units": "ft"}),
        ('a,b,distance_mm,std\nA,B,"3,048.0",30.48', {}),
    ],
)
def test_units_become_metres(text, given, tmp_path):
    links = boxloc.load(write_site(tmp_path, ranges=text, anchors=None), **given).links
    assert (links.distance[0], links.sigma[0]) == pytest.approx((3.048, 0.03048))


def test_a_whole_site_in_millimetres_is_recognised(clean, tmp_path):
    def in_mm(rows, start):
        scaled = [
            (*row[:start], *(f"{float(c) * 1000:.0f}" for c in row[start:])) for row in rows[1:]
        ]
        return as_text([rows[0], *scaled])

    folder = write_site(tmp_path, ranges=in_mm(RANGES, 2), anchors=in_mm(ANCHORS, 1))
    guessed = boxloc.load(folder, units="mm")
    assert_same_network(guessed, clean)
    assert "--site-units mm" in guessed.warnings[0]
    assert not boxloc.load(folder, units="mm", site_units="mm").warnings


@pytest.mark.parametrize(
    ("word", "encoding"), [("Склад", "cp1251"), ("Łódź", "cp1250"), ("Büro", "mac_roman")]
)
def test_a_guessed_code_page_is_shown_and_can_be_named(word, encoding, tmp_path):
    folder = write_site(tmp_path, ranges=f"a,b,d\n{word},B,1".encode(encoding), anchors=None)
    assert "--encoding" in boxloc.load(folder).warnings[0]
    named = boxloc.load(folder, encoding=encoding)
    assert word in named.ids
    assert not named.warnings


def test_a_workbook_with_a_sheet_for_each_table(clean, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for name, rows, start in (("Ranges", RANGES, 2), ("Anchors", ANCHORS, 1)):
        sheet = book.create_sheet(name)
        sheet.append(["Hall 2"])
        sheet.append(rows[0])
        for row in rows[1:]:
            sheet.append([*row[:start], *map(float, row[start:])])
    padded_number = book["Ranges"]["A9"]
    padded_number.value, padded_number.number_format = 7, "000"
    book.save(tmp_path / "site.xlsx")
    assert_same_network(boxloc.load(tmp_path / "site.xlsx"), clean)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (",A,B,C\nA,0,3,\nB,3,0,4.5\nC,,4.5,0", "ABC"),
        ("id;A;B;C\nA;-1;3;-1\nB;-1;-1;4,5\nC;-1;-1;-1", "ABC"),
        ("A B C\n0 3 0\n3 0 4.5\n0 4.5 0", "ABC"),
        ("mm,A,B,C\nA,,,\nB,3000,,\nC,,4500,", "ABC"),
        (",1,2,3\n1,0,3,0\n2,3,0,4.5\n3,0,4.5,0", "123"),
        ("0 3 -1\n3 0 4.5\n-1 4.5 0", "123"),
    ],
)
def test_distance_matrices(text, ids, tmp_path):
    network = boxloc.load(write_site(tmp_path, ranges=text, anchors=None))
    links = network.links
    assert network.ids == tuple(ids)
    assert list(zip(links.a, links.b, links.distance, strict=True)) == [(0, 1, 3), (1, 2, 4.5)]


@pytest.mark.parametrize(
    "content",
    [
        'sigma = 0.25\ndetection = "gaussian"\n'.encode("utf-16"),
        '\ufeffSigma = 0.25\r\nDETECTION = "Gaussian"',
        "sigma = 0,25\ndetection = “gaussian”",
    ],
)
def test_settings_as_editors_save_them(content, tmp_path):
    network = boxloc.load(write_site(tmp_path, toml=content))
    assert (network.sigma, network.detection) == (0.25, "gaussian")


def test_flags_override_the_settings(tmp_path):
    folder = write_site(tmp_path, toml="sigma = 0.25\nradio_range = 30")
    network = boxloc.load(folder, sigma=0.5, area="12,9,-1,0")
    assert (network.sigma, network.radio_range) == (0.5, 30)
    assert network.area.tolist() == [[-1, 0], [12, 9]]


def test_real_files_load_as_their_authors_saved_them(data):
    saved = data / "as-saved"
    network = boxloc.load(ranges=saved / "trento-rng.csv", truth=saved / "trento-plant.csv")
    converted = boxloc.load(data / "trento-plant")
    assert network.ids == converted.ids
    assert network.links.distance == pytest.approx(converted.links.distance)
    assert network.truth == pytest.approx(converted.truth[:, :2])
