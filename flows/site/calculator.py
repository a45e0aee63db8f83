"""What a tariff page's calculator needs beside the figures: the plan's terms, and the certificate's form."""

import json
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from tarifwerk.config.dictionary import Table
from tarifwerk.config.metadata import TableMetadata

from ..export.certificate_form import CertificateForm, Row
from ..export.display import Display
from ..export.stored_sentences import stored_sentence
from ..export.wording import plan_variants
from ..store.release import Release

SCALING_KEYS = (
    *("amount", "amounts", "contributions", "contribution_frequency", "collected_frequency"),
    *("fee", "surcharge", "direction"),
)


def _terms(metadata: TableMetadata) -> dict[str, Any]:
    step = metadata["exact_step"] and Fraction(metadata["exact_step"]).as_integer_ratio()
    return {key: metadata.get(key) for key in SCALING_KEYS} | {"hasCosts": bool(metadata["costs"]), "step": step}


def calculator_description(release: Release, table: Table) -> dict[str, Any]:
    """The variants of a plan share most rows of their forms, so each row is sent once."""
    display, rows, variants = Display.of(release), dict[str, int](), []

    def number(row: Row) -> int:
        return rows.setdefault(json.dumps(asdict(row)), len(rows))

    frequencies = release.axis(table.name, "frequency")
    for key, metadata in plan_variants(release, table.metadata["plan"]):
        form = CertificateForm(release, table, metadata, release.manifest.mortality, frequencies)
        sections = [section._asdict() | {"rows": list(map(number, section.rows))} for section in form.sections()]
        variants.append({"key": key, "terms": _terms(metadata), "form": sections})
    only = display.gettext("the plan is offered only where {condition}", condition=table.metadata.get("only"))
    ages = {name: release.axis(table.name, name) for name in ("age_x", "age_y") if name in table.key}
    return {
        "working": f"working_{table.metadata['plan']}",
        "variants": variants,
        "rows": list(map(json.loads, rows)),
        "ages": {name: [known[0], known[-1]] for name, known in ages.items()},
        "reasons": [only if "`only`" in why else stored_sentence(display, why) for why in release.left_out(table.name)],
    }
