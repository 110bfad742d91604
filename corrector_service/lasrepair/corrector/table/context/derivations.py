"""Predicting from copied text: a value built from other cells of its row, or cut out of one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.table.context.predictor import (
    Choices,
    Predictor,
    Voter,
    Votes,
    listed,
    votes_from_shares,
)
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import Score, Search
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.corrector.table.text.pieces import Piece, cuts, in_any_case
from lasrepair.corrector.values.tokens import MAX_LENGTH

# These bound the work.
_EXAMPLES = 120
_RECIPES = 6
_RECIPES_TRIED = 8 * _RECIPES
_DERIVATIONS = 5
_INITIALS = 3, 2, 1
_STARTS_TRIED = 4
# Stated priors.
_MIN_HITS = 2
_MIN_SUPPORT = 1 / 40  # Of the best recipe's.
_MIN_SHARE = 0.03
_BREADTH, _SMOOTHING = 0.3, 5  # Both count against a recipe that applies to few rows.
_LUCKY_HITS, _ASSUMED_MISSES = 0.5, 0.1

Recipe = tuple[str | Piece, ...]


@dataclass(frozen=True)
class Derivation(Predictor):
    STORED_AS = "Derivation"

    columns: tuple[int, ...]
    recipes: tuple[Recipe, ...]
    """The recipes, in order. A later one's share is of the rows that no earlier one explains."""
    shares: tuple[float, ...]

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.columns

    @staticmethod
    def find(search: Search) -> Iterable[Score]:
        rows, truth = search.examples
        return map(search.score, find_derivations(rows, search.context, truth))

    def index(self, memory: Rows, target: Target) -> Voter:
        return self.vote

    def reasons(self, choices: Choices, votes: Votes) -> list[str]:
        return [self.reason(choices.rows.table.names)] * len(choices.at)

    def reason(self, names: Sequence[str]) -> str:
        return f"made from {listed(names, self.columns)}, as in other rows"

    def vote(self, rows: Rows, candidates: ValueIds) -> Votes:
        ids = np.column_stack([candidates.ids(_follow(r, rows)) for r in self.recipes])
        shares, left = np.zeros(ids.shape), np.ones(len(rows))
        for i, share in enumerate(self.shares):
            fresh = (ids[:, i] >= 0) & (ids[:, :i] != ids[:, i, None]).all(axis=1)
            shares[:, i] = fresh * left * share
            left -= shares[:, i]
        return votes_from_shares(ids, shares, rows.visible(self.columns))


def find_derivations(rows: Rows, columns: Sequence[int], truth: Sequence[str]) -> list[Derivation]:
    """Recipes that hold for several distinct values, grouped by the columns that they read."""
    cells = {k: np.where(rows.visible((k,)), rows.table.columns[k].cells(), "") for k in columns}
    examples = list({value: i for i, value in enumerate(truth) if value}.items())[:_EXAMPLES]
    support = Counter(
        recipe
        for value, i in examples
        if len(value) <= MAX_LENGTH
        for recipe in dict.fromkeys(_recipes(value, {k: cells[k][i] for k in columns}))
    )
    groups: dict[tuple[int, ...], list[Recipe]] = {}
    for recipe, count in support.most_common(_RECIPES_TRIED):
        if count >= max(_MIN_HITS, _MIN_SUPPORT * support.most_common(1)[0][1]):
            groups.setdefault(_columns(recipe), []).append(recipe)
    found = (
        _measure(used, recipes, rows, truth)
        for used, recipes in list(groups.items())[:_DERIVATIONS]
    )
    return [derivation for derivation in found if derivation.recipes]


def _measure(
    columns: tuple[int, ...], recipes: list[Recipe], rows: Rows, truth: Sequence[str]
) -> Derivation:
    """Take the most precise broad recipe, then the best on the rows that are left, and so on."""
    made = np.array([_follow(recipe, rows) for recipe in recipes], dtype=object)
    right = made == np.array(truth, dtype=object)
    open_ = np.not_equal(made, np.array(None))
    chosen: dict[Recipe, float] = {}
    for _ in range(_RECIPES):
        hits = (right & open_).sum(axis=1)
        best = int(
            np.argmax(hits / (open_.sum(axis=1) + _BREADTH * open_.any(axis=0).sum() + _SMOOTHING))
        )
        share = (hits[best] - _LUCKY_HITS) / (open_[best].sum() + _ASSUMED_MISSES)
        if hits[best] < _MIN_HITS or share < _MIN_SHARE:
            break
        chosen[recipes[best]] = float(share)
        open_ &= ~right[best] & (made != made[best])
    return Derivation(columns, tuple(chosen), tuple(chosen.values()))


def _columns(recipe: Recipe) -> tuple[int, ...]:
    return tuple(sorted({part.column for part in recipe if isinstance(part, Piece)}))


def _follow(recipe: Recipe, rows: Rows) -> list[str | None]:
    made = np.full(len(rows), "", dtype=object)
    applies = rows.visible(_columns(recipe))
    for part in recipe:
        if isinstance(part, Piece):
            column = rows.table.columns[part.column]
            text = np.array([part.cut(value) for value in column.values], dtype=object)[
                column.codes
            ]
            applies &= text != ""
            made += text
        else:
            made += np.array(part, dtype=object)
    return [value if ok else None for value, ok in zip(made, applies, strict=True)]


def _recipes(value: str, cells: Mapping[int, str]) -> Iterator[Recipe]:
    """The recipes that make `value` from one row."""
    lower = value.lower()
    cells = {k: c for k, c in cells.items() if 0 < len(c) <= MAX_LENGTH and _overlap(lower, c)}
    wholes: list[tuple[str, Piece]] = []
    fields: list[tuple[str, Piece]] = []
    for k, cell in cells.items():
        yield from ((piece,) for piece in cuts(value, k, cell))
        wholes += in_any_case(value, cell, Piece(k))[:1]
        for separator in filter(cell.__contains__, " -"):
            first, *_, last = cell.split(separator)
            fields += in_any_case(value, first, Piece(k, separator, 0, 1))[:1]
            fields += in_any_case(value, last, Piece(k, separator, -1))[:1]
    starts = [
        found
        for k, cell in cells.items()
        for n in _INITIALS
        if cell[:n].isalpha() and value[:n].lower() == cell[:n].lower()
        for found in in_any_case(value[:n], cell[:n], Piece(k, stop=n))[:1]
    ]
    yield from (_cover(value, [found]) for found in wholes)
    for extra in [[], fields, *([found] for found in starts[:_STARTS_TRIED])]:
        if recipe := _cover(value, sorted(wholes + extra, key=lambda found: -len(found[0]))):
            yield recipe


def _overlap(lower: str, cell: str) -> bool:
    """A quick test that every recipe needs: the value is in the cell, or holds its start or end."""
    cell = cell.lower()
    ends = (part for mark in " -" for part in (cell.partition(mark)[0], cell.rpartition(mark)[2]))
    return lower in cell or lower[0] == cell[0] or any(end in lower for end in ends)


def _cover(value: str, pieces: list[tuple[str, Piece]]) -> Recipe:
    """`value` with each piece in place of its text, the earlier pieces first; () for none."""
    parts: list[str | Piece] = [value]
    for text, piece in pieces:
        for i, part in enumerate(parts):
            if isinstance(part, str) and text in part:
                before, _, after = part.partition(text)
                parts[i : i + 1] = [before, piece, after]
                break
    return tuple(part for part in parts if part) if pieces else ()
