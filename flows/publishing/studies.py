"""The jobs of a book's studies."""

from collections.abc import Iterator, Mapping

from tarifwerk.config.book import Book
from tarifwerk.config.errors import at
from tarifwerk.flows.inputs import Inputs
from tarifwerk.transforms.jobs import Job
from tarifwerk.transforms.lives import Mortality
from tarifwerk.transforms.plans.jobs import Product
from tarifwerk.transforms.studies.institute import institute_jobs
from tarifwerk.transforms.studies.levy_clubs import levy_club_jobs
from tarifwerk.transforms.studies.tontines import tontine_jobs


def study_jobs(
    book: Book, lives: Mapping[str, Mortality], products: Mapping[str, Product], inputs: Inputs
) -> Iterator[Job]:
    for name, tontine in book.tontines.items():
        with at(f"tontines.{name}"):
            yield from tontine_jobs(name, tontine, lives)
    for name, institute in book.institutes.items():
        with at(f"institutes.{name}"):
            yield from institute_jobs(name, institute, lives)
    for name, club in book.levy_clubs.items():
        with at(f"levy_clubs.{name}"):
            yield from levy_club_jobs(name, club, lives)
