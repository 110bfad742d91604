"""The bundled example, as DataFrames."""

import pandas as pd

from lasrepair.cli.example import DATA


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


DIRTY, CLEAN = read(DATA / "shipments.csv"), read(DATA / "clean.csv")
ERRORS = pd.read_csv(DATA / "errors.csv")

# The columns in which each row's other cells settle every error.
PLACES = ["depot", "city", "country"]
SMALL, SMALL_CLEAN = DIRTY[PLACES], CLEAN[PLACES]
SMALL_ERRORS = SMALL != SMALL_CLEAN
