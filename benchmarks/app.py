"""Time a project's runs, and each page and task of the app in Chromium, in one run.

python -m benchmarks.app [--rows 200000] [--pictures FOLDER]

The project is generated. A page's time runs from the request until it is drawn. It is that of a
first visit, and is given beside the time of a page that only says that it has nothing to show.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from playwright.sync_api import Page

from benchmarks.browser import chromium_page, in_app
from benchmarks.timing import measure_command

_BUDGET_USD_A_ROW = 12_000
_LONGEST_RUN_MS = 3_600_000


def _time_runs(folder: Path, rows: int) -> None:
    measure_command("sample", "-n", rows, "-o", folder / "pipes.csv", "--runs", folder / "runs")
    measure_command("init", folder)
    with (folder / "project.yaml").open("a") as file:
        file.write(f"budgets_usd: [{rows * _BUDGET_USD_A_ROW}, {rows * _BUDGET_USD_A_ROW // 3}]\n")
    first, again = (measure_command("run", folder) for _ in range(2))
    print(f"First run: {first.wall_s:.0f} s, {first.peak_mb:.0f} MB")
    print(f"Nothing to do: {again.wall_s:.1f} s, {again.wall_s / first.wall_s:.2f} of the first")


class _Clock:
    """Prints each action's time, and its ratio to the first one's."""

    def __init__(self, page: Page, pictures: Path | None) -> None:
        self._page, self._pictures, self._first_s = page, pictures, 0.0

    def __call__(self, name: str, action: Callable[[], object], until: str = "footer") -> None:
        start_s = time.perf_counter()
        action()
        self._page.wait_for_selector(until, timeout=_LONGEST_RUN_MS)
        took_s = time.perf_counter() - start_s
        self._first_s = self._first_s or took_s
        print(f"{name}: {took_s:.2f} s, {took_s / self._first_s:.1f} times", flush=True)
        if self._pictures:
            self._page.screenshot(path=self._pictures / f"{name}.png", full_page=True)


def _time_pages(page: Page, address: str, clock: _Clock, anomalies: pd.DataFrame) -> None:
    worst = anomalies.nlargest(1, "p_burst_yr").iloc[0]
    pages = {
        "Nothing to show": "changes",
        "Overview": "",
        "Segments": "segments",
        "Segments sorted": "segments?sort=segment_id&order=ascending&page=1000",
        "Segments searched": "segments?search=tx+crude&risk_level=high&sort=line_id",
        "Lines": "lines",
        "A line": f"line?id={worst['line_id']}",
        "Map": "map",
        "Map filtered": "map?risk_level=high",
        "Map of a segment": f"map?segment={worst['segment_id']}",
        **{name: name.lower() for name in ("Digs", "Plan", "Record", "Data")},
        "Columns": "review?source=inventory",
    }
    for name, path in pages.items():
        drawn = "#map-canvas" if path.startswith("map") else "footer"
        clock(name, partial(page.goto, f"{address}/{path}"), drawn)
    cracked = anomalies.query("kind == 'crack'")["segment_id"].iloc[-1]
    for name, segment_id in (("A segment", "GEN-0000005"), ("A cracked segment", cracked)):
        visit = partial(page.goto, f"{address}/segment?id={segment_id}")
        clock(name, visit)
        clock(f"{name}, and then its reasons", lambda: None, "#answer")
        for field, text in (("wall_thickness_in", "0.6"), ("maop_psig", "450")):
            page.fill(f"#{field}", text)
        clock(f"{name}, changed", partial(page.keyboard.press, "Enter"), "#tried")


def _time_tasks(page: Page, address: str, clock: _Clock, folder: Path) -> None:
    """Those that start a run are timed until its results are on the page."""

    def press(button: str) -> None:
        page.get_by_role("button", name=button).click(no_wait_after=True)
        page.wait_for_selector("#running", timeout=_LONGEST_RUN_MS)

    ended = "main:not(:has(#running, #failure))"
    page.goto(f"{address}/digs")
    clock("A dig sheet", page.get_by_role("link", name="Open the dig").first.click, "#sheet")
    page.select_option("#action", "cut_out")
    clock("Recording a dig", partial(press, "Record the dig"), ended)
    clock("Changes", partial(page.goto, f"{address}/changes"), "#by-source")
    page.goto(f"{address}/plan")
    page.fill("#budget-1", "1000000")
    clock("Changing a budget", partial(press, "Save and plan"), ended)
    page.goto(f"{address}/data")
    upload = partial(page.set_input_files, "#file", folder / "pipes.csv")
    clock("Dropping in the inventory", upload, "#columns")
    check = page.get_by_role("button", name="Check every row")
    clock("Checking every row", partial(check.click, no_wait_after=True), "#found")


def main(rows: int, pictures: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        _time_runs(folder := Path(scratch), rows)
        with chromium_page() as page, in_app(page, folder) as address:
            clock = _Clock(page, pictures)
            _time_pages(page, address, clock, pd.read_csv(folder / "results/anomalies.csv"))
            _time_tasks(page, address, clock, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--pictures", type=Path, help="A folder for a picture of each page.")
    given = parser.parse_args()
    main(given.rows, given.pictures)
