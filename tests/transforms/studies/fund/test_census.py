"""A census, and what a valuation takes from its plans and gives beside the reserves."""

import re
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from support.fund_examples import (
    TODAY,
    WIDOWS_PENSION,
    built_tables,
    drawn_register,
    failed_checks,
    jobs_of_book,
    study,
)
from support.lives import table_of
from support.study_examples import lives
from tarifwerk.config.errors import BadInput

PENSION = {
    "x": {"mortality": "baumann", "ages": [20, 40]},
    "interest": 0.04,
    "frequency": 4,
    "benefits": [{"pay": "annuity", "on": "x", "amount": 1, "from": {"age_x": 60}, "growth": 0.02}],
}
CENSUS = "born,amount\n1780-05-17,100\n1801-12-31,50\n"
CURVES = {"curves": {"flat": {"forward": [0.04]}, "rising": {"spot": [0.01, 0.02, 0.035]}}}


def valued(folder, rows=CENSUS, plan=PENSION, **keys):
    return study("valuations", folder, plan, rows, **{"date": TODAY} | keys)


def reserve(tables):
    return tables["valuation"].filter(payment="all")["reserve"].to_list()


@pytest.mark.parametrize("fractional", ["udd", "linear_status", "constant_force", "woolhouse"])
def test_a_reserve_has_no_step_but_its_payments(tmp_path, fractional):
    plan = WIDOWS_PENSION | {"fractional": fractional, "frequency": 4, "timing": "advance", "contributions": None}
    plan["benefits"] = [{"pay": "annuity", "on": "joint", "amount": 100}]
    entries = [date(1830, 12, 31) - timedelta(days) for days in range(-2, 370)]
    rows = pl.DataFrame({"entry": entries}).with_columns(age_x=70, age_y=70)
    members = valued(tmp_path, rows, {key: value for key, value in plan.items() if value})["valuation_members"]
    duration = members["duration"]
    paid = 25 * (4 * duration - 1e-9).ceil().diff()
    # Days differ in length at the ends of months. Interest and survival alone make the reserve grow so much a year.
    slopes = ((members["reserve"].diff() + paid) / duration.diff()).filter(duration.diff() > 0)
    assert paid.sum() == 125 and 55 < slopes.min() < slopes.max() < 165


def test_scenarios_are_valuations_on_another_basis_with_the_same_contributions(tmp_path):
    rows, keys = drawn_register(8, seed=2, years=10), {"plan": WIDOWS_PENSION, "assets": 900, "sections": CURVES}
    scenarios = {"a": {"interest": "3%"}, "b": {"curve": "rising"}, "c": {"scale": "80%", "interest": 0.05}}
    found = valued(tmp_path, rows, scenarios=scenarios, **keys)["valuation_scenarios"]
    others = [valued(tmp_path, rows, **keys, **own) for own in (scenarios["a"], scenarios["b"], {})]
    assert found["reserve"][:3].to_list() == approx([reserve(other)[0] for other in others], rel=1e-12)
    assert found["funding_ratio"].to_list() == approx((900 / found["reserve"]).to_list())
    rates = lives()["baumann"].paths[0]
    lighter = {"baumann": table_of({0: [*(0.8 * rates[:-1]), 1.0]}, "baumann")}
    assert found["benefits"][3] == approx(
        valued(tmp_path, rows, **keys, interest=0.05, tables=lighter)["valuation"]["benefits"][0]
    )


def test_each_curve_has_its_own_rows_in_every_table(tmp_path):
    keys = {"assets": 800, "recruits": [{"per_year": 2, "age_x": 30}], "years": 9, "simulation": {"runs": 5}}
    flat = valued(tmp_path, **keys)
    book = {
        "plans": {"plan": PENSION},
        "valuations": {"it": {"plan": "plan", "path": "rows.csv", "date": TODAY} | keys},
    }
    book["valuations"]["it"]["curve"] = ["rising", "flat"]
    both = {table.kind: frame for table, frame in built_tables(book, tmp_path, sections=CURVES).values()}
    for kind, frame in flat.items():
        assert both[kind]["curve"].unique(maintain_order=True).to_list() == ["flat", "rising"]
        assert_frame_equal(both[kind].filter(curve="flat").drop("curve"), frame, rel_tol=1e-11)


def test_a_fund_that_holds_its_reserve_ends_at_zero_on_a_curve_with_fairly_priced_entrants(tmp_path):
    plan = {key: value for key, value in PENSION.items() if key != "interest"} | {"curve": "rising"}
    keys = {"plan": plan, "sections": CURVES}
    tables = valued(
        tmp_path, assets=reserve(valued(tmp_path, **keys))[0], recruits=[{"per_year": 3, "age_x": 30}], **keys
    )
    assert tables["valuation_closed"].filter(payment="all")["surplus"].abs().max() < 1e-8
    path = tables["valuation_recruiting"].filter(payment="all")
    # Later entrants pay the tariff's price, and the fund earns the curve's later, higher rates on it.
    assert path["gain_on_recruits"][1] == approx(0, abs=1e-12) and path["gain_on_recruits"][2] > 0
    forward = 1.035**3 / 1.02**2
    assert path["surplus"][9] == approx((path["surplus"][8] + path["gain_on_recruits"][9]) * forward)


def test_the_capital_earns_its_own_rates_and_pays_the_expenses(tmp_path):
    keys = {"assets": 900, "earned": ["10%", "1%"], "expenses": 7, "simulation": {"runs": 2000}}
    tables = valued(tmp_path, plan=PENSION | {"frequency": 1}, **keys)
    path = tables["valuation_closed"].filter(payment="all")
    assert path["capital"][1] == approx((900 - 100) * 1.1 - 7)
    assert path["capital"][2] == approx((path["capital"][1] - path["outgo"][2]) * 1.01 - 7)
    assert tables["valuation_shortfall"]["mean_capital"][:3].to_list() == approx(
        path["capital"][:3].to_list(), rel=0.005
    )
    assert reserve(tables) == reserve(valued(tmp_path, plan=PENSION | {"frequency": 1}))


def test_a_count_stands_for_so_many_rows(tmp_path):
    few = drawn_register(3, seed=4, years=10).drop("member").with_columns(count=pl.Series([2, 0, 3]))
    each = few[[0, 0, 2, 2, 2]].drop("count")
    for kind, keys in (("valuations", {"assets": 5, "simulation": {"runs": 9}}), ("experience", {})):
        counted, listed = (study(kind, tmp_path, WIDOWS_PENSION, rows, date=TODAY, **keys) for rows in (few, each))
        for name in listed.keys() - {"valuation_members"}:
            numbers = [tables[name].select(pl.selectors.numeric()).to_numpy() for tables in (counted, listed)]
            assert numbers[0] == approx(numbers[1], nan_ok=True), name


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ({"a": 5, "b": 6, "": 9}, {"(blank)": 9, "a": 5, "b": 6}),
        ({"a": 3, "b": 2, "c": 9}, {"(others)": 5, "c": 9}),
        ({"a": 1, "b": 7, "c": 6}, {"(others)": 7, "b": 7}),
        ({"(others)": 6, "b": 1, "c": 5}, {"(others)": 12}),
    ],
)
def test_no_small_group_is_given_out_nor_left_to_be_subtracted(tmp_path, sizes, expected):
    rows = "born,count,Branch\n" + "".join(f"1780-05-17,{count},{name}\n" for name, count in sizes.items())
    groups = valued(tmp_path, rows, by="Branch")["valuation_groups"]
    assert dict(groups.filter(grouped_by="Branch").select("group", "members").rows()) == expected


@pytest.mark.parametrize(
    ("paying", "paid_up", "personal"),
    [(5, 5, []), (0, 5, []), (1, 9, ["", "_closed"]), (2, 2, ["", "_groups", "_closed", "_scenarios"])],
)
def test_tables_with_a_small_sum_are_personal(tmp_path, paying, paid_up, personal):
    (tmp_path / "r.csv").write_text(f"born,count,instalment\n1810-01-01,{paying},1\n1810-01-01,{paid_up},\n")
    section = {"plan": "p", "path": "r.csv", "date": TODAY, "scenarios": {"low": {"interest": 0}}}
    plan = PENSION | {"contributions": {"until": {"age_x": 60}}}
    built = built_tables({"plans": {"p": plan}, "valuations": {"it": section}}, tmp_path)
    found = {table.kind.removeprefix("valuation") for table, _ in built.values() if table.personal}
    assert (found, [check for name in built for check in failed_checks(built, name)]) == ({"_members", *personal}, [])


@pytest.mark.parametrize("others", ["1810-01-01,0", "1780-01-01,5"], ids=["no amount", "ended"])
def test_members_with_nothing_to_come_hide_no_one(tmp_path, others):
    (tmp_path / "r.csv").write_text("\n".join(["born,amount", "1800-01-01,5", *[others] * 5]))
    plan = PENSION | {"benefits": [PENSION["benefits"][0] | {"until": {"age_x": 70}}]}
    built = built_tables(
        {"plans": {"p": plan}, "valuations": {"it": {"plan": "p", "path": "r.csv", "date": TODAY}}}, tmp_path
    )
    assert built["valuation_it"][1]["members"][0] == 1 and all(table.personal for table, _ in built.values())


def test_groups_are_translated_and_a_plans_column_is_taken_as_written(tmp_path):
    rows = "born,Status,Branch\n" + "".join(f"1780-05-17,{row}\n" for row in ("Widow,N", "widow,ｎorth", "Retired,-"))
    values = {"plan": {"widow": "plan", "retired": "plan"}, "Branch": {"n": "North"}}
    groups = valued(tmp_path, rows, columns={"plan": "Status"}, values=values, by=["Status", "Branch"], min_members=1)
    found = groups["valuation_groups"].select("group", "members").rows()
    assert found == [("(blank)", 1), ("North", 2), ("Retired", 1), ("Widow", 2), ("plan", 3)]


def test_a_pension_that_has_been_earned_sizes_the_annuity_and_not_a_lump_sum(tmp_path):
    plan = PENSION | {
        "benefits": [{"pay": "on_survival", "on": "x", "amount": 3, "at": {"age_x": 60}}, *PENSION["benefits"]]
    }
    found = valued(tmp_path, "born,Pension\n1800-01-01,10", plan, columns={"amount_now": "Pension"})
    assert reserve(found) == approx(reserve(valued(tmp_path, "born,amount\n1800-01-01,30", plan)))


@pytest.mark.parametrize(
    "rows", ["birth_x,birth_y\n,1790-03-09", "entry,birth_x,birth_y,death_x\n1840-12-31,,1790-12-31,1840-12-31"]
)
def test_a_widow_alone_has_an_annuity_on_her_own_life(tmp_path, rows):
    alone = {key: value for key, value in WIDOWS_PENSION.items() if key not in ("y", "contributions")}
    alone["benefits"] = [{"pay": "annuity", "on": "x", "amount": 100}]
    expected = reserve(valued(tmp_path, "born\n" + re.findall(r"1790-\d\d-\d\d", rows)[0], alone))
    assert reserve(valued(tmp_path, rows, WIDOWS_PENSION, payment="instalment")) == approx(expected)


def test_a_zero_beside_a_missing_life_is_a_blank(tmp_path):
    plan = WIDOWS_PENSION | {"benefits": [*PENSION["benefits"], {"pay": "annuity", "on": "y_after_x", "amount": 0.6}]}
    zeros, blanks = (
        f"birth_x,birth_y,amount,amount_y\n1790-01-01,,10,{cell}\n,1790-01-01,{cell},6" for cell in ("0", "")
    )
    assert reserve(valued(tmp_path, zeros, plan)) == reserve(valued(tmp_path, blanks, plan))


def test_a_gross_instalment_has_the_period_of_its_heading(tmp_path):
    rows = "born,Monthly contribution,Gross dues per month\n1810-01-01,100,110"
    plan = PENSION | {"contributions": {"until": {"age_x": 60}}, "costs": {"collection": "5%"}}
    total = valued(tmp_path, rows, plan, columns={"gross_instalment": "Gross dues per month"})["valuation"]
    assert (total["gross_contributions"][0], total["costs"][0]) == approx(
        [share * total["contributions"][0] for share in (1.1, 0.055)]
    )


def test_a_year_of_entry_comes_before_a_death_in_that_year(tmp_path):
    members = valued(tmp_path, "entry,age_x,death_x\n1840,30,\n1840,30,1840-05-01")["valuation_members"]
    assert members["duration"].to_list() == approx([10.5, 11], abs=0.01)


@pytest.mark.parametrize(
    ("rows", "keys", "told"),
    [
        ("born,birth_y\n1800-01-01,1800-01-01", {}, "no plan in use has a second life"),
        ("born,birth_y,death_x\n1800-01-01,1800-01-01,1840-01-01", {}, "the survivor y gets nothing in row 2"),
        ("entry,age_x,instalment\n1840-01-01,30,5", {}, "the instalment is passed over"),
        ("born,gross_instalment\n1800-01-01,5", {"plan": "paying"}, "has no costs"),
        ("born,sex\n1800-01-01,M", {}, "no plan in use has the axis sex"),
        ("born,amount,frequency\n1800-01-01,5,monthly", {}, "is taken as a year's"),
        ("age_at_entry\n50", {}, "is read as the age on the valuation date"),
        ("born\n1800-01-01", {"age_rule": "last"}, "a census has none"),
        ("born,birth_y\n,1800-01-01", {"plan": "widows"}, "y is valued as his widow in row 2"),
        ("born,birth_y,Status\n1800-01-01,1800-01-01,widow", {"plan": "widows", "by": "Status"}, "no death is dated"),
    ],
)
def test_what_is_read_and_changes_nothing_is_told(tmp_path, rows, keys, told):
    (tmp_path / "r.csv").write_text(rows)
    plans = {"p": PENSION, "paying": PENSION | {"contributions": {}}, "widows": WIDOWS_PENSION, "by_sex": BY_SEX}
    section = {"plan": "p", "path": "r.csv", "date": TODAY} | keys
    jobs_of_book({"plans": plans, "valuations": {"it": section}}, tmp_path, warnings=(warnings := []))
    assert any(told in warning for warning in warnings), warnings


BY_SEX = PENSION | {"axes": {"sex": {"M": "baumann", "F": "suessmilch"}}, "x": {"mortality": "$sex"}}
MOVES = {
    "plan": PENSION | {"states": {"lapsed": {"ends": True}}, "moves": [{"to": "lapsed", "rate": "lapse"}]},
    "sections": {"rates": {"lapse": {"rate": 0.1}}},
}
SPOUSE = {"spouse": {"mortality": "baumann"}, "benefits": [{"pay": "annuity", "on": "spouse", "amount": 1}]}
RETURNING = {
    "contributions": {},
    "benefits": [*PENSION["benefits"], {"pay": "on_death", "on": "x", "amount": "contributions"}],
}
UNTIL_65 = {"benefits": [{"pay": "annuity", "on": "y_after_x", "amount": 1, "until": {"age_x": 65}}]}


def test_an_axis_comes_from_a_column_its_translation_or_the_section(tmp_path):
    rows, keys = "born,Sex\n1780-05-17,f\n1780-05-17,Weiblich\n1780-05-17,\n", {"values": {"sex": {"weiblich": "F"}}}
    found = valued(tmp_path, rows, BY_SEX, set={"sex": "M"}, **keys)["valuation_members"]["reserve"].to_list()
    women, men = (
        reserve(valued(tmp_path, "born\n1780-05-17", PENSION | {"x": {"mortality": name}}))[0]
        for name in ("suessmilch", "baumann")
    )
    assert found == approx([women, women, men]) and women != men


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (CENSUS, {"plan": BY_SEX}, r'row 2: the plan plan has the axis sex, with F, M.*set = \{ sex = "F" \}'),
        ("born,sex\n1780-05-17,W", {"plan": BY_SEX}, "row 2: .* another value.* values = { sex"),
        (CENSUS, {"set": {"sex": "M"}}, 'set: no plan in use has the axis "sex"'),
        (CENSUS, {"values": {"plan": {"a": "b"}}}, "values: no column is read as plan"),
        (
            "born,Status,Date of leaving\n1780-05-17,Pensioner,1840-01-01",
            {"columns": {"plan": "Status"}, "values": {"plan": {"pensioner": "plan"}}},
            'row 2: "Status" says that the member still has a claim',
        ),
        ("born,Status\n1780-05-17,deceased", {"by": "Status"}, '"Status" says that someone has died'),
        (CENSUS, {"plan": BY_SEX, "set": {"sex": "X"}}, 'set.sex: the plan plan has no value "X"'),
        (CENSUS, {"by": "Branch"}, 'by: no column is headed "Branch"'),
        ("born,state\n1780-05-17,ill", MOVES, "row 2: the plan plan has the states active, lapsed"),
        (CENSUS, MOVES | {"assets": 1, "simulation": {}}, "it samples deaths alone"),
        ("born\n1851-01-01", {}, "birth_x lies after the valuation date"),
        ("born\n1740-01-01", {}, "x would be alive beyond the end of the table"),
        ("born,instalment\n1800-01-01,5", {}, "its plan has no contributions"),
        (CENSUS, {"plan": PENSION | RETURNING}, "returns the instalments that were paid"),
        (CENSUS, {"plan": WIDOWS_PENSION}, "has two lives. Give birth_y or age_y, or name the column"),
        ("born,birth_y\n,1800-01-01", {"plan": WIDOWS_PENSION | UNTIL_65}, "a date that depends on x's age"),
        ("born,death,amount_now\n1780-01-01,1840-01-01,5", {"plan": PENSION | SPOUSE}, "a row of her own"),
        (CENSUS, {"scenarios": {"far": {"interest": "-99.9%"}}}, "scenarios.far: interest of -0.999"),
    ],
)
def test_refusals(tmp_path, rows, keys, message):
    with pytest.raises(BadInput, match=f"valuations.it: (?s:.*){message}"):
        valued(tmp_path, rows, **keys)
