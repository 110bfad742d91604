"""How a delimited file separates and quotes its cells, worked out from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from lasrepair.errors import InputError
from lasrepair.files.header import Row, extent, find_header

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
ESCAPED_QUOTE = '\\"'
_ESCAPE = re.compile(r'\\(["\\])')
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d.]*,\d+([eE][-+]?\d+)?")
_POINT_NUMBER = re.compile(r"[-+]?[\d,]*\.\d+([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    # Many programs write tab-separated files in which a quote is a character like any other.
    quotes: bool = True
    # A space follows each delimiter, as in `a, b, c`.
    spaced: bool = False
    # Inside quotes, \" is a quote and \\ a backslash, as databases and Spark write them.
    backslashes: bool = False

    def read(self, lines: Iterable[str], strict: bool = False) -> "Reader":
        csv.field_size_limit(2**31 - 1)
        return csv.reader(
            self._with_doubled_quotes(lines) if self.backslashes else lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
            skipinitialspace=self.spaced,
            strict=strict,
        )

    def is_well_quoted(self, lines: Iterable[str]) -> bool:
        try:
            list(self.read(lines, strict=True))
        except csv.Error:
            return False
        return True

    def needs_quotes(self, value: str) -> bool:
        return bool(self._special.search(value))

    def edit(self, record: str, values: dict[int, str]) -> str:
        """The record with new values in some columns. All else stays, quotes included."""
        body = record.rstrip("\r\n")
        fields: list[str] = self._field.findall(body + self.delimiter)
        fields += [" " * self.spaced] * (max(values) + 1 - len(fields))
        likes_quotes = '"' in body and any(map(self._is_quoted_by_choice, fields))
        for column, value in values.items():
            old = fields[column].lstrip(" ") if self.spaced else fields[column]
            lead = fields[column][: len(fields[column]) - len(old)]
            alone = len(fields) == 1 and not value
            if self.needs_quotes(value) or alone or (likes_quotes and old.startswith('"')):
                value = self._quoted(value)
            fields[column] = lead + value
        return self.delimiter.join(fields) + record[len(body) :]

    def _quoted(self, value: str) -> str:
        if self.backslashes:
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        return '"' + value.replace('"', '""') + '"'

    def _with_doubled_quotes(self, lines: Iterable[str]) -> Iterator[str]:
        """The csv module's own `escapechar` would also drop the backslash of \\N or C:\\temp."""
        start = f"(?:^|(?<={re.escape(self.delimiter)})){' *' * self.spaced}"
        quoted = re.compile(f'({start}"{self._inside_quotes})("?)', re.DOTALL)
        is_open = False

        def doubled(cell: re.Match[str]) -> str:
            nonlocal is_open
            is_open = not cell[2]
            return _ESCAPE.sub(lambda escape: escape[1].replace('"', '""'), cell[1]) + cell[2]

        for line in lines:
            opening, is_open = '"' * is_open, False
            yield quoted.sub(doubled, opening + line)[len(opening) :]

    @property
    def _inside_quotes(self) -> str:
        return r'(?:[^"\\]++|\\["\\]?|"")*+' if self.backslashes else '(?:[^"]++|"")*+'

    def _is_quoted_by_choice(self, field: str) -> bool:
        field = field.lstrip(" ") if self.spaced else field
        return self.quotes and field.startswith('"') and not self.needs_quotes(field[1:-1])

    @cached_property
    def _special(self) -> re.Pattern[str]:
        quote = '"' * self.quotes
        return re.compile(f"[{re.escape(self.delimiter)}{quote}\r\n]" + "|^ " * self.spaced)

    @cached_property
    def _field(self) -> re.Pattern[str]:
        mark = re.escape(self.delimiter)
        quoted = f'(?:{" *" * self.spaced}"{self._inside_quotes}"?)?' * self.quotes
        return re.compile(f"({quoted}[^{mark}]*){mark}")


def find_dialect(
    lines: Sequence[str], given: str | None, usual: str, whole: Callable[[], Iterable[str]] | None
) -> tuple[Dialect, int]:
    """The dialect, and how many lines declare it: Excel reads and writes a first line `sep=;`.

    `whole` gives all the lines of a file that holds `ESCAPED_QUOTE` somewhere.
    """
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    lines = lines[bool(declared) :]
    given = {"tab": "\t", "\\t": "\t"}.get(given or "", given)
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise InputError(f"{given!r} cannot be a delimiter; give one character, or the word tab")
    dialect = Dialect(given or (declared[1] if declared else _find_delimiter(lines, usual)))
    rows = list(dialect.read(lines))
    header = rows[find_header(rows) or 0] if rows else []
    if len(header) > 1 and all(name.startswith(" ") for name in header[1:]):
        dialect = replace(dialect, spaced=True)
    if whole:
        readings = dialect, replace(dialect, backslashes=True)
        dialect = min(readings, key=lambda reading: _badly_quoted(reading, whole()))
    # The added line closes a quoted cell that the end of the sample cut short.
    if dialect.delimiter == "\t" and not any(
        map(dialect.is_well_quoted, (lines, [*lines, '"'] if len(lines) > 100 else lines))
    ):
        dialect = replace(dialect, quotes=False, backslashes=False)
    return dialect, bool(declared)


def _badly_quoted(dialect: Dialect, lines: Iterable[str]) -> int:
    """How many of the records that hold `ESCAPED_QUOTE` the dialect cannot read strictly."""
    record: list[str] = []

    def noted(line: str) -> str:
        record.append(line)
        return line

    count = 0
    for _ in dialect.read(map(noted, lines)):
        count += ESCAPED_QUOTE in "".join(record) and not dialect.is_well_quoted(record)
        record.clear()
    return count


def _find_delimiter(lines: Sequence[str], usual: str) -> str:
    scores = {mark: _regularity(lines, mark, usual) for mark in _DELIMITERS}
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    if not scores[best[0]] or (usual in best and usual == "\t"):
        return usual
    if len(best) > 1:
        raise InputError(
            f"both {best[0]!r} and {best[1]!r} divide its lines evenly; choose with --delimiter"
        )
    return best[0]


def _regularity(lines: Sequence[str], mark: str, usual: str) -> float:
    """The share of lines that `mark` divides as it divides the header. A short row counts half."""
    dialect = Dialect(mark)
    rows = [row for row in dialect.read(lines) if extent(row)]
    start = find_header(rows)
    if start is None or (width := len(rows[start])) == 1:
        return 0
    sizes = Counter(max(min(len(row), width), extent(row)) for row in rows[start:])
    short = sum(n for size, n in sizes.items() if 1 < size < width)
    # With only a stray mark here and there, the file has one column and no title.
    if start and mark != usual:
        named = sum(any(map(str.isalpha, name)) for name in rows[start])
        if named < 2 or sizes[width] < max(2, 0.7 * (len(rows) - start)):
            return 0
    return (sizes[width] + short / 2) / len(rows) + 0.01 * dialect.is_well_quoted(lines)


def decimal_comma_columns(rows: Sequence[Row], width: int) -> list[int]:
    """The columns whose numbers are mostly written like 3,5."""

    def count(pattern: re.Pattern[str], j: int) -> int:
        return sum(len(row) > j and bool(pattern.fullmatch(row[j])) for row in rows)

    return [j for j in range(width) if count(_COMMA_NUMBER, j) > count(_POINT_NUMBER, j)]
