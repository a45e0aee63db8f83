"""Made-up files whose headings invite a misread."""

import pytest

from support.publishing import FIXTURES, PUBLIC, needs_public_files, tarifwerk
from support.table_files import closed_rates, life_table, lines, load, rates, refusal

FOLDER = FIXTURES / "tables"
MEN, WOMEN = life_table("male"), life_table("female")


def case(name):
    return (FOLDER / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "keys", "q"),
    [
        *((f"sex_legend_{language}.csv", {"sex": "male"}, 0.01262) for language in ("pl", "en", "men_only")),
        *((f"sex_legend_{language}.csv", {"sex": "female"}, 0.00694) for language in ("pl", "en")),
        ("labels_exact_hides_word.csv", {"label": ["Raucher", "1. Ordnung"], "measure": "qx"}, 0.02271),
        ("labels_exact_hides_word.csv", {"label": ["1. Ordnung", "Raucher"], "measure": "qx"}, 0.02271),
        ("weeks_unit_beside.xlsx", {}, 0.01262),
        ("zero_padded.xlsx", {}, 0.01262),
        ("provisional_title.xlsx", {"year": "2029-2031"}, 0.01136),
        ("region_in_title.xlsx", {"label": "Examplia"}, 0.01262),
        ("sex_words_nl.csv", {"sex": "total"}, 0.00972),
        ("sex_words_ja.xlsx", {"sex": "male"}, 0.01262),
    ],
)
def test_the_rate_at_65(name, keys, q):
    assert load(case(name), **keys).rates.filter(age=65)["qx"].item() == q


@pytest.mark.parametrize(
    ("name", "keys", "told"),
    [
        ("sex_legend_men_only.csv", {"sex": "female"}, ['Write one of: sex = "male"']),
        ("expectancy_matrix.xlsx", {"year": 2030}, ["life expectancies"]),
        ("expectancy_matrix.xlsx", {"year": 2030, "measure": "lx"}, ["life expectancies"]),
        ("labels_exact_hides_word.csv", {"label": "Raucher", "measure": "qx"}, ['column = "C"', 'column = "E"']),
        ("labels_exact_hides_word.csv", {"column": "Raucher", "measure": "qx"}, ['column = "C"', 'column = "E"']),
        ("region_in_title.xlsx", {}, ["Tables, North", "Tables, South", "Tables, Examplia"]),
    ],
)
def test_refusals(name, keys, told):
    message = refusal(case(name), **keys)
    assert all(words in message for words in told) and "measure =" not in message


def test_inspect_shows_what_tells_tables_apart():
    assert 'under "Table 2 Life Tables, South' in tarifwerk("inspect", FOLDER / "region_in_title.xlsx").out


def coded(heading, man, woman, title=()):
    rows = ([code, row.age, row.q] for code, table in ((man, MEN), (woman, WOMEN)) for row in table)
    return lines([*title, [heading, "age", "qx"], *rows], ";")


@pytest.mark.parametrize(
    "content",
    [
        coded("Geschlecht (1=weiblich, 2=männlich)", 2, 1),
        coded("Sex: male (0) / female (1)", 0, 1),
        coded("sexe 1 hommes 2 femmes", 1, 2),
        coded("Sexo (H = hombres, M = mujeres)", "H", "M"),
        coded("sex", 1, 2, ["Sex: 1 = men, 2 = women"]),
        coded("female", 0, 1),
    ],
    ids=range(6),
)
def test_a_legend_is_read(content):
    assert [rates(content, sex=sex) for sex in ("male", "female")] == [closed_rates(), closed_rates("female")]


@pytest.mark.parametrize(
    "content", [coded("Sex (1 = karlar, 2 = female)", 1, 2), coded("sex", 1, 2, ["Karlar og women"])], ids=range(2)
)
def test_a_half_known_heading_makes_no_woman_of_a_man(content):
    assert "no table matches" in refusal(content, sex="male")
    assert load(content, part=1).record["read_as"].count(", female,") == 0


def test_life_expectancies_are_known_by_their_course():
    assert "life expectancies" in refusal(lines(["age,2020", *([row.age, row.e] for row in MEN[60:])]), measure="lx")
    of_100 = lines(["age,2020", *([row.age, row.alive / 1000] for row in MEN)])
    assert rates(of_100, measure="lx")[65] == pytest.approx(MEN[65].q, rel=1e-2)


def test_death_rates_are_no_scale_in_any_unit():
    matrix = lines(["age,2020,2021", *([row.age, row.q, row.q] for row in MEN)])
    for unit in ({}, {"per": 100}):
        rule = {"path": "table", "base_year": 2020, "birth_year": 1960, **unit}
        message = refusal(matrix, year=2020, measure="qx", improvement=rule)
        assert "no improvement scale" in message and "per =" not in message


@pytest.mark.parametrize(
    "content",
    [
        case("closed_early.csv"),
        case("closed_early.csv").replace(b"\n90,", b"\n90+,"),
        lines(["age,lx", *([row.age, row.alive] for row in MEN[:86]), [86, 0]]),
    ],
    ids=["bare", "open", "survivors"],
)
def test_an_early_end_is_warned_of_however_it_is_written(content):
    (warning,) = load(content).warnings
    assert "who are still alive die in that year" in warning


def test_an_error_at_a_tables_end_is_told():
    assert "row 4 holds #N/A, so age 2 is left out" in load("age,qx\n0,0.1\n1,0.999\n2,#N/A").warnings[0]
    assert "age 1 has no figure, only #N/A" in refusal("age,qx\n0,0.1\n1,#N/A\n2,0.3")


@pytest.mark.parametrize("heading", ["age,0,1,2", "age,Duration 1,Duration 2,Duration 3+", "age,1,2,Ultimate"])
def test_select_columns_headed_by_durations(heading):
    content = f"{heading}\n5,0.1,0.2,0.3\n6,0.11,0.21,0.31\n7,0.12,0.22,0.32\n8,0.13,0.23,0.33\n9,0.14,0.24,1"
    assert 'select_by = "age_at_selection" or "attained_age"' in refusal(content, measure="qx")
    assert rates(content, select=True, select_by="attained_age")[:5] == [0.1, 0.21, 0.32, 0.33, 1]
    assert rates(content, select=True, select_by="age_at_selection")[:7] == [0.1, 0.2, 0.3, 0.31, 0.32, 0.33, 1]
    assert rates(content, column="D", measure="qx") == [0.3, 0.31, 0.32, 0.33, 1]


@needs_public_files
def test_lifelibs_select_table():
    content = (PUBLIC / "basic_term" / "mort_table.csv").read_bytes()
    by_age = {int(age): rest for age, *rest in (line.split(",") for line in content.decode().splitlines()[1:])}
    path = load(content, select=True, select_by="attained_age").path_from(40)["qx"].to_list()
    assert path[:10] == [float(by_age[40 + year][min(year, 5)]) for year in range(10)]
