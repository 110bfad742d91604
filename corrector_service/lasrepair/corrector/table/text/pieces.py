"""Parts of a cell's text, and how to find a given string as such a part."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from lasrepair.corrector.values.tokens import tokenize

_SEPARATORS = " -_/,.@:|("
_CASES: dict[str, Callable[[str], str]] = {
    "same": str,
    "lower": str.lower,
    "upper": str.upper,
    "title": str.title,
    "slug": lambda text: text.lower().replace(" ", "-"),
    "joined": lambda text: text.lower().replace(" ", ""),
}


@dataclass(frozen=True)
class Piece:
    """Part of a cell: `[start:stop]` of its characters, its separated fields or its tokens."""

    column: int
    separator: str = ""
    start: int = 0
    stop: int | None = None
    prefix: str = ""
    suffix: str = ""
    """The cell must start and end with these, and they are left out."""
    case: str = "same"
    by_tokens: bool = False

    def cut(self, cell: str) -> str:
        """The piece's text in a cell; empty where the piece does not apply."""
        if not (cell.startswith(self.prefix) and cell.endswith(self.suffix)):
            return ""
        cell = cell[len(self.prefix) : len(cell) - len(self.suffix)]
        if self.by_tokens:
            cell = "".join(tokenize(cell)[self.start : self.stop])
        elif self.separator:
            cell = self.separator.join(cell.split(self.separator)[self.start : self.stop])
        else:
            cell = cell[self.start : self.stop]
        return _CASES[self.case](cell)


def cuts(value: str, k: int, cell: str) -> Iterator[Piece]:
    """The pieces that cut all of `value` out of a longer cell."""
    start = cell.lower().find(value.lower())
    if start < 0 or len(cell) == len(value):
        return
    stop = start + len(value)
    before, after = cell[:start], cell[stop:]
    pieces = [Piece(k, prefix=before, suffix=after)]
    for s in filter(cell.__contains__, _SEPARATORS):
        sizes = before.count(s), value.count(s) + 1, after.count(s)
        pieces += [Piece(k, s, *span) for span in _spans(*sizes)]
    counts = (len(tokenize(text)) for text in (before, value, after))
    pieces += [Piece(k, "", *span, by_tokens=True) for span in _spans(*counts)]
    pieces += [Piece(k, "", *span) for span in _spans(len(before), len(value), len(after))]
    for piece in pieces:
        cased = in_any_case(value, piece.cut(cell), piece)
        yield from [found for text, found in cased if text == value][:1]


def _spans(left: int, own: int, right: int) -> list[tuple[int, int | None]]:
    """One slice counted from the start, from both ends, and from the end."""
    return [(left, left + own), (left, -right or None), (-right - own, -right or None)]


def in_any_case(value: str, text: str, piece: Piece) -> list[tuple[str, Piece]]:
    """Each casing of the piece, whose text is `text`, that occurs in `value`."""
    return [
        (cased, replace(piece, case=name))
        for name, change in _CASES.items()
        if (cased := change(text)) and cased in value
    ]
