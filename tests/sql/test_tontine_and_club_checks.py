"""Each check of the tontines, institutes and levy clubs fires on a spoiled figure."""

from functools import cache

import pytest

from support.lives import DATABASE
from support.study_examples import example, jobs_of, with_added

SMALL = {
    "societies": 2,
    "withheld": {"overflow": 0.1},
    "simulation": {"runs": 3},
    "entrants": [{"age": 80, "members": 50}],
}


@cache
def built(kind, name):
    jobs = jobs_of(kind, example(kind, name, **SMALL if kind == "institutes" else {}))
    tables = {part.table.kind: part.table for job in jobs for part in job.partitions}
    return tables, {name: frame for job in jobs for name, frame in job.build().frames.items()}


INSTITUTE, CLUB = ("institutes", "prussia"), ("levy_clubs", "pyritz")
CELL = {"interest": 0.04, "entry_age": 70, "members": 10, "year": 3}


@pytest.mark.parametrize(
    ("section", "check", "spoiled", "column", "key"),
    [
        (("tontines", "seventy"), "tontine_spends_stakes", "tontine", "payout", {"year": 3}),
        (("tontines", "grid"), "tontine_spends_stakes", "tontine", "payout", CELL),
        (("tontines", "refunded"), "tontine_spends_stakes", "tontine", "refundable", {"year": 3}),
        (("tontines", "refunded"), "tontine_spends_stakes", "tontine_terms", "refunds", {"entry_age": 5}),
        (("tontines", "mixed"), "tontine_entrants_share_stakes", "tontine_entrants", "value_per_100", {"entry_age": 5}),
        (INSTITUTE, "institute_conserves_money", "institute_ledger", "withheld", {"year": 3}),
        (INSTITUTE, "institute_runs_conserve_money", "institute_runs", "withheld", {"run": 2}),
        *(
            (("levy_clubs", "pyritz_waiting"), "levy_club_conserves_money", "levy_club", column, {"year": 1})
            for column in ("entry_fees", "special_levies", "extra_benefits", "cash_options", "refunds")
        ),
        (INSTITUTE, "institute_conserves_money", "institute_ledger", "class_capital", {"year": 3}),
        (INSTITUTE, "institute_conserves_money", "institute_ledger", "refunds", {"year": 1}),
        (INSTITUTE, "institute_ledger_matches_classes", "institute", "annuities", {"year": 3}),
        (INSTITUTE, "institute_runs_conserve_money", "institute_runs", "charity", {"run": 2}),
        (INSTITUTE, "institute_runs_conserve_money", "institute_runs", "largest_imbalance", {"run": 2}),
        (CLUB, "levy_club_conserves_money", "levy_club", "cash", {"year": 3}),
        (CLUB, "levy_club_conserves_money", "levy_club", "docked", {"year": 3}),
    ],
)
def test_check_fires_on_one_cent(section, check, spoiled, column, key):
    tables, frames = built(*section)
    (table,) = (table for table in tables.values() if check in table.checks)

    def bad_rows(frames):
        related = {view: frames[name] for view, name in table.related.items()}
        return DATABASE.query(f"checks/{check}", table.metadata, checked=frames[table.name], **related).height

    name = tables[spoiled].name
    assert bad_rows(frames) == 0
    assert bad_rows(frames | {name: with_added(frames[name], column, 0.01, **key)}) > 0
