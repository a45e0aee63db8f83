"""What each study's page opens with, and the basis that it names."""

import re
import shutil
from html import unescape

import pytest

from support.publishing import SHIPPED_BOOKS, publish_example, publish_text, select
from tarifwerk.config.dictionary import declared_findings, declared_tables
from tarifwerk.flows.export.display import ENGLISH
from tarifwerk.flows.export.wording import section_of, table_terms
from tarifwerk.flows.site.findings import finding_of
from tarifwerk.flows.site.pages import table_page
from tarifwerk.flows.site.public_release import public_release
from tarifwerk.flows.site.views import View

STUDIES = ("audit", "experience", "institute", "levy", "tontine", "valuation")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    store = tmp_path_factory.mktemp("studies")
    books = ("fund", "pension_fund", "oldenburg", "levy_clubs", "tontines", "prussian_institute")
    return {book: publish_example(store, book) for book in books}


def found(result, table):
    public = public_release(result.path, with_inputs=False)
    return finding_of(public, public.release.tables[table])


def test_every_kind_of_study_has_a_finding_whose_figures_exist():
    tables = declared_tables()
    assert {kind for one in declared_findings() for kind in one.of} <= {*tables, *STUDIES}
    for one in declared_findings():
        assert {*one.figures, *re.findall(r"{(\w+)}", one.sentence)} - {"date"} <= {*tables[one.table].column_names}


def test_every_table_of_a_study_opens_on_a_finding_and_names_its_mortality(results):
    for result in results.values():
        public = public_release(result.path, with_inputs=False)
        for table in public.release.tables.values():
            is_study, terms = section_of(table)[0] in STUDIES, dict(table_terms(ENGLISH, public.release, table))
            assert bool(finding_of(public, table)) == is_study, table.name
            if is_study and table.kind[:4] != "levy":
                assert any(name.startswith("Mortality") for name in terms), table.name


@pytest.mark.parametrize(
    ("book", "table", "sentence"),
    [
        ("fund", "valuation_shortfall_fund", "In 44.0 % of the simulated runs, the closed fund runs out of money."),
        ("fund", "valuation_groups_fund", "On 1850-12-31 the assets cover 101.8 % of the net reserve."),
        ("fund", "experience_founders", "For each 100 of benefits, the fund would have taken in 95.20."),
        ("pension_fund", "valuation_members", "On 2025-12-31 the fund needs a net reserve of 663,295.30."),
        ("pension_fund", "valuation_scenarios_members", "The scenario low_interest moves the net reserve most"),
        ("oldenburg", "audit_oldenburg", "in 2580 of 2601 cells, at worst with a gap of -26.01 %."),
    ],
)
def test_findings(results, book, table, sentence):
    assert sentence in found(results[book], table).sentence


def test_a_finding_says_for_which_rate_and_way_of_paying_it_holds(results):
    figures = dict(found(results["oldenburg"], "audit_oldenburg").figures)
    assert (figures["Interest"], figures["Payment"]) == ("4.04 %", "single premium")


def test_a_closed_fund_is_said_to_run_out_in_the_first_year_without_capital(results, tmp_path):
    assert "the capital lasts" in found(results["fund"], "valuation_closed_fund").sentence
    shutil.copytree(SHIPPED_BOOKS / "fund", tmp_path / "fund")
    book = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8")
    result = publish_text(tmp_path, re.sub(r"(?m)^assets = .*", "assets = 30000", book))
    year = select(result, "select min(year) from valuation_closed_fund where payment = 'all' and capital < 0").item()
    assert found(result, "valuation_closed_fund").sentence == f"If nobody joins, the capital runs out in year {year}."


def test_a_valuations_page_names_the_plan_and_its_tables_though_the_members_are_kept_back(results):
    public = public_release(results["fund"].path, with_inputs=False)
    text = unescape(table_page(View(public, public.release.tables["valuation_fund"])).decode())
    assert "Annuity of 100 a year to y after the death of x." in text and "<dt>Mortality of y</dt>" in text
