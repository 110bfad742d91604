"""Right tables that are more like those of a business than a statistics package's are.

Rdatasets has few names, codes, dates or currencies, little text beyond English, and few joined
tables. So each is cut, restyled and given made-up columns, all of which count as right.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache
from random import Random

import wordfreq

from benchmarks.training.corpus import Columns

NUMBER = re.compile(r"-?\d{1,15}(?:\.\d+)?")
DATE_LAYOUTS = (
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%-m/%-d/%Y", "%-m/%-d/%y", "%d-%b-%y"),
    *("%b %-d, %Y", "%-d %B %Y", "%Y/%m/%d", "%Y%m%d", "%d-%m-%Y", "%d %b %Y", "%B %d, %Y"),
)
TIME_LAYOUTS = "%H:%M", "%-I:%M %p", "%H:%M:%S", "%I:%M%p"
ANSWERS = (
    ("yes", "no"),
    ("Yes", "No"),
    ("Y", "N"),
    ("true", "false"),
    ("TRUE", "FALSE"),
    ("1", "0"),
    ("ja", "nein"),
    ("oui", "non"),
)
_LANGUAGES = (
    ["en"] * 9
    + ["es", "pt", "fr", "de"] * 2
    + ["it", "pl", "cs", "ru", "el", "tr", "sv", "ja", "ar"]
)
_RELATIVES = (
    "{}?",
    "{}*",
    "*{}",
    "{}+",
    "{}-{c}",
    "{} {c}",
    "{}{c}",
    "{}-{n}",
    "{n}{}",
    "{} {n}",
    "{} II",
    "{} (old)",
    "{}/{n}",
)
COMPUTED = "computed from others"
"""How the name of a column starts that a formula or a derivation made."""
_MAX_COLUMNS = 10
_MAX_CELLS = 30_000

Maker = Callable[[], str]


def varied(table: Columns, pool: list[list[str]], rng: Random) -> Columns:
    """`pool` has columns of real names and phrases to borrow from."""
    table = _cut(table, rng)
    if rng.random() < 0.75:
        for _ in range(rng.randint(1, 4)):
            rng.choice(_ADDITIONS)(table, pool, rng)
    if rng.random() < 0.4:
        table = {name: _restyled(cells, rng) for name, cells in table.items()}
    blank = rng.choice(["", "", "", "", "", "", "NA", "N/A", "?", "-", "NULL"])
    return {name: [cell or blank for cell in cells] for name, cells in table.items()}


def _cut(table: Columns, rng: Random) -> Columns:
    """At most `_MAX_COLUMNS`, those with text first, and a run or a sample of the rows."""
    names, size = list(table), len(next(iter(table.values())))
    start = rng.randrange(len(names))
    ranked = sorted(
        names,
        key=lambda n: (
            (names.index(n) - start) % len(names) - len(names) * rng.random() * _is_text(table[n])
        ),
    )
    kept = set(ranked[: max(2, min(_MAX_COLUMNS, _MAX_CELLS // size))])
    count = min(size, rng.choice([60, 200, 600, size, size, size, size]))
    rows = sorted(rng.sample(range(size), count)) if rng.random() < 0.5 else range(count)
    return {name: [table[name][i] for i in rows] for name in names if name in kept}


def _is_text(cells: list[str]) -> bool:
    return any(cell and not NUMBER.fullmatch(cell) for cell in cells[:50])


def _restyled(cells: list[str], rng: Random) -> list[str]:
    values = set(cells) - {""}
    if not values or rng.random() < 0.5:
        return cells
    if len(values) == 2 and {v.lower() for v in values} in (
        {"yes", "no"},
        {"true", "false"},
        {"0", "1"},
    ):
        write = dict(zip(sorted(values, reverse=True), rng.choice(ANSWERS), strict=True)).get
    elif all(map(NUMBER.fullmatch, values)):
        write = _number_style(values, rng)
    else:
        return cells
    return [cell and write(cell) for cell in cells]


def _number_style(values: set[str], rng: Random) -> Callable[[str], str]:
    decimals = min(max(len(v.partition(".")[2]) for v in values), rng.randint(1, 4))
    group, point = rng.choice([("", "."), ("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")])
    before, after = rng.choice(
        [("", "")] * 6 + [("$", ""), ("", "%"), ("", " €"), ("", " kg"), ("£", ""), ("", " items")]
    )
    minus = rng.choice(["-{}", "-{}", "-{}", "({})"])

    def write(value: str) -> str:
        digits = f"{abs(float(value)):,.{decimals}f}".translate({44: group, 46: point})
        return (minus if float(value) < 0 else "{}").format(before + digits + after)

    return write


@cache
def _words(language: str) -> list[str]:
    return [word for word in wordfreq.top_n_list(language, 30_000)[100:] if word.isalpha()]


def _phrases(pool: list[list[str]], rng: Random) -> Maker:
    if rng.random() < 0.4:
        borrowed = rng.choice(pool)
        return lambda: rng.choice(borrowed)
    words = _words(rng.choice(_LANGUAGES))
    most, case = (
        rng.choice([1, 2, 2, 3, 5, 12]),
        rng.choice([str.title, str.title, str.capitalize, str.lower, str.upper]),
    )
    size = rng.choice([60, 500, 5000, len(words)])
    words = rng.sample(words, min(size, len(words)))
    number = rng.random() < 0.15
    return lambda: (
        f"{rng.randint(1, 999)} " * number
        + case(" ".join(rng.choices(words, k=rng.randint(1, most))))
    )


@cache
def _rare_words(language: str) -> list[str]:
    """Mostly names."""
    return [word for word in wordfreq.top_n_list(language, 250_000)[20_000:] if word.isalpha()]


def _names(pool: list[list[str]], rng: Random) -> Maker:
    """An open set in which many values lie close together, and some repeat."""
    size, case = (
        rng.choice([200, 1000, 5000, 20_000]),
        rng.choice([str.title, str.title, str.upper]),
    )
    if rng.random() < 0.75:
        known = _rare_words(rng.choice(["en", "en", "en", "de", "pt", "fr"]))[
            : rng.choice([20_000, None])
        ]
        names = rng.choices(known, k=size)
    else:
        syllables = [
            rng.choice("bcdfghjklmnprstvwz") + rng.choice("aeiou") + rng.choice(["", "", "n"])
            for _ in range(rng.choice([30, 80]))
        ]
        names = ["".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(size)]
    skew, parts = rng.choice([1, 1, 3]), rng.choice([1, 1, 2])
    return lambda: case(" ".join(names[int(size * rng.random() ** skew)] for _ in range(parts)))


def _codes(pool: list[list[str]], rng: Random) -> Maker:
    layout = rng.choice(
        [
            "99999",
            "99999",
            "999",
            "999999999",
            "AA",
            "AAA",
            "A999",
            "AA-9999",
            "999-999-9999",
            "(999) 999-9999",
            "A9A 9A9",
            "aaa-9",
        ]
    )
    marks = {"9": "0123456789", "A": "ABCDEFGHIJKLMNOPRSTUVW", "a": "abcdefghiklmnoprstu"}
    return lambda: "".join(rng.choice(marks.get(mark, mark)) for mark in layout)


def _dates(pool: list[list[str]], rng: Random) -> Maker:
    layout = rng.choice([*DATE_LAYOUTS, *["%Y-%m-%d"] * 12])
    layout += f" {rng.choice(TIME_LAYOUTS)}" * (rng.random() < 0.1)
    start, span = datetime(rng.randint(1920, 2024), 1, 1), rng.choice([90, 365, 3000, 20_000])
    return lambda: (start + timedelta(rng.randrange(span), rng.randrange(1440) * 60)).strftime(
        layout
    )


def _times(pool: list[list[str]], rng: Random) -> Maker:
    layout = rng.choice(TIME_LAYOUTS)
    return lambda: (datetime.min + timedelta(minutes=rng.randrange(1440))).strftime(layout)


def _amounts(pool: list[list[str]], rng: Random) -> Maker:
    size, decimals, negative = (
        rng.uniform(1, 12),
        rng.choice([0, 0, 1, 2, 2, 3]),
        rng.choice([0, 0, 0.003, 0.05, 0.4]),
    )
    return lambda: (
        f"{rng.lognormvariate(size, 1) * (-1 if rng.random() < negative else 1):.{decimals}f}"
    )


def _answers(pool: list[list[str]], rng: Random) -> Maker:
    (yes, no), share = rng.choice(ANSWERS), rng.random()
    return lambda: yes if rng.random() < share else no


def _families(pool: list[list[str]], rng: Random) -> Maker:
    """Common values with rare relatives that are right too: models, grades, ranges, annotations."""
    make = rng.choice([_phrases, _phrases, _codes, _symbols])(pool, rng)
    stems, share = (
        [make() for _ in range(rng.choice([3, 8, 30]))],
        rng.choice([0.005, 0.02, 0.1, 0.3]),
    )
    forms = rng.sample(_RELATIVES, rng.randint(1, 3))
    return lambda: (
        _relative(rng.choice(stems), forms, rng) if rng.random() < share else rng.choice(stems)
    )


def _relative(value: str, forms: list[str], rng: Random) -> str:
    number = int(value) + 1 if value.isdecimal() else rng.randint(2, 9)
    return rng.choice(forms).format(value, n=number, c=rng.choice("ABCDHLRSWX"))


def _symbols(pool: list[list[str]], rng: Random) -> Maker:
    """Short strings from a few parts, as formulas and abbreviations are."""
    parts = [
        "".join(rng.choices("ABCDEFHLNOPS", k=rng.choice([1, 1, 2])))
        for _ in range(rng.randint(3, 8))
    ]
    weights, most, numbered = (
        [1 / rank for rank in range(1, len(parts) + 1)],
        rng.randint(2, 4),
        rng.random(),
    )
    return lambda: "".join(
        p + str(rng.randint(2, 12)) * (rng.random() < numbered / 2)
        for p in rng.choices(parts, weights, k=rng.randint(1, most))
    )


def _maker(pool: list[list[str]], rng: Random) -> Maker:
    make = rng.choice(
        [_phrases] * 8
        + [_names] * 3
        + [
            _codes,
            _codes,
            _dates,
            _dates,
            _times,
            _amounts,
            _amounts,
            _answers,
            _families,
            _symbols,
        ]
    )(pool, rng)
    if rng.random() < 0.5:
        return make
    values = [make() for _ in range(rng.choice([3, 6, 12, 40, 150]))]
    skew = rng.choice([0, 1, 2])
    weights = [1 / rank**skew for rank in range(1, len(values) + 1)]
    return lambda: rng.choices(values, weights)[0]


def _add(table: Columns, cells: list[str], name: str = "") -> None:
    table[name or f"column {len(table)}"] = cells


def _size(table: Columns) -> int:
    return len(next(iter(table.values())))


def _add_free_column(table: Columns, pool: list[list[str]], rng: Random) -> None:
    make = _maker(pool, rng)
    _add(table, [make() for _ in range(_size(table))])


def _add_postal_codes(table: Columns, pool: list[list[str]], rng: Random) -> None:
    least = rng.choice([501, 1000, 10_000])
    _add(table, [f"{rng.randint(least, 99_999):05}" for _ in range(_size(table))], "postal code")


def _add_entities(table: Columns, pool: list[list[str]], rng: Random) -> None:
    """A key and what it determines, as a join gives them."""
    make = rng.choice([_codes, _phrases, _names])(pool, rng)
    keys = [make() for _ in range(max(4, _size(table) // rng.choice([2, 3, 4, 6, 10, 25, 60])))]
    skew = rng.choice([0, 0, 0.7])
    weights = [1 / rank**skew for rank in range(1, len(keys) + 1)]
    _add(table, key := rng.choices(keys, weights, k=_size(table)))
    for _ in range(rng.randint(1, 4)):
        _add(table, cells := _attribute(key, pool, rng))
        key = cells if rng.random() < 0.25 else key


def _add_attribute(table: Columns, pool: list[list[str]], rng: Random) -> None:
    """What one or two of the table's own columns determine."""
    if keys := [cells for cells in table.values() if 3 < len(set(cells)) < len(cells) / 2]:
        parts = rng.sample(keys, min(rng.choice([1, 1, 2]), len(keys)))
        _add(table, _attribute(["\0".join(key) for key in zip(*parts, strict=True)], pool, rng))


def _attribute(key: list[str], pool: list[list[str]], rng: Random) -> list[str]:
    """Mostly exact. Some entities have no value, or a second one, or just a tendency."""
    make, fate = _maker(pool, rng), rng.random()
    first = {
        value: "" if fate < 0.1 and rng.random() < 0.2 else make() for value in dict.fromkeys(key)
    }
    if fate > 0.93:
        share = rng.uniform(0.05, 0.4)
        return [make() if rng.random() < share else first[value] for value in key]
    if fate > 0.89:
        forms, share = rng.sample(_RELATIVES, 2), rng.choice([0.01, 0.03, 0.1])
        return [
            first[v] and _relative(first[v], forms, rng) if rng.random() < share else first[v]
            for v in key
        ]
    if 0.76 < fate <= 0.84:  # Subdivisions, such as a town's postal codes.
        start, share = rng.choice([100, 10_000, 200_000]), rng.choice([0.05, 0.1, 0.15, 0.3])
        step = rng.choice([2, 3, 10])
        codes = {value: start + n * step for n, value in enumerate(first)}
        return [str(codes[value] + (rng.random() < share)) for value in key]
    if fate > 0.84:
        share = rng.choice([0.2, 0.5, 1])
        second = {
            value: (make(), rng.uniform(0.1, 0.5) * (rng.random() < share)) for value in first
        }
        return [second[v][0] if rng.random() < second[v][1] else first[v] for v in key]
    return [first[value] for value in key]


def _add_formula(table: Columns, pool: list[list[str]], rng: Random) -> None:
    numeric = [cells for cells in table.values() if all(map(NUMBER.fullmatch, cells))]
    if len(numeric) > 1:
        compute = rng.choice([float.__add__, float.__sub__, float.__mul__])
        pairs = zip(*rng.sample(numeric, 2), strict=True)
        cells = [f"{compute(float(a), float(b)):.2f}" for a, b in pairs]
        _add(table, cells, f"{COMPUTED} {len(table)}")


def _add_implication(table: Columns, pool: list[list[str]], rng: Random) -> None:
    """An amount that is 0 unless another column has one of its values."""
    if flags := [cells for cells in table.values() if 1 < len(set(cells)) < 5]:
        flag, key = rng.choice(flags), rng.choice(list(table.values()))
        due, none = rng.choice(flag), rng.choice([0, 0.2])
        amounts = {
            value: str(rng.randint(1, 60) * 50 * (rng.random() > none))
            for value in dict.fromkeys(key)
        }
        _add(
            table, [amounts[k] if value == due else "0" for value, k in zip(flag, key, strict=True)]
        )


def with_sources(table: Columns, pool: list[list[str]], rng: Random) -> tuple[Columns, list[int]]:
    """What several sources say of the same things: each row again, once for some of them.

    Also returns each row's source.
    """
    count, table = (
        rng.choice([3, 5, 10, 20, 40]),
        dict(rng.sample(list(table.items()), min(len(table), 4))),
    )
    key = _codes(pool, rng)
    _add(table, [f"{key()}-{i}" for i in range(_size(table))])
    for _ in range(rng.randint(0, 3)):
        _add_free_column(table, pool, rng)
    reach = [rng.uniform(0.4, 1) for _ in range(count)]
    things = range(min(_size(table), rng.choice([300, 1000, 2500]) // count))
    rows = [(i, source) for source in range(count) for i in things if rng.random() < reach[source]]
    merged = {name: [cells[i] for i, _ in rows] for name, cells in table.items()}
    if rng.random() < 0.7:
        _add(merged, [f"source {source}" for _, source in rows])
    return merged, [source for _, source in rows]


def _add_derivation(table: Columns, pool: list[list[str]], rng: Random) -> None:
    recipe = rng.choice(["{} {}", "{}_{}", "{}-{}", "{1}, {0}", "{}.{}@example.org"])
    pairs = zip(*rng.sample(list(table.values()), 2), strict=True)
    cells = [a and b and recipe.format(a, b) for a, b in pairs]
    _add(table, cells, f"{COMPUTED} {len(table)}")


_ADDITIONS = (
    [_add_free_column] * 6
    + [_add_entities] * 5
    + [_add_attribute] * 3
    + [_add_formula, _add_formula, _add_derivation, _add_implication, _add_postal_codes]
)
