"""`quote` with dates as registers write them, and its certificate."""

import re
from datetime import date
from html import unescape

import pytest

from support.publishing import figures, publish_text, quote
from support.site import FUND_BOOK
from tarifwerk import flows
from tarifwerk.flows.store.release import read_release

ON = "burial --on 2026-01-01"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("certificate"), f"{FUND_BOOK}surrender = {{ share = 0.9 }}")


def certificate(release, line, file):
    assert quote(release, f"{line} --output {file}").status == 0
    return " ".join(
        unescape(re.sub(r"<[^>]*>", " ", file.read_text(encoding="utf-8").partition("</style>")[2])).split()
    )


@pytest.mark.parametrize("born", ["4.11.1980", "19801104", "4-Nov-1980", "1980/11/04", "11/4/1980 --date-order mdy"])
def test_a_date_is_read_as_in_a_register_and_the_report_says_how(release, born):
    assert figures(release, f"{ON} --born-x {born}") == figures(release, f"{ON} --born-x 1980-11-04")
    assert "x born 1980-11-04" in quote(release, f"{ON} --born-x {born}").out


def test_python_takes_such_dates_too(release):
    book = release.path.parents[2] / "book.toml"
    by_text = flows.quote(book, "burial", born_x="4/11/1980", on="1 January 2026", date_order="dmy")
    assert by_text == flows.quote(book, "burial", born_x=date(1980, 11, 4), on=date(2026, 1, 1))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--born-x 4/11/1980", "--born-x: '4/11/1980' can have the day or the month first. Give --date-order"),
        ("--born-x 4.11.80", "does not tell the century"),
        ("--born-x 31.2.1980", "is no day of the calendar"),
        ("--age-x 40 --output c.pdf", "End the name with .html"),
        ("--age-x 40 --output absent/c.html", "its folder does not exist"),
    ],
)
def test_refusals(release, line, words):
    result = quote(release, f"{ON} {line}")
    assert (result.status, result.out) == (2, "") and words in result.err


def test_a_refused_quote_leaves_an_earlier_certificate_as_it_is(release, tmp_path):
    (file := tmp_path / "c.html").write_text("earlier")
    assert quote(release, f"burial --age-x 5 --output {file}").status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_certificate_has_the_quotes_figures_and_their_factors(release, tmp_path):
    line = "burial --age-x 40 --benefit 8000 --year 10"
    found, text = figures(release, line), certificate(release, line, tmp_path / "c.html")
    value = found["legs"][0]["value"]
    for words in (
        quote(release, line).out.splitlines()[0].replace("As agreed at entry, the", "The"),
        f"Death benefit of 8,000 on the death of x, from the fourth year {value / 8000:.6f} {value:,.4f}",
        f"Costs: 6 a year {found['costs']['2']:,.4f}",
        f"Contributions of 1 a year {found['contribution_annuity']:.6f}",
        "Instalment, monthly {instalment:.4f} {gross_instalment:.4f} {charged_instalment:.2f}".format(**found),
        f"Surrender value {found['surrender_value']:,.4f}",
        "Mortality of x baumann: ",
        "It was computed",
    ):
        assert words in text


def test_a_computed_certificate_says_so(release, tmp_path):
    assert "computed" not in certificate(release, "burial --age-x 40", tmp_path / "c.html")
    text = certificate(release, "burial --age-x 40y7m --interest 2.25% --compute", tmp_path / "c.html")
    assert "It was computed" in text and "Age of x 40 Months of x 7 Interest 2.25 %" in text


ODD_PLAN = """
[plans.odd]
axes = { rise = ["1.25%", "2%"] }
x = { mortality = "baumann", ages = [35, 35] }
spouse = { mortality = "baumann", age_difference = -3 }
interest = 0.03
frequency = 12
benefits = [
  { pay = "on_death", on = "x", amount = 700, until = { age_x = 25 } },
  { pay = "annuity", on = "spouse", amount = 600, until = { age_x = 65 }, growth = "$rise" },
]
contributions = { from = { age_x = 30 }, until = { age_x = 65 }, collected = { frequency = 4, fee = 6 }, annual = 48 }
"""


def test_the_words_promise_no_more_than_the_plan_and_name_each_instalments_period(tmp_path):
    release = publish_text(tmp_path, FUND_BOOK + ODD_PLAN)
    text = certificate(release, "odd --set rise=1.25%", tmp_path / "c.html")
    for words in (
        "pays 13.50 quarterly from age 30 at the earliest, until age 65 (net, with fee).",
        "Frequency of benefits monthly Timing of annuities in advance Rise 1.25 %",
        "Death benefit of 700 on the death of x, until age 25: worth nothing at this age",
        "for life to the spouse whom x leaves, for a death in the time until age 65",
        "Instalment, monthly 4.0000 Instalment, quarterly 13.5000",
        "3 years younger than x",
    ):
        assert words in text
    assert "once (net)." in quote(release, "odd --set rise=2% --single-premium 9000").out


def test_a_fixed_contributions_change_shows_in_the_entry_payment_and_an_old_certificate_says_that_it_is(tmp_path):
    publish_text(tmp_path, FUND_BOOK + ODD_PLAN)
    release = publish_text(tmp_path, FUND_BOOK + ODD_PLAN.replace("annual = 48", "annual = 24"))
    tariff = next(one for one in read_release(release.path).manifest.changes["tables"] if one["table"] == "tariff_odd")
    assert [(one["column"], one["relative"] > 0) for one in tariff["prices"]] == [
        ("collected_instalment", False),
        ("entry_payment", True),
    ]
    for version in ("v1", "v2"):
        text = certificate(release, f"odd --set rise=2% --version {version}", tmp_path / "c.html")
        assert ("which is not the current version" in text) == (version == "v1")
