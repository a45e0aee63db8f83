from datetime import date

import pytest

from support.publishing import figures, publish_text, quote, select
from tarifwerk.transforms.ages import age_on

WAYS_TO_PAY = {
    "plain": "",
    "fee": ", entry = { amount = 3 }",
    "first": ", entry = { instalments = 1 }",
    "fixed": ", annual = 0.5",
}


def plan(name, amount):
    return f"""
[plans.{name}_{amount}]
x = {{ mortality = "s", ages = [30, 31] }}
benefits = [{{ pay = "annuity", on = "x", amount = {amount}, from = {{ age_x = 63 }} }}]
contributions = {{ until = {{ age_x = 63 }}, frequency = 12{WAYS_TO_PAY[name]} }}
costs = {{ acquisition = 0.1, collection = 0.02, administration = 0.01 }}
rounding = {{ step = "1/72", direction = "up" }}
"""


BOOK = """
name = "quotes"
[mortality.s]
builtin = "suessmilch_1000"
[grid]
interest = 0.04
[plans.old_age_pension]
x = { mortality = "s", ages = [20, 70] }
benefits = [{ pay = "annuity", on = "x", amount = 24, from = { age_x = 63 } }]
contributions = { on = "x", until = { age_x = 63 } }
[plans.widow]
x = { mortality = "s", ages = [30, 40] }
y = { mortality = "s", ages = [30, 40] }
interest = [0.03, 0.04]
frequency = [1, 2]
benefits = [{ pay = "annuity", on = "y_after_x", amount = 10 }, { pay = "on_death", on = "x", amount = 5 }]
""" + "".join(plan(name, amount) for name in WAYS_TO_PAY for amount in (24, 60))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("quotes"), BOOK)


@pytest.mark.parametrize(("offer", "pension"), [("--contribution 3", "46.75"), ("--single-premium 30", "30.93")])
def test_what_a_payment_buys(release, offer, pension):
    out = quote(release, f"old_age_pension --age-x 30 {offer}").out
    assert f"Benefit: {pension}" in out
    assert "quotes v1" in out
    assert "method udd" in out
    assert "until age 63" in out


def test_legs_add_up_to_the_published_price(release):
    found = figures(release, "widow --age-x 40 --age-y 30 --interest 4% --frequency 2")
    where = "age_x = 40 and age_y = 30 and interest = 0.04 and frequency = 2"
    assert found["single_premium"] == select(release, f"select single_premium from tariff_widow where {where}").item()
    assert sum(leg["value"] for leg in found["legs"]) == pytest.approx(found["single_premium"])


@pytest.mark.parametrize("name", WAYS_TO_PAY)
def test_another_benefit_is_priced_as_if_the_book_said_so(release, name):
    published = select(release, f"from tariff_{name}_60 where age_x = 30").drop("timing").row(0, named=True)
    offers = ["--benefit 60", f"--single-premium {published['gross_single_premium']}"]
    offers += [] if name == "fixed" else [f"--contribution {published['gross_annual_contribution']}"]
    for offer in offers:
        found = figures(release, f"{name}_24 --age-x 30 {offer}")
        assert found["benefit"] == pytest.approx(60)
        assert {column: found[column] for column in published} == pytest.approx(published, rel=1e-12)


def test_birth_dates(release):
    line = "old_age_pension --born-x 1990-03-31 --on 2020-10-01"
    assert [figures(release, line + rule)["age_x"] for rule in ("", " --age-rule last")] == [31, 30]
    assert "nearest birthday on 2020-10-01" in quote(release, line).out


@pytest.mark.parametrize(("key", "own", "other"), [("valuation_year", 2025, 2040), ("birth_year", 1960, 1975)])
def test_dates_of_another_generation_draw_a_warning(tmp_path, key, own, other):
    table = f"soa = 2585\nimprovement = {{ soa = 2583, base_year = 2012, {key} = {own} }}"
    book = BOOK.partition("[plans.widow]")[0].replace('builtin = "suessmilch_1000"', table)
    improved = publish_text(tmp_path, book.replace("63", "70"))
    assert figures(improved, "old_age_pension --born-x 1960-01-01 --on 2025-01-01")["warnings"] == []
    later = quote(improved, "old_age_pension --born-x 1975-01-01 --on 2040-01-01")
    assert f"warning: x is priced with {key} = {own}, not {other}" in later.err


@pytest.mark.parametrize(
    ("born", "day", "ages"),
    [
        ("1990-03-15", "2020-03-14", (29, 30, 30)),
        ("1990-03-15", "2020-09-14", (30, 30, 31)),
        ("1990-03-15", "2020-09-15", (30, 31, 31)),
        ("1992-02-29", "2021-02-28", (29, 29, 30)),
    ],
)
def test_age_rules(born, day, ages):
    dates = date.fromisoformat(born), date.fromisoformat(day)
    assert tuple(age_on(*dates, rule)[0] for rule in ("last", "nearest", "next")) == ages


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("old_age_pension --age-x 19", "which has 20 to 70"),
        ("old_age_pension --age-x 63", "last contribution date. It prices age_x 20 to 62"),
        ("old_age_pension --age-x 30 --age-y 30", "has one life"),
        ("old_age_pension --age-x 30 --benefit 1 --contribution 1", "give one of"),
        ("old_age_pension --age-x 30 --benefit nan", "not an amount"),
        ("old_age_pension --age-x 30 --interest 4", 'Write 0.04 or "4%"'),
        ("old_age_pension --age-x 30 --benefit 12.000", "may be 12 or 12000"),
        ("old_age_pension --age-x 30 --contribution 1.200,50", "like 12000 or 12000.50"),
        ("old_age_pension --age-x 30 --interest -0.5%", "interest -0.005 is outside"),
        ("old_age_pension --age-x 30 --interest 0,05", "interest 0.05 is outside"),
        ("old_age_pension --age-x 30 --interest four", "is not a rate"),
        ("old_age_pensoin --age-x 30", 'Did you mean "old_age_pension"?'),
        ("widow --age-x 30 --age-y 30", "give --interest: tariff_widow has 0.03, 0.04"),
        ("widow --age-x 30 --age-y 30 --interest 0.03 --frequency 1 --contribution 1", "has no contributions"),
        ("fee_24 --age-x 30 --benefit 1", "worth less than the payment"),
    ],
)
def test_refusals(release, line, message):
    result = quote(release, line)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_price_of_0_is_not_rounded_up_to_minus_0(release):
    assert str(select(release, "select charged_entry_payment from tariff_plain_24 limit 1").item()) == "0.0"
