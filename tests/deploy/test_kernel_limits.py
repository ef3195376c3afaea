"""The checks before a large run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from boxloc.fleets import kernel_limits
from support.deployment import BOXLOC, call

SYSCTL = Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3")


@pytest.mark.skipif(os.geteuid() or not SYSCTL.exists(), reason="needs root on a Linux host")
def test_the_tables_size_is_known_in_a_namespace_that_lacks_the_sysctl():
    ask = f"from {kernel_limits.__name__} import *; print(neighbour_table_size())"
    assert call("unshare", "--net", sys.executable, "-c", ask) == SYSCTL.read_text()


def test_linuxs_default_table_fits_25_nodes_and_not_109(monkeypatch):
    monkeypatch.setattr(kernel_limits, "neighbour_table_size", lambda: 1024)
    assert kernel_limits.neighbour_table_warning(25, links=150) is None
    assert kernel_limits.neighbour_table_warning(25, links=5000) is None  # Many in each container.
    warning = kernel_limits.neighbour_table_warning(109, links=850)
    assert "1,918 entries" in warning
    assert "net.ipv4.neigh.default.gc_thresh3=4096" in warning


def test_too_few_descriptors_stop_a_run_before_it_starts(tmp_path):
    command = f"ulimit -n 200; '{BOXLOC}' run paper-grid --backend docker"
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "109 nodes need 391 open files and 200 are allowed" in done.stderr
