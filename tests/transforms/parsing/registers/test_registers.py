"""Whole books on made-up registers: what a run says, and the reserves once its question is answered."""

import re
import shutil
import tomllib
import tracemalloc

import pytest
from pytest import approx

from support.fund_examples import jobs_of_book
from support.publishing import FIXTURES, publish_example, tarifwerk
from support.table_files import workbook
from tarifwerk.flows import connect
from tarifwerk.flows.site.public_release import public_release
from tarifwerk.flows.store.release import open_release, read_release

CASES = FIXTURES / "registers"


class Run:
    """A case's book, with lines added to its last section, or another register or plan."""

    def __init__(self, tmp_path, case, *lines, register=None, edit=("", ""), book="book.toml"):
        folder = shutil.copytree(next(CASES.glob(f"{case}*")), tmp_path / str(len(list(tmp_path.iterdir()))))
        (folder / book).write_text("\n".join([(folder / book).read_text().replace(*edit), *lines]), encoding="utf-8")
        if register:
            (folder / "register.csv").write_text(register, encoding="utf-8")
        self.store, self.book = folder / "store", folder / book
        self.status, _, self.err = tarifwerk("publish", self.book, "--direct", "--store", self.store)
        self.warnings = re.findall(r"(?m)^warning: (.*)", self.err)

    def column(self, sql="select reserve from valuation_members_f"):
        assert self.status == 0, self.err
        return [row[0] for row in connect(self.store).sql(sql).fetchall()]


def cents(*values):
    return approx(list(values), abs=0.006)


@pytest.mark.parametrize(
    ("case", "status", "line", "reserves"),
    [
        ("03", 2, 'ignore = ["exit"]', [205_030.65]),
        ("04", 0, 'columns = { amount = "Spouse pension" }', [30_980.91]),
        ("04", 0, 'columns = { amount_y = "Spouse pension" }', [61_961.83]),
        ("04", 0, 'columns = { amount_now = "Spouse pension" }', [61_961.83]),
        ("05", 0, 'columns = { age_x = "Age" }', [55_040.07]),
        ("05", 0, 'columns = { age_x_now = "Age" }', [129_348.55]),
        ("06", 0, 'ignore = ["retirement_age"]', [49_120.74]),
        ("10", 0, 'columns = { amount = "Pension" }', [132_375.62, 89_085.00]),
        ("10", 0, 'columns = { amount_now = "Pension" }', [89_085.00, 89_085.00]),
        ("13", 0, 'sheet = "Actives"', [129_348.55]),
    ],
)
def test_a_run_asks_with_the_line_that_settles_it(tmp_path, case, status, line, reserves):
    asking, settled = Run(tmp_path, case), Run(tmp_path, case, line)
    assert (asking.status, line in asking.err, settled.warnings) == (status, True, [])
    assert settled.column()[: len(reserves)] == cents(*reserves)


def test_leaving_service_is_not_leaving_the_fund(tmp_path):
    stopped = Run(tmp_path, "02")
    assert (stopped.status, 'row 2: "status" says that the member still has a claim' in stopped.err) == (2, True)
    assert 'ignore = ["Date of leaving"]' in stopped.err
    still_paying = Run(tmp_path, "02", 'ignore = ["Date of leaving"]')
    assert "no more is paid, but the instalment is not 0: row 3." in still_paying.warnings[1]
    rows = (CASES / "02_exit_drops_pensions" / "register.csv").read_text().splitlines()
    register = "\n".join(f"{row},{cell}" for row, cell in zip(rows, ["instalment", 0, 0, ""], strict=True))
    settled = Run(tmp_path, "02", 'ignore = ["Date of leaving", "status"]', register=register)
    assert sum(settled.column()) == approx(294_878.68, abs=0.015)  # three rounded reserves
    warned = Run(tmp_path, "02", 'ignore = "status"')
    assert warned.column() == cents(68_659.52) and "leaves out rows 2, 3" in warned.warnings[0]
    assert Run(tmp_path, "02", 'ignore = "status"', 'columns.exit = "Date of leaving"').warnings == []


def test_a_widow_who_leaves_years_later_draws_a_warning_only(tmp_path):
    register = (CASES / "03_exit_after_death" / "register.csv").read_text().replace("2020-03-31", "2024-03-31")
    run = Run(tmp_path, "03", register=register)
    assert (len(run.column()), len(run.warnings)) == (1, 1)
    assert "1 left out (a survivor who left after the member's death)" in run.err


def test_a_widows_pension_under_the_members_heading_is_asked_about(tmp_path):
    register = "entry,birth_x,birth_y,Pension,death_x,death_y\n" + "".join(
        f"2010-01-01,1945-01-01,1947-01-01,6000,{death},\n" for death in ("", "2020-01-01")
    )
    asked, settled = (Run(tmp_path, "04", line, register=register) for line in ("", 'columns.amount_now = "Pension"'))
    assert "would change row 3." in asked.warnings[0]
    assert settled.column() == cents(asked.column()[0], 61_961.83)


def test_two_amounts_of_a_row_must_fit_the_plan(tmp_path):
    head = "entry,birth_x,birth_y,amount,amount_y,death_x,death_y\n2010-01-01,1945-01-01,1947-01-01,"
    assert Run(tmp_path, "04", register=f"{head}12000,6000,2020-01-01,").column() == cents(61_961.83)
    assert "row 2: its amounts are not in the proportion" in Run(tmp_path, "04", register=f"{head}12000,7200,,").err


def test_a_heading_in_unknown_words_may_give_an_annuity_another_period(tmp_path):
    register, line = "entry,birth_x,Emerytura\n2010-01-01,1950-01-01,1000", 'columns.amount = "Emerytura"'
    (warning,) = Run(tmp_path, "05", line, register=register).warnings
    assert '"Emerytura" is taken as a year\'s' in warning and "times_a_year = { amount = 1 }" in warning
    settled = Run(tmp_path, "05", line, "times_a_year = { amount = 12 }", register=register)
    assert (settled.column(), settled.warnings) == (cents(129_348.55), [])
    assert Run(tmp_path, "05", line, register=register, edit=('"annuity"', '"on_death"')).warnings == []


@pytest.mark.parametrize(("sheet", "note"), [("Monatsrenten", None), ("a", "All pensions are monthly amounts")])
def test_so_may_the_sheets_name_or_a_note(tmp_path, sheet, note):
    rows = [["entry", "birth_x", "Pension"], ["2010-01-01", "1950-01-01", 1000], [None, None, None, note]]
    (tmp_path / "r.xlsx").write_bytes(workbook({sheet: rows}))
    (warning,) = Run(tmp_path, "05", edit=("register.csv", "../r.xlsx")).warnings
    assert '"Pension" is taken as a year\'s' in warning


def test_a_point_may_part_thousands(tmp_path):
    assert 'decimal = "." or ","' in Run(tmp_path, "09").err
    assert Run(tmp_path, "09", 'decimal = ","').column()[0] == approx(129_348.55, abs=0.006)


@pytest.mark.parametrize(
    ("case", "edit", "told"),
    [
        ("07", ("", ""), "Active, Died …, D, Surrender, Terminated, Transferred out, Lapse, verst."),
        ("08", ("", ""), 'row 3: a " opens a cell that swallows the next line'),
        ("16", ("", ""), "more than the limit of 200,000,000 rows"),
        ("18", ("", ""), 'row 4: "death_x" holds the spreadsheet error #VALUE!'),
        ("18", ("error.xlsx", "formula.xlsx"), 'row 4: "death_x" is a formula with no stored value'),
    ],
)
def test_refusals(tmp_path, case, edit, told):
    run = Run(tmp_path, case, edit=edit)
    assert (run.status, told in run.err, run.store.exists()) == (2, True, False), run.err


def test_each_row_has_its_own_frequency_count_and_value_of_an_axis(tmp_path):
    plan = ("from = { age_x = 65 } }]\ncontributions = { until = { age_x = 65 } }",)
    plan += (plan[0].replace("65", '"$retirement_age"') + "\naxes = { retirement_age = [60, 65] }",)
    fixed, by_axis = (Run(tmp_path, "06", edit=edit) for edit in (("", ""), plan))
    yearly = Run(tmp_path, "06", 'ignore = "frequency"', edit=("{ until", "{ frequency = 1, until"))
    at_60 = Run(tmp_path, "06", edit=("65", "60"))
    monthly = fixed.column()[0]
    assert by_axis.column() == approx([monthly, yearly.column()[1], 86 * monthly, at_60.column()[3]])
    assert (by_axis.warnings, by_axis.column("select members from valuation_f")[0]) == ([], 89)


@pytest.mark.parametrize(
    ("name", "same_as", "told"),
    [
        ("entry_year", "entry,age_x,amount\n2015-07-01,65,12000", "A year of entry alone is taken as 1 July"),
        ("issue_date", "entry,age_x,amount\n2015-01-01,65,12000", '"sum_assured" is taken as a year\'s'),
        ("no_entry", "age_x,amount\n75,12000", "this is a census"),
        ("zahlweise", "entry,age_x,amount,payment\n2000-01-01,25,9000,instalment", '"Zahlweise": payment'),
        ("married_later", None, "row 3. She is taken to have married in later"),
        ("unmarried", None, "2 read, 2 valued"),
        ("widow_alone", None, "2 read, 2 valued"),
    ],
)
def test_ordinary_registers_are_valued(tmp_path, name, same_as, told):
    run, sql = Run(tmp_path, "11", book=f"{name}.toml"), f"select reserve from valuation_members_{name}"
    assert told in run.err and len(run.warnings) == (name in ("issue_date", "married_later"))
    if name == "no_entry":  # eleven months older than the other
        older = Run(tmp_path, "11", book="no_entry.toml", register=same_as, edit=("no_entry.csv", "register.csv"))
        assert 0.96 < run.column(sql)[0] / older.column(sql)[0] < 0.97
    elif same_as:
        other = Run(tmp_path, "11", book=f"{name}.toml", register=same_as, edit=(f"{name}.csv", "register.csv"))
        assert run.column(sql) == approx(other.column(sql))
    elif name == "married_later":
        assert run.column(sql) == approx(Run(tmp_path, "11", book=f"{name}.toml", edit=("[18,", "[15,")).column(sql))
    else:
        assert run.column(f"select alive from valuation_members_{name}") == [
            "both",
            "x" if name == "unmarried" else "y",
        ]
        assert (run.column(sql)[1] == 0) == (name == "unmarried")


def test_the_workbook_with_the_date_in_its_cell(tmp_path):
    assert [sum(Run(tmp_path, "18", edit=("error.xlsx", "plain.xlsx")).column())] == cents(426_709.69)


def test_all_faults_come_in_one_message_that_quotes_no_cell(tmp_path):
    rows = ["1,2015-01-01,1950-02-30,12000", "2,2015-01-01,1950-01-01,Meier", "3,2015-01-01,2005-01-01,1"]
    rows += ["4,2030-01-01,1950-01-01,1", "5,,1950-01-01,1", "6,2015-01-01,1951-02-30,1", "7,2015-01-01,1900-01-01,-1"]
    err = Run(tmp_path, "05", register="\n".join(["member,entry,birth_x,amount", *rows])).err
    places = [re.findall(r"row (\d)", line) for line in err.splitlines()[1:]]
    assert "5 faults:" in err and sorted(places) == [["2", "7"], ["3", "8"], ["4", "8"], ["5"], ["6"]]
    assert "Meier" not in err and "02-30" not in err


@pytest.mark.parametrize(
    ("edit", "status", "told"),
    [(("", ""), 1, "such as row = 2"), (("select member,", "select member::int as member,"), 2, "Conversion Error")],
)
def test_no_member_reaches_a_log(tmp_path, edit, status, told):
    run = Run(tmp_path, "12", edit=edit)
    assert (run.status, told in run.err, "4711" in run.err) == (status, True, False)


def test_an_audits_prices_may_be_for_other_amounts(tmp_path):
    line, gap = 'columns = { amount = "sum insured" }', "select relative_gap_instalment from audit_a"
    asked, settled = Run(tmp_path, "14"), Run(tmp_path, "14", line)
    assert (line in asked.warnings[0], settled.warnings) == (True, [])
    assert [asked.column(gap)[0], settled.column(gap)[0]] == approx([0.558, 0.038], abs=6e-4)


def test_rates_that_look_like_other_numbers(tmp_path):
    assert [text.split(":")[0] for text in Run(tmp_path, "15").warnings] == [
        *("plans.p.costs.administration", "plans.p.benefits[1].step")
    ]
    edit = ("step = 0.02 }]\ncosts = { administration = 0.5", 'step = 20 }]\ncosts = { administration = "50%"')
    assert Run(tmp_path, "15", edit=edit).warnings == []


def test_members_take_their_own_generation(tmp_path):
    run = Run(tmp_path, "01")
    assert (run.column(), run.warnings) == (cents(175_485.57, 175_485.57), [])
    study = [
        "[experience.e]",
        'mortality = "men"',
        'path = "register.csv"',
        "date = 2025-12-31",
        'columns.death_x = ""',
    ]
    assert Run(tmp_path, "01", *study).column("select expected_deaths from experience_lives_e") == [
        approx(0.1196, abs=5e-5)
    ]
    one_generation = Run(tmp_path, "01", edit=("valuation_year = 2025", "birth_year = 1960"))
    assert "x is valued as born in 1960" in one_generation.warnings[0]


def test_the_memory_of_a_simulation_does_not_grow_with_its_runs():
    book, peaks = tomllib.loads((CASES / "17_simulation_memory" / "book.toml").read_text()), []
    book["plans"]["p"]["x"]["mortality"] = "baumann"
    for runs in (20_000, 80_000):
        book["valuations"]["f"]["simulation"]["runs"] = runs
        job = jobs_of_book(book, CASES / "17_simulation_memory")[-1]
        tracemalloc.start()
        job.build()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_the_release_records_how_the_list_was_read_and_every_run_says_so(tmp_path):
    register = (
        "Nr,Name,Eintritt,Geburtsdatum,Rente,Austritt,Kasse\n1,A. Meier,01.01.2015,01.01.1950,12000,,Nord\n"
        "2,B. Kurz,01.01.2015,01.01.1950,9000,01.01.2020,Nord\n,Ende der Liste,,,,,\n"
    )
    run = Run(tmp_path, "05", register=register)
    (record,) = open_release(run.store).manifest.lists
    assert [(column["heading"], column["read_as"]) for column in record["columns"]] == [
        *(("Nr", "member"), ("Eintritt", "entry"), ("Geburtsdatum", "birth_x"), ("Rente", "amount")),
        ("Austritt", "exit"),
    ]
    assert [(c["heading"], c["status"]) for c in record["unread_columns"]] == [
        ("Name", "harmless"),
        ("Kasse", "doubtful"),
    ]
    assert (record["rows_read"], record["rows_valued"]) == (3, 1)
    assert record["rows_left_out"] == {"nothing in a column that is read": 1, "left the fund": 1}
    assert "Meier" not in run.err + str(record) and 'column C "Eintritt": entry, the date of joining' in run.err
    for option in ("--direct", "--dry-run"):
        assert tarifwerk("publish", run.book, option, "--store", run.store).err == run.err
    assert public_release(open_release(run.store).path, with_inputs=False).release.manifest.lists == []


def test_inspect_shows_a_register_and_lines_that_decide_nothing(tmp_path):
    (tmp_path / "r.csv").write_text("Name,Joined,Age,Pension,Grade\nA. Meier,2010-01-01,75,12000,B\n")
    status, out, _ = tarifwerk("inspect", tmp_path / "r.csv")
    lines = "\n".join(re.findall(r"(?m)^    (.*)", out))
    section = tomllib.loads(lines)["valuations"]["NAME"]
    assert (status, section["columns"], section["ignore"]) == (0, {"entry": "Joined"}, ["Name"])
    assert 'column E "Grade": not read' in out and "Meier" not in out
    chosen = lines.replace("# columns.age_x_now", "columns.age_x_now").replace('# "Grade"', '"Grade"')
    chosen = re.sub(r"date = \S+", "date = 2025-12-31", chosen).replace("PLAN", "p").replace(".NAME", ".g")
    run = Run(tmp_path, "01", chosen, edit=("improvement", "# improvement"))
    assert (run.column("select reserve from valuation_members_g"), run.warnings) == (cents(129_348.55), [])


def test_inspect_knows_a_register_by_its_dates_in_any_language(tmp_path):
    rows = [f"{101 + row},1945-04-1{row},2009-09-01,665" for row in range(5)]
    (tmp_path / "r.csv").write_text("\n".join(["Deelnemer,Geboortedatum,Ingangsdatum,Pensioen", *rows]))
    status, _, err = tarifwerk("inspect", tmp_path / "r.csv")
    assert status == 2 and 'Not understood: "Deelnemer", "Geboortedatum", "Ingangsdatum", "Pensioen"' in err


@pytest.mark.parametrize("example", ["fund", "oldenburg"])
def test_the_examples_lists_draw_no_warning(tmp_path, example):
    manifest = read_release(publish_example(tmp_path, example).path).manifest
    assert (manifest.warnings, bool(manifest.lists)) == ([], True)
