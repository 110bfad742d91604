"""Finding the header among titles and notes, and giving each column a name of its own."""

import re
from collections.abc import Sequence

Row = Sequence[str]
HEAD_ROWS = 200
_NUMBER = re.compile(r"-?\d[\d.,]*")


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


def header_note(line: int) -> str:
    return f"line {line} was taken as the header; --header-line names another"


def column_names(header: Row) -> tuple[str, ...]:
    """A blank name becomes `column_3` (counted from 1), and a second `name` becomes `name_2`."""
    taken = set(header)
    last_suffix: dict[str, int] = {}
    names = []
    for position, given in enumerate(header, 1):
        stem = name = given if given.strip() else f"column_{position}"
        if stem in last_suffix or (stem != given and stem in taken):
            while name in taken:
                last_suffix[stem] = last_suffix.get(stem, 1) + 1
                name = f"{stem}_{last_suffix[stem]}"
        last_suffix.setdefault(stem, 1)
        taken.add(name)
        names.append(name)
    return tuple(names)
