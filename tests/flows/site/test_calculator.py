"""A tariff page's calculator and certificate in Chromium, against `tarifwerk quote`."""

import json
import random
import re
import shutil
from datetime import date, timedelta
from itertools import count
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from support.browser import printed_pages, ready
from support.publishing import TINY_BOOK, publish_text, select, tarifwerk
from support.random_plans import random_book
from support.site import FUND_BOOK, GERMAN, HOSTILE, SITE_BOOK, serving
from tarifwerk.config.errors import BadInput
from tarifwerk.flows.site.server import create_app
from tarifwerk.flows.store.release import read_release
from tarifwerk.transforms.ages import age_on

pytestmark = pytest.mark.slow
DISPLAYS = [
    {},
    {"locale": "de_DE", "currency": "EUR", "x": "Mitglied", "y": "Ehegatte"},
    {"currency": {"name": "th.", "parts": [["gr.", 24], ["pf.", 12]]}},
    {"locale": "en_IN", "currency": "CHF"},
]
PARTS = "parts => parts.map(part => [...part.querySelectorAll('p, h2, th, td')].map(cell => cell.textContent))"


def fill(page, **inputs):
    for name, value in inputs.items():
        (page.select_option if name in ("given", "age_rule") else page.fill)(f"#{name}", str(value))


def answer(page):
    page.wait_for_selector("#answer p")
    return page.locator("#answer").inner_text()


@pytest.mark.parametrize("kind", ["live", "hosted", "folder"])
def test_two_dates_of_birth_give_the_price_that_quote_gives(page, fund, sites, kind):
    page.goto(f"{sites[kind]}/fund/latest/tables/tariff_widows_pension.html")
    page.get_by_label("Interest", exact=True).select_option(label="4 %")
    page.get_by_label("Timing", exact=True).select_option("pro_rata")
    page.get_by_label("Date of birth of x").fill("1986-08-31")
    page.get_by_label("Date of birth of y").fill("1996-02-29")
    page.get_by_label("Day of entry").fill("2026-03-01")
    page.get_by_label("Amount").fill("2,400")
    line = "--born-x 31.8.1986 --born-y 1996-02-29 --on 2026-03-01 --interest 4% --timing pro_rata --benefit 2400"
    told = tarifwerk("quote", "widows_pension", *line.split(), "--store", fund / "store").out.splitlines()[0]
    expect(page.locator("#answer .pays")).to_have_text(told)
    assert told == "The member pays 10,232.67 once (net)."  # 2.4 times the cell at the ages 40 and 30
    expect(page.locator("#grid td.here")).to_have_text("4,263.61")
    assert "1986" not in page.url


def test_a_tariff_opens_on_what_the_member_pays(page, fund, sites):
    page.goto(f"{sites['folder']}/fund/v2/tables/tariff_burial.html")
    told = tarifwerk("quote", "burial", "--age-x", 18, "--store", fund / "store").out.splitlines()[0]
    expect(page.locator("#answer .pays")).to_have_text(told)
    assert "monthly until age 75 (gross, rounded)" in told
    assert "Death benefit of 5,000 on the death of x, from the fourth year" in answer(page)
    expect(page.locator("#grid thead .here")).to_have_text("Charged instalment")


def test_it_says_why_there_is_no_price(page, sites):
    for inputs, reason in [
        ({"born_x": "2020-01-01"}, "Age of x is 6, and the tariff goes from 18 to 80."),
        ({"born_x": "2027-01-01"}, "A date of birth lies after the day of entry."),
        (
            {"born_x": "1950-01-01"},
            "entry at or after the last contribution date. It has prices for the ages 18 to 74.",
        ),
        ({"born_x": "1980-01-01", "on": ""}, "A date is not complete"),
        ({"amount": "5.000"}, "5.000 can be read in two ways. Write 5000, or 5.0000 if it has decimals."),
        *(({"amount": text}, "This is not an amount") for text in ("12,5", "-3", "0", "1e3", "1,00,000", ".")),
        ({"given": "contribution"}, "Give the amount."),
        ({"given": "contribution", "amount": 2}, "does not cover the plan's fixed costs"),
    ]:
        page.goto(f"{sites['folder']}/fund/v2/tables/tariff_burial.html")
        ready(page)
        fill(page, **{"on": "2026-01-01"} | inputs)
        expect(page.locator("#answer")).to_contain_text(reason)
        expect(page.get_by_role("button", name="Certificate")).to_be_hidden()


def test_an_age_that_is_set_replaces_the_date_of_birth(page, sites):
    page.goto(f"{sites['folder']}/fund/v2/tables/tariff_burial.html")
    fill(page, born_x="1980-01-01", on="2026-01-01")
    expect(page.get_by_label("Age of x", exact=True)).to_have_value("46")
    page.get_by_label("Age of x", exact=True).fill("50")
    expect(page.locator("#answer")).to_contain_text("Age of x: 50")
    assert page.input_value("#born_x") == "" and "1980" not in page.locator("#certificate").text_content()


def test_an_impossible_date_takes_the_price_away(page, sites):
    page.goto(f"{sites['folder']}/fund/v2/tables/tariff_burial.html")
    assert "The member pays" in answer(page)
    page.locator("#born_x").press_sequentially("02301990")
    expect(page.locator("#answer")).to_have_text("No price. A date is not complete, or is no day of the calendar.")


def test_the_link_to_the_latest_version_takes_the_inputs_along(page, sites):
    page.goto(f"{sites['folder']}/fund/v1/tables/tariff_burial.html")
    fill(page, born_x="1980-01-01", on="2026-01-01", amount=12000)
    page.get_by_role("alert").get_by_role("link").click()
    expect(page.locator(".eyebrow")).to_contain_text("v2")
    for words in ("Age of x: 46", "Death benefit of 12,000"):
        expect(page.locator("#answer")).to_contain_text(words)
    assert page.input_value("#born_x") == "1980-01-01" and not page.evaluate("sessionStorage.length")


def test_no_price_is_given_without_its_working(page, fund, tmp_path):
    site = shutil.copytree(fund / "a site", tmp_path / "site")
    (site / "fund/v2/slices/working_burial/0.js").unlink()
    page.goto((site / "fund/v2/tables/tariff_burial.html").as_uri())
    expect(page.locator("#answer")).to_have_text("No price. The figures could not be loaded. Reload the page.")


def test_ages_are_counted_as_quote_counts_them(page, sites):
    page.goto(f"{sites['folder']}/fund/v2/tables/tariff_burial.html")
    draw, cases = random.Random(1), []
    for _ in range(3000):
        # The ends of months are where two counts can differ.
        born, day = sorted(
            date(draw.choice((1796, 1899, 1900, 1996, 2000, 2023)), draw.randint(1, 12), 1)
            - timedelta(draw.randrange(5))
            for _ in range(2)
        )
        cases.append((born, day, draw.choice(("nearest", "last", "next", "months"))))
    found = page.evaluate("cases => cases.map(one => ageOn(...one))", [list(map(str, case)) for case in cases])
    assert found == [list(age_on(*case)) for case in cases]


def random_release(folder, seed):
    """Draws again when a plan is rightly refused."""
    for attempt in count():
        draw = random.Random(f"calculator {seed} {attempt}")
        book = random_book(draw, draw.choice(["udd", "linear_status", "woolhouse"]), plain=seed % 3 == 0)
        for key in ("reserves", "cash_flows"):
            book["plans"]["p"].pop(key, None)
        for name, section in (one for kind in ("mortality", "rates") for one in book.get(kind, {}).items()):
            if "frame" in section:
                section.pop("frame").write_csv(folder / section.setdefault("path", f"{name}.csv"))
        book["display"] = DISPLAYS[seed % len(DISPLAYS)]
        try:
            return draw, publish_text(folder, "\n".join(f"{key} = {as_toml(value)}" for key, value in book.items()))
        except BadInput:
            assert attempt < 20
    return None


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list | tuple) else json.dumps(value)


def flags_of(key, axes):
    for name, value in key.items():
        yield f"--set={name}={value}" if name in axes else f"--{name.replace('_', '-')}={value}"


def assert_same_certificates(page, result, plan, draw):
    table, store = read_release(result.path).tables[f"tariff_{plan}"], result.path.parents[1]
    keys, file, priced = select(result, f"from {table.name}").select(table.key).to_dicts(), store.parent / "c.html", 0
    offers = ["benefit", "benefit", "single_premium", *["contribution"] * bool(table.metadata["contributions"])]
    with serving(create_app(store)) as url:
        for given, amount in zip(offers, ("", 7300, 900, 64), strict=False):
            key = draw.choice(keys)
            flags = flags_of(key | ({given: amount} if amount else {}), table.metadata.get("axes", ()))
            told = tarifwerk("quote", plan, *flags, "--output", file, "--store", store)
            page.goto(f"{url}/{result.book}/v1/tables/{table.name}.html#{urlencode(key)}")
            ready(page)
            fill(page, given=given, amount=amount)
            if told.status:
                assert re.search("so small|worth nothing|fixes its|start at 0", told.err), told.err
                expect(page.locator("#answer .no-price")).to_be_visible()
                continue
            page.wait_for_selector("#priced:visible")
            of_calculator = page.locator("#certificate .part").evaluate_all(PARTS)
            page.goto(file.as_uri())
            assert of_calculator == page.locator(".part").evaluate_all(PARTS)
            priced += 1
    assert priced


@pytest.mark.parametrize("seed", range(len(DISPLAYS)))
def test_the_calculators_certificate_is_that_of_quote_for_random_plans(page, tmp_path, seed):
    draw, result = random_release(tmp_path, seed)
    assert_same_certificates(page, result, "p", draw)


def test_it_is_that_of_quote_for_each_way_to_pay(page, tmp_path):
    basis, _, burial = FUND_BOOK.partition("[plans.burial]")
    ways = ['collected = { frequency = 4, fee = 6, surcharge = "3%" }', "entry = { amount = 30 }", "annual = 40"]
    plans = [
        f"[plans.p{number}]{burial}".replace("75 }", f"75 }}, {way}").replace("[18, 80]", "[30, 31]")
        for number, way in enumerate([*ways, "entry = { instalments = 3 }"])
    ]
    result = publish_text(tmp_path, basis.partition("[plans.")[0] + "".join(plans))
    for number in range(len(plans)):
        assert_same_certificates(page, result, f"p{number}", random.Random(number))


def test_a_german_certificate_is_one_page_from_the_calculator_and_from_quote(page, tmp_path):
    store, file = publish_text(tmp_path, FUND_BOOK + GERMAN).path.parents[1], tmp_path / "c.html"
    line = "burial --born-x 31.3.1980 --on 1.1.2027 --benefit 8000.5"
    found = json.loads(tarifwerk("quote", *line.split(), "--format", "json", "--output", file, "--store", store).out)
    with serving(create_app(store)) as url:
        page.goto(f"{url}/fund/v1/tables/tariff_burial.html")
        assert page.locator("html").get_attribute("lang") == "de"
        fill(page, born_x="1980-03-31", on="2027-01-01", amount="8.000,50")
        expect(page.locator("#answer")).to_contain_text(f"{found['charged_instalment']:.2f} €".replace(".", ","))
        page.click("#certify")
        (of_calculator,) = printed_pages(page)
    page.goto(file.as_uri())
    (of_quote,) = printed_pages(page)
    sha256 = re.search(r"(\w+)  datapackage.json", (store / "fund/v1/SHA256SUMS").read_text())[1]
    for text in (of_calculator, of_quote):
        for words in ("Bescheinigung", "31. März 1980", "8.000,50", "ab dem vierten Jahr", "fund v1", "(udd)", sha256):
            assert words in " ".join(text.split())
        assert "Excel" not in text


def test_a_books_text_stays_text_in_the_calculator_and_both_certificates(page, tmp_path):
    name, coin = "<img src=x onerror=alert(1)>{x}", '"</script>{0}$&'
    display = f"[display]\nx = {json.dumps(name)}\ncurrency = {{ name = {json.dumps(coin)} }}\n"
    store, file = publish_text(tmp_path, SITE_BOOK + display).path.parents[1], tmp_path / "c.html"
    line = "widow --age-x 60 --age-y 60 --interest 0 --frequency 1 --timing advance"
    assert tarifwerk("quote", *line.split(), "--output", file, "--store", store).status == 0
    tarifwerk("site", tmp_path / "site", "--store", store)
    for address in (tmp_path / "site/tiny/v1/tables/tariff_widow.html", file):
        page.goto(address.as_uri())
        for text in (HOSTILE, f"to y after the death of {name}", f"1,000 {coin}"):
            expect(page.locator(".certificate")).to_contain_text(text)
        assert not page.locator("img").count()


def test_both_certificates_warn_of_another_generation(page, tmp_path):
    improved = 'path = "men.csv"\nimprovement = { soa = 2583, base_year = 2000, valuation_year = 2020 }'
    plan = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 1 }]'
    store = publish_text(tmp_path, TINY_BOOK.replace('path = "men.csv"', improved) + plan).path.parents[1]
    line, file = "p --born-x 1960-01-01 --interest 0 --frequency 1 --timing advance --store", tmp_path / "c.html"
    note = "The mortality of x is that for entry in 2020, and not for 2021."
    with serving(create_app(store)) as url:
        page.goto(f"{url}/tiny/v1/tables/tariff_p.html")
        for on in ("2020-01-01", "2021-01-01"):
            tarifwerk("quote", *line.split(), store, "--on", on, "--output", file)
            fill(page, born_x="1960-01-01", on=on)
            assert (note in answer(page), note in file.read_text(encoding="utf-8")) == (on > "2021",) * 2
