"""From a `[mortality.NAME]` section to a table that is ready for pricing."""

import csv
from pathlib import Path

import numpy as np
from defusedxml import ElementTree

from tarifwerk import config
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.flows.inputs import Inputs
from tarifwerk.flows.reading.soa import read_soa
from tarifwerk.flows.reading.text import decode_text
from tarifwerk.transforms.lives import Mortality
from tarifwerk.transforms.mortality.paths import build_mortality
from tarifwerk.transforms.mortality.rates import DeathRates, from_makeham, from_survivors


def load_mortality(name: str, section: MortalitySection, inputs: Inputs) -> Mortality:
    if section.makeham:
        record = {"source": "Makeham's law", "sha256": None, "read_as": "a formula"}
        return build_mortality(name, from_makeham(section.makeham), section, None, record, ())
    if section.soa:
        file = read_soa(section.soa, inputs)
        cells = list(ElementTree.fromstring(file.content).findall("Table")[-1].iter("Y"))
        table = DeathRates(int(cells[0].get("t")), np.array([float(cell.text) for cell in cells]))
    else:
        shipped = Path(config.__file__).parent / "tables" / f"{section.builtin}.csv"
        file = (
            inputs.read(section.path)
            if section.path
            else inputs.shipped(f"builtin:{shipped.name}", lambda: shipped)
        )
        header, *rows = csv.reader(decode_text(file).splitlines())
        make = from_survivors if header[1] == "lx" else DeathRates
        table = make(int(rows[0][0]), np.array([float(row[1]) for row in rows]))
    record = {"source": file.name, "sha256": file.sha256, "read_as": "rates by age"}
    return build_mortality(name, table, section, None, record, ())
