"""Repair one table with Baran: `python baran.py FOLDER OUT.csv`.

Run it with the Python of Baran's own environment (`baran-requirements.txt`). Baran gets the true
error list and labels 20 rows of its choice from the clean table.
"""

import csv
import sys
from pathlib import Path

import raha


def main() -> None:
    folder, output = Path(sys.argv[1]), Path(sys.argv[2])
    data = raha.dataset.Dataset(
        {
            "name": folder.name,
            "path": str(folder / "dirty.csv"),
            "clean_path": str(folder / "clean.csv"),
        }
    )
    data.detected_cells = dict(data.get_actual_errors_dictionary())
    baran = raha.Correction()
    baran.SAVE_RESULTS = False
    repairs = baran.run(data)

    # Baran normalises white space as it reads, so its repairs go into the file's own text.
    with (folder / "dirty.csv").open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    for (row, column), value in repairs.items():
        rows[row][column] = value
    with output.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


if __name__ == "__main__":
    main()
