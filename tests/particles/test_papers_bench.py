"""`boxloc bench papers`, in its quick form, and the measures that it rests on."""

import numpy as np
import pytest

from boxloc import InputError
from boxloc.bench import papers
from boxloc.bench.papers.noureddine import global_energy_ratio, most_likely_positions
from boxloc.bench.papers.scenarios import noureddine
from boxloc.network.rigidity import is_rigid

pytestmark = pytest.mark.system


@pytest.mark.parametrize("paper", papers.PAPERS)
def test_each_paper_gives_tables_and_a_chart(paper, tmp_path, capsys):
    papers.main(quick=True, seeds=None, out=tmp_path, only=paper)
    printed = capsys.readouterr().out
    assert "RMSE" in printed and "nan" not in printed
    assert [chart.name for chart in tmp_path.iterdir()] == [f"{paper}.png"]


def test_an_unknown_paper_is_refused(tmp_path):
    with pytest.raises(InputError, match="savic-2009"):
        papers.main(quick=True, seeds=None, out=tmp_path, only="savic")


def test_the_global_energy_ratio_ignores_the_frame_but_not_the_scale():
    truth = np.array([[0.0, 0], [3, 0], [0, 4]])
    assert global_energy_ratio(truth[:, ::-1] + 7, truth) == pytest.approx(0)
    assert global_energy_ratio(1.1 * truth, truth) == pytest.approx(np.sqrt(3 * 0.1**2) / 3)


def test_the_rigid_networks_keep_their_bound_and_their_likeliest_map_fits_the_ranges():
    network = noureddine(seed=0, sigma=0.1, bound=0.15)
    links = network.links
    assert is_rigid(len(network), zip(links.a.tolist(), links.b.tolist(), strict=True))
    off, fitted = (
        links.distance - network.link_lengths(positions)
        for positions in (network.truth, most_likely_positions(network))
    )
    assert np.abs(off).max() <= 0.15
    assert np.linalg.norm(fitted) < np.linalg.norm(off)
