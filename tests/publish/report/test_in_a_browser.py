"""The page in headless Chromium with no network. What it shows is held against SQL."""

import os

import polars as pl
import pytest
from selenium.webdriver import ActionChains, Keys

from kgtcat import Catalog
from kgtcat.publish.report import page as report_page
from kgtcat.publish.report.allowance import Allowance
from tests.publish.report.browser import CHROMIUM, DRIVER, LAPTOP, PHONE, Page, chromium
from tests.publish.support import KOREAN, SCRIPT

LISTED = "#event-table tbody .id"


@pytest.fixture(scope="module")
def driver():
    if not (CHROMIUM and DRIVER):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "no browser: install Chromium and chromedriver"
        )
    with chromium() as started:
        yield started


@pytest.fixture
def show(driver, release):
    """Opens a report, and afterwards requires that it logged nothing and asked for nothing."""
    opened = []

    def open_page(file=release / "report.html", **options):
        opened.append(Page(driver, file, **options))
        return opened[-1]

    yield open_page
    assert opened[-1].complaints() == []


def ids(catalog, condition):
    return set(catalog.sql(f"SELECT event_id FROM catalog WHERE {condition}")["event_id"])


def test_filters_and_sorting_give_what_sql_gives(show, catalog):
    page = show()
    assert set(page.texts(LISTED)) == ids(catalog, "true")
    page.click("#event-table th button", "Mag")
    magnitudes = [float(text) for text in page.texts("#event-table td:nth-child(4)") if text]
    assert magnitudes == sorted(magnitudes) != sorted(magnitudes, reverse=True)
    page.click("#filters .chips button", "GT2")
    assert set(page.texts(LISTED)) == ids(catalog, "gt_km = 2")
    page.click("#filters .chips button", "GT2")
    page.type("#filters [type=search]", "경주")
    assert page.texts(LISTED) == ["reported"]
    assert KOREAN in page.texts("#event-table td")


def test_the_map_follows_the_filter_and_a_click_on_it_opens_the_event(show, driver):
    page = show()
    page.type("#filters [type=search]", "alert")
    page.click("#map [aria-label='Zoom to the listed events']")
    ActionChains(driver).move_to_element(page.all("#map")[0]).click().perform()
    assert page.wait_for("#panel h2").text == SCRIPT
    assert page.texts("#event-table .selected .id") == [SCRIPT]


def test_a_panel_shows_clauses_azimuths_residuals_and_history(show, catalog):
    event = catalog.sql("FROM catalog JOIN v1.catalog old USING (event_id) WHERE catalog.gt_km < old.gt_km")
    event_id = event["event_id"][-1]
    of_event = pl.col("event_id") == event_id
    page = show()
    page.click(LISTED, event_id)
    page.wait_for("#panel h2")
    outcomes = catalog.sql("FROM grade_clauses").filter(of_event)["outcome"]
    assert len(page.all("#panel .clause")) == len(outcomes)
    assert len(page.all("#panel .clause.pass")) == (outcomes == "pass").sum()
    used = catalog.sql("FROM arrivals WHERE used").filter(of_event)
    assert len(page.all("#panel .chart .spoke")) == used["station"].n_unique()
    assert len(page.all("#panel .chart :is(circle.p, rect.s)")) == used.height
    assert "GT5 → GT2 · cause: criteria" in page.texts("#panel .steps")[0]
    page.type("#panel", Keys.ESCAPE)
    assert page.wait_for("#panel[hidden]")


def test_markup_in_an_id_stays_text(show):
    page = show()
    page.click(LISTED, SCRIPT)
    assert page.wait_for("#panel h2").text == SCRIPT
    assert len(page.all("script")) == 3


def test_changes_findings_and_studies_are_those_of_the_version(show, catalog):
    page, changes = show(), catalog.diff("v1", "v2")
    page.click("#tab-changes")
    page.wait_for("#changes tbody")
    assert sorted(page.texts("#changes tbody .id")) == sorted(changes["event_id"])
    page.click("#changes .chips button", "promoted")
    assert (
        page.texts("#changes .rows td:nth-child(4)") == changes.filter(change="promoted")["cause"].to_list()
    )
    page.click("#tab-audit")
    page.wait_for("#audit tbody")
    assert page.texts("#audit [role=status]")[0].startswith(f"{catalog.sql('FROM findings').height} findings")
    page.click("#tab-studies")
    assert page.wait_for("#studies img").get_property("naturalWidth") > 0
    assert "It <i>held</i>." in page.texts("#studies p")


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_no_view_is_wider_than_the_screen(show, driver, size):
    page = show(size=size)
    for view in ("changes", "audit", "studies", "about", "events"):
        page.click(f"#tab-{view}")
        page.wait_for(f"#{view}:not([hidden])")
        assert driver.execute_script("return document.documentElement.scrollWidth") <= size[0], view


def test_a_report_without_room_says_what_it_left_out(show, catalog, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "Allowance", lambda: Allowance(events=5, detail_rows=0, figure_bytes=0))
    page = show(catalog.report("v2", out=tmp_path / "small.html"))
    said = " ".join(page.texts("#left-out li"))
    assert f"Only 5 of {len(ids(catalog, 'true'))} events are on the map" in said
    assert "no room for 1 figure" in said
    assert set(page.texts(LISTED)) <= ids(catalog, "gt_km <= 2")
    page.click(LISTED)
    assert "were left out" in page.wait_for("#panel .panel-body").text


def test_a_catalog_without_events_still_opens(show, data, tmp_path):
    empty = Catalog.init(tmp_path)
    empty.ingest(data / "calaveras-locators/stations.csv")
    empty.build()
    page = show(empty.report(out=tmp_path / "report.html"))
    assert "There are no events." in page.texts("#event-table .empty")
