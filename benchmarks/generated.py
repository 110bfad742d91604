"""Made-up tables that look like none of the public ones: `python -m benchmarks.generated FOLDER`.

`orders` and `staff` were used while developing the corrector. `sensors`, `library` and `parcels`
were not: they are only ever scored.
"""

import csv
import random
import sys
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from benchmarks.injection import Rows, inject, typo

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


def orders(rng: random.Random) -> Pair:
    products = [
        (f"SKU-{rng.randrange(10**5):05}", f"{word(rng)} {word(rng, 2)}", rng.randrange(99, 40000))
        for _ in range(150)
    ]
    shops = [(word(rng), rng.choice(["North", "South", "East", "West"])) for _ in range(60)]
    clean = []
    for i in range(3000):
        (sku, name, cents), count = rng.choice(products), rng.randint(1, 12)
        money = [f"{cents / 100:.2f}", str(count), f"{cents * count / 100:.2f}"]
        clean.append([f"A{70000 + i}", str(_day(rng)), sku, name, *money, *rng.choice(shops)])

    def slip(value: str) -> str:
        return typo(value, rng)

    ways: dict[int, list[Damage]] = {
        1: [_as_date("%d/%m/%Y"), _as_date("%b %d, %Y"), _as_date("%Y%m%d")],
        2: [str.lower, slip, lambda v: ""],
        3: [str.upper, slip, lambda v: v + " ", lambda v: "NULL"],
        4: [lambda v: "$" + v, lambda v: v.replace(".", ","), lambda v: ""],
        5: [lambda v: v + ".0", lambda v: "-1", lambda v: v + " pcs"],
        6: [lambda v: f"{float(v):,.2f} USD", lambda v: "", lambda v: f"{float(v) * 100:.0f}"],
        7: [slip, lambda v: v[:4], lambda v: rng.choice(shops)[0]],
        8: [lambda v: v[0], lambda v: "?"],
    }
    names = ["order", "day", "sku", "product", "price", "count", "total", "shop", "region"]
    return names, _damaged(clean, 0.06, rng, ways), clean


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


def sensors(rng: random.Random) -> Pair:
    sites = [(word(rng), str(rng.randrange(5, 2400))) for _ in range(25)]
    devices = [(f"{rng.getrandbits(24):06x}", *rng.choice(sites)) for _ in range(200)]
    clean = []
    for _ in range(5000):
        low = rng.randrange(-150, 250)
        high = low + rng.randrange(10, 140)
        degrees = [f"{n / 10:.1f}" for n in (low, high, high - low)]
        clean.append([*rng.choice(devices), *degrees, "frost" if low < 0 else "clear"])
    names = ["device", "site", "altitude", "low", "high", "range", "alert"]
    return names, inject(clean, 0.08, rng.randrange(1000)), clean


def library(rng: random.Random) -> Pair:
    words = [word(rng, rng.randint(1, 3)) for _ in range(400)]
    presses = [(f"{word(rng)} & {word(rng, 2)}", word(rng), str(100 + i)) for i in range(40)]
    clean = []
    for _ in range(1500):
        title = " ".join(rng.choices(words, [1 / (n + 3) for n in range(400)], k=rng.randint(2, 4)))
        press, town, prefix = rng.choice(presses)
        code = f"978-{prefix}-{rng.randrange(10**5):05}"
        weight = f"{rng.randrange(90, 1500)} g"
        clean.append([title, title.lower().replace(" ", "-"), press, town, code, weight])
    ways: dict[int, list[Damage]] = {
        0: [lambda v: typo(v, rng), str.lower, lambda v: f'"{v}"', lambda v: ""],
        2: [lambda v: v.replace("&", "&amp;"), lambda v: v.replace("&", "and"), lambda v: "n/a"],
        3: [lambda v: typo(v, rng), lambda v: v.replace("o", "0").replace("l", "1")],
        4: [lambda v: v.replace("-", ""), lambda v: "ISBN " + v],
        5: [lambda v: v[:-2], lambda v: v[:-2] + "grams", lambda v: f"{int(v[:-2]) / 1000} kg"],
    }
    names = ["title", "slug", "press", "town", "code", "weight"]
    return names, _damaged(clean, 0.1, rng, ways), clean


def parcels(rng: random.Random) -> Pair:
    depots = [(word(rng), word(rng, 2)[:3].upper(), rng.choice("ABCDE")) for _ in range(45)]
    clean = []
    for i in range(400):
        (origin, a, zone), (goal, b, _) = rng.sample(depots, 2)
        time = f"{rng.randrange(24):02}:{rng.randrange(60):02}"
        signed = rng.choice(["true", "false"])
        clean.append([f"{a}-{b}-{i:04}", origin, goal, zone, str(_day(rng)), time, signed])
    ways: dict[int, list[Damage]] = {
        1: [lambda v: typo(v, rng), lambda v: "unknown"],
        2: [lambda v: v + " depot", lambda v: rng.choice(depots)[0]],
        3: [str.lower, lambda v: "Zone " + v, lambda v: ""],
        4: [_as_date("%m/%d/%y"), _as_date("%d %B %Y"), lambda v: v + " 00:00:00"],
        5: [lambda v: v.replace(":", "."), lambda v: v + ":00"],
        6: [str.upper, lambda v: "yes" if v == "true" else "no"],
    }
    names = ["parcel", "origin", "goal", "zone", "day", "time", "signed"]
    return names, _damaged(clean, 0.12, rng, ways), clean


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


TABLES = {make.__name__: make for make in (orders, staff, sensors, library, parcels)}


def write_pair(folder: Path, pair: Pair) -> Path:
    names, dirty, clean = pair
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in ("dirty.csv", dirty), ("clean.csv", clean):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([names, *rows])
    return folder


def write_all(folder: Path) -> list[Path]:
    return [write_pair(folder / name, make(random.Random(name))) for name, make in TABLES.items()]


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
