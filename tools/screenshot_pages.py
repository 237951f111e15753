"""Remake the pictures of the report and the app in docs/, on generated pipe. Needs chromium.

python -m tools.screenshot_pages
"""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import FloatRect, Page

from benchmarks.browser import chromium_page, in_app
from pipeline_ml import build_report, run_project, sample_inventory, sample_runs, score
from pipeline_ml.tables.atomic import atomic_file

DOCS = Path(__file__).parents[1] / "docs"
WIDTH, SCALE = 1200, 1.5
_APP_HEIGHT = 1240


def _top(page: Page, height: float) -> Image.Image:
    clip = FloatRect(x=0, y=0, width=WIDTH, height=height)
    return Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))


def _save(picture: Image.Image, name: str) -> None:
    with atomic_file(DOCS / name) as scratch:
        # A palette keeps the file small.
        picture.convert("RGB").quantize().save(scratch, "PNG", optimize=True)
    print(f"Wrote {name}: {(DOCS / name).stat().st_size / 1000:.0f} KB.")


def _report(page: Page) -> Image.Image:
    page.set_content(build_report(score(sample_inventory(10_000)), source="scores.csv").html)
    page.wait_for_selector("#map-canvas")
    return _top(page, page.locator("#segments").evaluate("section => section.offsetTop"))


def _app(page: Page, project: Path) -> Image.Image:
    """The overview beside a line, so that the README fits on a screen."""
    inventory = sample_inventory(60)
    sample_runs(inventory, project / "runs")
    inventory.to_csv(project / "pipes.csv", index=False)
    (project / "project.yaml").write_text(
        "inventory: pipes.csv\nruns: runs/runs.yaml\nbudgets_usd: [1.9e6, 5e5]\nas_of: 2026-01-01"
    )
    run_project(project)
    with in_app(page, project):
        left = _top(page, _APP_HEIGHT)
        page.locator("a[href^='/line?']").first.click()
        page.wait_for_selector("#profile")
        right = _top(page, _APP_HEIGHT)
    both = Image.new("RGB", (2 * left.width + 20, left.height), "white")
    both.paste(left)
    both.paste(right, (left.width + 20, 0))
    return both


def main() -> None:
    with chromium_page(WIDTH, scale=SCALE) as page, TemporaryDirectory() as scratch:
        _save(_report(page), "report.png")
        _save(_app(page, Path(scratch, "generated-pipe")), "app.png")


if __name__ == "__main__":
    main()
