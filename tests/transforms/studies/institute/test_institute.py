import math

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from support.study_examples import build, example, jobs_of, survivors
from tarifwerk.config.errors import BadInput

MADE_UP_SIZES = example("institutes", "prussia")["entrants"]
# The critic treats each class alone, with as many members as the table has survivors.
SURVIVORS = [group | {"members": round(survivors("suessmilch", group["age"])[0])} for group in MADE_UP_SIZES]
PRUSSIA = example("institutes", "prussia", entrants=SURVIVORS)


def institute(name="prussia", **changes):
    usual = {"societies": 1, "simulation": None} | ({"entrants": SURVIVORS} if name == "prussia" else {})
    return build("institutes", example("institutes", name, **usual | changes))


def test_printed_classes_and_capital_lost():
    frames = institute(refund="less_first_annuities")
    classes, first_year = frames["institute_classes"], frames["institute"].filter(year=1)
    assert classes["entrants"].to_list() == [579, 523, 471, 409, 339, 255]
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


@pytest.mark.parametrize(("sizes", "surplus", "cap_age"), [(SURVIVORS, 6.54, 80), (MADE_UP_SIZES, 16.15, 85)])
def test_a_society_must_pay_its_way(sizes, surplus, cap_age):
    jobs = jobs_of("institutes", PRUSSIA | {"entrants": sizes}, warnings := [])
    frames = jobs[0].build().frames
    assert set((100 * frames["institute_societies_it"]["entry_surplus"]).round(2)) == {surplus}
    assert frames["institute_classes_it"]["cap_age"][0] == cap_age
    ledger = frames["institute_ledger_it"]
    if sizes is MADE_UP_SIZES:
        assert (warnings, ledger["reserve"].min()) == ([], 0)
        assert (ledger["paid_in"].sum(), round(ledger["charity"].sum() / 1e6)) == (8e6, 43)
    else:
        assert "society 1 does not pay its way (40 of 40 do not)" in warnings[0]
        assert "6.54 % of its deposits, against costs of 10 %" in warnings[0]
        assert "the reserve is in debt in 80 years from year 50" in warnings[1]


def test_a_bonus_gives_the_members_what_charity_would_have_had():
    plain, shared = (
        institute(societies=5, entrants=MADE_UP_SIZES, bonus=bonus) for bonus in (None, {"keep": 0.1, "share": 0.5})
    )
    assert shared["institute_ledger"]["charity"].sum() < 0.6 * plain["institute_ledger"]["charity"].sum()
    assert (shared["institute_societies"]["value_per_100"] > plain["institute_societies"]["value_per_100"]).all()
    assert "bonus" not in plain["institute"].columns


def test_a_small_society_gains_most_by_the_overflow_of_large_ones():
    def value_of_the_last(sizes):
        frames = institute(societies=15, cap=20, entrants=[{"age": 55, "members": sizes}])
        assert frames["institute_societies"]["entrants"].to_list() == (sizes + [10] * 15)[:15]
        return frames["institute_societies"]["value_per_100"][-1]

    assert value_of_the_last([1000, 1000, 10]) > value_of_the_last([10]) + 1


def test_a_first_year_without_annuities_worked_by_hand():
    """12 of 579 die, and the heirs get 100: 75 from the class and 25 from the reserve, which keeps the fees."""
    frames = institute(entrants=SURVIVORS[:1], deferment=1, entry_fee=0.5, withheld={"deposits": "1/50"})
    ledger = frames["institute_ledger"].row(0, named=True)
    assert (ledger["paid_in"], ledger["withheld"], ledger["refunds"]) == approx((579 * 100.5, 579 * 2, 1200))
    assert ledger["reserve"] == approx(579 * (25 + 0.5 - 2 + 0.9 * 0.04 * 98.5) - 12 * 25)
    assert frames["institute"]["annuity"][:2].to_list() == [None, approx(3)]


def test_the_printed_top_up_fills_a_deposit_of_ten():
    def first_year_of_drawing(top_up):
        group = {"age": 5, "members": 100, "deposit": 10} | top_up
        years = institute("small_savers", entrants=[SURVIVORS[0], group])["institute"]
        return years.filter(waiting_members=0)["year"][0]

    assert first_year_of_drawing({"top_up": {"year": 36, "amount": 50}}) == 37 < first_year_of_drawing({}) - 10


def test_later_societies_follow_a_new_rate():
    def years(**changes):
        frames = institute(societies=2, entrants=SURVIVORS[:1], cap=None, overflow={"societies": 0}, **changes)
        return frames["institute"], frames["institute_societies"]["value_per_100"]

    changed, values = years(new_rates=[{"from_society": 2, "interest": 0.03}])
    low, low_values = years(interest=0.03, years_purchase=100 / 3, classes=[{"first_annuity": 2.25}])
    assert changed.filter(society=1).equals(years()[0].filter(society=1))
    assert changed.filter(society=2)["annuity"].to_list() == approx(low.filter(society=2)["annuity"].to_list())
    assert values[1] == approx(low_values[1])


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
        (one_group(top_up={"year": 3, "amount": 5}), "have a full deposit"),
        (one_group(deposit=15) | {"classes": [{"first_annuity": 3, "smallest_deposit": 20}]}, "Write from 20 to 100"),
        (one_group(members=[1] * 41), "Write societies = 41"),
        (one_group(deposit=10, top_up={"year": 91, "amount": 5}), "top_up.year below 91"),
        (one_group(members=[]), "at least 1 item"),
        ({"new_rates": [{"from_society": 41, "interest": 0.03}]}, "no society 41"),
        ({"new_rates": [{"from_society": 2, "interest": 0}]}, "no years_purchase follows"),
        ({"new_rates": [{"from_society": 2, "interest": 0.03}] * 2}, "one rate for each"),
        ({"withheld": {"deposits": "342/49"}}, "A share lies from 0 to 1"),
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
