"""The jobs of a book's studies. Each is imported when a book asks for it, which keeps start-up short."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from tarifwerk.config.book import Book
from tarifwerk.config.errors import at
from tarifwerk.flows.inputs import Inputs
from tarifwerk.transforms.jobs import Job
from tarifwerk.transforms.lives import Mortality
from tarifwerk.transforms.plans.jobs import Product


def study_jobs(
    book: Book, lives: Mapping[str, Mortality], products: Mapping[str, Product], inputs: Inputs, warnings: list[str]
) -> Iterator[Job]:
    yield from _projected(book, lives)
    yield from _audits(book, lives, products, inputs, warnings)
    if book.experience or book.valuations:
        yield from _of_members(book, lives, products, inputs, warnings)


@contextmanager
def _section(place: str, warnings: list[str]) -> Iterator[list[str]]:
    """Puts the place in front of a fault, and of each warning that is added to the list."""
    own: list[str] = []
    with at(place):
        yield own
    warnings += [f"{place}: {text}" for text in dict.fromkeys(own)]


def _projected(book: Book, lives: Mapping[str, Mortality]) -> Iterator[Job]:
    for name, tontine in book.tontines.items():
        from tarifwerk.transforms.studies.tontines import tontine_jobs

        with at(f"tontines.{name}"):
            yield from tontine_jobs(name, tontine, lives)
    for name, institute in book.institutes.items():
        from tarifwerk.transforms.studies.institute import institute_jobs

        with at(f"institutes.{name}"):
            yield from institute_jobs(name, institute, lives)
    for name, club in book.levy_clubs.items():
        from tarifwerk.transforms.studies.levy_clubs import levy_club_jobs

        with at(f"levy_clubs.{name}"):
            yield from levy_club_jobs(name, club, lives)


def _audits(
    book: Book, lives: Mapping[str, Mortality], products: Mapping[str, Product], inputs: Inputs, warnings: list[str]
) -> Iterator[Job]:
    for name, audit in book.audits.items():
        from tarifwerk.flows.records.charged import read_charged
        from tarifwerk.transforms.studies.audit.jobs import audit_jobs, audited_product

        with _section(f"audits.{name}", warnings) as own:
            product = audited_product(audit, products[audit.plan], lives)
            figures, hashes = [], []
            for price, layout in audit.files.items():
                file = inputs.read(layout.path)
                only = price or (None if product.plan.contributions else "single_premium")
                figures.append(read_charged(file, layout, only, audit.rows, own))
                hashes.append(file.sha256)
            yield from audit_jobs(name, audit, product, figures, hashes, own)


def _of_members(
    book: Book, lives: Mapping[str, Mortality], products: Mapping[str, Product], inputs: Inputs, warnings: list[str]
) -> Iterator[Job]:
    from tarifwerk.flows.records.members import read_members
    from tarifwerk.transforms.studies.fund.experience import experience_job
    from tarifwerk.transforms.studies.fund.valuation import fund_of, valuation_jobs

    for name, study in book.experience.items():
        with _section(f"experience.{name}", warnings) as own:
            file, product = inputs.read(study.path), products[study.plan] if study.plan else None
            yield experience_job(name, study, read_members(file, study, products, own), file.sha256, product, lives)
    for name, valuation in book.valuations.items():
        with _section(f"valuations.{name}", warnings) as own:
            file = inputs.read(valuation.path)
            fund = fund_of(valuation, read_members(file, valuation, products, own), products)
            yield from valuation_jobs(name, fund, file.sha256)
