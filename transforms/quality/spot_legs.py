"""The input of sql/checks/sum_over_payments.sql."""

import polars as pl

from tarifwerk.config.dictionary import Table


def spot_legs(table: Table, cells: pl.DataFrame, last_age: int) -> pl.DataFrame:
    """Pairs each value of the cells with the benefit that `metadata["legs"]` gives for its column."""
    rows = []
    for cell in cells.iter_rows(named=True):
        ages = {"year": 0, "age_x": cell.get("age_x", cell.get("age")), "age_y": cell.get("age_y", 0)}
        values = [cell[leg["column"]] for leg in table.metadata["legs"] if leg["column"].startswith("benefit_")]
        for leg in table.metadata["legs"]:
            dates = {key: n - ages[by] for key in ("start", "at", "until") for by, n in leg.get(key, {}).items()}
            first = dates.get("at", dates.get("start", 0))
            guarantee = leg.get("guarantee_years", 0)
            stop = first + 1 if "at" in dates else dates.get("until", last_age + guarantee + 1)
            rows.append(
                {
                    "cell": " ".join(str(cell[name]) for name in table.key),
                    "column_name": leg["column"],
                    "published": cell[leg["column"]],
                    "mortality_x": table.metadata.get("mortality_x", cell.get("mortality_x", cell.get("mortality"))),
                    "mortality_y": table.metadata.get("mortality_y", cell.get("mortality_y")) or "",
                    "age_x": ages["age_x"],
                    "age_y": ages["age_y"],
                    "interest": cell["interest"],
                    "frequency": leg.get("frequency", cell["frequency"]),
                    "timing": leg.get("timing", cell["timing"]),
                    "pay": leg["pay"],
                    "status": leg["on"],
                    "amount": float(sum(values) if leg["amount"] == "single_premium" else leg["amount"]),
                    "step": leg.get("step", 0.0),
                    "growth": leg.get("growth", 0.0),
                    "first_year": first,
                    "stop_year": stop,
                    "guarantee_years": guarantee,
                    "earns_late": "invested" in leg,
                }
            )
    return pl.DataFrame(rows).with_row_index("leg")
