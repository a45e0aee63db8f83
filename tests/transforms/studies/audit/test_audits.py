"""Audits: the printed figures of the Oldenburg case and of mean duration, slow sums, and refusals."""

from functools import cache

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import built_tables, example_book, jobs_of_book, study
from support.lives import rates_from
from support.slow_sum import Couple
from support.study_examples import lives
from tarifwerk.config.errors import BadInput

PLANS = example_book("oldenburg")["plans"]
WIDOWS, OLD_AGE = PLANS["widows_pension_as_collected"], PLANS["old_age_pension"]
FEW_WIDOWS = WIDOWS | {life: {"mortality": "baumann", "ages": [30, 33]} for life in "xy"}
PRICES = "age_x,age_y,single_premium,instalment\n"
# Thalers and grote, for the single premium and the instalment.
PRINTED = {
    (30, 40): (22, 43, 1, 1),
    (40, 30): (41, 50, 1, 59),
    (30, 30): (31, 4, 1, 19),
    (50, 40): (43, 55, 2, 24),
    (60, 60): (26, 53, 2, 9),  # print has 26.56, which its own rule does not give
}


@cache
def oldenburg():
    return {name: frame for name, (_, frame) in built_tables(example_book("oldenburg")).items()}


def cell(table, **key):
    return oldenburg()[table].filter(**key).row(0, named=True)


def couple(age_x, age_y):
    return Couple(*(rates_from(lives()["baumann"], age) for age in (age_x, age_y)), "linear_status")


def test_an_audit_has_the_plans_key_and_six_values():
    assert oldenburg()["audit_oldenburg"].columns == [
        *("interest", "frequency", "timing", "age_x", "age_y"),
        *(
            f"{side}_{price}"
            for price in ("single_premium", "instalment")
            for side in ("charged", "fair", "relative_gap")
        ),
    ]


@pytest.mark.parametrize(("ages", "printed"), PRINTED.items())
def test_oeders_tariff_to_the_grote(ages, printed):
    row = cell("audit_oldenburg", age_x=ages[0], age_y=ages[1])
    grote = [72 * row["charged_single_premium"], 72 * row["charged_instalment"]]
    assert grote == approx([72 * printed[0] + printed[1], 72 * printed[2] + printed[3]], abs=1e-9)


def test_the_findings_of_the_review():
    def gap(age_x, age_y):
        return round(100 * cell("audit_oldenburg", age_x=age_x, age_y=age_y)["relative_gap_single_premium"], 1)

    assert gap(30, 40) == -3.3
    # Its 1½ to 6 % span the couples from a husband ten years older to a wife twenty years older.
    gaps = oldenburg()["audit_oldenburg"].filter(pl.col("age_x") <= 60, pl.col("age_y") <= 60)
    by_difference = gaps.group_by(older=pl.col("age_x") - pl.col("age_y")).agg(pl.mean("relative_gap_single_premium"))
    means = dict(by_difference.rows())
    assert (means[10], means[-20]) == approx((-0.015, -0.06), abs=0.005)
    assert cell("audit_summary_oldenburg", payment="instalment")["lowest_gap"] == approx(-0.05, abs=0.006)


def test_the_sum_owed_on_changing_to_a_single_payment():
    change = cell("audit_changes_oldenburg", age_x=40, age_y=30, year=10)
    assert divmod(round(10 * change["charged_sum"] * 72), 72) == (341, 18)
    assert change["fair_sum"] == approx((1 + 59 / 72) * 2 * couple(50, 40).annuity("joint", 0.0404, 2))


def test_mean_duration_as_printed():
    working, prices = cell("audit_durations_mean_duration", age_x=30), cell("audit_mean_duration", age_x=30)
    assert [working[name] for name in ("duration", "contributors", "pensioners")] == approx([11, 325, 182])
    assert (working["charged_capital"], working["fair_capital"]) == approx((39_796, 37_284), abs=0.5)
    assert (prices["charged_instalment"], prices["fair_instalment"]) == approx((1.7783, 1.5401), abs=5e-5)


def test_mean_duration_is_exact_without_interest(tmp_path):
    plan = OLD_AGE | {"interest": 0.0, "timing": "pro_rata"}
    audit = study("audits", tmp_path, plan, shortcut={"method": "mean_duration"})["audit"]
    assert audit.select(pl.col("^relative_gap.*$").abs().max()).row(0) == approx((0, 0), abs=1e-12)


@pytest.mark.parametrize("ages", [(20, 70), (45, 38), (70, 20)])
def test_the_repair_and_its_losses_against_slow_sums(ages):
    pair, key = couple(*ages), {"age_x": ages[0], "age_y": ages[1]}
    widowhood, marriage = (pair.annuity(status, 0.0404, 1, "arrears") for status in ("y_after_x", "joint"))
    premium = 10 * (widowhood - 0.032)
    instalment = premium / (marriage + 0.88) / 2
    fair, paid = 10 * pair.annuity("y_after_x", 0.0404, 2, "pro_rata"), 2 * pair.annuity("joint", 0.0404, 2)
    gaps = (premium / fair - 1, instalment * paid / fair - 1)
    assert list(cell("audit_repaired", **key).values())[5:] == approx(
        [premium, fair, gaps[0], instalment, fair / paid, gaps[1]]
    )
    favoured = "single_premium" if gaps[0] < gaps[1] else "instalment"
    assert list(cell("audit_losses_repaired", **key).values())[5:] == approx(
        [fair - premium, fair - instalment * paid, favoured]
    )


def test_the_summary_says_where_the_fund_loses(tmp_path):
    fair = study("audits", tmp_path, FEW_WIDOWS, shortcut={"method": "oeder"})["audit"]
    chunk = pl.when(age_x=31, age_y=33).then(0.9).when(age_x=32, age_y=32).then(0.95).otherwise(1.0)
    charged = fair.select(
        "age_x", "age_y", single_premium=pl.col("fair_single_premium") * chunk, instalment="fair_instalment"
    )
    tables = study("audits", tmp_path, FEW_WIDOWS, charged)
    instalment, premium = (row[3:] for row in tables["audit_summary"].rows())
    loss = fair.filter(age_x=31, age_y=33)["fair_single_premium"].item() / 10
    assert premium == approx(("single_premium", 16, 2, 2, -0.1, -0.15 / 16, 0, 31, 33, 31, 32, 32, 33, loss))
    assert instalment[:4] == ("instalment", 16, 0, 0)
    assert tables["audit_changes"].filter(age_x=30, age_y=30, year=1)["relative_gap"].item() == approx(0, abs=1e-12)


def test_a_matrix_for_each_price(tmp_path):
    (tmp_path / "a.csv").write_text(",30,40\n30,31,41\n40,22,\n")
    (tmp_path / "b.csv").write_text(",30,40\n30,1.2,1.8\n")
    audit = {"plan": "widows", "rows": "age_y", "single_premium": {"path": "a.csv"}, "instalment": {"path": "b.csv"}}
    _, frame = built_tables({"plans": {"widows": WIDOWS}, "audits": {"it": audit}}, tmp_path)["audit_it"]
    expected = [(30, 30, 31, 1.2), (30, 40, 22, None), (40, 30, 41, 1.8)]
    assert frame.select("age_x", "age_y", "^charged.*$").rows() == expected


def test_a_plan_with_costs_is_fair_at_its_gross_price(tmp_path):
    plan = {key: value for key, value in OLD_AGE.items() if key != "contributions"} | {"costs": {"safety": 0.1}}
    audit = study("audits", tmp_path, plan, "age,single premium\n30,24\n")["audit"]
    assert audit.rows() == [approx((0.04, 1, "advance", 30, 24, 1.1 * 23.2789043463, 24 / 1.1 / 23.2789043463 - 1))]


def test_a_files_prices_hold_at_every_rate_unless_it_names_one(tmp_path):
    rates = {"interest": [0.03, 0.04]}
    audit = study("audits", tmp_path, OLD_AGE, "age,annual contribution\n30,2\n", **rates, frequency=4)["audit"]
    assert audit.select("interest", "charged_single_premium", "charged_instalment").rows() == [
        (0.03, None, 0.5),
        (0.04, None, 0.5),
    ]
    rows = "interest,frequency,age,instalment\n4%,1,30,2\n0.03,1,30,3\n0.03,2,30,9\n0.05,1,30,1\n"
    assert study("audits", tmp_path, OLD_AGE, rows, **rates)["audit"]["charged_instalment"].to_list() == [3, 2]


@pytest.mark.parametrize(
    ("plan", "section", "message"),
    [
        (
            WIDOWS,
            {"rows": PRICES + "30,30,1,1\n75,30,1,1"},
            "rows.csv: row 3: age_x at entry is outside the ages 20 to 70",
        ),
        (WIDOWS, {"rows": PRICES + "30,30,1,1\n30,30,2,1"}, "row 3: it gives a second single_premium"),
        (WIDOWS, {"rows": "age,instalment\n30,1"}, "two lives"),
        (OLD_AGE, {"rows": PRICES + "30,30,1,1"}, "one life"),
        (WIDOWS, {"rows": PRICES + "30,30,1,1", "frequency": [1, 2]}, "several frequencies"),
        (OLD_AGE, {"rows": "interest,age,instalment\n0.05,30,1"}, "no row has the audit's interest"),
        (OLD_AGE | {"x": {"mortality": "baumann"}}, {"rows": "age,instalment\n70,1"}, "row 2: the plan has no price"),
        (OLD_AGE, {"shortcut": {"method": "oeder"}}, "needs a plan with one level annuity on y_after_x"),
        (OLD_AGE | {"contributions": {}}, {"shortcut": {"method": "mean_duration"}}, "rest of one life"),
    ],
)
def test_refusals(tmp_path, plan, section, message):
    with pytest.raises(BadInput, match=f"(?s)audits.it: .*{message}"):
        study("audits", tmp_path, plan, **section)


@pytest.mark.parametrize(("premium", "words"), [(3.1, ["under half"]), (31, []), (310, ["over twice"])])
def test_prices_for_another_amount_draw_a_warning(tmp_path, premium, words):
    (tmp_path / "t.csv").write_text(f"{PRICES}30,30,{premium},1.3\n")
    warnings = []
    book = {"plans": {"plan": FEW_WIDOWS}, "audits": {"it": {"plan": "plan", "path": "t.csv"}}}
    jobs_of_book(book, tmp_path, warnings=warnings)
    expected = [f"audits.it: in most cells the single_premium is {how} the fair one" for how in words]
    assert [warning.partition(". ")[0] for warning in warnings] == expected


@pytest.mark.parametrize(
    ("paying", "words"), [({"growth": "3%"}, "Add changes = false"), ({"collected": {"fee": 1}}, "without `collected`")]
)
def test_instalments_that_an_audit_would_misread_are_refused(tmp_path, paying, words):
    plan = FEW_WIDOWS | {"contributions": FEW_WIDOWS["contributions"] | paying}
    with pytest.raises(BadInput, match=words):
        study("audits", tmp_path, plan, f"{PRICES}30,30,31,1.3\n")


def test_mean_durations_on_two_lives_as_printed():
    working, prices = (cell(f"audit_{kind}mean_marriage", age_x=47, age_y=37) for kind in ("marriages_", ""))
    assert (working["years_of_marriage"], working["years_of_widowhood"]) == approx((13.950636, 10.402782), abs=5e-7)
    assert (prices["charged_single_premium"], prices["charged_instalment"]) == approx((48.58344, 2.28896), abs=5e-6)


@pytest.mark.parametrize(("ages", "printed"), [((30, 30), (32, 2.5)), ((40, 40), (31, 56.2)), ((60, 50), (43, 27.8))])
def test_the_reviews_repair_as_it_computed_it(ages, printed):
    premium = cell("audit_repaired_as_printed", age_x=ages[0], age_y=ages[1])["charged_single_premium"]
    assert 72 * premium == approx(72 * printed[0] + printed[1], abs=0.2)
