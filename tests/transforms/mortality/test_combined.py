from dataclasses import replace

import pytest

from support.lives import DATABASE, table_of
from support.table_files import basis_of, lines, load, paths_of
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.mortality.combined import spliced

FILES = {
    "men": "age,qx\n59,0.1\n60,0.2\n61,0.4\n62,1",
    "women": "age,qx\n60,0.1\n61,0.2\n62,0.5\n63,1",
    "select": "age,q[x],qx+1\n60,0.02,0.2\n61,0.04,0.4\n62,0.08,1",
    "children": "age,qx\n0,0.1\n1,1",
    "scale": "age,rate\n60,0.2",
}
IMPROVED = {"path": "scale", "base_year": 2020, "valuation_year": 2020}
TABLES = {
    **{name: {"path": name} for name in ("men", "women", "children")},
    "select": {"path": "select", "select": True},
    "improved": {"path": "women", "improvement": IMPROVED},
    "later": {"path": "women", "improvement": IMPROVED | {"valuation_year": 2021}},
}


def blend(weights, **keys):
    return basis_of(FILES, mortality={"it": {"blend": weights, **keys}, **TABLES})[0].lives["it"]


def assert_paths(table, expected):
    assert paths_of(table) == {age: pytest.approx(qx, rel=1e-14) for age, qx in expected.items()}


def test_a_blend_starts_where_all_have_rates_and_ends_with_the_longest():
    table = blend({"men": 0.75, "women": "25%"})
    assert_paths(table, {60: [0.175, 0.35, 0.875, 1]})
    assert table.record["source"] == "A blend of 75 % men (men) and 25 % women (women)"
    assert "men counts with a rate of 1" in table.record["adjustments"][1]


def test_a_blend_of_blends_keeps_the_books_order():
    sections = {"c": {"blend": {"b": 0.7, "men": 0.2, "women": 0.1}}, "b": {"blend": {"women": 1}}, **TABLES}
    lives = basis_of(FILES, mortality=sections)[0].lives
    assert list(lives) == list(sections)
    assert_paths(lives["c"], {60: [0.12, 0.24, 0.6, 1]})


def test_select_tables_blend_path_by_path():
    expected = {60: [0.06, 0.2, 0.45, 1], 61: [0.12, 0.45, 1], 62: [0.29, 1]}
    assert_paths(blend({"select": 0.5, "women": 0.5}), expected)
    assert_paths(blend({"select": 0.5, "women": 0.5}, age_shift=1), {age - 1: qx for age, qx in expected.items()})


def test_a_blend_is_adjusted_like_any_table():
    assert_paths(blend({"women": 1}, scale=0.5, age_shift=-1), {61: [0.05, 0.1, 0.25, 1]})
    table = blend({"women": 1}, improvement=IMPROVED)
    assert_paths(table.in_year(2021, [61]), {61: [0.16, 0.32, 1]})
    assert (table.record["valuation_year"], table.record["improvement"]["source"]) == (2020, "scale")


def test_a_blend_of_generations_has_every_year():
    table = blend({"improved": 0.5, "women": 0.5}, scale=0.5)
    assert table.paths[61].tolist() == pytest.approx([0.1, 0.225, 1])
    assert_paths(table.in_year(2021, [61, 62]), {61: [0.09, 0.205, 1], 62: [0.225, 1]})
    assert table.record["valuation_year"] == 2020


@pytest.mark.parametrize(
    ("weights", "keys", "told"),
    [
        ({"men": 0.6, "women": 0.3}, {}, "add up to 0.9"),
        ({"men": 65, "women": 35}, {}, '"65%"'),
        ({"men": 1, "women": 0}, {}, "women has no weight"),
        ({"man": 1}, {}, 'mortality.it.blend: there is no .*Did you mean "men"'),
        ({"it": 0.5, "men": 0.5}, {}, "made from itself"),
        ({"children": 0.5, "men": 0.5}, {}, "share no entry age"),
        ({"improved": 0.5, "later": 0.5}, {}, "later has valuation_year = 2021"),
        ({"improved": 1}, {"improvement": IMPROVED}, "`improvement` has no meaning"),
        ({"improved": 1}, {"age_shift": 1}, "`age_shift` has no meaning"),
        ({"men": 1}, {"extend_to": 120}, "`extend_to` has no meaning"),
        ({"men": 1}, {"select": True}, "`select` has no meaning"),
        ({"men": 1}, {"sex": "male"}, "`sex` has no meaning"),
        ({"men": 1}, {"valuation_year": 2020}, "within `improvement`"),
    ],
)
def test_faults_of_a_blend(weights, keys, told):
    with pytest.raises(ValueError, match=told):
        blend(weights, **keys)


ACTIVE = table_of({58: [0.01, 0.02, 0.03, 0.04, 1]}, "active")
RETIRED = table_of({60: [0.1, 0.2, 0.5, 1]}, "retired")
SELECT = table_of({59: [0.15, 0.25, 0.35, 1], 60: [0.16, 0.35, 1], 61: [0.17, 1]}, "select")


def by_year(first_age, name):
    """The rate is the calendar year's last two digits, in per cent."""
    years = range(2020, 2030)
    rows = ([age, *(year % 100 / 100 for year in years)] for age in range(first_age, 62))
    sections = {name: {"path": "m", "valuation_year": 2020, "years": "calendar"}}
    return basis_of({"m": lines(["qx", ["age", *years], *rows])}, mortality=sections)[0].lives[name]


def test_two_single_paths_give_one():
    table = spliced(ACTIVE, RETIRED, 61, "both")
    assert (table.name, paths_of(table), table.in_year) == ("both", {58: [0.01, 0.02, 0.03, 0.2, 0.5, 1]}, None)
    assert set(table.record) == set(load(FILES["men"]).record)
    assert (table.record["first_age"], table.record["last_age"]) == (58, 63)


def test_a_second_table_is_selected_at_the_change_or_at_a_later_entry():
    assert paths_of(spliced(ACTIVE, SELECT, 60, "both")) == {
        58: [0.01, 0.02, 0.16, 0.35, 1],
        59: [0.02, 0.16, 0.35, 1],
        60: [0.16, 0.35, 1],
        61: [0.17, 1],
    }


def test_a_first_table_keeps_its_selection():
    table = spliced(SELECT, RETIRED, 61, "both")
    assert (table.ages, table.paths[59].tolist()) == ([59, 60, 61, 62, 63], [0.15, 0.25, 0.2, 0.5, 1])


def test_entry_ages_have_no_gap():
    first = table_of({58: [0.1, 0.1, 0.1, 0.1, 1], 59: [0.2, 0.1, 0.1, 1]})
    assert spliced(first, RETIRED, 62, "both").ages == [58, 59]


def test_each_entry_age_keeps_its_generation_in_a_table_that_starts_later():
    table = spliced(ACTIVE, by_year(60, "retired"), 60, "both")
    assert paths_of(table) == {
        58: [0.01, 0.02, 0.22, 0.23, 1],
        59: [0.02, 0.21, 0.22, 1],
        60: [0.20, 0.21, 1],
        61: [0.20, 1],
    }
    assert table.record["valuation_year"] == 2020
    assert paths_of(table.in_year(2023, [59, 61])) == {59: [0.02, 0.24, 0.25, 1], 61: [0.23, 1]}


def test_a_generational_first_table():
    table = spliced(by_year(58, "active"), RETIRED, 61, "both")
    assert paths_of(table.in_year(2025, [59, 62])) == {59: [0.25, 0.26, 0.2, 0.5, 1], 62: [0.5, 1]}


def test_one_life_is_not_of_two_generations():
    born = replace(ACTIVE, record={**ACTIVE.record, "birth_year": 1940})
    with pytest.raises(BadInput, match="mixes generations"):
        spliced(born, by_year(60, "retired"), 60, "both")


def test_only_the_result_is_loaded():
    first, second = ACTIVE, load(FILES["women"], FILES, improvement=IMPROVED)
    assert second.database is DATABASE
    assert spliced(first, second, 61, "both").id == second.id + 1


@pytest.mark.parametrize(
    ("second", "age", "told"),
    [
        (RETIRED, 63, "active ends at age 62.*extend_to"),
        (RETIRED, 59, "retired can be entered at ages 60 to 63"),
        (SELECT, 62, "select can be entered at ages 59 to 61"),
        (ACTIVE, 58, "active starts at age 58"),
    ],
)
def test_a_table_that_does_not_reach_the_age(second, age, told):
    with pytest.raises(BadInput, match=told):
        spliced(ACTIVE, second, age, "both")
