"""Writes the tutorial's shipments.xlsx: the bundled made-up table, as careless hands leave it."""

import csv
from collections.abc import Callable
from datetime import date
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font

from lasrepair.cli.example import DATA

TYPES: dict[str, Callable[[str], Any]] = {
    "shipment": str,
    "date": date.fromisoformat,
    "sku": str,
    "product": str,
    "ordered": int,
    "damaged": int,
    "delivered": int,
    "depot": str,
    "city": str,
    "country": str,
}
# A column, the rows (from 0) in which it goes wrong, and how.
MISTAKES: list[tuple[str, list[int], Callable[[Any], Any]]] = [
    ("date", [2, 31, 58, 90, 133, 171], lambda day: f"{day:%d.%m.%Y}"),
    ("city", [4, 47, 102, 150], str.upper),
    ("product", [6, 77, 140], lambda name: name[:5] + name[6:]),
    ("depot", [8, 119], int),
    ("country", [9], lambda _: None),
    ("date", [7], lambda _: "tbc"),
]
COLUMN_WIDTHS = {"A": 10, "B": 12, "D": 28, "I": 14, "J": 14}


def write(path: str) -> None:
    with (DATA / "clean.csv").open(encoding="utf-8", newline="") as file:
        records = list(csv.DictReader(file))
    rows = [{name: typed(record[name]) for name, typed in TYPES.items()} for record in records]
    for column, places, mistake in MISTAKES:
        for place in places:
            rows[place][column] = mistake(rows[place][column])

    book = Workbook()
    sheet = book.worksheets[0]
    for line in (["Shipments, spring 2025"], [], list(TYPES), *(list(r.values()) for r in rows)):
        sheet.append(line)
    for cell in (sheet["A1"], *sheet[3]):
        cell.font = Font(bold=True)
    for letter, width in COLUMN_WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    book.save(path)


if __name__ == "__main__":
    write("shipments.xlsx")
