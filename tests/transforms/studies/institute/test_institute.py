import math

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from support.study_examples import build, example, jobs_of, survivors
from tarifwerk.config.errors import BadInput

PRUSSIA = example("institutes", "prussia")


def institute(name="prussia", **changes):
    return build("institutes", example("institutes", name, **{"societies": 1, "simulation": None} | changes))


def test_printed_classes_and_capital_lost():
    frames = institute(refund="less_first_annuities")
    classes, first_year = frames["institute_classes"], frames["institute"].filter(year=1)
    assert classes["entrants"].to_list() == [survivors("suessmilch", age)[0] for age in classes["entry_age"]]
    assert first_year["annuity"].to_list() == approx([3, 10 / 3, 11 / 3, 4, 13 / 3, 31 / 6])
    lost = [math.floor(round(amount, 6)) for amount in classes["capital_lost"]]
    assert lost == [48_220, 45_356, 39_080, 31_956, 24_427, 16_912]


@pytest.mark.parametrize(
    ("entrants", "refund", "cap", "printed", "exact"),
    [
        (0, "none", 150, (87, 88), 88),
        (0, "less_first_annuities", 150, (88, 89), 89),
        # Three times the capital reaches 150 when the capital alone reaches 50. Printed: about 82.
        (0, "less_first_annuities", 50, (81, 83), 83),
        (5, "less_first_annuities", 150, (90, 91), 90),
    ],
)
def test_the_critics_ages_at_the_cap(entrants, refund, cap, printed, exact):
    alone = institute(entrants=[PRUSSIA["entrants"][entrants]], refund=refund, cap=cap)
    assert printed[0] <= alone["institute_classes"]["cap_age"].item() == exact <= printed[1]


@pytest.mark.parametrize(("interest", "printed"), [(0.03, 47.4), (0.04, 50.6)])
def test_printed_reform(interest, printed):
    years = institute("reform", reform={"age": 65, "interest": interest})["institute"]
    at_65 = years.filter(age=65).row(0, named=True)
    price = at_65["purchases"] / at_65["members"]
    assert price == approx(100 * 579 / 162)
    assert round(price) == 357
    assert round(at_65["annuity"] * 357 / price, 1) == printed
    assert years.filter(age=90)["annuity"].item() == approx(at_65["annuity"])


def test_the_reform_returns_all_that_was_paid_in():
    assert institute("reform")["institute_classes"]["value_per_100"].item() == approx(100)


def test_the_reform_buys_annuities_on_the_members_own_select_path():
    changes = {"mortality": "select", "entrants": [{"age": 0, "members": 10}], "reform": {"age": 1}}
    annuity = institute("reform", **changes)["institute"].filter(age=1)["annuity"].item()
    assert annuity == approx(100 / 0.9 / (0.5 / 1.04 + 0.25 / 1.04**2))


def test_without_refunds_or_a_cap_the_annuity_grows_as_the_class_shrinks():
    frames = institute(entrants=PRUSSIA["entrants"][:1], refund="none", cap=None)
    expected = [3 * 579 / alive for alive in survivors("suessmilch", 5)[:-1]]
    assert frames["institute"]["annuity"].to_list() == approx(expected)
    assert frames["institute_classes"]["cap_age"].item() is None


def test_a_first_year_worked_by_hand():
    """12 of 579 die. Each has drawn 3, so the heirs get 97: 75 from the class and 22 from the reserve."""
    ledger = institute(entrants=PRUSSIA["entrants"][:1], interest=0.05)["institute_ledger"].row(0, named=True)
    assert ledger["refunds"] == approx(12 * 97)
    assert ledger["class_capital"] == approx(567 * 75)
    assert ledger["costs"] == approx(579 * 0.5)
    assert ledger["reserve"] == approx(579 * (25 + 5 - 3 - 0.5) - 12 * 22)


def test_members_costs_and_charity_share_the_present_value_of_the_deposits():
    frames = institute(societies=40)
    societies, ledger = frames["institute_societies"], frames["institute_ledger"]
    deposits = pl.col("paid_in") * 1.04 ** (1 - pl.col("society"))
    others = (pl.col("costs") + pl.col("charity")) * 1.04 ** -pl.col("year")
    to_members = societies.select(deposits * pl.col("value_per_100") / 100).sum().item()
    assert to_members + ledger.select(others).sum().item() == approx(societies.select(deposits).sum().item())
    assert ledger["charity"][-1] == ledger["charity"].sum() > 0
    assert societies["value_per_100"].round(9).is_sorted()
    assert frames["institute"]["annuity"].max() == approx(150)


def test_partial_deposits_draw_nothing_and_then_dilute_the_annuity():
    years = institute("small_savers")["institute"]
    drawing = years["members"] - years["waiting_members"]
    assert years["annuities"].to_list() == approx((drawing * years["annuity"]).to_list())
    last_wait = years.filter(pl.col("waiting_members") > 0).height - 1
    assert years["annuity"][last_wait + 1] < 0.9 * years["annuity"][last_wait]


def test_a_simulation_has_whole_members_and_lies_around_the_expected_path():
    frames = institute(simulation={"runs": 400, "seed": 1})
    percentiles_of = frames["institute_spread"]
    assert (percentiles_of["members"] == percentiles_of["members"].round()).all()
    low, middle, high = percentiles_of.filter(class_number=1, age=65)["members"]
    deviation = math.sqrt(162 * (1 - 162 / 579))
    assert [low, middle, high] == approx([162 - 1.645 * deviation, 162, 162 + 1.645 * deviation], abs=4)
    medians = frames["institute_class_spread"].filter(percentile=50)
    for column, margin in (("cap_age", 1), ("value_per_100", 0.5)):
        assert medians[column].to_list() == approx(frames["institute_classes"][column].to_list(), abs=margin)


def test_the_seed_fixes_a_simulation():
    first, again, other = (
        institute(entrants=PRUSSIA["entrants"][4:], simulation={"runs": 5, "seed": seed}) for seed in (1, 1, 2)
    )
    assert all(first[kind].equals(again[kind]) for kind in first)
    assert not first["institute_runs"].equals(other["institute_runs"])


def test_runs_that_never_reach_the_cap_rank_last():
    simulation = {"runs": 100, "percentiles": [0, 100]}
    frames = institute(entrants=[{"age": 55, "members": 50}], simulation=simulation)
    earliest, latest = frames["institute_class_spread"]["cap_age"]
    assert 55 < earliest < 90
    assert latest is None


def one_group(**group):
    return {"entrants": [{"age": 5, "members": 1} | group]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (one_group(age=55, deposit=10), "class 6, which takes no partial deposits"),
        (one_group(deposit=9), "Write from 10 to 100"),
        (one_group(deposit=200), "Write from 10 to 100"),
        (one_group(yearly_payment=5), "have a full deposit"),
        (one_group(age=99), "nobody aged 99"),
        ({"entrants": PRUSSIA["entrants"] * 2}, "duplicate entry"),
        ({"classes": PRUSSIA["classes"][:5]}, "aged 55 belong to no class"),
        ({"classes": PRUSSIA["classes"][::-1]}, "class 1 needs below_age"),
        ({"classes": PRUSSIA["classes"][4::-1]}, "youngest class first"),
        ({"classes": [{"first_annuity": 0}]}, "must be above 0"),
        ({"cap": 4}, "class 5 is above the cap"),
        ({"deposit": 1}, "above the deposit"),
        ({"reform": {"age": 95}}, "reform.age below 95"),
        ({"interest": -0.9}, "rate nearer to 0"),
        ({"simulation": {"runs": 100_000}}, "Write runs = 12500 or fewer"),
        ({"simulation": {"percentiles": list(range(101))}}, "1,616,000 rows"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises((BadInput, ValidationError), match=message):
        jobs_of("institutes", PRUSSIA | changes)
