"""Blanks and placeholders."""

import numpy as np

from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.v1.table import Mask, Texts

_PLACEHOLDERS = frozenset(
    {"n/a", "n.a.", "n.a", "<na>", "nan", "nat", "null", "(null)", "<null>", "\\n", "undefined"}
    | {"missing", "(blank)", "empty", "tbd", "not available", "no data"}
    | {"#n/a", "#value!", "#ref!", "#div/0!", "#name?", "#num!"}
    | {"-", "--", "---", "—", "?", "??", "???", "."}
)
# These are also a country code, an element, a name or an honest answer in a list of categories.
_WORDS = frozenset(["na", "none", "nil", "unknown", "not applicable", "unk", "xxx"])
_NAMES = frozenset(["Na", "Nan", "Nat", "Nil"])


def missing_values(values: Texts, markers: frozenset[str], *, wordy: bool) -> Mask:
    """`wordy` says that the column holds categories, where "None" may be one of them."""
    known = _PLACEHOLDERS | markers | {""} | (frozenset() if wordy else _WORDS)
    longest = max(map(len, known)) + 20
    found = (len(v) <= longest and v.strip().casefold() in known for v in values)
    missing = np.fromiter(found, bool, len(values))
    missing[missing] = [v not in _NAMES or v.casefold() in markers for v in values[missing]]
    return missing


def judge_missing(
    values: Texts, missing: Mask, share: float, markers: frozenset[str], verdicts: Verdicts
) -> None:
    """The more of a column is missing, the likelier that it is meant to be."""
    if not missing.any():
        return
    probability = float(np.interp(share, [0.15, 0.2, 0.4, 0.9], [0.85, 0.7, 0.3, 0.02]))
    filled = f"where {min(1 - share, 0.99):.0%} of the column is filled"
    places = np.flatnonzero(missing)
    bare = [value.strip().casefold() for value in values[places]]
    blank = np.array([not text for text in bare], bool)
    stated = np.array([text in markers for text in bare], bool)
    verdicts.suspect(places[blank], probability, Signal.BLANK, f"blank, {filled}")
    verdicts.suspect(places[~blank], probability, Signal.PLACEHOLDER, f"a placeholder, {filled}")
    verdicts.suspect(places[stated], 1, Signal.STATED, "one of the stated null markers")
