"""Versions, changes, charts, the search and accessibility, in Chromium."""

import io
import sys
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from playwright.sync_api import expect

from support.browser import download, lacking, ready
from support.publishing import SHIPPED_BOOKS, publish_example, publish_text, select, tarifwerk
from support.site import FUND_BOOK, GERMAN, HOSTILE
from tarifwerk.flows import connect

pytestmark = pytest.mark.slow
AXE = Path(sys.prefix, "node_modules/axe-core/axe.min.js")


def burial_at_40(fund, version):
    with connect(fund / "store", version=version) as connection:
        return connection.sql("select charged_instalment from tariff_burial where age_x = 40").fetchall()[0][0]


@pytest.mark.parametrize("kind", ["live", "hosted", "folder"])
def test_an_old_version_says_so_and_leads_to_the_same_page_in_the_latest(page, sites, kind):
    notice = page.get_by_role("alert")
    page.goto(f"{sites[kind]}/fund/v1/tables/tariff_widows_pension.html")
    expect(notice).to_contain_text("This is v1, which is not the current version.")
    page.get_by_label("Age of x").fill("44")
    notice.get_by_role("link").click()
    expect(page.locator(".eyebrow")).to_contain_text("v2")
    expect(page.get_by_label("Age of x")).to_have_value("44")
    assert "/latest/tables/tariff_widows_pension.html" in page.url and not notice.count()

    for old, words in (("index.html", "Open this page"), ("tables/tariff_gone.html", "no longer has this table")):
        page.goto(f"{sites[kind]}/fund/v1/{old}")
        notice.get_by_role("link", name=words).click()
        expect(page.locator(".eyebrow")).to_contain_text("Release v2")


def test_a_delivered_version_learns_of_the_next_without_being_sent_again(page, tmp_path):
    book, old = f'{FUND_BOOK}[deliver]\nto = "out"\n', tmp_path / "out/fund/v1/tables/tariff_burial.html"
    publish_text(tmp_path, book)
    written = old.stat().st_mtime_ns
    publish_text(tmp_path, book.replace("5000", "6000"))
    page.goto(old.as_uri())
    expect(page.get_by_role("alert")).to_be_visible()
    assert old.stat().st_mtime_ns == written


@pytest.mark.parametrize("kind", ["live", "folder"])
def test_changes_show_old_and_new_prices_across_a_new_rate_and_lead_to_the_heat_map(page, fund, sites, kind):
    old, new = (burial_at_40(fund, version) for version in ("v1", "v2"))
    figures = [f"{old:.2f}", f"{new:.2f}", f"{100 * (new / old - 1):.2f} %"]
    page.goto(f"{sites[kind]}/fund/v2/index.html")
    changes = page.locator("details[open]", has_text="Burial")
    expect(changes.locator("thead")).to_contain_text("v1 (Interest: 1 %)")
    expect(changes.locator("tr", has_text="Age of x: 40").locator("td")).to_have_text(figures)
    changes.get_by_role("link", name="heat map").click()
    expect(page.locator("#caption")).to_contain_text("Change against v1 (Interest: 1 %) · Interest: 2 %")
    expect(page.locator("#grid tr:has(th:text-is('40')) td")).to_have_text(figures)
    assert len(set(page.locator("#grid td:last-child").evaluate_all("all => all.map(td => td.style.background)"))) > 3
    assert (40, old, new, new / old - 1) in openpyxl.load_workbook(io.BytesIO(download(page, "Excel"))).active.values


def test_instalments_for_another_period_are_compared_by_the_year(page, tmp_path):
    gross = FUND_BOOK.partition("rounding =")[0]
    results = [
        publish_text(tmp_path, gross),
        publish_text(tmp_path, FUND_BOOK.replace("75 } }", "75 }, frequency = 1 }")),
    ]
    query = "select columns('^(gross|charged)_annual') from tariff_burial where age_x = 40"
    old, new = (select(result, query).row(0)[-1] for result in results)
    change = f"{100 * (new / old - 1):.2f} %"
    tarifwerk("site", tmp_path / "site", "--store", tmp_path / "store")
    page.goto((tmp_path / "site/fund/v2/index.html").as_uri())
    expect(page.locator("details[open]")).to_contain_text("Charged annual contribution")
    expect(page.locator("details[open] tr", has_text="Age of x: 40")).to_contain_text(change)
    page.get_by_role("link", name="heat map").click()
    caption = "Charged instalment (yearly) · Change in a year's sum against v1 (Gross instalment)"
    expect(page.locator("#caption")).to_contain_text(f"{caption} · Interest: 2 % · Frequency of benefits: monthly")
    expect(page.locator("#grid tr:has(th:text-is('40')) td").last).to_have_text(change)


def test_a_couples_heat_map_has_the_change_in_every_cell(page, sites):
    page.goto(
        f"{sites['folder']}/fund/v2/tables/tariff_widows_pension.html#interest=0.04&timing=pro_rata&age_x=40&age_y=30"
    )
    page.get_by_label("Compare with").select_option("v1")
    expect(page.locator("#compared")).to_contain_text("v1: 3,410.89 · v2: 4,263.61")
    assert set(page.locator("#grid td").all_text_contents()) == {"+25.00 %"}


def test_a_chart_shows_the_value_under_the_pointer_and_can_be_saved(page, fund, sites, web):
    page.goto(f"{sites['live']}/fund/v2/tables/tariff_burial.html")
    chart = page.locator("#plots svg")
    chart.scroll_into_view_if_needed()
    tick = chart.locator("text", has_text="40").last.bounding_box()
    page.mouse.move(tick["x"] + tick["width"] / 2, tick["y"] - 50)
    expect(page.get_by_role("tooltip")).to_have_text(f"Age of x: 40Charged instalment: {burial_at_40(fund, 'v2'):.2f}")
    page.goto(f"{web.base_url}/tiny/v2/tables/tariff_burial.html")
    saved = ElementTree.fromstring(download(page, "Save the chart"))
    assert HOSTILE in "".join(saved.itertext()) and saved.find("{*}path").get("fill") == "none"


def test_the_front_page_can_be_searched(page, tmp_path):
    publish_text(tmp_path, FUND_BOOK.replace("Widow's pension", "Prämien"))
    publish_text(tmp_path)
    tarifwerk("site", tmp_path / "site", "--store", tmp_path / "store")
    page.goto((tmp_path / "site/index.html").as_uri())
    for sought, books, tables in (
        ("PRAMIEN", ["The widows' fund"], ["Prämien", "Working: Prämien"]),
        ("tiny life table", ["tiny"], ["Life table"]),
        ("nothing", [], []),
        ("", ["The widows' fund", "tiny"], ["Prämien", "Burial"]),
    ):
        page.get_by_role("searchbox").fill(sought)
        expect(page.locator(".book:visible h2")).to_have_text(books)
        expect(page.locator(".chips li:visible")).to_have_text(tables)
        assert page.get_by_role("status").count() == (not books)


def test_a_study_opens_on_its_finding(page, tmp_path):
    tarifwerk("site", tmp_path / "site", "--store", publish_example(tmp_path / "store", "fund").path.parents[1])
    page.goto((tmp_path / "site/fund/v1/tables/valuation_shortfall_fund.html").as_uri())
    expect(page.locator("#finding")).to_contain_text("In 44.0 % of the simulated runs")
    expect(page.locator("#answer .chosen")).to_contain_text("44.0 %")


def serious_faults(page):
    page.evaluate(AXE.read_text(encoding="utf-8") if AXE.exists() else lacking("`make test` installs axe-core"))
    found = page.evaluate("axe.run({ resultTypes: ['violations'] })")["violations"]
    return [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")]


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    book = (SHIPPED_BOOKS / "burial_fund.toml").read_text(encoding="utf-8").partition("surrender =")[0]
    for rate in ("1%", "2%"):
        publish_text(folder, book.replace('"1%"', f'"{rate}"') + GERMAN)
    publish_example(folder / "store", "levy_clubs")
    tarifwerk("site", folder / "site", "--store", folder / "store")
    tarifwerk(
        "quote",
        "burial",
        "--age-x",
        40,
        "--book",
        "burial_fund",
        "--output",
        folder / "site/c.html",
        "--store",
        folder / "store",
    )
    return folder / "site"


@pytest.mark.parametrize("width", [1280, 360])
def test_axe_finds_nothing_serious_and_nothing_is_wider_than_the_screen(page, examples, width):
    def check():
        assert not serious_faults(page), page.url
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url

    page.set_viewport_size({"width": width, "height": 800})
    for path in ("index.html", "c.html", "burial_fund/v2/index.html", "levy_clubs/v1/tables/levy_club_pyritz.html"):
        page.goto(f"{examples.as_uri()}/{path}")
        check()
    page.goto(f"{examples.as_uri()}/burial_fund/v1/tables/tariff_burial.html#compare-with=v2")
    ready(page)
    page.click("#priced summary")
    check()
    page.click("#certify")
    check()
