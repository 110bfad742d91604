"""Made-up tables, for benchmarks that need a certain size or a certain kind of error."""

import csv
import random
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from benchmarks.injection import Rows, inject

Pair = tuple[list[str], Rows, Rows]
"""Column names, dirty rows, clean rows."""
Damage = Callable[[str], str]


def word(rng: random.Random, syllables: int = 3) -> str:
    onsets = ["b", "br", "d", "f", "g", "k", "l", "m", "n", "p", "r", "s", "st", "t", "v"]
    parts = (rng.choice(onsets) + rng.choice("aeiou") for _ in range(syllables))
    return ("".join(parts) + rng.choice(["", "n", "r", "s", "l"])).title()


def _day(rng: random.Random) -> date:
    return date(2019, 1, 1) + timedelta(rng.randrange(2000))


def _damaged(clean: Rows, rate: float, rng: random.Random, ways: dict[int, list[Damage]]) -> Rows:
    dirty = [list(row) for row in clean]
    for row in dirty:
        for j, options in ways.items():
            if rng.random() < rate:
                row[j] = rng.choice(options)(row[j])
    return dirty


def _as_date(layout: str) -> Damage:
    return lambda value: date.fromisoformat(value).strftime(layout)


def staff(rng: random.Random) -> Pair:
    firsts, teams = [word(rng, 2) for _ in range(120)], [word(rng) for _ in range(14)]
    clean = []
    for _ in range(1200):
        first, last, team = rng.choice(firsts), word(rng), rng.randrange(len(teams))
        phone = f"({200 + team * 7}) 555-{rng.randrange(10**4):04}"
        base, bonus = rng.randrange(30, 120) * 500, rng.randrange(0, 9000)
        mail = f"{first}.{last}@example.org".lower()
        pay = [str(base), str(bonus), str(base + bonus)]
        clean.append([first, last, f"{first} {last}", mail, phone, teams[team], *pay])
    dirty = inject(clean, 0.06, rng.randrange(1000), skip=[4])
    ways: dict[int, list[Damage]] = {
        4: [lambda v: "".join(filter(str.isdigit, v)), lambda v: v[1:].replace(") ", "-")]
    }
    dirty = _damaged(dirty, 0.1, rng, ways)
    for row, right in zip(dirty, clean, strict=True):
        if rng.random() < 0.04:
            row[2] = f"{right[1]}, {right[0]}"
        elif rng.random() < 0.02:
            row[3], row[4] = right[4], right[3]
    names = ["first", "last", "name", "mail", "phone", "team", "base", "bonus", "pay"]
    return names, dirty, clean


def mixed_sources(rng: random.Random) -> Pair:
    """Three rows in ten are mostly wrong: the case that row weights are meant for."""
    entities = [[word(rng) for _ in range(8)] for _ in range(400)]
    clean = [rng.choice(entities) for _ in range(1600)]
    dirty = []
    for row in clean:
        rate = 0.7 if rng.random() < 0.3 else 0.03
        dirty.append(
            [rng.choice(entities)[j] if rng.random() < rate else v for j, v in enumerate(row)]
        )
    return [f"c{j}" for j in range(8)], dirty, clean


def write_pair(folder: Path, pair: Pair) -> Path:
    names, dirty, clean = pair
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in ("dirty.csv", dirty), ("clean.csv", clean):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([names, *rows])
    return folder
