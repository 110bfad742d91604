"""Rows that are no records: spacers, totals, notes and repeated headers."""

import re
from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.screen.assessment import Assessment
from lasrepair.v1.table import Mask

_TOTALS = (
    "(?:grand |sub-? ?|sous-|net )?totale?s?|sum|average|overall|gesamt(?:summe)?|insgesamt|"
    "(?:zwischen)?summe|totaal|subtotaal|somme|suma|soma|summa|razem|celkem|toplam|итого|всего|"
    "合計|小計|総計|合计|小计|总计|합계|소계|المجموع"
)
_TOTAL = re.compile(rf"\W*(?:{_TOTALS})(?!\w).{{0,30}}|.{{1,40}}\W(?:{_TOTALS})\W*", re.IGNORECASE)
_LONGEST_LABEL = 60
# Stated priors.
_USUALLY_FILLED = 0.5
_MAX_NOTE_SHARE = 1 / 3  # Of the cells that other rows fill.
_MAX_TOTAL_ROWS = 0.25


def note_rows(columns: Sequence[Assessment]) -> Mask:
    """(rows,): whether the row is no record. Each is judged alone, against the fitted columns."""
    size = len(columns[0].column.codes)
    usual = [each for each in columns if each.profile.missing_share <= _USUALLY_FILLED]
    filled = np.zeros(size, dtype=np.int32)
    totals, names = np.zeros_like(filled), np.zeros_like(filled)
    for each in usual:
        filled += ~each.missing[each.column.codes]
    for each in columns:
        values, codes = each.column.values, each.column.codes
        asked = np.flatnonzero(
            (each.odd | each.profile.is_text)
            & (each.counts <= max(_MAX_TOTAL_ROWS * each.profile.rows, 1))
        )
        labels = np.zeros(len(values), dtype=np.int32)
        labels[asked] = [_total_label(value) for value in values[asked]]
        totals = np.maximum(totals, labels[codes])
        names += (values == each.profile.name)[codes]
    sparse = (filled <= _MAX_NOTE_SHARE * len(usual)) & (len(usual) > 1)
    notes: Mask = sparse | (totals + (filled < len(usual)) > 1) | (2 * names > len(columns))
    return notes


def _total_label(text: str) -> int:
    """How plainly the text names a total: 2 for "Total" alone, 1 for "North total", else 0.

    The longer text counts for less because it may be a name.
    """
    if len(text) > _LONGEST_LABEL or not _TOTAL.fullmatch(text):
        return 0
    return 2 if re.fullmatch(rf"\W*(?:{_TOTALS})\W*", text, re.IGNORECASE) else 1
