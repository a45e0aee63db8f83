"""A levy club's job, and the columns that its rules call for."""

from collections.abc import Mapping

from tarifwerk.config.dictionary import declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.levy_clubs import LevyClub

from ...jobs import Built, Job, Partition
from ...mortality.table import Mortality
from ..entry import entry_path, mortality_named
from .burial import burial_club
from .ledger import ClubYear, ledger_of
from .marriage import marriage_club

MAX_BRIDES = 1_000_000


def _unused_columns(club: LevyClub) -> list[str]:
    used = {
        "entry_fees": club.entry_fee,
        "refunds": club.deaths,
        **dict.fromkeys(["special_levies", "extra_benefits", "cash_options"], club.paid_up),
        **dict.fromkeys(["levy", "benefit"], club.empty_places),
    }
    return [column for column, is_used in used.items() if not is_used]


def _most_weddings(club: LevyClub) -> int:
    """As if every place were always open to a new entrant."""
    assert club.claims_per_year is not None
    members, weddings = club.places, 0
    for year in range(1, club.years + 1):
        members += club.claims_per_year if club.recruits is None else club.new_entrants_in(year)
        weddings += (held := min(club.claims_per_year, members))
        members = min(members - held, club.places)
    return weddings


def levy_club_jobs(name: str, section: LevyClub, lives: Mapping[str, Mortality]) -> list[Job]:
    metadata: TableMetadata = {"rules": section.model_dump(mode="json"), "benefit": float(section.benefit)}
    ledger = declared("levy_club", name, metadata=metadata).without(*_unused_columns(section))
    cache_key = ["levy_club", name, metadata]

    def built(years: list[ClubYear]) -> Built:
        return Built({ledger.name: ledger_of(section, years).select(ledger.column_names)})

    if section.event == "wedding":
        if (weddings := _most_weddings(section)) > MAX_BRIDES:
            raise BadInput(
                f"the club has {weddings:,} weddings, and the limit is {MAX_BRIDES:,}. Lower years or claims_per_year."
            )
        brides = declared("levy_club_brides", name, metadata=metadata)

        def build() -> Built:
            years, members = marriage_club(section)
            return Built({**built(years).frames, brides.name: members})

        is_exact = not (section.paid_up or section.deaths)
        return [Job((Partition(ledger, section.years), Partition(brides, weddings, is_exact)), build, cache_key)]

    assert section.mortality is not None and section.age is not None
    mortality = mortality_named(section.mortality, lives)
    ages = (section.age, section.age if section.recruit_age is None else section.recruit_age)
    rates = [entry_path(mortality, age)["qx"].to_numpy() for age in ages]
    partitions = (Partition(ledger, section.years),)
    return [Job(partitions, lambda: built(burial_club(section, *rates)), [*cache_key, mortality.fingerprint])]
