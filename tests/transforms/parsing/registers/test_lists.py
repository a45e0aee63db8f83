"""Registers and charged tariffs, as people save them."""

from datetime import date

import pytest

from support import table_files
from support.fund_examples import WIDOWS_PENSION
from tarifwerk.config.axes import PlanSection
from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.funds import Valuation
from tarifwerk.config.studies.records import RecordFile
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.registers.charged import read_charged
from tarifwerk.transforms.parsing.registers.members import read_members
from tarifwerk.transforms.studies.list_report import ListReport


def file_of(content):
    return InputFile("file.csv", content if isinstance(content, bytes) else content.encode())


def workbook(**sheets):
    return table_files.workbook(sheets)


def members(content, warnings=None, **keys):
    section = Valuation.model_validate({"path": "file.csv", "date": "2020-01-01", "assets": 0} | keys)
    report = ListReport("file.csv", section, warnings=[] if warnings is None else warnings)
    with report.gathering_faults():
        return read_members(file_of(content), section, {"widows": PlanSection.read(WIDOWS_PENSION)}, report)


def charged(content, only=None, rows=None):
    with (report := ListReport("file.csv", RecordFile(path="file.csv"))).gathering_faults():
        figures = read_charged(file_of(content), report, only, rows)
    return sorted(figures.select("price", "age_x", "age_y", "value").rows())


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (
            'Register\n\nentry,birth_x,birth_y,amount,death_x,death_y\n1980-02-01,1950-04-03,1952-01-01,"$1,200.50",,-\n\n',
            {},
        ),
        (
            "Eintritt;Geburtsdatum Mann;Geburtsdatum Frau;Rente (€)\n1.2.1980;3.4.1950;1.1.1952;1.200,50 €".encode(
                "cp1252"
            ),
            {},
        ),
        (
            "Joined\tHusband's date of birth\tDOB (wife)\tPension\n2/1/1980\t4/3/1950\t1/1/1952\t1200.5",
            {"date_order": "mdy"},
        ),
        ("Entry year,member,Policy ID,Joined,born,amount\n1980,1,7,1980-02-01,1950-04-03,1200.5", {}),
        ("In,born,Rate\n1980-02-01,1950-04-03,1200.5", {"columns": {"entry": "in", "amount": "Rate"}}),
        (
            workbook(notes=[["none"]], list=[["entry", "born", "amount"], [date(1980, 2, 1), "3 April 1950", 1200.5]]),
            {},
        ),
    ],
    ids=["titled", "german", "american", "second choices", "own headings", "excel"],
)
def test_registers(content, keys):
    found = members(content, **keys).select("entry", "birth_x", "amount", "death_x", "death_y")
    assert found.rows() == [(date(1980, 2, 1), date(1950, 4, 3), 1200.5, None, None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "entry,born\n13/02/1980,1950-01-01\n\n01/02/1980,1950-01-01\n03/02/1980,1950-01-01",
            'row 4: "entry" can have the day or the month first.* row 5',
        ),
        ("entry;age;amount\n1980-01-01;30;1.200", 'row 2: "amount" can be read in two ways'),
        ("entry,age,amount\n1980-01-01,30,12 k", "row 2: .* is not a number"),
        ("entry,age,amount\n1980-01-01,30,-5", "row 2: .* is not a number"),
        ("entry,age,amount\n1980-01-01,30,", 'row 2: "amount" is blank'),
        ("entry,age,amount\n1980-01-01,30,1,200", "row 2: it has more cells than there are headings"),
        ("entry,age\n1980-01-01,30.5", "row 2: .* is not an age"),
        ("entry,age,plan\n1980-01-01,30,widow", 'Did you mean "widows"'),
        ("entry,age,payment\n1980-01-01,30,cash", "no way of paying"),
        ("entry,age,payment\n1980-01-01,30,2", 'frequency = "payment".* values = { payment'),
        ("entry,age,frequency\n1980-01-01,30,M", "is not a frequency.* values = { frequency"),
        ("entry,age,count\n1980-01-01,30,1.200", "is not a count"),
        ("entry,age,count\n1980-01-01,30,", '"count" is blank'),
        ("entry,born\n1980-01-01,1950", "gives a year alone"),
        ("born,Admitted\n1950-01-01,1980-01-01", 'entry = "Admitted"'),
        ("born,Year of admission\n1950-01-01,1980", 'entry = "Year of admission"'),
        (
            "entry,age,amount,passed away\n1980-01-01,30,1,1990-01-01",
            'death_x = "passed away"',
        ),
        ("entry,age,death,yearly sum\n1980-01-01,30,,5", "no column is headed amount"),
        ("entry,age,death,amount,Contribution\n1980-01-01,30,,5,1", 'instalment = "Contribution"'),
        ("entry,age,death,amount,Left the fund\n1980-01-01,30,,5,yes", 'exit = "Left the fund"'),
        ("entry,age,death,amount,Ende\n1980-01-01,30,,5,\n1980-01-01,30,,5,1.2.1990", 'exit = "Ende"'),
        ("entry,age,death,amount,Art\n1980-01-01,30,,5,laufend", 'payment = "Art"'),
        ("entry,age,death,Gattin,death_y\n1980-01-01,30,,1950-01-01,", 'birth_y = "Gattin"'),
        ("entry,age,Pension (paid monthly)\n1980-01-01,30,5", "times_a_year = { amount = 12 }"),
        *(
            (f"entry,age,death,{heading}\n1980-01-01,30,,5", "leaves open what period")
            for heading in ("Rente (vj.)", "Pension (pcm)", "Rente (¼-jährl.)", "Rente (in % des Gehalts)")
        ),
        (",,Monthly\nentry,age,Pension\n1980-01-01,30,5", '"Monthly" leaves open what period each amount'),
        ("Beträge in Tsd. EUR\nentry,age,Rente\n1980-01-01,30,5", "other than whole units"),
        ("entry,age,death,Annual pension,instalment,Cycle\n1980-01-01,30,,5,1,Annual", "each instalment is for"),
        ("entry,age,death,amount,Status\n1980-01-01,30,,5,Deceased", "row 2: .* someone has died"),
        ("entry,age,death,amount,Status\n1980-01-01,30,,5,ausgetreten", "row 2: .* has left"),
        ("entry,Age (today)\n1980-01-01,30", "no column is headed birth_x.*Not understood: .Age"),
        ("entry,age,Rente (Tsd. €)\n1980-01-01,30,5", "other than whole units"),
        ("entry,age,amount ('000)\n1980-01-01,30,5", "other than whole units"),
        ("entry,age,amount,pension\n1980-01-01,30,1,2", 'both "amount" and "pension"'),
        ("id,entry,age\n1,1980-01-01,30\n1,1980-01-01,30", "row 3: it repeats an earlier row"),
        ("entry,age\n", "no row below the headings"),
        ("a,b\n1,2", "no column is headed birth_x"),
        (workbook(a=[["entry", "age"], ["?", 30]]), 'sheet "a": row 2'),
        (workbook(a=[["entry", "age"]], b=[["entry", "age"]]), 'Add sheet = "a" or "b"'),
    ],
    ids=range(42),
)
def test_bad_registers(content, message):
    with pytest.raises(BadInput, match=f"file.csv: .*{message}"):
        members(content)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("age_x,age_y,single_premium\n30,20,40.5\n30,25,35\n40,20,50\n40,25,\n", {}),
        ("Single premiums\nhusband \\ wife;20;25\n30;40,5;35\n40;50;-\nSource: the statutes", {}),
        ("y/x,30,40\n20,40.5,50\n25,35,\n", {"only": "single_premium"}),
        (",30,40\n20,40.5,50\n25,35,\n", {"only": "single_premium", "rows": "age_y"}),
        (workbook(**{"single premium": [["age_x", 20, 25], [30, 40.5, 35], [40, 50]]}), {}),
        ("Husband;Wife;Single premium\n30;20;40,5\n30;25;35\n40;20;50\n", {}),
        ("Einmalbeitrag\nFrau (Spalten) / Mann (Zeilen);20;25\n30;40,5;35\n40;50;\n", {}),
        ("Single premium\nwife →;20;25\n30;40,5;35\n40;50;\n", {}),
    ],
    ids=["list", "titled", "transposed", "bare", "excel", "lives", "directions", "arrow"],
)
def test_charged_tariffs(content, keys):
    assert charged(content, **keys) == [
        ("single_premium", *cell) for cell in [(30, 20, 40.5), (30, 25, 35), (40, 20, 50)]
    ]


def test_two_matrices_in_one_file():
    found = charged("single premium\nx\\y,20,25\n30,40,35\n\ninstalment\nx\\y,20,25\n30,2,1\n")
    assert [(price, value) for price, _, _, value in found] == [
        *(("instalment", 2), ("instalment", 1), ("single_premium", 40), ("single_premium", 35))
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\\y,20,25\n30,40,35", "nothing tells which price"),
        ("instalment,20,25\n30,40,35", "nothing tells whose ages"),
        ("instalment x\\y,20,25\n30,40,3S", 'row 2, column C: "instalment" is not a number'),
        ("instalment x\\y,20,25\n30,40,35\n31-35,41,36", "row 3: it has figures, but no whole age"),
        ("instalment x\\y,20,25\n30,40,35,33", "row 2, column D: a price has no age above it"),
        ("age_x,age_y,instalment\n30,,1", 'row 2: "age_y" is blank'),
        ("instalment\nWife down the side, husband along the top\nx/y,20,25\n30,40,35", "nothing tells whose ages"),
        ("instalment\nFrau quer Mann längs,20,25\n30,40,35", "nothing tells whose ages"),
        ("Instalment\nx/y,20,25\n30,40,35\nAll instalments are monthly", "leaves open what period"),
        ("Bi-monthly instalment\nx/y,20,25\n30,40,35", "leaves open what period"),
        ("instalment\nAge of wife,20,25\n30,40,35", "nothing tells whose ages"),
        ("age_x,age_y,single_premium,Rate\n30,20,40,1", 'instalment = "Rate"'),
        ("age_x,age_y,price\n30,20,1", "no price was found"),
    ],
)
def test_bad_tariffs(content, message):
    with pytest.raises(BadInput, match=f"file.csv: .*{message}"):
        charged(content)


def test_the_books_decimal_comma_holds_for_a_workbooks_text_cells():
    rows = [["1980-01-01", 30, amount] for amount in ("1,250", "1.250,5", 12.125)]
    found = members(workbook(list=[["entry", "age", "amount"], *rows]), decimal=",")
    assert found["amount"].to_list() == [1.25, 1250.5, 12.125]


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        *((text, "amount", 60) for text in ("Rente (monatlich)", "Monatsrente", "Monthly pension", "Rente (€/Monat)")),
        *((text, "amount", 5) for text in ("Jahresrente", "Pension p.a.", "Annual pension (paid monthly)")),
        *((text, "annual_contribution", 5) for text in ("Instalment (yearly)", "Jahresbeitrag")),
        *((text, "annual_contribution", 60) for text in ("Monatsbeitrag", "Beitrag mtl.", "Dues per month")),
        ("Half-yearly instalment", "annual_contribution", 10),
        ("Vierteljahresbeitrag", "annual_contribution", 20),
        ("Instalment (€)", "instalment", 5),
    ],
)
def test_a_period_in_a_heading_is_applied(heading, column, value):
    warnings = []
    found = members(f"entry,age_x,{heading}\n1980-01-01,30,5", warnings)
    money = found.select("amount", "instalment", "annual_contribution").row(0, named=True)
    assert money == dict.fromkeys(money) | {column: value}
    assert len(warnings) == (value != 5)


@pytest.mark.parametrize(
    ("title", "price", "value"),
    [
        ("Yearly instalment", "annual_contribution", 2),
        ("Monatsbeitrag", "annual_contribution", 24),
        ("Instalments per quarter for a yearly pension of 100", "annual_contribution", 8),
        ("Instalment: yearly pension of 100 at 3 % a year", "instalment", 2),
        ("Single premium for a monthly pension", "single_premium", 2),
    ],
)
def test_a_period_in_a_matrixs_title_is_applied(title, price, value):
    assert charged(f"{title}\nx\\y,20,25\n30,2,\n") == [(price, 30, 20, value)]


def test_what_is_passed_over_is_told():
    warnings = []
    members("entry,age_x,amount,death,Fee\n1980-01-01,30,1,,2\n1980-01-01,30,1,2042-06-22,2", warnings)
    assert '"Fee" (figures' in warnings[0] and "columns = { instalment =" in warnings[0]
    assert warnings[1:] == ["deaths and exits after 2020-01-01 are ignored: row 3."]


@pytest.mark.parametrize("heading", ["Four-weekly pension", "Twice-yearly pension", "Pension mensuelle", "Rente/Mon."])
def test_the_book_settles_an_unclear_period(heading):
    content, columns = f"entry,age,{heading}\n1980-01-01,30,5", {"amount": heading}
    with pytest.raises(BadInput, match="leaves open what period"):
        members(content, columns=columns)
    assert members(content, columns=columns, times_a_year={"amount": 13})["amount"].item() == 65


def test_the_filled_column_tells_the_way_of_paying():
    found = members("entry,age,Einmalbeitrag,Jahresbeitrag\n1980-01-01,30,500,\n1980-01-01,30,0,20\n1980-01-01,30,5,2")
    assert found["payment"].to_list() == ["single_premium", "instalment", None]


def test_a_status_that_the_dates_do_not_bear_out_is_told():
    warnings = []
    rows = "1980-01-01,30,1,,widow\n1980-01-01,30,1,1990-01-01,widow\n1980-01-01,30,1,,paid-up"
    members(f"entry,age_x,amount,death,Status\n{rows}", warnings)
    assert [text.rpartition(": ")[2] for text in warnings[1:]] == ["row 2.", "row 4."]
