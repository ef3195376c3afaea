"""map.png and `Result.plot`."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.plots import map as plots
from boxloc.plots.truth import truth_on_map
from support.showcase import HOSTILE, OTHER_PLACE, SENSORS, showcase

PNG = b"\x89PNG"


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_each_status_has_its_own_shape():
    drawn = lines(showcase().plot())
    labels = ["anchor (3)", "located (2)", "ambiguous (1)", "unlocated (1)", "dead (1)"]
    assert len({drawn[label].get_marker() for label in labels}) == 5


def test_other_places_suspect_links_and_errors_are_drawn():
    drawn = {name: line.get_xydata().tolist() for name, line in lines(showcase().plot()).items()}
    assert drawn["its other place"][:2] == [list(SENSORS["torn"]), list(OTHER_PLACE)]
    assert sorted(drawn["suspect link (1)"][:2]) == [[0, 0], [8, 7]]
    start = drawn["truth"].index(list(SENSORS[HOSTILE]))
    assert drawn["truth"][start + 1] == [8, 7]


def test_regions_are_the_boxes_and_the_95_percent_ellipse():
    collections = showcase().plot().axes[0].collections
    corners = [path.get_extents().extents for each in collections for path in each.get_paths()]
    x, y = 2.4477 * 0.5, 2.4477 * 0.2
    for expected in ([14, 15, 19, 17], [8 - x, 7 - y, 8 + x, 7 + y]):
        assert any(np.allclose(found, expected, atol=1e-3) for found in corners)


@pytest.mark.filterwarnings("error")
def test_any_text_can_be_saved(tmp_path):
    """One id is broken mathtext, and the font has no glyphs for this name."""
    result = showcase()
    result = replace(result, network=replace(result.network, name="工場 $\\oops$"))
    plots.save_map(result, tmp_path / "map.tmp")
    assert (tmp_path / "map.tmp").read_bytes().startswith(PNG)


def test_a_notebook_gets_a_picture_without_pyplot():
    assert showcase().plot()._repr_png_().startswith(PNG)
    check = "import sys, boxloc.plots.map; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_large_network_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(plots, "MOST_LINKS", 5)
    assert len(lines(showcase().plot())["link (5 of 14)"].get_xdata()) == 5 * 3


def test_on_a_relative_map_the_truth_is_laid_onto_the_estimates():
    result = boxloc.run(boxloc.load("paper-grid", nodes=12, anchor_count=0), backend="inproc")
    errors = np.linalg.norm(truth_on_map(result) - result.estimates, axis=1)
    assert result.summary["relative_frame"]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(result.summary["rmse"])
