"""The valuation of a fund, its projections and its spread."""

from datetime import date

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, built_tables, drawn_register, failed_checks, study
from support.lives import rates_from
from support.slow_sum import Couple
from support.study_examples import lives
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.studies.members.histories import years_between

HEADINGS = "entry,age_x,age_y,payment,death_x,death_y,exit\n"
BURIAL = {
    "x": {"mortality": "suessmilch"},
    "interest": 0.04,
    "benefits": [{"pay": "on_death", "on": "x", "amount": 50}],
}


def valued(folder, rows, plan=WIDOWS_PENSION, **keys):
    return study("valuations", folder, plan, rows, **{"date": TODAY, "assets": 0} | keys)


def couple(age_x, age_y):
    return Couple(*(rates_from(lives()["baumann"], age) for age in (age_x, age_y)))


def premium(pair, i=0.04):
    return 100 * pair.annuity("y_after_x", i, 2, "pro_rata")


def test_a_fairly_priced_closed_fund_ends_at_zero_with_its_last_widow(tmp_path):
    rows = HEADINGS + "1850-12-31,40,30,instalment,,,\n1850-12-31,55,60,single_premium,,,\n"
    tables = valued(tmp_path, rows, assets={"instalment": 0, "single_premium": premium(couple(55, 60))})
    assert tables["valuation"]["surplus"].to_list() == approx([0, 0, 0], abs=1e-9)
    path = tables["valuation_closed"].filter(payment="all")
    assert path["year"].max() == 97 - 30
    assert path["widows"][-2] > 0 == path["widows"][-1]
    assert path["capital"].max() > 300
    assert tables["valuation_closed"].filter(year=67)["capital"].to_list() == approx([0, 0, 0], abs=1e-8)
    expected = [sum(pair.holds(on, 20) for pair in (couple(40, 30), couple(55, 60))) for on in ("joint", "y_after_x")]
    assert path.filter(year=20).select("couples", "widows", "singles").row(0) == approx((*expected, 0))


def test_a_new_rate_changes_the_reserve_and_not_the_contribution(tmp_path):
    rows, at_entry, today = HEADINGS + "1840-12-31,40,30,instalment,,,\n", couple(40, 30), couple(50, 40)
    yearly = premium(at_entry) / at_entry.annuity("joint", 0.04, 2)
    expected = premium(today, 0.02) - yearly * today.annuity("joint", 0.02, 2)
    two_rates = WIDOWS_PENSION | {"interest": [0.02, 0.04]}
    for plan, keys in ((WIDOWS_PENSION, {}), (two_rates, {"tariff_interest": 0.04})):
        summary = valued(tmp_path, rows, plan, interest=0.02, assets=500, **keys)["valuation"]
        assert summary["reserve"].to_list() == approx([expected, expected, 0])
        assert summary["surplus"].to_list() == [approx(500 - expected), None, None]


@pytest.mark.parametrize("fixed", [{"entry": {"amount": 10}}, {"annual": 2}])
def test_a_members_amount_sizes_the_first_benefit_and_leaves_a_fixed_payment(tmp_path, fixed):
    def plan(size):
        pension = {"pay": "annuity", "on": "x", "amount": size, "from": {"age_x": 60}}
        benefits = [pension, {"pay": "on_death", "on": "x", "amount": 5 * size}]
        return BURIAL | {"benefits": benefits, "contributions": {"until": {"age_x": 60}} | fixed}

    def members(size, amount):
        rows = f"entry,age_x,amount\n1840-12-31,30,{amount}\n1850-12-31,35,{amount}\n"
        return valued(tmp_path, rows, plan(size), payment="instalment")["valuation_members"]

    for column in ("benefits", "contributions"):
        assert members(20, 60)[column].to_list() == approx(members(60, 60)[column].to_list())
    with pytest.raises(BadInput, match=r"row 2.*so small an amount"):
        members(20, 1)


def test_steady_recruits_make_a_stationary_fund(tmp_path):
    recruits = [{"per_year": 10, "age_x": 40, "age_y": 30, "payment": way} for way in ("instalment", "single_premium")]
    tables = valued(tmp_path, HEADINGS + "1840-03-01,40,30,instalment,,,\n", recruits=recruits, years=80, interest=0.03)
    last, pair = (
        tables["valuation_recruiting"].filter(payment="single_premium", year=80).row(0, named=True),
        couple(40, 30),
    )
    assert last["couples"] == approx(10 * pair.annuity("joint", 0, 1, "arrears"))
    assert last["widows"] == approx(10 * pair.annuity("y_after_x", 0, 1, "arrears"))
    assert (last["income"], last["outgo"]) == approx((10 * premium(pair), 10 * premium(pair, 0)))
    assert last["gain_on_recruits"] == approx(10 * (premium(pair) - premium(pair, 0.03)))
    assert tables["valuation_closed"].filter(payment="single_premium")["outgo"].sum() == 0


def test_the_spread_centres_on_the_expected_path_and_follows_its_seed(tmp_path):
    register = drawn_register(30, 3, years=20)

    def percentile_table(seed, runs):
        simulation = {"runs": runs, "seed": seed, "percentiles": [16, 50, 84]}
        return valued(tmp_path, register if runs > 5 else register[:1], assets=9000, simulation=simulation)

    tables = percentile_table(1, 3000)
    for year in (1, 10, 40):
        expected = tables["valuation_closed"].filter(payment="all", year=year).row(0, named=True)
        low, median, high = tables["valuation_spread"].filter(year=year).rows(named=True)
        mean = tables["valuation_shortfall"].filter(year=year)["mean_capital"].item()
        assert low["capital"] < expected["capital"] < high["capital"]
        assert mean == approx(expected["capital"], abs=4 * (high["capital"] - low["capital"]) / 2 / 3000**0.5)
        assert (median["couples"], median["widows"]) == approx((expected["couples"], expected["widows"]), abs=1)
    probabilities = tables["valuation_shortfall"]["chance_of_shortfall"]
    assert probabilities.is_sorted() and probabilities[0] == 0 < probabilities[-1] < 1
    first, again, other = (percentile_table(seed, 5)["valuation_spread"] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_a_register_of_several_plans_with_the_dead_and_those_who_left(tmp_path):
    (tmp_path / "rows.csv").write_text(
        "no,plan,"
        + HEADINGS
        + "007,Burial,1840-12-31,50,45,,,,\n"
        + "8,widows,1840-12-31,40,30,instalment,1845-01-01,,\n"
        + "9,widows,1840-12-31,40,30,instalment,,,1845-01-01\n"
        + "10,widows,1640-12-31,40,30,instalment,1650-01-01,1651-01-01,1651-01-01\n"
        + "11,widows,1840-12-31,40,30,single,1851-01-01,,1852-01-01\n"
    )
    section = {"path": "rows.csv", "date": TODAY, "assets": 0, "min_members": 1}
    built = built_tables(
        {"plans": {"burial": BURIAL, "widows": WIDOWS_PENSION}, "valuations": {"it": section}}, tmp_path
    )
    assert not [check for name in built for check in failed_checks(built, name)]
    table, members = built["valuation_members_it"]
    assert members.select("file_row", "member", "age_y", "alive", "reserve").rows() == [
        (2, "007", None, "x", approx(50 * Couple(rates_from(lives()["suessmilch"], 60)).assurance("x", 0.04))),
        (3, "8", 30, "y", approx(100 * couple(50, 40).annuity("y", 0.04, 2, "pro_rata"))),
        (5, "10", 30, "none", 0),
        (6, "11", 30, "both", approx(premium(couple(50, 40)))),
    ]
    assert built["valuation_it"][1]["members"].to_list() == [3, 1, 2]
    assert [other for other, _ in built.values() if other.personal] == [table]


@pytest.mark.parametrize(("rule", "ages"), [("last", [39, 39, 40]), ("nearest", [39, 40, 40]), ("next", [40, 40, 41])])
def test_age_rules(tmp_path, rule, ages):
    rows = "entry,born\n1840-03-01,1800-09-02\n1840-03-01,1800-09-01\n1840-03-01,1800-03-01\n"
    assert valued(tmp_path, rows, BURIAL, age_rule=rule)["valuation_members"]["age_x"].to_list() == ages


def test_time_runs_in_calendar_months():
    cases = [
        (date(2000, 1, 1), date(2001, 7, 1), 1.5),
        (date(2000, 2, 29), date(2001, 2, 28), 1),
        (date(2000, 1, 31), date(2000, 2, 29), 1 / 12),
        (date(2000, 1, 31), date(2000, 3, 1), (1 + 1 / 31) / 12),
        (date(1799, 12, 20), date(1800, 1, 10), 21 / 31 / 12),
        (date(2001, 2, 10), date(2001, 2, 24), 0.5 / 12),
    ]
    frame = pl.DataFrame(cases, ["first", "last", "years"], orient="row")
    assert frame.select(years_between(pl.col("first"), pl.col("last"))).to_series().to_list() == approx(
        frame["years"].to_list()
    )


ROW = "1840-01-01,40,30,instalment,,,"


@pytest.mark.parametrize(
    ("row", "keys", "message"),
    [
        ("1851-01-01,40,30,instalment,,,", {}, "rows.csv: row 3: the entry lies after the date 1850-12-31"),
        ("1840-01-01,40,30,instalment,1839-01-01,,", {}, "row 3: death_x lies before the entry"),
        ("1840-01-01,40,30,instalment,1845-01-01,,1845-01-01", {}, "row 3: the exit falls on the day of a death"),
        ("1840-01-01,75,30,instalment,,,", {}, "row 3: age_x at entry is outside the ages 20 to 70 of the plan plan"),
        ("1840-01-01,,30,instalment,,,", {}, "row 3: x has no date of birth"),
        ("1840-01-01,40,30,,,,", {}, "row 3: it names no way of paying"),
        ("1780-01-01,40,30,instalment,,1800-01-01,", {}, "row 3: x would be alive beyond the end of the table baumann"),
        (ROW, {"plan": BURIAL}, "row 2: the plan plan has no instalments"),
        (ROW, {"plan": WIDOWS_PENSION | {"frequency": [1, 2]}}, r"Set frequency to one of \[1, 2\]"),
        (ROW, {"frequency": 12}, "no plan in use has frequency = 12"),
        (
            ROW,
            {"recruits": [{"per_year": 1, "age_x": 5, "age_y": 30}], "payment": "instalment"},
            r"recruits\[1\]: age_x at entry is outside",
        ),
    ],
)
def test_refusals(tmp_path, row, keys, message):
    with pytest.raises(BadInput, match=f"valuations.it: .*{message}"):
        valued(tmp_path, f"{HEADINGS}{ROW}\n{row}\n", **keys)
