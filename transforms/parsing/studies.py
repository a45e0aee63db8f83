"""The jobs of a book's studies. Each is imported when a book asks for it, which keeps start-up short."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from tarifwerk.config.book import Book
from tarifwerk.config.errors import at
from tarifwerk.config.metadata import ListRecord
from tarifwerk.config.studies.records import RecordFile

from ..jobs import Job, of_section
from ..mortality.table import Mortality
from ..studies.list_report import ListReport
from ..tariffs.plans import Tariff, try_all_prices
from ..valuation.basis import Basis
from .inputs import InputFile, Inputs, file_of


@dataclass
class Notes:
    """What a release records of the reading of its book."""

    warnings: list[str] = field(default_factory=list)
    lists: list[ListRecord] = field(default_factory=list)


def study_jobs(book: Book, basis: Basis, tariffs: Mapping[str, Tariff], inputs: Inputs, notes: Notes) -> Iterator[Job]:
    if book.audits or book.experience or book.valuations:
        # Their lists are tested against the prices, and must not be blamed for a plan that has none.
        try_all_prices(tariffs)
    yield from _projected(book, basis.lives, notes)
    yield from _audits(book, basis, tariffs, inputs, notes)
    if book.experience or book.valuations:
        yield from _of_members(book, basis, tariffs, inputs, notes)


@contextmanager
def _list_of(section: str, layout: RecordFile, inputs: Inputs, notes: Notes) -> Iterator[tuple[InputFile, ListReport]]:
    """All faults that the block finds in the list are raised together. Without any, its reading is noted."""
    report = ListReport(layout.file or "", layout)
    with at(section), report.gathering_faults():
        yield file_of(layout, inputs), report
    # A site shows the warnings, and whoever knows a register's address may be able to read it.
    notes.warnings += [f"{section}: {layout.path or 'its download'}: {text}" for text in dict.fromkeys(report.warnings)]
    notes.lists.append({"section": section, **report.record})


def _projected(book: Book, lives: Mapping[str, Mortality], notes: Notes) -> Iterator[Job]:
    for name, tontine in book.tontines.items():
        from ..studies.tontine import tontine_jobs

        with at(section := f"tontines.{name}"):
            yield from of_section(section, tontine_jobs(name, tontine, lives), mortality=[tontine.mortality])
    for name, institute in book.institutes.items():
        from ..studies.institute import institute_jobs

        with at(section := f"institutes.{name}"):
            jobs = institute_jobs(name, institute, lives, warnings := list[str]())
        yield from of_section(section, jobs, mortality=[institute.mortality])
        notes.warnings += [f"{section}: {text}" for text in warnings]
    for name, club in book.levy_clubs.items():
        from ..studies.levy_club import levy_club_jobs

        with at(section := f"levy_clubs.{name}"):
            mortality = [club.mortality] if club.mortality else []
            yield from of_section(section, levy_club_jobs(name, club, lives), mortality=mortality)


def _audits(book: Book, basis: Basis, tariffs: Mapping[str, Tariff], inputs: Inputs, notes: Notes) -> Iterator[Job]:
    for name, audit in book.audits.items():
        from ..studies.audit.jobs import audit_jobs, audited_product, charged_prices
        from .registers.charged import read_charged

        section, prices, hashes, warnings = f"audits.{name}", [], [], list[str]()
        with at(section):
            product = audited_product(audit, tariffs[audit.plan], basis)
            for price, layout in audit.files.items():
                only = price or (None if product.plan.contributions else "single_premium")
                with _list_of(section, layout, inputs, notes) as (file, report):
                    prices += charged_prices(read_charged(file, report, only, audit.rows), product, report)
                hashes.append(file.sha256)
            jobs = audit_jobs(name, audit, product, prices, hashes, warnings)
            yield from of_section(section, jobs, tariff=[audit.plan], list=[section] if audit.files else [])
        notes.warnings += [f"{section}: {text}" for text in warnings]


def _of_members(book: Book, basis: Basis, tariffs: Mapping[str, Tariff], inputs: Inputs, notes: Notes) -> Iterator[Job]:
    from ..studies.fund.experience import experience_job
    from ..studies.fund.fund import fund_of
    from ..studies.fund.valuation import valuation_jobs
    from .registers.members import read_members

    for name, study in book.experience.items():
        with _list_of(section := f"experience.{name}", study, inputs, notes) as (file, report):
            listed, tariff = read_members(file, study, book.plans, report), tariffs.get(study.plan or "")
            job = experience_job(name, study, listed, file.sha256, tariff, basis, report)
        mortality, plans = (tariff.named("mortality"), [tariff.name]) if tariff else (study.mortality or [], [])
        yield from of_section(section, [job], mortality=mortality, tariff=plans, list=[section])
    for name, valuation in book.valuations.items():
        with _list_of(section := f"valuations.{name}", valuation, inputs, notes) as (file, report):
            fund = fund_of(valuation, read_members(file, valuation, book.plans, report), tariffs, basis.curves, report)
        plans = sorted({policies.product.name for policies in fund.all_groups})
        curves = [curve.name for curve in (*fund.curves, *fund.scenarios.values()) if curve and curve.name]
        jobs = valuation_jobs(name, fund, file.sha256)
        yield from of_section(section, jobs, tariff=plans, curves=curves, list=[section])
