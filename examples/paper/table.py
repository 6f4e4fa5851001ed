"""Our values beside those that the paper prints."""

import csv
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

PRINTED = Path(__file__).parents[2] / "data" / "printed.csv"


class Row(NamedTuple):
    name: str
    quantity: str
    source: str
    printed: str  # as text, to keep its digits
    ours: float
    difference: float
    agrees: bool  # ours rounds to the printed value


def printed_values() -> list[dict[str, str]]:
    with PRINTED.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def compare(values: dict[str, float]) -> list[Row]:
    """A row for each printed value that `values` has a counterpart of."""
    rows = []
    for entry in (entry for entry in printed_values() if entry["name"] in values):
        ours, printed = float(values[entry["name"]]), Decimal(entry["printed"])
        agrees = Decimal(ours).quantize(printed) == printed
        rows.append(Row(**entry, ours=ours, difference=ours - float(printed), agrees=agrees))
    return rows


def as_text(rows: list[Row]) -> str:
    cells = [("quantity", "source", "printed", "ours", "difference")]
    for row in rows:
        mark = "" if row.agrees else " *"
        cells.append((row.quantity, row.source, row.printed, f"{row.ours:.7f}", f"{row.difference:+.1e}{mark}"))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    summary = f"{sum(row.agrees for row in rows)} of {len(rows)} values agree to the last printed digit."
    if not all(row.agrees for row in rows):
        summary += " docs/paper.md discusses those marked *."
    return "\n".join([*lines, "", summary])


def write_csv(path: Path, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([Row._fields, *rows])
