"""What the figures are taken to mean, and what is refused."""

import math

import pytest

from support.table_files import closed_rates, comma, life_table, lines, load, rates, refusal

TABLE = life_table()


def columns(header, *fields, separator=","):
    def cell(row, field):
        return field(row) if callable(field) else getattr(row, field)

    return lines([header, *([row.age, *(cell(row, field) for field in fields)] for row in TABLE)], separator)


def per_mille(row):
    return round(row.q * 1000, 3)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("age,qx\n5,0.25\n6,0.5", [0.25, 0.5, 1]),
        ("age,qx\n5,0.25", [0.25, 1]),
        ("age,qx\n5,1", [1]),
        ("age,qx\n0,0\n1,0\n2,1", [0, 0, 1]),
        ("age,qx\n1,0\n2,0", [0, 0, 1]),
        ("age,px\n5,0.9\n6,0.5\n7,0", [0.1, 0.5, 1]),
        ("age,lx\n5,8\n6,6\n7,3", [0.25, 0.5, 1]),
        ("age,lx\n5,8\n6,6\n7,3\n8,0\n9,0", [0.25, 0.5, 1]),
        ("age,lx\n5,8", [1]),
        ("age,lx,dx\n0,2,1\n1,1,1", [0.5, 1]),
        ("age,dx\n5,2\n6,3\n7,3", [0.25, 0.5, 1]),
        ("age,mx\n5,0.5\n6+,0.7", [0.4, 1]),
        ("age,qx\n5,0.25\n6+,0.5", [0.25, 0.5, 1]),
        ("age,qx\n5,0.25\n6,0.3\n7-11,0.9", [0.25, 0.3, 1]),
        ("age,qx\n5,0.25\n6,1\n7,1\n8,0", [0.25, 1]),
        ("age,qx\n4,\n5,0.25\n6,0\n7,0", [0.25, 1]),
        ("age,anything\n5,1000\n6,750\n7,375", [0.25, 0.5, 1]),
        ("AGE,LX\n5,1000\n6,750\n7,375", [0.25, 0.5, 1]),
        ("age;lx\n5;1.600\n6;1.200\n7;600", [0.25, 0.5, 1]),
        ('age,lx\n5,"1,600"\n6,"1,200"', [0.25, 1]),
    ],
)
def test_small_tables(content, expected):
    assert rates(content) == expected


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("age,qx\n0,0.1\n1,0.2\n3,0.3\n4,0.4", "row 4: age 3 follows age 1: age 2 is missing"),
        ("age,qx\n0,0.1\n1,0.2\n1,0.3\n2,0.4", "duplicate age 1, in row 3 and row 4"),
        ("age,qx\n0,0.1\n1,\n2,0.3", "row 3: age 1 has no figure"),
        ("age,qx\n0,0.1\n1,n/a\n2,0.3", "row 3: age 1 has no figure"),
        ("age,qx\n0,0.1\n1,O.2\n2,0.3", "row 3: 'O.2' is not a number"),
        ("age,qx\n0,0.1\n1,0.2\n2,#REF!", "row 4 holds the spreadsheet error #REF!"),
        ("age,qx\n0,#REF!\n1,0.2\n2,0.3", "row 2 holds the spreadsheet error #REF!"),
        ("age,qx\n0,0.1\n1,0.2\n2O,0.3", "row 4: '2O' is not a whole age"),
        ("age,qx\nbaby,0.1\n1,0.2\n2,0.3", "row 2: 'baby' is not a whole age"),
        ("age,qx\n0,0.1\n1,0.2\n,0.3", "row 4: '' is not a whole age"),
        ("age,qx\n-1,0.1\n0,0.2\n1,0.3", "row 2: '-1' is not a whole age"),
        ("age,qx\n199,0.1\n200,0.2\n201,0.3", "row 4: '201' is not a whole age"),
        ("age,qx\n199,0.1\n200,0.2", "the limit is 200"),
        ("age,qx\n0,0.1\n1,1.2\n2,0.3", "row 3, age 1: 1.2 lies outside 0 to 1"),
        ("age,qx\n0,0.1\n1,-0.2", "row 3, age 1: -0.2 lies outside 0 to 1"),
        ("age,lx\n0,100\n1,90\n2,95", "row 4, age 2: 95 is more than the 90 before it"),
        ("age,lx\n0,100\n1,0\n2,5", "survivors cannot rise"),
        ("age,lx\n0,0\n1,0", "no one alive"),
        ("age,lx\n0,10\n1,-1", "negative"),
        ("age,qx\n0,0,01\n1,0,02\n2,1", "commas may have cut numbers"),
        ("age;lx\n0;100.000\n1;99.512", 'decimal = ","'),
        ("age,px\n0,1\n1,0.9\n2,0.5", 'measure = "lx"'),
        ("age,deaths\n0,17\n1,4\n2,9", 'measure = "dx"'),
        ("age,ex\n0,70.1\n1,69.5", "not a mortality table"),
        (lines([",age,qx", *([x, x + 0.5, 0.1] for x in range(9))]), "no table by age"),
        (lines(["duration,qx", *([x, 0.1] for x in range(9))]), "no table by age"),
        (lines([[x, x + 20, x / 100] for x in range(9)]), 'age_column = "B"'),
        (columns("age,Discounted survivors", "alive"), "not a mortality table"),
        (columns("age,Probability of dying between ages x and x+5", "q"), "a period other than a year"),
        (columns("age,Probabilité de décès sur 10 ans", "q"), "a period other than a year"),
        (columns("x,qx+2", "q"), "age_shift = -2"),
        ("Expectation of life\nage,2020\n0,70.1\n1,69.5", "by its title this is not a mortality table"),
        (columns("age,Lx", "lived"), "person-years"),
        (columns("age,death rate", "m"), '"mx" for central death rates'),
        (columns("", "q"), 'measure = "qx"'),
        (columns("age,qx", per_mille), "per = 1000"),
        (columns("age,qx per 1000", "q"), "too small"),
        (columns("age,qx (%)", "q") + "101,1", "too small"),
        (columns("age,qx,lx", "m", lambda row: round(row.alive**2 / 1e5)), 'measure = "qx" or measure = "lx"'),
        (columns("x,q[x],q[x]+1,ultimate", "q", "q", "q"), "3 tables match"),
    ],
    ids=lambda value: value[:40],
)
def test_faults_are_told_with_their_place_or_cure(content, told):
    assert told in refusal(content)


def test_the_first_row_of_a_long_file_is_never_lost_in_silence():
    content = "age,sex,qx\n0,{},{}\n0,female,0.1\n1,male,0.2\n1,female,0.2\n2,male,0.3\n2,female,0.3"
    assert rates(content.format("MALE", 0.1), sex="male") == [0.1, 0.2, 0.3, 1]
    assert "'mael'" in refusal(content.format("mael", 0.1), sex="male")
    assert "'inf' is not a number" in refusal(content.format("male", "inf"), sex="male")
    assert "no figures below age 1" in load(content.format("male", "n/a"), sex="male").warnings[0]


def test_each_cure_works():
    assert rates(columns("", "q"), measure="qx") == closed_rates()
    assert rates(columns("age,qx", per_mille), per=1000) == closed_rates()
    assert rates(columns("age,qx per 1000", "q"), per=1) == closed_rates()
    assert load("age;lx\n0;100.000\n1;99.512", decimal=",").rates["lx"].to_list() == [100_000, 99_512]
    assert load("age;lx\n0;100.000\n1;99.512", decimal=".").rates["lx"].to_list() == [100, 99.512]
    assert load(lines([[x, x + 20, x / 100] for x in range(9)]), age_column="B", column="C", measure="qx").ages[0] == 20
    assert rates("age,px\n0,1\n1,0.5", column="B", measure="lx") == [0.5, 1]


@pytest.mark.parametrize("header", ["1000 qx", "1000qx", "qx (‰)", "qx per 1,000", "qx x 1000", "q_x_per_mille"])
def test_a_unit_in_the_header_is_applied(header):
    assert rates(columns(f"age;{header}", per_mille, separator=";")) == closed_rates()


def test_a_radix_in_the_title_is_no_unit_of_the_rates():
    assert rates("Survivors per 100,000 born\n" + columns("age,qx", "q")) == closed_rates()


def test_rates_are_preferred_to_survivors_unless_the_book_asks():
    content = columns("age,Lx,mx,lx,qx", "lived", "m", "alive", "q")
    assert rates(content) == closed_rates()
    assert "confirmed by mx in column C and lx in column D" in load(content).record["read_as"]
    assert load(content, measure="lx").rates["lx"].to_list() == [row.alive for row in TABLE]
    assert rates(content, measure="mx") == pytest.approx(closed_rates(), abs=1e-6)


def test_a_measure_that_the_file_lacks_is_not_read_from_another():
    assert "central death rates (mx)" in refusal(columns("age,mx", "m"), measure="qx")
    assert "headed as central death rates" in load(columns("age,mx", "m"), column="B", measure="qx").warnings[0]


def test_one_slip_between_two_measures_is_a_warning():
    content = columns("age,qx,lx", lambda row: row.q * (10 if row.age == 50 else 1), "alive")
    assert "other death rates at age 50." in load(content).warnings[0]


@pytest.mark.parametrize("factor", [10, 0.1, 0])
def test_a_slipped_decimal_is_a_warning(factor):
    rows = "".join(f"{age},{0.01 * 1.1 ** (age - 60) * (factor if age == 70 else 1):.6f}\n" for age in range(60, 106))
    (warning,) = load(f"age,qx\n{rows}106,1\n").warnings
    assert "the rate at age 70 is far from those beside it" in warning


def test_dots_lead_to_the_figures_in_every_panel():
    rows = "".join(f"{x} ........  {1000 - 100 * x:>5}   {x + 5} ........  {500 - 100 * x:>5}\n" for x in range(5))
    assert load(f"Age x        l(x)   Age x        l(x)\n{rows}").rates["lx"].to_list() == list(range(1000, 0, -100))


def test_a_mantissa_has_no_thousands():
    assert rates("Alter;qx\n60;1,605E-03\n61;1,705E-03\n") == [0.001605, 0.001705, 1]


def test_other_columns_settle_the_decimal_mark():
    content = columns("age;lx;ex", lambda row: comma(row.alive + 1000, "."), lambda row: comma(row.e), separator=";")
    assert load(content).rates["lx"][0] == 101_000


def test_deaths_that_stop_early_take_their_radix_from_the_survivors():
    content = lines(["age,lx,dx", *([row.age, row.alive, row.deaths] for row in TABLE[:90])])
    assert rates(content, measure="dx")[:90] == pytest.approx(closed_rates()[:90], rel=0.02)


def test_survivors_keep_their_radix_when_adjusted():
    assert load("age,lx\n0,800\n1,400\n2,0", scale=0.5).rates["lx"].to_list() == [800, 600]


@pytest.mark.parametrize(
    "content",
    [
        "x,q[x],q[x]+1,qx+2,x+2\n5,0.1,0.2,0.4,7\n6,0.15,0.3,0.5,8",
        "Age;q[x];q[x−1]+1;qx\n5;0,1;;\n6;0,15;0,2;\n7;0,25;0,3;0,4\n8;;;0,5",
        "Rates per 1,000\n[x],q_[x],q_[x]+1,q_{x+2}\n5,100,200,400\n6,150,300,500",
    ],
)
def test_select_rates_in_a_sheet_follow_their_notation(content):
    assert load(content).rates.select("age", "qx").rows() == [(7, 0.4), (8, 0.5), (9, 1)]
    assert rates(content, select=True) == [0.1, 0.2, 0.4, 0.5, 1, 0.15, 0.3, 0.5, 1]


def test_faults_in_select_rates():
    assert "age 6 lies outside" in refusal("x,q[x],qx+1\n5,0.1,0.2\n6,1.5,0.3", select=True)
    assert "column B: row 3: 'a'" in refusal("x,q[x],qx+1\n5,0.1,0.2\n6,a,0.3", select=True)
    assert "end before the ultimate rates start" in refusal("x,q[x],qx+3\n5,0.1,0.2\n6,0.1,0.3", select=True)


def test_parts_of_the_first_year_are_left_out():
    assert rates("age,qx\n0 weeks,0.01\n2 months,0.02\n0 years,0.1\n1,0.2") == [0.1, 0.2, 1]


def abridged(header, figure):
    """In the manner of the WHO: one row for each measure and group, and a column for each sex."""
    starts = [0, 1, *range(5, 90, 5)]
    rows = ["Indicator,Age Group,Male"]
    for first, after in zip(starts, [*starts[1:], None], strict=True):
        label = "<1 year" if not first else f"{first}-{after - 1} years" if after else f"{first}+ years"
        dying = 1 - math.prod(row.p for row in TABLE[first:after]) if after else 1
        rows.append([header, label, figure(dying, TABLE[first].alive, (after or 90) - first)])
    return lines(rows)


@pytest.mark.parametrize("method", ["constant_force", "monotone_cubic"])
@pytest.mark.parametrize(
    "content",
    [
        abridged("nqx - probability of dying between ages x and x+n", lambda q, alive, n: q),
        abridged("lx - number of people left alive at age x", lambda q, alive, n: alive),
        abridged("nMx - age-specific death rate", lambda q, alive, n: -math.log(max(1 - q, 0.4)) / n),
    ],
    ids=["qx", "lx", "mx"],
)
def test_abridged_tables_need_an_interpolation_and_keep_their_survivors(content, method):
    assert "abridged" in refusal(content)
    table = load(content, interpolate=method, sex="male")
    assert table.last_age == 85
    assert method in table.record["adjustments"][-1]
    assert table.tracks["survivors"].to_list()[::5] == pytest.approx([row.alive for row in TABLE[:86:5]], abs=1)


def test_rates_at_every_fifth_age_are_not_taken_for_groups():
    content = lines(["age,qx", *(row[:2] for row in TABLE[20::5])])
    assert "for one year or for all the years" in refusal(content, interpolate="constant_force")


def test_a_missing_group_is_a_gap():
    assert "age 10 is missing" in refusal(
        "age,qx\n0-4,0.1\n5-9,0.1\n15-19,0.1\n20-24,0.1", interpolate="constant_force"
    )


@pytest.mark.parametrize(
    "deaths",
    ["0\n2\n2\n3\n", "age\n0.5\n2\n2.9\n3\n", "Name;Year;Sterbealter\na;1801;0,5\nb;1802;2\n\nc;1802;2,250\nd;1803;3"],
)
def test_a_table_is_counted_from_ages_at_death(deaths):
    for table in (load(deaths=[3, 0.5, 2, 2]), load(deaths="list", files={"list": deaths})):
        assert table.rates.select("age", "qx", "lx").rows() == [(0, 0.25, 4), (1, 0, 3), (2, 2 / 3, 3), (3, 1, 1)]
        assert not table.warnings


@pytest.mark.parametrize(
    ("deaths", "told"),
    [
        ("age\n1\nunknown\n3", "row 3: 'unknown' is not an age"),
        ("age\nunknown\n1\n3", "row 2: 'unknown' is not an age"),
        ("age\n1\n-2", "row 3"),
        ("a,b\n1,2\n3,4", 'column = "b"'),
        ("age,deaths\n1,20\n2,40", "Give it as `path`"),
        ("", "empty"),
    ],
)
def test_faults_in_a_list_of_deaths(deaths, told):
    assert told in refusal(deaths="list", files={"list": deaths})


@pytest.mark.parametrize("header", ["population", "Lx"])
def test_a_round_radix_under_another_header_is_survivors_with_a_warning(header):
    content = columns(["age", header], "alive")
    assumed, stated = load(content), load(content, measure="lx")
    assert assumed.rates.equals(stated.rates)
    assert any("is taken as survivors" in warning and header in warning for warning in assumed.warnings)
    assert not any("is taken as survivors" in warning for warning in stated.warnings)
