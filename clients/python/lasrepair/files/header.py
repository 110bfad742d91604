"""Finding the header among titles and notes, and giving each column a name of its own."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from lasrepair.v1.table import Table

Row = Sequence[str]
HEAD_ROWS = 200
_NUMBER = re.compile(r"-?\d[\d.,]*")
_NAMELESS = "column_"
HEADLESS_NOTE = "its header looks like a record, and was not checked; if it is one, use --no-header"
# Stated priors: a shape that so many of a column's cells have is the column's own.
_COMMON_SHAPE, _DOMINANT_SHAPE = 0.1, 0.9


def extent(row: Row) -> int:
    """The number of cells up to the last one that is filled."""
    return next((j + 1 for j in reversed(range(len(row))) if row[j].strip()), 0)


def find_header(rows: Sequence[Row]) -> int | None:
    """The position of the header in a file's first rows; None if all are empty."""
    filled = [i for i, row in enumerate(rows) if extent(row)]
    if not filled:
        return None
    extents = sorted(extent(rows[i]) for i in filled)
    width = extents[len(extents) * 3 // 4]
    return next((i for i in filled if not _is_title(rows, i, width)), filled[0])


def _is_title(rows: Sequence[Row], i: int, width: int) -> bool:
    row = rows[i]
    cells = sum(bool(cell.strip()) for cell in row)
    if row[0].startswith("# ") and len(row) < width:
        return True
    if len(row) < width and not any(map(extent, rows[i + 1 : i + 2])):
        return True
    if 2 * cells > width:
        return False
    if len(row) < width or (cells == 1 and width > 2):
        return True
    # A spreadsheet pads its title to the table's width, and then it looks like a header with
    # blank names. Only the rows around it tell them apart.
    if width > 2 and _is_all_names(rows[i + 1 : i + 4]):
        return True
    if any(map(extent, rows[:i])) and 2 * extent(row) <= width:
        return True
    gap = next((k for k in range(i + 1, len(rows)) if not extent(rows[k])), None)
    return (
        gap is not None
        and any(extent(later) for later in rows[gap:])
        and all(2 * extent(above) <= width for above in rows[i:gap])
    )


def _is_all_names(rows: Sequence[Row]) -> bool:
    """Whether the first row is all words, above rows with numbers: a header under its groups."""
    numbers = [any(_NUMBER.fullmatch(cell) for cell in row) for row in rows]
    return any(numbers) and not numbers[0] and all(map(str.strip, rows[0]))


def looks_headless(table: Table) -> bool:
    """Whether the names are like the cells below them, in many columns, and unlike them in none."""
    years = [int(name) for name in table.names if re.fullmatch(r"[12]\d{3}", name)]
    if len(years) > 2 and all(a < b for a, b in pairwise(years)):
        return False
    rows = [row for row in table.take(slice(HEAD_ROWS)).to_rows() if row != table.names]
    alike = 0
    for j, name in enumerate(table.names):
        cells = [row[j] for row in rows if row[j]]
        shapes = Counter(map(_shape, cells))
        has_digits = "9" in _shape(name)
        if name in cells or (has_digits and shapes[_shape(name)] > _COMMON_SHAPE * len(cells)):
            alike += 1
        elif not name.startswith(_NAMELESS) and not has_digits:
            with_digits = sum(count for shape, count in shapes.items() if "9" in shape)
            if with_digits > _DOMINANT_SHAPE * len(cells):
                return False
    return 3 * alike >= len(table.names)


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", _NUMBER.sub("9", text))


def header_note(line: int) -> str:
    return f"line {line} was taken as the header; --header-line names another"


def column_names(header: Row) -> tuple[str, ...]:
    """A blank name becomes `column_3` (counted from 1), and a second `name` becomes `name_2`."""
    taken = set(header)
    last_suffix: dict[str, int] = {}
    names = []
    for position, given in enumerate(header, 1):
        stem = name = given if given.strip() else f"{_NAMELESS}{position}"
        if stem in last_suffix or (stem != given and stem in taken):
            while name in taken:
                last_suffix[stem] = last_suffix.get(stem, 1) + 1
                name = f"{stem}_{last_suffix[stem]}"
        last_suffix.setdefault(stem, 1)
        taken.add(name)
        names.append(name)
    return tuple(names)
