"""Layouts in the manner of several offices, filled with made-up figures."""

import itertools

import pytest

from support.table_files import closed_rates, comma, life_table, lines, load, rates, refusal, workbook, zipped

MEN, WOMEN, ALL = life_table("male"), life_table("female"), life_table("total")
SEXES, YEARS = ("male", "female"), (2019, 2020)
FEMALE_2019 = {"sex": "female", "year": 2019}


def each_table(male, female):
    for year, (sex, word) in itertools.product(YEARS, zip(SEXES, (male, female), strict=True)):
        yield year, word, life_table(sex, year)


def french_sexes_side_by_side():
    measures = ["Survivants S(x) à l'âge x", "Quotient de mortalité Q(x, x+1) pour 100 000", "Espérance de vie E(x)"]
    return workbook(
        {
            str(year): [
                f"Table de mortalité de l'année {year}",
                [],
                ["Âge x", "Sexe masculin", None, None, "Sexe féminin", None, None],
                [None, *measures, *measures],
                *(
                    [m.age, m.alive, round(m.q * 1e5, 1), m.e, w.alive, round(w.q * 1e5, 1), w.e]
                    for m, w in zip(life_table("male", year), life_table("female", year), strict=True)
                ),
                "Champ : France",
            ]
            for year in YEARS
        }
    )


def spanish_long_per_mille_unstated():
    rows = ["Total Nacional;Sexo;Edad;Funciones;Periodo;Total"]
    for year, sex, table in each_table("Hombres", "Mujeres"):
        for row in table:
            age = f"{row.age} año{'s' * (row.age != 1)}"
            figures = {
                "Tasa de mortalidad": row.m * 1000,
                "Riesgo de muerte": row.q * 1000,
                "Supervivientes": row.alive,
                "Defunciones teóricas": row.deaths,
                "Población estacionaria": row.lived,
                "Esperanza de vida": row.e,
            }
            rows += [["Total Nacional", sex, age, name, year, comma(value, ".")] for name, value in figures.items()]
    return lines(rows, ";").encode("cp1252")


def _code(age):
    return f"Y{age}" if age else "Y_LT1"


def european_tsv():
    rows = []
    for sex, place in itertools.product(SEXES, ("CY", "SE")):
        for code, field in {"DEATHRATE": "m", "LIFEXP": "e", "PROBDEATH": "q", "SURVIVORS": "alive"}.items():
            for age in range(101):
                tables = [life_table(sex if place == "SE" else "total", year) for year in YEARS]
                figures = [f"{getattr(table[age], field)} {'ep' if age % 7 else ''}" for table in tables]
                rows.append([f"A,{code},{sex[0].upper()},{_code(age)},{place}", ": ", *figures])
    return lines([["freq,indic_de,sex,age,geo\\TIME_PERIOD", "2018 ", "2019 ", "2020 "], *sorted(rows)], "\t")


def european_linear_csv():
    rows = ["DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for year, sex, table in each_table("M", "F"):
        for row, (code, field) in itertools.product(table, {"PROBSURV": "p", "PROBDEATH": "q"}.items()):
            flag = "p" if row.age > 90 else ""
            keys = ["ESTAT:DEMO_MLIFETABLE(1.0)", "14/03/24 23:00:00", "A", code, sex, _code(row.age), "MX", year]
            rows.append([*keys, getattr(row, field), flag])
    return lines(rows)


def canadian_long_with_codes():
    rows = ["REF_DATE,GEO,DGUID,Age group,Sex,Element,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS"]
    for year, sex, table in each_table("Males", "Females"):
        for row in table:
            elements = {
                "Number of survivors at age x (lx)": row.alive,
                "Death probability between age x and x+1 (qx)": row.q,
                "Margin of error of the death probability (m.e.(qx))": 0.0001,
                "Number of life years lived between age x and x+1 (Lx)": row.lived,
            }
            for index, (name, value) in enumerate(elements.items()):
                codes = [223 + index, 0, f"v{len(sex)}{row.age}{index}", f"1.{row.age}.{len(sex)}.{index}"]
                keys = [f"{year - 2}/{year}", "Canada", "2016A000011124", f"{row.age} years", sex, name, "Number"]
                rows.append([*keys, *codes, value, "", index])
    return zipped({"13100114.csv": lines(rows), "13100114_MetaData.csv": "Cube Title,Product Id\nLife,13100114\n"})


def australian_with_units_row():
    return workbook(
        {
            "Contents": ["Life tables, 2018-2020", ["1.1", "New South Wales"]],
            "Table 1.1": [
                "Table 1.1 Life Tables, New South Wales, 2018-2020",
                [None, "Males", None, None, None, "Females"],
                ["Age", *["lx", "qx", "Lx", "exo"] * 2],
                [None, *["no.", "rate", "no.", "years"] * 2],
                *(
                    [m.age, m.alive, m.q, m.lived, m.e, w.alive, w.q, w.lived, w.e]
                    for m, w in zip(MEN, WOMEN, strict=True)
                ),
                "lx = the number of persons surviving to exact age x",
            ],
        },
        first_row=3,
        first_column=2,
    )


def dutch_keys_written_once():
    rows = [
        '"Levensverwachting; geslacht, leeftijd"',
        "Geslacht;Perioden;Leeftijd (op 31 december);Sterftekans;Levenden",
    ]
    for year, sex, table in each_table("Mannen", "Vrouwen"):
        for row in table:
            rows.append([*([sex, year] if row.age == 0 else ["", ""]), f"{row.age} jaar", comma(row.q), row.alive])
    return lines([*rows, "Bron: CBS"], ";")


def swiss_years_across_the_top():
    rows = ["Periodensterbetafeln: Sterbewahrscheinlichkeit", [None, None, *YEARS]]
    for sex, word in zip(SEXES, ("Männer", "Frauen"), strict=True):
        for age in range(101):
            rows.append([word if age == 0 else None, f"{age} Jahre", *(life_table(sex, y)[age].q for y in YEARS)])
    return workbook({"px": rows})


def german_flat_csv():
    rows = [
        "statistics_code;time;2_variable_attribute_code;2_variable_attribute_label;3_variable_label;"
        "3_variable_attribute_code;3_variable_attribute_label;value;value_unit;value_variable_label;value_q"
    ]
    for year, sex, table in each_table("männlich", "weiblich"):
        for row in reversed(table):
            keys = [12621, year, f"GES{sex[0].upper()}", sex, "Vollendetes Alter", f"ALTVOLL{row.age:03}"]
            rows.append([*keys, f"{row.age} Jahre", comma(row.q), "Ziffer", "Sterbewahrscheinlichkeit [q(x)]", "e"])
            rows.append([*keys, f"{row.age} Jahre", row.alive, "Anzahl", "Überlebende [l(x)]", "e"])
    return lines(rows, ";")


def german_printed_pages():
    def page(sex, part):
        return [
            "Sterbetafel 2018/2020",
            sex,
            ["Vollendetes Alter", "Sterbe-", "Überlebende", "Von den Überlebenden im Alter x"],
            [None, "wahrscheinlichkeit vom Alter x bis x+1", "im Alter x", "durchlebte Jahre"],
            ["x", "qx", "lx", "Lx"],
            [1, 2, 3, 4],
            *([f"{row.age} .......", row.q, f"{row.alive:_}".replace("_", " "), row.lived] for row in part),
            "1) Beginnend mit 100 000 Lebendgeborenen.",
        ]

    return workbook(
        {
            "T": [
                *page("Männlich", MEN[:50]),
                *page("Männlich", MEN[50:]),
                *page("Weiblich", WOMEN[:50]),
                *page("Weiblich", WOMEN[50:]),
            ]
        }
    )


def cohorts_as_aligned_text():
    rows = ["Sweden, Life tables (cohort 1x1), Females\tLast modified: 12 Sep 2023", ""]
    rows.append("  Year          Age         mx       qx    ax      lx      Lx")
    for year in (2018, *YEARS):
        for row in life_table("female", year):
            q = f"{row.q:.6f}" if year > 2018 else "."
            rows.append(f"  {year} {row.age:>11} {row.m:12.6f} {q:>9}  0.50 {row.alive:7} {row.lived:7}")
    return lines(rows)


def aligned_with_commas_and_spaces():
    rows = ["Tafel für Frauen", "", "Alter    Überlebende   Hinweis    Sterbewahrscheinlichkeit"]
    for row in WOMEN:
        note = "v" if row.age % 3 == 0 else ""
        rows.append(f"{row.age:>5}    {comma(row.alive, ' '):>11}   {note:>7}    {comma(row.q):>24}")
    return lines(rows)


def ages_across_the_top():
    rows = ["Life tables", ["Sex", "Year", "Measure", *range(101)]]
    for year, sex, table in each_table("Male", "Female"):
        rows += [[sex, year, "lx", *(row.alive for row in table)], [None, None, "qx", *(row.q for row in table)]]
    return lines(rows)


def years_down_and_ages_across():
    return workbook(
        {
            f"{sex}s": [
                "Probabilities of dying (qx) per 100,000",
                ["Year", *range(101)],
                *([year, *(round(row.q * 1e5, 1) for row in life_table(sex, year))] for year in YEARS),
            ]
            for sex in SEXES
        }
    )


def stacked_sections():
    rows = ["Life tables by sex", "age,qx,lx"]
    for year, sex, table in each_table("Males", "Females"):
        rows += [*([f"Year {year}"] if sex == "Males" else []), sex, *([r.age, r.q, r.alive] for r in table), ""]
    return lines(rows)


def sections_named_over_the_figures():
    rows = [["Age", "qx", "lx"]]
    for sex, table in (("Males", MEN), ("Females", WOMEN)):
        rows += [[None, sex, None], *([row.age, row.q, row.alive] for row in table)]
    return lines(rows)


def centred_headers():
    rows = [[None, None, "Males", None, None, "Females", None], ["Age", *["qx", "lx", "ex"] * 2]]
    return lines(rows + [[m.age, m.q, m.alive, m.e, w.q, w.alive, w.e] for m, w in zip(MEN, WOMEN, strict=True)])


def headers_at_the_right_and_ages_last():
    rows = [[None, None, "Females", None, None, "Males"], ["lx", "dx", "qx"] * 2, [*["no.", "no.", "rate"] * 2, "Age"]]
    return lines(rows + [[*w[4:6], w.q, *m[4:6], m.q, m.age] for m, w in zip(MEN, WOMEN, strict=True)])


def panels_with_ages_of_their_own():
    rows = [["Males", None, None, "Females"], ["age", "qx", None, "age", "qx"]]
    return lines(rows + [[m.age, m.q, None, w.age, w.q] for m, w in zip(MEN, WOMEN, strict=True)])


def second_half_beside_the_first():
    pairs = itertools.zip_longest(WOMEN[:51], WOMEN[51:])
    return lines(["x;qx;x;qx", *([a.age, a.q, b and b.age, b and b.q] for a, b in pairs)], ";")


def letters_for_the_sexes():
    return lines(["edad,qx_h,qx_m", *([m.age, m.q, w.q] for m, w in zip(MEN, WOMEN, strict=True))])


def total_beside_the_sexes():
    rows = ["Probability of dying (‰)", "Age,Total,Males,Females"]
    return lines(
        rows + [[t.age, *(round(r.q * 1e3, 3) for r in (t, m, w))] for t, m, w in zip(ALL, MEN, WOMEN, strict=True)]
    )


def row_counter_before_the_ages():
    return lines([",age,qx", *([row.age + 1, float(row.age), row.q] for row in WOMEN)])


def age_written_once_for_both_sexes():
    rows = ["Age,Sex,qx"]
    for m, w in zip(MEN, WOMEN, strict=True):
        rows += [[m.age, "Male", m.q], [None, "Female", w.q]]
    return lines(rows)


def bounds_of_each_age():
    return lines(["age from,age to,q", *([row.age, row.age + 1, row.q] for row in WOMEN)])


def title_cut_by_commas():
    return lines(
        ["Life table, Utopia, females, 2020", "age,qx,lx,dx", *(r[:2] + r[4:6] for r in WOMEN), "Total,,,99000"]
    )


def unknown_language():
    return lines(["kor;halálozási valószínűség [qx];továbbélők", *([r.age, comma(r.q), r.alive] for r in WOMEN)], ";")


def facts_above_the_table():
    metadata = ["Table,Utopia", "Sex,Female", "Interest,0.04", "Radix,100000", "", "Age,qx"]
    return lines([*metadata, *(row[:2] for row in WOMEN), "", "Rows,101", "1,Provisional"])


FEMALE = {"sex": "female"}
LAYOUTS = [
    (french_sexes_side_by_side, FEMALE_2019),
    (spanish_long_per_mille_unstated, FEMALE_2019),
    (european_tsv, FEMALE_2019 | {"label": "SE"}),
    (european_linear_csv, FEMALE_2019),
    (canadian_long_with_codes, FEMALE | {"year": "2018/20"}),
    (australian_with_units_row, FEMALE),
    (dutch_keys_written_once, FEMALE_2019),
    (swiss_years_across_the_top, FEMALE_2019),
    (german_flat_csv, FEMALE_2019),
    (german_printed_pages, FEMALE),
    (cohorts_as_aligned_text, {"year": 2019}),
    (aligned_with_commas_and_spaces, {}),
    (ages_across_the_top, FEMALE_2019),
    (years_down_and_ages_across, FEMALE_2019),
    (stacked_sections, FEMALE_2019),
    (sections_named_over_the_figures, FEMALE),
    (centred_headers, FEMALE),
    (headers_at_the_right_and_ages_last, FEMALE),
    (panels_with_ages_of_their_own, FEMALE),
    (second_half_beside_the_first, {}),
    (letters_for_the_sexes, FEMALE),
    (total_beside_the_sexes, FEMALE),
    (row_counter_before_the_ages, {}),
    (age_written_once_for_both_sexes, FEMALE),
    (bounds_of_each_age, {}),
    (title_cut_by_commas, {}),
    (unknown_language, {}),
    (facts_above_the_table, {}),
]


@pytest.mark.parametrize(("layout", "keys"), LAYOUTS, ids=[layout.__name__ for layout, _ in LAYOUTS])
def test_a_layout_gives_the_very_rates_that_were_saved(layout, keys):
    content, year = layout(), 2019 if keys.get("year") == 2019 else 2020
    assert rates(content, **keys) == closed_rates("female", year)
    if "sex" in keys:
        assert rates(content, **keys | {"sex": "male"}) == closed_rates("male", year)
    for key in keys:
        assert f"{key} = " in refusal(content, **{other: keys[other] for other in keys if other != key})


def test_survivors_settle_a_unit_that_no_header_states():
    read_as = load(spanish_long_per_mille_unstated(), **FEMALE_2019).record["read_as"]
    assert "per 1,000" in read_as
    assert "confirmed by lx" in read_as


def test_a_total_is_told_from_the_sexes():
    assert rates(total_beside_the_sexes(), sex="total") == closed_rates("total")


def test_a_sex_in_a_title_holds_for_every_column():
    assert "confirmed by lx" in load(title_cut_by_commas(), sex="female", year=2020).record["read_as"]


def test_letters_count_the_blank_margin_of_a_sheet():
    assert rates(australian_with_units_row(), column="I") == closed_rates("female")


def test_codes_for_the_sexes_are_not_guessed():
    content = lines(
        ["sex,age,qx", *([code, row.age, row.q] for code, table in ((1, MEN), (2, WOMEN)) for row in table)]
    )
    assert "No sex is recognised" in refusal(content, sex="female")
    assert 'label = "sex 2"' in refusal(content)
    assert rates(content, label="sex 2") == closed_rates("female")


def test_tables_that_nothing_tells_apart_are_counted():
    content = lines(["age,qx", *(row[:2] for row in MEN), "age,qx", *(row[:2] for row in WOMEN)])
    assert "part = 2" in refusal(content)
    assert rates(content, part=2) == closed_rates("female")
    assert "only 2" in refusal(content, part=3)


def test_an_unclear_sheet_does_not_bar_the_others():
    sheets = {"sums": [[x, x + 20, x / 7] for x in range(9)], "T": [["age", "qx"], *(row[:2] for row in MEN)]}
    assert rates(workbook(sheets)) == closed_rates()


def test_a_summary_of_old_ages_is_left_out():
    content = lines(["age,qx", *(row[:2] for row in MEN), "85+,1", "101 and over,1"])
    assert rates(content) == closed_rates()
