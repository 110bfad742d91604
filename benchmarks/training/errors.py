"""Making a right table dirty: from one slip in thousands of cells to half of them."""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from random import Random

from benchmarks.training import slips
from benchmarks.training.corpus import Columns
from benchmarks.training.variations import COMPUTED

EVERYDAY_RATES = 0.0005, 0.015
ALL_RATES = 0.001, 0.5
_TRIES = 12
_MIN_GROUP = 3

Errors = dict[tuple[int, int], str]
"""The kind of error at each (row, column)."""


@dataclass
class _Spoiler:
    clean: list[list[str]]
    dirty: list[list[str]]
    rng: Random

    @cached_property
    def keys(self) -> dict[int, int]:
        """For each column that another determines without exception, that other."""
        sizes = [len(set(cells)) for cells in self.clean]
        return {
            j: k
            for j, cells in enumerate(self.clean)
            for k, key in enumerate(self.clean)
            if k != j
            and sizes[j] > 1
            and sizes[k] < len(key) * 0.6
            and len(set(zip(key, cells, strict=True))) == sizes[k]
        }

    @cached_property
    def rows_with(self) -> list[dict[str, list[int]]]:
        found: list[dict[str, list[int]]] = [{} for _ in self.clean]
        for rows, cells in zip(found, self.clean, strict=True):
            for i, value in enumerate(cells):
                rows.setdefault(value, []).append(i)
        return found

    def slip(self, slip: slips.Slip) -> Callable[[int, int], str]:
        return lambda i, j: slip(self.clean[j][i], self.rng)

    def swapped(self, i: int, j: int) -> str:
        return self.rng.choice(self.clean[j])

    def defaulted(self, i: int, j: int) -> str:
        """The one value that a form or a bad update puts in this column."""
        return self.defaults[j]

    @cached_property
    def defaults(self) -> list[str]:
        return [self.rng.choice(cells) for cells in self.clean]

    def mistyped_once(self, i: int, j: int) -> str:
        value = self.clean[j][i]
        return (
            slips.mistyped(value, self.rng) if len(self.rows_with[j][value]) < _MIN_GROUP else value
        )

    def rival(self, i: int, j: int) -> str:
        """One of two wrong values that other sources give for this one."""
        rng = Random(f"{j} {self.clean[j][i]} {Random(i).random() < 0.8}")
        return (
            slips.nudged(self.clean[j][i], rng) if rng.random() < 0.6 else rng.choice(self.clean[j])
        )

    def shifted(self, i: int, j: int) -> str:
        k = j + 1
        if (
            k == len(self.clean)
            or len(self.rows_with[k][self.clean[k][i]]) < _MIN_GROUP
            or not self.clean[k][i].isalnum()
        ):
            return self.clean[j][i]
        self.dirty[k][i] = ""
        return f"{self.clean[j][i]} {self.clean[k][i]}"

    def kinds(self) -> dict[str, tuple[float, Callable[[int, int], str]]]:
        """By name: how common each is, and how it spoils a cell. A table has its own habits."""
        rng = self.rng
        placeholders = rng.sample(slips.PLACEHOLDERS, rng.choice([1, 1, 2, 5]))
        ends = rng.choice(
            [("", mark) for mark in ("#", ";", ",", "|", "_", "--", "]]", "/", "_#", "\\", ";;")]
            + [("_", ""), ("=", "")]
        )
        unit = rng.choice(
            [("$", ""), ("", "%"), ("", " kg"), ("", " €"), ("", " cm"), ("USD ", ""), ("", " ml")]
        )
        by_value = {
            "typo": (5, slips.mistyped),
            "random edits": (1, slips.garbled),
            "stuck key": (0.7, slips.stuck_key(rng.choice(string.ascii_lowercase + "#*_0"))),
            "cut short": (0.4, slips.cut_short),
            "spacing": (2, slips.spaced),
            "case": (2, slips.recased),
            "accents": (2, slips.unaccented),
            "encoding": (2, slips.misread),
            "lost characters": (0.3, slips.lossy),
            "escape": (1.5, slips.escaped),
            "punctuation": (0.6, slips.punctuated),
            "stray mark": (0.7, slips.affixed(*ends)),
            "unit": (0.8, slips.with_unit(*unit)),
            "number": (3, slips.renumbered),
            "zeros": (2, slips.unpadded),
            "exponent": (0.3, slips.rounded),
            "sign": (0.3, slips.negated),
            "digit": (0.3, slips.nudged),
            "date": (3, slips.redated),
            "yes and no": (2, slips.reworded),
            "comment": (0.6, slips.commented),
            "lost": (4, lambda value, rng: rng.choice(placeholders)),
        }
        return {name: (weight, self.slip(slip)) for name, (weight, slip) in by_value.items()} | {
            "typo in a rare value": (6, self.mistyped_once),
            "swapped": (4, self.swapped),
            "default": (2, self.defaulted),
            "rival": (0.3, self.rival),
            "column shift": (1, self.shifted),
        }


def random_rate(rates: tuple[float, float], rng: Random) -> float:
    return math.exp(rng.uniform(*map(math.log, rates)))


def spoiled(table: Columns, rate: float, rng: Random, *, everyday: bool) -> tuple[Columns, Errors]:
    """A copy with about `rate` of its cells wrong.

    `everyday` slips are of all kinds and fall anywhere. Others may be of one kind, in one column.
    """
    clean = list(table.values())
    spoiler = _Spoiler(clean, [list(cells) for cells in clean], rng)
    kinds, size = spoiler.kinds(), len(clean[0])
    names = rng.choices(
        list(kinds),
        [weight for weight, _ in kinds.values()],
        k=60 if everyday else rng.choice([1, 2, 4, 8, 40]),
    )
    row_weights = list(accumulate([1.0] * size if everyday else _row_weights(clean, rng)))
    computed = [j for j, name in enumerate(table) if name.startswith(COMPUTED)]
    places = _places(
        spoiler, set(names), computed, len(clean) if everyday else rng.choice([1, 3, len(clean)])
    )
    repeats = rng.choice([0, 0.15, 0.4])
    made: Errors = {}
    for j in (
        places.get("zeros", ()) if rng.random() < 0.4 else ()
    ):  # A spreadsheet opened the file.
        spoiler.dirty[j] = [slips.unpadded(value, rng) for value in clean[j]]
        made |= {(i, j): "zeros" for i in range(size) if spoiler.dirty[j][i] != clean[j][i]}
    wanted = max(1, round(rate * size * len(clean)))
    wanted = len(made) + min(
        wanted, size * len({j for columns in places.values() for j in columns}) // 2
    )
    for _ in range(3 * wanted):
        if len(made) >= wanted:
            break
        name = rng.choice(names)
        for i in (
            rng.choices(range(size), cum_weights=row_weights, k=_TRIES) if places[name] else ()
        ):
            value = clean[j := rng.choice(places[name])][i]
            if value not in slips.PLACEHOLDERS and (wrong := kinds[name][1](i, j)) != value:
                alike = spoiler.rows_with[j][value]
                again = min(rng.randint(1, 4), len(alike) // 6) * (
                    rng.random() < repeats and name != "column shift"
                )
                for k in [i, *rng.sample(alike, again)]:
                    spoiler.dirty[j][k], made[k, j] = wrong, name
                break
    return dict(zip(table, spoiler.dirty, strict=True)), made


def spoiled_by_source(table: Columns, sources: list[int], rng: Random) -> tuple[Columns, Errors]:
    """Each source has its own gaps, its own way of writing and its own mistakes."""
    clean = list(table.values())
    spoiler = _Spoiler(clean, [list(cells) for cells in clean], rng)
    kinds, made = spoiler.kinds(), Errors()
    columns = rng.sample(list(spoiler.keys), min(len(spoiler.keys), rng.randint(1, 5)))
    gaps, faults = rng.choice([0, 0.15, 0.3, 0.45]), rng.choice([0.1, 0.3, 0.6, 0.9])
    optional = [
        rng.sample(columns, rng.randint(min(1, len(columns)), len(columns)))
        for _ in range(rng.choice([1, 1, 3]))
    ]
    gap = rng.choice(slips.PLACEHOLDERS[:8])
    kinds["gap"] = 0, lambda i, j: gap
    habits: dict[tuple[int, int], tuple[str, float]] = {}
    for source in sorted(set(sources)):
        lacks = rng.choice(optional) if rng.random() < gaps else []
        for j in columns:
            if j in lacks or rng.random() < gaps / 10:
                habits[source, j] = "gap", 1 if j in lacks else rng.random()
            elif rng.random() < faults:
                name = rng.choice(
                    ["rival"] * 4 + ["comment", "date", "number", "case", "typo", "swapped"]
                )
                habits[source, j] = name, rng.choice([0.05, 0.2, 0.6])
    for i, source in enumerate(sources):
        luck = rng.random()  # A source that is out of date is so in all that it says of a thing.
        for j in columns:
            name, share = habits.get((source, j), ("", 0))
            if luck < share and clean[j][i] not in slips.PLACEHOLDERS:
                spoiler.dirty[j][i], made[i, j] = kinds[name][1](i, j), name
    return dict(zip(table, spoiler.dirty, strict=True)), made


def _row_weights(clean: list[list[str]], rng: Random) -> list[float]:
    """Errors fall anywhere, or mostly in some rows, or mostly in the rows of some sources."""
    sources = [cells for cells in clean if 2 < len(set(cells)) <= 40]
    manner, size = rng.random(), len(clean[0])
    if manner < 0.5:
        return [1.0] * size
    groups = rng.choice(sources) if sources and manner < 0.8 else range(size)
    weights = {group: rng.choice([0.02, 0.02, 1]) for group in dict.fromkeys(groups)}
    if manner < 0.56:  # One bad batch.
        weights = dict.fromkeys(weights, 0.0) | {rng.choice(groups): 1.0}
    return [weights[group] for group in groups]


def _places(
    spoiler: _Spoiler, names: set[str], computed: list[int], most: int
) -> dict[str, list[int]]:
    """The columns in which each kind of error falls: at most `most` of those that it can."""
    width, size, places = len(spoiler.clean), len(spoiler.clean[0]), {}
    rng, kinds = spoiler.rng, spoiler.kinds()
    for name in sorted(names):
        if name in ("lost", "swapped", "default", "rival") and rng.random() < 0.75:
            able = sorted({*spoiler.keys, *computed})
        elif name == "column shift":
            able = [
                j
                for j in range(width - 1)
                if 1 < len(spoiler.rows_with[j + 1]) < size / _MIN_GROUP
                and not spoiler.clean[j][0][:1].isdigit()
            ]
        else:
            rows = rng.sample(range(size), min(size, 60))
            able = [
                j
                for j, cells in enumerate(spoiler.clean)
                if any(cells[i] and kinds[name][1](i, j) != cells[i] for i in rows)
            ]
        places[name] = rng.sample(able, min(most, len(able)))
    return places
