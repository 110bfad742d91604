"""The witness of copied text: a value built from other cells of its row, or cut out of one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Votes, listed, votes_from_shares
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.corrector.table.text.pieces import Piece, cuts, in_any_case
from lasrepair.corrector.values.tokens import MAX_LENGTH

_EXAMPLES = 120
_RECIPES = 6

Recipe = tuple[str | Piece, ...]


@dataclass(frozen=True)
class Derivation:
    columns: tuple[int, ...]
    recipes: tuple[Recipe, ...]
    """A later recipe's share is of the rows that no earlier one explains."""
    shares: tuple[float, ...]

    def index(self, memory: Rows, target: Target) -> Voter:
        return self.vote

    def reason(self, names: Sequence[str], target: str, agreeing: int, voters: int) -> str:
        return f"made from {listed(names, self.columns)}, as in other rows"

    def vote(self, rows: Rows, candidates: Candidates) -> Votes:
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
    for recipe, count in support.most_common(8 * _RECIPES):
        if count >= max(2, support.most_common(1)[0][1] / 40):
            groups.setdefault(_columns(recipe), []).append(recipe)
    found = (_measure(used, recipes, rows, truth) for used, recipes in list(groups.items())[:5])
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
        best = int(np.argmax(hits / (open_.sum(axis=1) + 0.3 * open_.any(axis=0).sum() + 5)))
        share = (hits[best] - 0.5) / (open_[best].sum() + 0.1)
        if hits[best] < 2 or share < 0.03:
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
    """Ways to make `value` from one row."""
    cells = {k: cell for k, cell in cells.items() if 0 < len(cell) <= MAX_LENGTH}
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
        for n in (3, 2, 1)
        if cell[:n].isalpha() and value[:n].lower() == cell[:n].lower()
        for found in in_any_case(value[:n], cell[:n], Piece(k, stop=n))[:1]
    ]
    yield from (_cover(value, [found]) for found in wholes)
    for extra in [[], fields, *([found] for found in starts[:4])]:
        if recipe := _cover(value, sorted(wholes + extra, key=lambda found: -len(found[0]))):
            yield recipe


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
