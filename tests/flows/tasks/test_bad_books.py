"""Bad input ends with exit 2 and a short message, and leaves no store behind."""

import pytest

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk, write_book
from tarifwerk.config.rates import parse_rate

PLAN = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 1 }]\n'
RATES = "interest = [0.0, 0.04]"


def with_plan(old, new):
    return TINY_BOOK + PLAN.replace(old, new)


def with_query(sql):
    return f"{TINY_BOOK}[derived.d]\nsql = '''{sql}'''\n"


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (TINY_BOOK.replace("interest", "intrest"), 'grid: unknown key "intrest". Did you mean "interest"?'),
        (TINY_BOOK.replace(RATES, ""), "grid: interest is missing"),
        (TINY_BOOK.replace("0.04", "4"), 'grid.interest[2]: 4 would mean 400 %. Write 0.04 or "4%"'),
        *((TINY_BOOK.replace("0.04", rate), "above -100 %") for rate in ("-1", '"-120%"', "nan", "inf", '"NaN%"')),
        (TINY_BOOK.replace("0.04", "-0.99"), "grid.interest: interest of -0.99 over 65 years"),
        (TINY_BOOK.replace("0.04", "4%"), "not valid TOML"),
        (TINY_BOOK.replace("0.04", '"0%"'), "duplicate value 0.0"),
        (TINY_BOOK.replace(RATES, "interest = { from = 0, to = 0.05, step = 0.02 }"), "Write to = 0.04"),
        (TINY_BOOK.replace(RATES, "interest = { from = 0, to = 0.5, step = 1e-9 }"), "more than 10,000 values"),
        (TINY_BOOK.replace("12]", "366]"), "grid.frequency[2]: invalid value 366"),
        (TINY_BOOK.replace('"arrears"', '"late"'), "'advance', 'arrears' or 'pro_rata'"),
        (TINY_BOOK.replace('"men"]]', '"man"]]'), 'grid.pairs: there is no [mortality.man]. Did you mean "men"?'),
        *((TINY_BOOK.replace("tiny", name), "not a safe folder name") for name in ("../up", "", "CON", "a b")),
        (TINY_BOOK.replace("men.csv", "gone.csv"), "mortality.men: gone.csv: no such file"),
        ('name = "empty"', "asks for no table"),
        (TINY_BOOK + "#" * 2**20, "over the limit of 1 MB"),
        (with_plan("amount = 1", "amount = 12.000"), "plans.p.benefits.amount: 12.000 may be 12 or 12000"),
        (TINY_BOOK + PLAN + "contributions = { annual = 1.250 }", "Write 1250, or 1.2500 if it has decimals"),
        *((with_plan("amount = 1", f"amount = {a}"), "without thousands") for a in ("12,000", "1.200,50", "1.200.000")),
        (TINY_BOOK.replace("mortality.men", "mortality.Männer"), "Names take a to z"),
        (TINY_BOOK + "[grid]", "duplicate section or key. Remove or rename"),
        ("age,qx\n60,0.1\n", "A table file is named in one"),
        (TINY_BOOK + PLAN + "reserves = WAHR", "yes as true"),
        (TINY_BOOK + PLAN + "rounding = 0.01", "with keys from step, direction"),
        (with_plan("amount = 1", "amount = 1, from = { age = 65 }"), 'Did you mean "age_x"?'),
        (with_plan("amount = 1", "amount = 1, from = { year = 2040 }"), "no calendar year"),
        (with_plan("amount = 1", 'amount = 1, step = "2%"'), 'write growth = "2%"'),
        (with_plan("amount = 1", "amount = 1, growth = 1.025"), 'yearly factor, write "2.5%"'),
        (with_plan("amount", "amont"), 'plans.p.benefits[1]: unknown key "amont"'),
        (with_plan('on = "x"', 'on = "joint"'), "plans.p: the plan speaks of a second life"),
        (with_plan("amount = 1", "amount = 1, from = { year = 1.5 }"), "from.year: invalid value 1.5"),
        (with_plan("amount = 1", "amount = 1, from = { year = 2 }, until = { year = 2 }"), "must lie after"),
        (TINY_BOOK + PLAN + "costs = { acquisition = 1 }", "plans.p.costs.acquisition: 1 would mean 100 %"),
        (TINY_BOOK + PLAN + "costs = { safety = -0.1 }", "plans.p.costs.safety: invalid value -0.1"),
        (with_plan('"annuity"', '"on_survival"'), "needs a date"),
        (with_plan("amount = 1", "amount = 1, from = { age_x = 30 }"), "plans.p: no entry age can be priced"),
        (TINY_BOOK + PLAN + PLAN.replace("plans.p", "plans.P"), "two tables would be called tariff_P"),
        (with_query("select 1").replace("derived.d", "derived.Single_Life"), "two tables would be called"),
        (with_query("select anuity from single_life"), "derived.d: the query fails"),
        (with_query("select 1; select 2"), "one SELECT"),
        (with_query("copy single_life to 'out.csv'"), "one SELECT"),
        (with_query("select * from read_csv('men.csv')"), "no other file"),
        (with_query("select age, age from single_life"), "same name"),
        (with_query("select [1, 2] as pair"), "Cast it to varchar"),
    ],
    ids=lambda text: text[-40:],
)
def test_refused_before_prefect_starts(tmp_path, book, message):
    result = tarifwerk("publish", write_book(tmp_path, book), "--store", tmp_path / "store")
    assert result.status == 2
    assert "book.toml" in result.err
    assert message in result.err
    assert "Prefect" not in result.err
    assert not (tmp_path / "store").exists()


def paid_for(benefit, contributions=""):
    return with_plan('"annuity"', benefit) + f"contributions = {{ {contributions} }}"


@pytest.mark.parametrize(
    ("book", "warning"),
    [
        (TINY_BOOK.replace("0.04", "0.9"), 'grid.interest: 0.9 is taken as 90 %. Write "90%" or "0.9%".'),
        (TINY_BOOK.replace("0.04", '"90%"'), None),
        (with_plan("amount = 1", "amount = 12.0000"), None),
        (paid_for('"on_death", until = { year = 2 }'), "plans.p: The contributions go on after the last benefit"),
        (paid_for('"on_death", until = { age_x = 63 }', "until = { year = 2 }"), "go on after the last benefit"),
        (paid_for('"on_death", until = { year = 2 }', "until = { year = 2 }"), None),
        (paid_for('"on_death"'), None),
        (paid_for('"annuity", from = { age_x = 63 }'), "go on while the annuity is paid"),
        (paid_for('"annuity", from = { age_x = 63 }', "until = { age_x = 63 }"), None),
    ],
    ids=lambda text: str(text)[-40:],
)
def test_a_likely_mistake_draws_a_warning(tmp_path, book, warning):
    result = tarifwerk("publish", write_book(tmp_path, book), "--dry-run")
    assert result.status == 0
    assert warning in result.err if warning else not result.err


def test_a_rate_per_mille():
    assert [parse_rate(text) for text in ("25‰", "3,5 ‰")] == [0.025, 0.0035]


def huge_book(rates):
    grid = f"interest = {{ from = 0, to = {rates / 10**5}, step = 0.00001 }}\nfrequency = {list(range(1, 366))}"
    return f'name = "huge"\n[mortality.men]\nsoa = 2585\n[grid]\n{grid}\npairs = [["men", "men"]]'


def test_too_many_rows_are_refused(tmp_path):
    result = tarifwerk("publish", write_book(tmp_path, huge_book(9000)), "--store", tmp_path / "store")
    assert result.status == 2
    assert "more than the limit of" in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_book_saved_by_notepad(tmp_path, encoding):
    book = write_book(tmp_path)
    (tmp_path / "tables").mkdir()
    (tmp_path / "men.csv").rename(tmp_path / "tables" / "neu männer.csv")
    text = TINY_BOOK.replace("men.csv", "tables\\neu männer.csv").replace("0.04", '"4,0 %"')
    book.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    store = tmp_path / "store"
    assert tarifwerk("publish", book, "--direct", "--store", store).status == 0
    found = tarifwerk("sql", "select max(interest) from single_life", "--format", "csv", "--store", store)
    assert found.out.split()[1] == "0.04"


def test_a_rate_from_a_range_is_the_double_nearest_its_decimal(tmp_path):
    book = TINY_BOOK.replace(RATES, "interest = { from = -0.01, to = 0.06, step = 0.0025 }")
    rates = select(publish_text(tmp_path, book), "select distinct interest from interest_factors order by 1")
    assert rates["interest"].to_list() == [float(f"{count * 25}e-4") for count in range(-4, 25)]
