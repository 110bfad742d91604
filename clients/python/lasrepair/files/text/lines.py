"""The encoding of a text file, and its lines with the very bytes that they came from."""

import codecs
import io
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

from lasrepair.errors import InputError
from lasrepair.files.document import Edits, MisfitError
from lasrepair.v1.table import Ints

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
BATCH_BYTES = 16 << 20
_SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
# A byte that the code page lacks, or a symbol inside a word.
_GARBLED = re.compile("\ufffd|[a-zA-Z][£¥³¹¿][a-z]")


@dataclass(frozen=True)
class Encoding:
    name: str
    mark: bytes = b""
    guessed: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        note = f"it is not UTF-8, and was read as {self.name}; --encoding names another"
        return (note,) if self.guessed else ()

    def check(self, value: str) -> None:
        try:
            value.encode(self.name)
        except UnicodeError:
            raise MisfitError(f"the file's encoding, {self.name}, cannot hold this value") from None


class Records:
    """A stretch of a file's bytes, and where each row lies in it."""

    def __init__(self, encoding: Encoding) -> None:
        self.data = bytearray()
        self._encoding = encoding.name
        self._starts, self._ends = array("q"), array("q")

    @staticmethod
    def of_lines(encoding: Encoding, data: bytes, bounds: Ints) -> "Records":
        """A whole file, whose rows follow one another from the first of `bounds` to the last."""
        records = Records(encoding)
        records.data += data
        records._starts.frombytes(bounds[:-1].astype("int64").tobytes())
        records._ends.frombytes(bounds[1:].astype("int64").tobytes())
        return records

    def skip(self, seen: bytearray) -> None:
        """Take over bytes that are no row."""
        self.data += seen
        seen.clear()

    def add(self, seen: bytearray) -> None:
        """Take over the bytes of the next row."""
        self._starts.append(len(self.data))
        self.skip(seen)
        self._ends.append(len(self.data))

    def write(
        self, stream: IO[bytes], edits: Edits, edit: Callable[[str, dict[int, str]], str]
    ) -> None:
        data, done = memoryview(self.data), 0
        for row in sorted(edits):
            stream.write(data[done : self._starts[row]])
            record = self.data[self._starts[row] : self._ends[row]].decode(self._encoding)
            stream.write(edit(record, edits[row]).encode(self._encoding))
            done = self._ends[row]
        stream.write(data[done:])


def find_encoding(stream: IO[bytes], given: str | None) -> Encoding:
    """A byte-order mark outranks `given`, as it does in a browser."""
    stream.seek(0)
    head = stream.read(4096)
    try:
        "\n".encode(given or "utf-8")
    except (LookupError, UnicodeError):
        raise InputError(f"{given!r} is not an encoding; try utf-8, utf-16 or cp1252") from None
    for name in _MARKED:
        if head.startswith(mark := "\ufeff".encode(name)):
            return Encoding(name, mark)
    named = codecs.lookup(given).name.removesuffix("-sig") if given else None
    if named and named not in ("utf-16", "utf-32"):
        return Encoding(named)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if named or 16 * abs(odd - even) > len(head):
        return Encoding(f"{named or 'utf-16'}-{'le' if odd >= even else 'be'}")
    if b"\0" in head and len(re.findall(rb"[\0-\x08\x0e-\x1f]", head)) * 20 > len(head):
        raise InputError("it is not text; name its format with --format, or its --encoding")
    return Encoding("utf-8") if _is_utf8(stream) else Encoding(_code_page(stream), guessed=True)


def read_lines(stream: IO[bytes], encoding: Encoding, seen: bytearray) -> Iterator[str]:
    """Each line with its ending. Its bytes are added to `seen` as it is yielded."""
    stream.seek(0)
    seen += stream.read(len(encoding.mark))
    # Some code pages spell a character in two ways, so text is never encoded back to get bytes.
    carrier = encoding.name if encoding.name.startswith(("utf-16", "utf-32")) else "latin-1"
    lines = io.TextIOWrapper(stream, carrier, newline="")
    number = 0
    try:
        for line in lines:
            raw = line.encode(carrier)
            seen += raw
            yield raw.decode(encoding.name)
            number += 1
    except UnicodeError:
        raise InputError(
            f"line {number + 1} is not valid {encoding.name}; name the encoding with --encoding"
        ) from None
    finally:
        if not stream.closed:
            lines.detach()


def holds(stream: IO[bytes], encoding: Encoding, text: str) -> bool:
    stream.seek(0)
    sought, tail = text.encode(encoding.name), b""
    while block := stream.read(_BLOCK_BYTES):
        if sought in tail + block:
            return True
        tail = block[-len(sought) :]
    return False


def _is_utf8(stream: IO[bytes]) -> bool:
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := stream.read(_BLOCK_BYTES):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _code_page(stream: IO[bytes]) -> str:
    """The likeliest Windows code page, judged by the lines that are not plain ASCII."""
    sample = bytearray()
    utf8_lines = other_lines = first_other = 0
    for number, line in enumerate(read_lines(stream, Encoding("latin-1"), bytearray()), 1):
        if line.isascii():
            continue
        raw = line.encode("latin-1")
        if _is_utf8(io.BytesIO(raw)):
            utf8_lines += 1
        else:
            other_lines, first_other = other_lines + 1, first_other or number
        sample += raw
        if len(sample) > _SAMPLE_BYTES and other_lines:
            break
    if utf8_lines >= other_lines:
        raise InputError(
            f"it is UTF-8 in part, but line {first_other} is not; "
            "mend that line, or pass --encoding latin-1 to take every byte as it is"
        )
    # Western text has its accents one or two at a time. Other scripts fill whole words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    pages = [page for page in CODE_PAGES if not _GARBLED.search(sample.decode(page, "replace"))]
    if "cp1252" in pages and sum(runs) < 1.5 * len(runs) + 1:
        return "cp1252"
    from charset_normalizer import from_bytes

    if pages and (best := from_bytes(bytes(sample), cp_isolation=pages).best()):
        return best.encoding
    raise InputError(f"line {first_other} is not UTF-8; name the encoding, as in --encoding cp1252")
