"""An engineer's tasks in Chromium, on a ten-mile line. The project starts as an empty folder."""

import re
from contextlib import contextmanager
from urllib.parse import urlencode

import pandas as pd
import pytest
from playwright.sync_api import expect

from pipeline_ml import explain, read_record, what_if
from pipeline_ml.markup.wording import usd
from pipeline_ml.scoring.wording import score_sentences
from pipeline_ml.tables.writing import write_table

MARKUP = "</script><img id=made src=x>{{7*7}}&amp;'\""
RUN_MS = 120_000


@pytest.fixture(scope="module")
def files(write_line, tmp_path_factory):
    """The line under headings of its own, with markup for an id, and its tally."""
    folder = write_line(tmp_path_factory.mktemp("files"))
    pipes = pd.read_csv(folder / "pipes.csv").replace({"S3": MARKUP})
    pipes.to_csv(folder / "pipes.csv", index=False)
    theirs = pipes.assign(Span=pipes["length_mi"] * 5280, **{MARKUP: MARKUP})
    write_table(theirs.drop(columns=["length_mi", "commodity"]), folder / "theirs.xlsx")
    text = (folder / "tally.csv").read_text()
    (folder / "vendor.csv").write_text(text.replace("Depth (%)", "Pk"))
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("project")


@contextmanager
def opened(browser, address):
    """Whatever is done, the pages must ask only the app, log no fault, and run no markup."""
    page, origin, faults = browser.new_page(), address.partition("/?")[0], []
    page.on("request", lambda x: x.url.startswith(origin) or faults.append(x.url))
    page.on("console", lambda x: "status of 422" in x.text or faults.append(x.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(address)
    page.visit = lambda path, **query: page.goto(f"{origin}/{path}?{urlencode(query)}")
    yield page
    assert faults == [] and page.locator("#made").count() == 0
    page.close()


def submit(page, button):
    """Press a button, and wait for the run that it starts."""
    with page.expect_navigation():
        page.get_by_role("button", name=button).first.click()
    expect(page.locator("#running")).to_have_count(0, timeout=RUN_MS)
    expect(page.locator("#failure")).to_have_count(0)


def drop(page, path):
    with page.expect_navigation():
        page.set_input_files("#file", path)


def error_beside(page, field):
    return page.locator(f"id={field.get_attribute('aria-describedby')}")


@pytest.fixture(scope="module")
def address(browser, started, files, folder):
    """Dropping in the files and correcting them is the first task, and all others need it."""
    with started(folder) as printed:
        with opened(browser, printed) as page:
            page.get_by_role("link", name="Go to the data").click()
            drop(page, files / "theirs.xlsx")
            expect(page.get_by_label("maop_psig")).to_have_value("maop_psig:psi")
            page.get_by_label("Span").select_option(label="Length (ft)")
            submit(page, "Check every row")
            carries = page.get_by_label("Carries")
            expect(error_beside(page, carries)).to_contain_text("has no column for commodity")
            carries.select_option("crude_oil")
            submit(page, "Use this file")
            expect(page.locator("#said")).to_contain_text("5 segments can be read, with 10.0")

            drop(page, files / "vendor.csv")
            page.get_by_label("Pk").select_option(label="Depth (%)")
            page.get_by_label("Line", exact=True).fill("L1")
            submit(page, "Use this file")
            expect(error_beside(page, day := page.get_by_label("Day of the run"))).to_be_visible()
            day.fill("2024-05-06")
            submit(page, "Use this file")
        yield printed


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        yield page


@pytest.fixture
def scores(address, folder):
    return pd.read_csv(folder / "results/scores.csv")


def listed(page):
    return page.locator("#segment-list tbody th").all_inner_texts()


def test_the_overview_gives_the_total_and_hides_the_token(page, scores):
    expect(page.locator(".tile").first).to_contain_text(usd(scores["total_loss_usd_yr"].sum()))
    assert "token" not in page.url and "No file seems" not in page.content()


def test_search_sort_and_filter_by_keyboard(page, scores):
    page.keyboard.press("Tab")
    expect(page.locator(":focus")).to_have_text("Skip to the content")
    for key in ("Tab", "Tab"):
        page.keyboard.press(key)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    ranked = scores.sort_values(["risk_index", "total_loss_usd_yr"], ascending=False)
    assert listed(page) == ranked["segment_id"].tolist()
    for ascending in (False, True):
        with page.expect_navigation():
            page.get_by_role("link", name="Loss a year").press("Enter")
        by_loss = scores.sort_values("total_loss_usd_yr", ascending=ascending)
        assert listed(page) == by_loss["segment_id"].tolist()
    page.get_by_label("Tolerability").select_option("intolerable")
    with page.expect_navigation():
        page.get_by_label("Search").press("Enter")
    intolerable = scores.query("alarp_region == 'intolerable'")["segment_id"]
    assert 0 < len(intolerable) < 5 and set(listed(page)) == set(intolerable)
    page.visit("segments", search="crude <IMG")
    assert listed(page) == [MARKUP]


def test_a_segment_is_found_on_the_map_and_opened_from_it(page):
    page.visit("map")
    with page.expect_navigation():
        page.get_by_label("Go to a segment by id").fill(MARKUP)
        page.keyboard.press("Enter")
    expect(page.locator("#map-id")).to_have_text(MARKUP)
    page.get_by_role("link", name="See its reasons").click()
    expect(page.locator("h1")).to_have_text(f"Segment {MARKUP}")
    expect(page.locator("#answer")).to_contain_text(MARKUP)


def test_a_line_shows_its_pipe_findings_and_risk(page):
    page.visit("lines")
    page.get_by_role("link", name="L1").click()
    expect(page.locator(".tiles")).to_contain_text("10 mi")
    titles = page.locator("#profile svg > title").all_text_contents()
    assert [title.split()[0].strip(",") for title in titles] == (
        ["Wall", "Maximum", "Cover", "Depth", "Pressure", "Risk"]
    )


def test_a_segment_says_what_explain_and_what_if_say(page, files, folder):
    pipes, found = files / "pipes.csv", {"anomalies": folder / "results/anomalies.csv"}
    page.visit("segment", id="S1")
    expect(page.locator("#answer p").first).to_be_visible()
    sentences = list(score_sentences(explain(pipes, "S1", **found).scores))
    assert page.locator("#answer p").all_inner_texts() == sentences

    page.get_by_label("Wall, in").fill("thick")
    page.keyboard.press("Enter")
    wall = page.locator("[aria-invalid]")
    expect(wall).to_be_focused()
    expect(error_beside(page, wall)).to_contain_text("'thick' is not a number")
    change = {"wall_thickness_in": "9.5 mm", "maop_psig": "600", "depth_of_cover_in": "60"}
    for name, text in change.items():
        page.locator(f"#{name}").fill(text)
    page.keyboard.press("Enter")
    rows = what_if(pipes, {"measures": {"it": {"change": change}}}, **found).rows
    after_usd = rows.set_index("segment_id")["total_loss_after_usd_yr"]["S1"]
    expect(page.locator("#tried b").first).to_have_text(usd(after_usd, 3))
    expect(page.locator("#trial")).to_contain_text("anomalies respond only to pressure")


def test_a_dig_is_printed_recorded_and_withdrawn(page, folder):
    page.visit("digs")
    before = page.locator("#dig-list tbody tr").count()
    page.get_by_role("link", name="Open the dig at 1,000.0 ft").click()
    page.emulate_media(media="print")
    expect(page.get_by_text("What the crew found")).to_be_visible()
    expect(page.get_by_label("What was done")).to_be_hidden()
    page.emulate_media(media="screen")

    page.get_by_label("What was done").select_option("sleeve")
    page.get_by_label("Recorded by").fill(MARKUP)
    (depth := page.get_by_label("Measured depth")).fill("120")
    submit(page, "Record the dig")
    expect(error_beside(page, depth)).to_contain_text("has '120%', which is not 0 to 100%.")
    depth.fill("0.81")
    submit(page, "Record the dig")
    expect(error_beside(page, depth)).to_contain_text("may be a fraction")
    depth.fill("81")
    page.get_by_label("Day of the work").fill("2020-01-02")
    submit(page, "Record the dig")
    page.get_by_label("I have checked it").check()
    submit(page, "Record the dig")
    expect(page.locator("#dig-list tbody tr")).to_have_count(before - 1)
    (dig,) = read_record(folder).to_dict("records")
    assert (dig["measured_depth_pct"], dig["recorded_by"]) == (81, MARKUP)

    page.visit("changes")
    expect(page.locator("#by-source tbody tr")).to_have_text([re.compile("Findings and digs−")])
    page.visit("record")
    submit(page, "Withdraw")
    page.visit("digs")
    expect(page.locator("#dig-list tbody tr")).to_have_count(before)


def test_budgets_give_a_plan_and_a_report_to_download(page):
    page.visit("plan")
    page.locator("#budget-0").fill("plenty")
    page.locator("#budget-1").fill("200000")
    submit(page, "Save and plan")
    expect(page.locator("#budget-0-error")).to_contain_text("'plenty' is no budget")
    page.locator("#budget-0").fill("$600,000")
    submit(page, "Save and plan")

    def downloaded(name):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        return download.value.path()

    spend = pd.read_csv(downloaded("Download the plan")).groupby("year")["cost_usd"].sum().iloc[0]
    expect(page.locator("#by-year tbody tr").first).to_contain_text(f"$600,000${spend:,.0f}")
    assert f"<b>${spend:,.0f}</b>" in downloaded("Download the report").read_text()


def test_a_failed_run_shows_its_message_over_the_old_figures(page, folder):
    text = (path := folder / "project.yaml").read_text()
    path.write_text(f"{text}\npolicy: missing.yaml\n")
    page.visit("segments")
    expect(page.locator("#outdated")).to_contain_text("project.yaml")
    page.get_by_role("button", name="Update").click()
    expect(page.locator("#failure")).to_contain_text("missing.yaml: No such file", timeout=RUN_MS)
    assert len(listed(page)) == 5
    path.write_text(text)
    submit(page, "Try again")


def test_a_gis_layer_is_measured_along_its_shapes(page, tmp_path):
    # Five legs of 1/35 of a degree along a meridian, where a degree is 68.9 miles.
    legs = [f"LINESTRING (-97 {31 + n / 35}, -97 {31 + (n + 1) / 35})" for n in range(5)]
    write_table(pd.DataFrame({"line_id": "L1", "geometry": legs}), tmp_path / "layer.gpkg")
    page.visit("data")
    drop(page, tmp_path / "layer.gpkg")
    expect(page.locator("#columns")).to_contain_text("The shapes of the pipe")
    page.get_by_label("Carries").select_option("natural_gas")
    submit(page, "Check every row")
    expect(page.locator("#found")).to_contain_text("5 segments can be read, with 9.8 miles")


def test_every_field_of_every_page_has_a_label_and_fits_a_phone(page):
    page.set_viewport_size({"width": 400, "height": 800})
    unlabelled = """[...document.querySelectorAll("input:not([type=hidden]), select")]
        .filter((x) => !x.labels.length && !x.ariaLabel).length"""
    for name in ("", "segments", "lines", "map", "digs", "plan", "changes", "record", "data"):
        assert page.visit(name).ok and page.evaluate(unlabelled) == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 400, name
