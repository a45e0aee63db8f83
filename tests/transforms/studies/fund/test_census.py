"""A census, and what a valuation takes from its plans and gives beside the reserves."""

from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, built_tables, drawn_register, failed_checks, study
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
