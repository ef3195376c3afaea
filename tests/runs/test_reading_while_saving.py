"""A run that stays up saves again and again, and others read its folder meanwhile."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import boxloc
from boxloc.storage.saved_runs import save_result


def test_a_run_that_is_opened_while_it_is_saved_again_is_of_one_saving(tmp_path, monkeypatch):
    earlier, later = (
        boxloc.run(boxloc.load("paper-grid", nodes=count), backend="inproc", max_rounds=1)
        for count in (3, 4)
    )
    save_result(earlier, tmp_path, drawn=False)
    read_bytes, savings = Path.read_bytes, []

    def read_slowly(path):
        if path.name == "summary.json" and not savings:
            savings.append(pool.submit(save_result, later, tmp_path, drawn=False))
            time.sleep(0.3)
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", read_slowly)
    with ThreadPoolExecutor(1) as pool:
        assert boxloc.load_result(tmp_path).summary == earlier.summary
    assert boxloc.load_result(tmp_path).summary == later.summary
