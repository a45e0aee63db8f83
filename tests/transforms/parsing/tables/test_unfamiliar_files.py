"""Headers, languages and savings that invite a misread."""

import pytest

from support.table_files import closed_rates, life_table, lines, load, rates, refusal, workbook
from tarifwerk.transforms.parsing.tables.ages import AgeLabel, parse_age

MEN, WOMEN = life_table("male"), life_table("female")
YOUNG = MEN[2:31]
YOUNG_RATES = [*(row.q for row in YOUNG), 1]


def table(header, figure=lambda row: row.q, rows=MEN, age=lambda row: row.age):
    return lines([header, *([age(row), figure(row)] for row in rows)], ";")


def per_mille(row):
    return round(row.q * 1000, 3)


@pytest.mark.parametrize(
    "header",
    ["10³ qx", "qx · 10^3", "qx (0/00)", "qx in v.T.", "qx_1000", "qx na 1000", "qxPer1000", "qx por cada mil"],
)
def test_a_unit_is_found_where_no_rate_is_above_one(header):
    assert rates(table(f"age;{header}", per_mille, YOUNG)) == YOUNG_RATES


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (table("age;qx", per_mille, YOUNG), "may not be fractions"),
        (table("age;qx", lambda row: round(row.q * 100, 4), MEN[20:60]), "may not be fractions"),
        (table("age;mx", per_mille, MEN[1:56]), "may not be fractions"),
        (table("age;qx (%)", rows=YOUNG), "too small"),
        (table("age;qx (%)", rows=MEN[82:]), "too small"),
        (table("age;qx", lambda row: row.p), "confuse dying and surviving"),
        (table("age;lx", lambda row: row.lived), "person-years"),
        (table("age;dx", lambda row: row.deaths, MEN[:71]), "may not be all the deaths"),
        (table("age;5qx"), "other than a year"),
        (table("age;Probability of dying within 10 years"), "other than a year"),
        (table("age;monthly qx"), "other than a year"),
        (table("age;Cumulative probability of death"), "not a mortality table"),
        (table("age;qx improvement", lambda row: 0.015), "improvement scale"),
        (table("Age (months);qx"), "no table by age"),
        (table("Year of life;qx", age=lambda row: row.age + 1), "counts from 1"),
        (table(";qx", age=lambda row: row.age + 1), "counts from 1"),
        ("age,qx\n0-1,0.1\n2-Jan,0.2\n2-3,0.3", "made a date"),
    ],
    ids=lambda value: value[:30],
)
def test_figures_unlike_their_header_are_refused(content, told):
    assert told in refusal(content)


def test_the_book_settles_each_doubt():
    assert rates(table("age;qx", per_mille, YOUNG), per=1000) == YOUNG_RATES
    assert rates(table("age;qx", per_mille, YOUNG), per=1)[0] == per_mille(YOUNG[0])
    assert rates(table("age;qx", lambda row: row.p), column="B", measure="px") == closed_rates()
    assert rates(table("age;5qx"), measure="qx") == closed_rates()
    assert load(table("age;lx", lambda row: row.lived), measure="lx").rates["lx"][0] == MEN[0].lived
    counted = load(table(";qx", age=lambda row: row.age + 1), age_column="A", age_shift=1)
    assert counted.rates.select("age", "qx").rows() == list(enumerate(closed_rates()))


def test_a_count_from_zero_is_doubted_unless_it_shows_infants():
    content = table(";qx", rows=MEN[20:], age=lambda row: row.age - 20)
    assert "may only count the rows" in load(content).warnings[0]
    assert not any("count the rows" in warning for warning in load(table(";qx")).warnings)


@pytest.mark.parametrize(
    "content",
    [
        table("age;1-qx", lambda row: row.p),
        table("Idades;Probabilidade de morte"),
        table("年齢;qx\n0週;0.0007\n2月;0.0001", age=lambda row: f"{row.age}年"),
        table("age;qx", lambda row: f"{row.q:.6f}"[1:].replace(".", "·")),
        lines(["Vuodet;qx;Expectation at age x", *([row.age, row.q, row.e] for row in MEN)], ";"),
        lines(["Age,Age interval,qx", *([row.age, 1, row.q] for row in MEN)]),
        lines(["age,qx,m.e.(qx)", *([row.age, row.q, row.q / 20] for row in MEN)]),
        lines(['"age" "qx"', *(f'"{row.age + 1}" {row.age} {row.q}' for row in MEN)]),
        lines(["    age        qx", *(f"{row.age + 1:<4}{row.age:>3}  {row.q:.6f}" for row in MEN)]),
        lines(["Age            qx", *(f"{row.age}-{row.age + 1} . . . . .  {row.q:.6f}" for row in MEN)]),
        workbook({"opened wrongly": table("age;qx").splitlines()}),
    ],
    ids=range(11),
)
def test_layouts(content):
    assert rates(content) == closed_rates()


@pytest.mark.parametrize(
    ("header", "male", "female"),
    [("Sexo", "V", "M"), ("Geslacht", "M", "V"), ("kön", "M", "K"), ("kön", "män", "kvinnor")],
)
def test_sexes_by_language(header, male, female):
    rows = [[key, row.age, row.q] for key, each in ((male, MEN), (female, WOMEN)) for row in each]
    for sex in ("male", "female"):
        assert rates(lines([[header, "age", "qx"], *rows]), sex=sex) == closed_rates(sex)


def test_v_and_m_alone_name_no_sex():
    assert "No sex is recognised" in refusal("age,qx V,qx M\n0,0.1,0.2\n1,0.2,0.3", sex="male")


def test_a_caption_is_not_the_title_of_the_next_table():
    content = table("age;qx") + "Table 1: males\n\n" + table("age;qx", rows=WOMEN) + "Table 2: females\n"
    assert "No sex is recognised" in refusal(content, sex="male")
    assert "males" not in refusal(content) and "no table matches" in refusal(content, label="Table 1: males")
    assert rates(content, part=2) == closed_rates("female")


def test_a_smoker_is_no_non_smoker():
    assert "no table matches" in refusal(table("age;qx non-smoker"), label="smoker")


def test_a_key_may_be_partly_numbers():
    levels = {"2.5%": 2025, "median": 2020, "97.5%": 2015}
    rows = [[key, row.age, row.q] for key, year in levels.items() for row in life_table(year=year)]
    assert rates(lines(["quantile,age,qx", *rows]), label="median") == closed_rates()


def test_a_generation_starts_at_its_first_survivors():
    loaded = load("age,lx1950\n0,0\n1,0\n2,1000\n3,750\n4,0")
    assert loaded.rates.select("age", "qx").rows() == [(2, 0.25), (3, 1)]


@pytest.mark.parametrize("first", [0, 1])
def test_an_age_header_merged_over_a_row_of_ages(first):
    rows = [[year, *(round(row.q * 1e5, 1) for row in life_table(year=year)[first:])] for year in range(2012, 2021)]
    content = workbook({"a": ["qx per 100,000", ["Year", "Age"], [None, *range(first, 101)], *rows]})
    assert rates(content, year=2020) == closed_rates()[first:]


def test_a_web_page_with_merged_headers():
    head = "<tr><th rowspan=2>Age<th colspan=2>Men<th colspan=2>Women<tr>" + "<th>q<sub>x</sub><th>lx" * 2
    body = (f"<tr><td>{m.age}<td>{m.q}<td>{m.alive:,}<td>{w.q}<td>{w.alive:,}" for m, w in zip(MEN, WOMEN, strict=True))
    page = f"<html><style>td {{ top: 1999px }}</style><h1>Life table 2020</h1><table>{head}{''.join(body)}</table>"
    assert rates(page, sex="female", year=2020) == closed_rates("female")


def test_age_labels():
    assert parse_age("Birth") == AgeLabel(0)
    assert parse_age("7 лет") == parse_age("7세") == parse_age("7²)") == AgeLabel(7)
    assert parse_age("100歳以上") == parse_age("100세 이상") == parse_age("100～") == AgeLabel(100, is_open=True)
    assert not any(map(parse_age, ["3 mo", "3 wks", "3 d", "3 maanden", "3 giorni", "3 мес", "3週"]))
