"""Quotes of gross tariffs: other amounts, and policies in force."""

import pytest
from pytest import approx

from support.publishing import figures, publish_text, quote, select

WAYS_TO_PAY = {
    "collected": ', collected = { frequency = 12, fee = 6, surcharge = "3%" }',
    "entry": ", entry = { amount = 30 }",
    "fixed": ", annual = 40",
}


def plan(name, amount):
    return f"""
[plans.{name}_{amount}]
x = {{ mortality = "s", ages = [40, 40] }}
interest = 0.03
benefits = [
  {{ pay = "on_survival", on = "x", amount = {amount}, at = {{ year = 6 }} }},
  {{ pay = "on_death", on = "x", amount = "contributions", until = {{ year = 6 }} }},
]
contributions = {{ until = {{ year = 6 }}{WAYS_TO_PAY[name]} }}
costs = [
  {{ rate = "3%", of = "contribution_sum", zillmer = true }},
  {{ amount = 4 }},
  {{ rate = "2%", of = "benefits" }},
]
rounding = {{ step = 0.01 }}
""" + ('surrender = { spread_years = 5, deduction = { rate = "2%", max = 15 } }\n' if name == "collected" else "")


BOOK = 'name = "gross"\n[mortality.s]\nbuiltin = "suessmilch_1000"\n' + "".join(
    plan(name, amount) for name in WAYS_TO_PAY for amount in (1000, 2500)
)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("gross"), BOOK)


def numbers(found):
    own = {name: value for name, value in found.items() if isinstance(value, float) and name != "scale"}
    return own | found["costs"] | {"returned": found["legs"][1]["value"]}


@pytest.mark.parametrize("name", WAYS_TO_PAY)
def test_another_amount_costs_what_a_plan_with_that_amount_costs(release, name):
    larger = figures(release, f"{name}_2500")
    offers = ["--benefit 2500", f"--single-premium {larger['gross_single_premium']}"]
    if name != "fixed":
        a_year = larger["collected_instalment"] * 12 if name == "collected" else larger["gross_annual_contribution"]
        offers.append(f"--contribution {a_year}")
    for offer in offers:
        assert numbers(figures(release, f"{name}_1000 {offer}")) == approx(numbers(larger), rel=1e-11)


def test_a_policy_in_force_is_looked_up_or_computed_for_its_amount(release):
    row = select(release, "from reserves_collected_2500 where year = 2").row(0, named=True)
    for line, computed in (("collected_2500", None), ("collected_1000 --benefit 2500", True)):
        found = figures(release, f"{line} --year 2")
        assert (found["year"], found.get("computed")) == (2, computed)
        expected = [row[name] for name in ("gross_reserve", "surrender_value", "paid_up_amount")]
        assert [found[name] for name in ("reserve", "surrender_value", "paid_up_amount")] == approx(expected, rel=1e-12)


def test_the_report_leads_with_what_the_member_pays(release):
    monthly = select(release, "select charged_instalment from tariff_collected_1000").item()
    assert quote(release, "collected_1000").out.startswith(
        f"The member pays {monthly:.2f} monthly until the end of the sixth year (gross"
    )
    at_once = quote(release, "collected_1000 --single-premium 900")
    assert at_once.out.startswith("The member pays 900.00 once") and "only their present value" in at_once.err
    report = quote(release, "collected_1000 --year 3").out
    for words in (
        "As agreed at entry",
        "surrender value",
        "paid-up amount",
        "3 % of the contribution sum (Zillmer)",
        "4 a year",
    ):
        assert words in report


def test_a_plan_without_reserves_has_them_computed(release):
    report = quote(release, "entry_1000 --year 6").out
    assert (
        "yearly until the end of the sixth year, and 30.00 on joining" in report
        and "no surrender or paid-up value" in report
    )
    assert "gross reserve" in report and "1,020.0000" in report


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--year 7", "Its reserves have 0, 1, 2, 3, 4, 5, 6."),
        ("--year 1 --state ill", "The plan has no moves."),
        ("--year 1 --single-premium 900", "a member who pays contributions"),
        ("--alive x", "Add --year."),
        ("--contribution 6", "does not cover the plan's fee"),
        ("--single-premium 5", "does not cover the plan's fixed costs"),
    ],
)
def test_refusals(release, line, words):
    result = quote(release, f"collected_1000 {line}")
    assert result.status == 2 and words in result.err
