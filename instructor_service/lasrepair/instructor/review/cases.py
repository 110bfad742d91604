"""The cells to ask about: the doubtful ones that are worth most, and some whose answer is known."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from random import Random

import numpy as np

from lasrepair.instructor.review.columns import FACTS
from lasrepair.instructor.review.sheet import MAX_VALUE_CHARACTERS, Sheet
from lasrepair.v1.instructor_pb2 import ColumnNote, DoubtBatch

# Stated priors.
PROBES = 32
_MAX_LABELLED_PROBES = PROBES // 4
_ASKED_PER_TEXT = 3  # So many rows show what a wrong text stands for. The corrector learns more.
# This bounds the work.
_PROBE_DRAWS = 10 * PROBES

_WORD = re.compile(r"[^\W\d_]{5,}")


@dataclass(frozen=True)
class Case:
    row: int
    column: int
    text: str
    is_wrong: bool
    """Whether the user says that the cell is wrong. Otherwise it is only doubtful."""
    similar: tuple[str, ...]
    respell_only: bool
    """Whether a value may be mended but not supplied, since no reader can know the column's."""
    truth: str | None = None
    """The right value, if the case is a probe."""


def doubtful_cases(
    sheet: Sheet, doubts: DoubtBatch, notes: Mapping[int, ColumnNote]
) -> Iterator[Case]:
    """The cases worth asking about, in the order of `doubts`."""
    asked = Counter[tuple[int, str]]()
    for row, j, is_wrong, guess in zip(
        doubts.rows, doubts.columns, doubts.wrong, doubts.guesses, strict=True
    ):
        if not (note := notes.get(j)) or len(text := sheet.cell(row, j)) > MAX_VALUE_CHARACTERS:
            continue
        is_missing = not text.strip() or text in note.missing_markers
        asked[j, text] += 1
        # Each missing fact has an answer of its own. Any other text has about one.
        own_answer = note.records == FACTS and (is_missing or text in sheet.known[j])
        if own_answer or (text.strip() and asked[j, text] <= _ASKED_PER_TEXT):
            guessed = [guess] * (
                guess != text and not is_missing and 0 < len(guess) <= MAX_VALUE_CHARACTERS
            )
            similar = tuple(dict.fromkeys([*sheet.similar(text, j), *guessed]))
            yield Case(row, j, text, is_wrong, similar, note.records != FACTS)


def probes(
    sheet: Sheet, like: list[Case], notes: Mapping[int, ColumnNote], rng: Random
) -> list[Case]:
    """Cases `like` the real ones: labelled cells, then right ones, half of them misspelt."""
    labels, listed = sheet.snapshot.labels, any(case.is_wrong for case in like)
    olds, found = sheet.snapshot.table.at(labels.cells), list[Case]()

    def add(row: int, j: int, text: str, truth: str) -> None:
        # A value that only this row has would be no more in sight if the cell were really wrong.
        similar = sheet.similar(text, j, hidden=truth if sheet.known[j][truth] < 2 else None)
        is_wrong = listed and text != truth
        found.append(Case(row, j, text, is_wrong, tuple(similar), notes[j].records != FACTS, truth))

    for row, j, old, label in zip(
        labels.cells.rows.tolist(), labels.cells.columns.tolist(), olds, labels.values, strict=True
    ):
        fair = j in notes and (old.strip() or notes[j].records == FACTS)
        if (
            old != label
            and fair
            and len(old + label) <= MAX_VALUE_CHARACTERS
            and len(found) < _MAX_LABELLED_PROBES
        ):
            add(row, j, old, label)
    wordy = [j for j in notes if sheet.is_wordy(j)]
    columns = [case.column for case in like if case.column in wordy] + wordy or list(notes)
    seen = {(case.column, case.truth) for case in found}
    for _ in range(_PROBE_DRAWS if columns else 0):
        j = rng.choice(columns)
        rows = np.flatnonzero(~sheet.snapshot.pending_mask[:, j]).tolist()
        truth = sheet.cell(row := rng.choice(rows), j) if rows else ""
        text = _misspelt(truth, rng) if len(found) % 2 else truth
        if (
            len(found) < PROBES
            and truth.strip()
            and text
            and len(text) <= MAX_VALUE_CHARACTERS
            and (j, truth) not in seen
        ):
            seen.add((j, truth))
            add(row, j, text, truth)
    return found


def _misspelt(text: str, rng: Random) -> str | None:
    """The text with its accents lost, or a letter doubled, dropped or moved; a number gets an O."""
    bare = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    if bare != text and bare.isascii():
        return bare
    if not (words := list(_WORD.finditer(text))):
        return (
            text.replace("0", "O", 1)
            if "0" in text[1:] and not any(map(str.isalpha, text))
            else None
        )
    word = rng.choice(words)
    i = rng.randrange(word.start() + 1, word.end() - 2)
    slipped = (
        text[:i]
        + rng.choice([text[i] * 2 + text[i + 1], text[i + 1], text[i + 1] + text[i]])
        + text[i + 2 :]
    )
    return slipped if slipped != text else None


def rare_values(
    sheet: Sheet, notes: Mapping[int, ColumnNote], rng: Random
) -> list[tuple[int, int]]:
    """The row and column of each value to proofread. A stray value of a closed set comes first."""
    found = []
    for j, note in notes.items():
        if (note.records == FACTS or note.closed) and sheet.is_wordy(j):
            known, cells = sheet.known[j], sheet.table.columns[j].cells()
            rows = [
                i
                for i, text in enumerate(cells)
                if known[text] == 1 and not sheet.snapshot.pending_mask[i, j]
            ]
            rows = [
                i for i in rows if _WORD.search(cells[i]) and len(cells[i]) <= MAX_VALUE_CHARACTERS
            ]
            found += [(len(rows) * (not note.closed), j, rng.random(), i) for i in rows]
    return [(row, j) for _, j, _, row in sorted(found)]
