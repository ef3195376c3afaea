"""Make live-map.png again: python docs/images/live_map.py (needs Playwright and Chromium)."""

import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).with_name("live-map.png")
RUN = ["run", "paper-grid", "--kill", "5%@5", "--web", "0", "--quiet"]
ROUND = 5
"""Some nodes still hold boxes then, and the others ellipses."""


def photograph(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 820}, device_scale_factor=1.5)
        page.goto(url)
        page.locator("#phase", has_text="Converged").wait_for(timeout=600_000)
        page.fill("#slider", str(ROUND))
        page.get_by_label("Find a node").fill("S42")
        page.keyboard.press("Enter")
        page.click("#fit")
        page.mouse.move(0, 0)
        page.wait_for_timeout(500)
        page.screenshot(path=PICTURE)


def main() -> None:
    boxloc = Path(sys.executable).with_name("boxloc")
    with (
        tempfile.TemporaryDirectory() as out,
        subprocess.Popen([boxloc, *RUN, "--out", out], stderr=subprocess.PIPE, text=True) as run,
    ):
        try:
            for line in run.stderr or ():
                if address := re.search(r"http://\S+", line):
                    photograph(address[0])
                    print(PICTURE)
                    return
                print(line, end="", file=sys.stderr)
            sys.exit("boxloc ended without serving the map")
        finally:
            run.send_signal(signal.SIGINT)


if __name__ == "__main__":
    main()
