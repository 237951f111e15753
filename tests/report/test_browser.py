"""The page in headless Chromium, opened from a file as a reader opens it."""

import re
from itertools import pairwise

import pytest

from pipeline_ml.markup.plot import RISK_COLOURS
from pipeline_ml.report.page import build_report

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><b id='made'>&amp;{{7*7}}"
IDS = "#top > tbody:not([hidden]) > tr > th > button"
LOSS = "total_loss_usd_yr"


@pytest.fixture(scope="module")
def marked(scores):
    """Markup in every text of the costliest intolerable segment."""
    texts = ["segment_id", "line_id", "corridor_id", "warnings", "inspection_reason"]
    texts += ["inspection_cap", "inspection_tool"]
    frame = scores.iloc[:80].astype(dict.fromkeys(texts, object))
    frame.loc[frame.loc[frame["alarp_region"] == "intolerable", LOSS].idxmax(), texts] = MARKUP
    return frame


@pytest.fixture(scope="module")
def address(marked, policy, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    build_report(marked, policy=policy, source="<i id='made'>.csv").save(path)
    return path.as_uri()


@pytest.fixture
def page(browser, address):
    """Whatever a test does, the page must ask for nothing and log no error."""
    page, requests, messages = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", messages.append)
    page.goto(address)
    yield page
    page.close()
    assert (requests, messages) == ([address], [])


def shown(page):
    return page.locator(IDS).all_text_contents()


def test_sorting(page, marked):
    def first(column, ascending):
        return marked.sort_values(column, ascending=ascending)["segment_id"][:15].tolist()

    assert shown(page) == first(["risk_index", LOSS], False)
    page.click("#top thead >> text=Loss a year")
    assert shown(page) == first(LOSS, False)
    page.keyboard.press("Enter")
    assert shown(page) == first(LOSS, True)
    page.click("#top thead >> text=Segment")
    assert shown(page) == first("segment_id", True)
    assert page.locator("[aria-sort]").all_inner_texts() == ["Segment"]
    page.click("#more")
    assert len(shown(page)) == len(marked)


def test_searching(page, marked):
    page.click("#more")
    page.fill("#search", "INTOLERABLE crude_oil")
    wanted = marked.query("alarp_region == 'intolerable' and commodity == 'crude_oil'")
    assert sorted(shown(page)) == sorted(wanted["segment_id"]) != []
    page.fill("#search", "(.*")
    assert shown(page) == [] and "None of these 80" in page.inner_text("#shown")
    page.fill("#search", "")
    assert len(shown(page)) == len(marked)


def test_a_click_opens_and_shuts_a_segments_reasons(page):
    segment = page.locator("#top > tbody").nth(1)
    for is_open in (False, True, False):
        assert segment.locator("figure svg").is_visible() == is_open
        segment.locator("button").click()


def test_markup_stays_text(page):
    page.locator("#actions [data-find]").first.click()
    assert shown(page) == [MARKUP]
    assert f"Warnings. {MARKUP}" in page.inner_text("#top > tbody:not([hidden]) .detail")
    assert MARKUP in page.inner_text("#data")
    assert page.locator("img, #made").count() == 0
    assert page.title() == "Pipeline risk report: <i id='made'>.csv"


def test_the_security_policy_runs_no_other_script(browser, address):
    page = browser.new_page()
    page.goto(address)
    page.evaluate(
        """() => document.body.append(
            Object.assign(document.createElement("script"), {text: "document.title = 'run'"}))"""
    )
    assert page.title() != "run"


def test_it_reads_without_scripts(browser, address, marked):
    page = browser.new_page(java_script_enabled=False)
    page.goto(address)
    assert page.locator("#top .detail:visible").count() == len(marked)
    assert not page.is_visible("#search")
    assert page.is_visible("#map-still svg") and not page.is_visible("#map-canvas")


@pytest.fixture(scope="module")
def ten_miles(scores, policy, tmp_path_factory):
    """Five segments end to end, running east. The middle one is riskiest, and overdue."""
    ends = [-97 + 0.035 * step for step in range(6)]
    rows = scores.iloc[:5].assign(
        segment_id=["A", "B", MARKUP, "D", "E"],
        geometry=[f"LINESTRING ({west} 35, {east} 35)" for west, east in pairwise(ends)],
        risk_level=["low", "low", "very_high", "low", "low"],
        inspection_due_year=[2040, 2040, 2020, 2040, 2040],
        inspection_overdue=[False, False, True, False, False],
    )
    path = tmp_path_factory.mktemp("map") / "report.html"
    build_report(rows, policy=policy).save(path)
    return path.as_uri()


def test_the_map_pans_zooms_and_leads_to_a_segment(browser, ten_miles):
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    page.goto(ten_miles)
    canvas = page.locator("#map-canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()

    def at(share):
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def clicked(share):
        page.mouse.click(*at(share))
        return page.inner_text("#map-id") if page.is_visible("#map-card") else None

    def colour(share):
        page.evaluate("() => new Promise(requestAnimationFrame)")
        pixel = (
            "(c, s) => [...c.getContext('2d').getImageData(s * c.width, c.height / 2, 1, 1).data]"
        )
        return "#{:02X}{:02X}{:02X}".format(*canvas.evaluate(pixel, share)[:3])

    assert [colour(0.3), colour(0.5)] == [RISK_COLOURS[1], RISK_COLOURS[4]]
    page.check("[value=due]")
    assert [colour(0.3), colour(0.5)] == [RISK_COLOURS[0], RISK_COLOURS[4]]
    assert "Overdue" in page.inner_text("#map .legend:visible")
    assert [clicked(0.02), clicked(0.15), clicked(0.3)] == [None, "A", "B"]
    page.click("#map-in")
    assert clicked(0.15) == "B"
    page.mouse.move(*at(0.6))
    page.mouse.down()
    page.mouse.move(*at(0.24), steps=3)
    page.mouse.up()
    assert clicked(0.5) == "D"
    page.click("#map-whole")
    page.mouse.move(*at(0.5))
    page.mouse.wheel(0, -300)
    page.mouse.wheel(0, -300)
    colour(0.5)
    assert clicked(0.15) == MARKUP and "Overdue since 2020" in page.inner_text("#map-facts")
    page.click("#map-reasons")
    assert shown(page) == [MARKUP] and page.is_visible("#top .detail:visible")
    page.fill("#search", "E")
    page.locator("#top > tbody:not([hidden]) [data-locate]").dispatch_event("click")
    assert page.inner_text("#map-id") == "E"
    assert page.locator("img, #made").count() == 0 and not errors


def test_it_fits_a_phone_and_a_sheet_of_paper(page):
    for media, width in (("screen", 390), ("print", 695)):  # A4, less its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("() => document.documentElement.scrollWidth") == width
    assert not page.is_visible("#search")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 7
