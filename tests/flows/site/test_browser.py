"""The site in a real Chromium: live, from a static host, and opened from a folder."""

import io
import json
import re
import shutil

import duckdb
import openpyxl
import polars as pl
import pytest
from playwright.sync_api import expect

from support.browser import download, ready
from support.publishing import TINY_BOOK, publish_text, select, tarifwerk
from support.site import AXES_BOOK, HOSTILE, serving
from tarifwerk.flows.site import views
from tarifwerk.flows.site.server import create_app
from tarifwerk.flows.store.release import open_release
from tarifwerk.transforms.valuation import chunks

pytestmark = pytest.mark.slow
CELL = "interest = 0.04 and timing = 'pro_rata' and age_x = 40 and age_y = 30"


def by_sql(fund, where=CELL):
    query = f"select single_premium from tariff_widows_pension where {where}"
    return json.loads(tarifwerk("sql", query, "--format", "json", "--store", fund / "store").out)[0]["single_premium"]


def cell(page, age_x, age_y):
    """Finds the cell by its headers, as a reader does."""
    place = page.locator("#grid thead th").all_text_contents().index(str(age_y))
    return page.locator(f"#grid tbody tr:has(th:text-is('{age_x}')) > :nth-child({place + 1})")


@pytest.mark.parametrize("kind", ["live", "hosted", "folder"])
def test_from_the_front_page_to_a_widows_pension_and_its_download(page, fund, sites, kind):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{sites[kind]}/index.html")
    page.get_by_role("link", name="The widows' fund").click()
    page.get_by_role("link", name="Widow's pension", exact=True).click()
    page.get_by_label("Interest", exact=True).select_option(label="4 %")
    page.get_by_label("Timing", exact=True).select_option("pro_rata")
    expect(page.locator("#caption")).to_contain_text("4 % · Frequency: half-yearly · Timing: in arrears")
    expected = by_sql(fund)
    assert cell(page, 40, 30).inner_text() == f"{expected:,.2f}" == "4,263.61"

    page.locator("#controls").get_by_label("Age of x").fill("40")
    page.locator("#controls").get_by_label("Age of y").fill("30")
    expect(page.locator("#answer")).to_contain_text("4,263.61")

    slices = [
        pl.read_csv(download(page, "CSV"), infer_schema_length=None),
        pl.read_csv(download(page, "CSV with semicolons"), separator=";", decimal_comma=True, infer_schema_length=None),
        *([pl.read_parquet(download(page, "Parquet"))] if kind == "live" else []),
    ]
    for found in slices:
        assert found.height == 91 * 91
        assert found.sql(f"select single_premium from self where {CELL}").item() == expected
    sheet = openpyxl.load_workbook(io.BytesIO(download(page, "Excel"))).active
    (title, *_), (caption, *_), header, *rows = sheet.values
    assert (title, caption) == (page.title(), f"v2 · {page.locator('#caption').inner_text()}")
    assert (len(rows), rows[40][0], rows[40][header.index("30")]) == (91, 40, expected)
    assert (sheet["B4"].number_format, sheet.freeze_panes) == ("#,##0.00", "B4")
    assert all(url.startswith((sites[kind], "blob:")) for url in asked)
    assert len([url for url in asked if "/slices/tariff" in url]) <= 3  # of six: one for each choice


def test_a_link_opens_its_cell_and_the_keyboard_moves_on(page, fund, sites):
    viewer = f"{sites['live']}/fund/latest/tables/tariff_widows_pension.html"
    page.goto(f"{viewer}#interest=0.04&timing=pro_rata&age_x=39&age_y=31")
    ready(page)
    page.get_by_label("Compare with").focus()
    for key in ("Tab", "ArrowDown", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#grid td.here")).to_have_text(f"{by_sql(fund):,.2f}")
    expect(page.locator("#grid td.here")).to_be_in_viewport()
    assert page.url.endswith("age_x=40&age_y=30")

    page.locator("#controls").get_by_label("Age of x").fill("91")
    expect(page.locator("#answer")).to_have_text("No price. Age of x is 91, and the tariff goes from 0 to 90.")
    page.goto(f"{sites['live']}/fund/latest/tables/life_table.html#age=300")
    expect(page.get_by_role("status")).to_have_text("The table has no figure for this (Age: 300).")
    page.goto(f"{viewer}#interest=0.07")
    expect(page.get_by_role("status")).to_contain_text("Interest 0.07 is not on offer")


def test_no_figure_stands_under_a_selection_that_failed_to_load(page, fund, tmp_path):
    site = shutil.copytree(fund / "a site", tmp_path / "site")
    (site / "fund/v2/slices/tariff_widows_pension/2.js").unlink()
    page.goto((site / "fund/v2/tables/tariff_widows_pension.html").as_uri())
    page.get_by_label("Interest", exact=True).select_option(label="4 %")
    expect(page.get_by_role("status")).to_contain_text("could not be loaded")
    expect(page.locator("#grid")).to_be_hidden()
    expect(page.locator("#answer")).to_be_hidden()


def test_print_holds_every_cell_in_blocks_that_fit_the_paper(page, sites):
    page.set_viewport_size({"width": 700, "height": 900})
    page.goto(f"{sites['folder']}/fund/v2/tables/tariff_widows_pension.html")
    ready(page)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#sheets td").count() == 91 * 91 and page.locator("#grid").is_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_every_table_shows_on_a_phone_and_studies_have_charts(page, web, store):
    page.set_viewport_size({"width": 360, "height": 740})
    charts = {}
    for name in open_release(store).tables:
        page.goto(f"{web.base_url}/tiny/v2/tables/{name}.html")
        ready(page)
        assert re.search(r"\d", page.locator("#grid tbody").inner_text()), name
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, name
        charts[name] = page.locator("#plots svg:has(path[d*=L])").count()
    assert [charts[name] for name in ("life_table", "tontine_club", "tariff_burial", "reserves_burial")] == [2, 1, 1, 1]


def test_a_plans_axes_and_months_are_chosen_like_its_rate(page, tmp_path):
    result = publish_text(tmp_path, AXES_BOOK)
    with serving(create_app(tmp_path / "store")) as url:
        for name in ("reserves_couple", "states_couple", "discount_factors", "move_rates", "tariff_single"):
            page.goto(f"{url}/tiny/v1/tables/{name}.html")
            ready(page)
            assert re.search(r"\d\.\d", page.locator("#grid tbody").inner_text()), name
        page.goto(f"{url}/tiny/v1/tables/tariff_couple.html")
        for label, value in {"Cover": "<b>full", "Term": "3", "Months of x": "4"}.items():
            page.get_by_label(label, exact=True).select_option(value)
        cells = "cover = '<b>full' and term = 3 and months_x = 4 and age_x = 61"
        for price in select(result, f"select single_premium from tariff_couple where {cells}").to_series():
            expect(page.locator("#grid tbody tr").nth(1)).to_contain_text(f"{price:,.2f}")


def test_a_books_text_stays_text_in_the_viewer_and_its_files(page, store, tmp_path):
    tarifwerk("site", tmp_path, "--store", store, "--version", "v2")
    page.goto((tmp_path / "tiny/v2/tables/notes.html").as_uri())
    expect(page.locator("#grid")).to_contain_text("</script><img src=x onerror=alert(1)>")
    assert HOSTILE in page.title()
    published = (store / "tiny/v2/csv/notes/notes-00001.csv").read_bytes()
    assert download(page, "CSV") == published.replace(b"-2.0", b"-2")
    cells = [cell for row in openpyxl.load_workbook(io.BytesIO(download(page, "Excel"))).active for cell in row]
    assert {"=SUM(A1)", "</script><img src=x onerror=alert(1)>", -2} < {cell.value for cell in cells}
    assert HOSTILE in cells[0].value and "f" not in {cell.data_type for cell in cells}


def test_small_slices_show_what_one_large_slice_shows(page, store, monkeypatch):
    shown = []
    for rows in (15_000, 1):
        monkeypatch.setattr(views, "USUAL_SLICE_ROWS", rows)
        with serving(create_app(store)) as url:
            for name in ("tontine_club.html#members=1000", "reserves_burial.html#interest=0.04&age_x=61"):
                page.goto(f"{url}/tiny/v2/tables/{name}")
                ready(page)
                shown.append(page.locator("#viewer").inner_text())
    assert shown[:2] == shown[2:] and "Members: 1000" in shown[0]


def test_the_ready_lines_stay_right_under_latest(page, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "OWN_FILE_ROWS", 100)
    store, lines = publish_text(tmp_path).path.parents[1], {}
    tarifwerk("site", tmp_path / "site", "--store", store)
    with serving(create_app(store)) as url:
        # DuckDB needs an extension for HTTP, so it reads the folder.
        for reader, root in (("polars", url), ("duckdb", (tmp_path / "site").as_uri())):
            page.goto(f"{root}/tiny/latest/tables/two_lives.html")
            lines[reader] = page.locator(f"[data-reader={reader}]").inner_text()
        publish_text(tmp_path, TINY_BOOK.replace("0.0,", "0.0, 0.02,"))
        tarifwerk("site", tmp_path / "site", "--store", store)
        for version, rows in (("v1", 200), ("latest", 300)):
            polars, sql = (line.replace("/v1/", f"/{version}/") for line in lines.values())
            assert eval(polars, {"pl": pl}).collect().height == rows
            assert len(duckdb.connect().execute(sql).fetchall()) == rows
