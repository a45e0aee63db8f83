"""Gross tariffs against other calculators, exam answers and sums by hand."""

import tomllib

import polars as pl
import pytest
from pytest import approx

from support.publishing import PUBLIC, REPOSITORY, needs_public_files
from tarifwerk.flows import compute
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SULT = {"makeham": {"a": 0.00022, "b": 2.7e-6, "c": 1.124, "ages": [20, 130]}}
RETURN = {"pay": "on_death", "on": "x", "amount": "contributions"}


def on_death(amount, **until):
    return {"pay": "on_death", "on": "x", "amount": amount} | ({"until": until} if until else {})


def book(table, age, interest, *benefits, **plan):
    plan = {"x": {"mortality": "t", "ages": [age, age]}, "interest": interest, "benefits": benefits} | plan
    return {"mortality": {"t": table}, "plans": {"p": plan}}


@pytest.mark.parametrize(
    ("given", "column", "value"),
    [
        (
            book(
                {"builtin": "suessmilch_1000"},
                14,
                0.04,
                {"pay": "on_survival", "on": "x", "amount": 100, "at": {"age_x": 24}},
                RETURN | {"until": {"age_x": 24}},
                contributions={"until": {"age_x": 24}},
            ),
            "annual_contribution",
            approx(7.941451, abs=5e-7),
        ),
        (
            book(
                SULT,
                80,
                0.03,
                on_death(1000, year=2),
                RETURN | {"until": {"year": 2}},
                contributions={"until": {"year": 2}},
            ),
            "annual_contribution",
            approx(35.3592, abs=5e-5),
        ),
        (
            book(SULT, 40, 0.05, on_death(100_000), contributions={"until": {"year": 20}, "by_year": [1] * 10 + [0.5]}),
            "annual_contribution",
            approx(1148.580, abs=5e-4),
        ),
        (
            book(
                SULT,
                35,
                0.05,
                on_death(100_000),
                contributions={},
                costs=[
                    {"rate": "19%", "of": "contribution", "until": {"year": 1}},
                    {"rate": "4%", "of": "contribution", "from": {"year": 1}},
                ],
            ),
            "gross_annual_contribution",
            approx(534.407, abs=5e-4),
        ),
    ],
)
def test_exam_answers_and_a_dowry(given, column, value):
    assert compute(given, "tariff_p")[column].item() == value


@needs_public_files
def test_a_pension_from_growing_contributions():
    pension = {"pay": "annuity", "on": "x", "amount": 40 / 60 * 1.06**39, "from": {"age_x": 65}, "growth": "3%"}
    paying = {"until": {"age_x": 65}, "growth": "6%"}
    given = book({"path": PUBLIC / "peers/sim81_lx.csv"}, 25, 0.08, pension, contributions=paying)
    assert compute(given, "tariff_p")["annual_contribution"].item() == approx(0.08319755, abs=5e-9)


@needs_public_files
def test_lifeinsurers_term_cover():
    expected = pl.read_csv(PUBLIC / "peers/lifeinsurer_term_grid_expected.csv").rename({"age": "age_x"})
    given = book(
        {"blend": {"men": 0.65, "women": 0.35}},
        20,
        "0.5%",
        on_death(100_000, year="$term"),
        x={"mortality": "t", "ages": [20, 80]},
        axes={"term": sorted({5, *expected["term"]})},
        contributions={"until": {"year": 5}, "collected": {"fee": 10, "surcharge": "4%"}},
        costs=[{"rate": "1%", "of": "sum", "until": {"year": 5}}, {"rate": "5%", "of": "contribution_sum"}],
    )
    path = PUBLIC / "peers/austria_2011_qx.csv"
    given["mortality"] |= {"men": {"path": path, "column": "qx male"}, "women": {"path": path, "column": "qx female"}}
    tariff = compute(given, "tariff_p")
    prices = tariff.filter(age_x=35, term=5)["annual_contribution", "gross_annual_contribution", "collected_instalment"]
    assert prices.row(0) == approx((80.8263742, 1138.4019890, 1194.3380685), abs=5e-8)
    both = expected.join(tariff, ["age_x", "term"], "left").filter(pl.col("age_x") + pl.col("term") <= 101)
    assert both.height > 70
    assert both["collected_instalment"].to_list() == approx(both["written"].to_list(), abs=0.005)


@needs_public_files
def test_a_german_endowment_in_every_year():
    path = PUBLIC.parent / "books/endowment.toml"
    prices = compute(path, "tariff_endowment").filter(age_x=40)
    assert prices["gross_annual_contribution"].item() == approx(4226.001029, abs=5e-7)
    assert prices["collected_instalment"].item() == approx(371.8751, abs=5e-5)
    found = compute(path, "reserves_endowment").filter(age_x=40)
    peer = pl.read_csv(PUBLIC / "peers/german_endowment_expected.csv", infer_schema_length=None)
    # The calculator takes year 0 after the acquisition cost, deducts nothing from year 25, and has other paid-up costs.
    for ours, theirs, years in (
        ("gross_reserve", "reserve", slice(1, None)),
        ("spread_reserve", "reserve_cost_spread", slice(None)),
        ("surrender_value", "surrender", slice(25)),
        ("paid_up_amount", "paid_up_sum", slice(20, None)),
    ):
        assert found[ours][years].to_list() == approx(peer[theirs][years].to_list(), abs=5e-5), ours


@needs_public_files
def test_the_burial_fund_on_todays_table():
    example = tomllib.loads((SHIPPED_BOOKS / "burial_fund.toml").read_text(encoding="utf-8"))
    path = PUBLIC / "files/Sterbetafel2022-2024.csv"
    example["mortality"] |= {"men": {"path": path, "sex": "male"}, "women": {"path": path, "sex": "female"}}
    for given in (example, PUBLIC.parent / "books/burial_fund.toml"):
        tariff = compute(given, "tariff_burial").filter(pl.col("age_x").is_in([40, 80]))
        assert tariff["gross_instalment"].to_list() == approx([10.268645, 87.380245], abs=5e-7)


def test_the_worked_example_of_the_docs():
    page = (REPOSITORY / "docs/gross.md").read_text(encoding="utf-8")
    plan = tomllib.loads(page.rpartition("```toml")[2].partition("```")[0])["plans"]["example"]
    frame = pl.DataFrame({"age": [40, 41, 42, 43], "qx": [0.1, 0.2, 0.3, 1.0]})
    given = {"mortality": {"table": {"frame": frame}}, "plans": {"p": plan}}
    prices, reserves = compute(given, "tariff_p").row(0, named=True), compute(given, "reserves_p").row(1, named=True)
    net, gross = 1000 / 2.62, (1000 + 2.62 * 10) / (0.95 * 2.62 - 0.04 * 3)
    zillmer, reserve = 0.04 * 3 * gross, 1000 + 1.8 * 10 - 0.95 * 1.8 * gross
    spread = reserve + zillmer * 1 / 1.9
    by_hand = {
        "annual_contribution": net,
        "gross_annual_contribution": gross,
        "collected_instalment": (gross + 12) * 1.05 / 12,
        "contribution_reserve": 1000 - 1.8 * net,
        "zillmer_reserve": 1000 - 1.8 * (net + zillmer / 2.62),
        "gross_reserve": reserve,
        "spread_reserve": spread,
        "surrender_value": spread - 0.01 * (1000 - reserve),
        "paid_up_amount": 1000 * spread / (1000 + 1.8 * 10),
    }
    assert {name: (prices | reserves)[name] for name in by_hand} == approx(by_hand, rel=1e-12)
    assert [name for name, value in by_hand.items() if f"{value:.2f} |" not in page] == []
