"""Reading a table from a stream of requests, within limits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from lasrepair.serving.caller import current_caller
from lasrepair.serving.errors import InvalidInputError, LimitError
from lasrepair.serving.limits import Limits as Limits
from lasrepair.v1 import corrector_pb2, table_pb2
from lasrepair.v1.encoding import Batch, SnapshotBuilder
from lasrepair.v1.snapshot import Snapshot

_MAX_NAME_BYTES = 1 << 16
_FRAME_BYTES = 5


class Upload:
    """A stream of requests whose oneof `part` holds a `header`, then batches, then `end`.

    The header is read at once, so that a servicer can refuse it before the table is sent.
    """

    def __init__(self, requests: Iterable[Any], limits: Limits) -> None:
        self._requests, self._limits = iter(requests), limits
        first = next(self._requests, None)
        if first is None or first.WhichOneof("part") != "header":
            raise InvalidInputError("an upload must start with its header")
        self.header: Any = first.header

    def parts(self) -> Iterator[Any]:
        """What each request between the header and `end` carries."""
        for request in self._requests:
            kind = request.WhichOneof("part")
            if kind == "end":
                return
            if kind in (None, "header"):
                raise InvalidInputError("an upload holds a second header or an empty message")
            yield getattr(request, kind)
        raise InvalidInputError("the upload was cut short: its last message must be `end`")

    def snapshot(self, on_other: Callable[[Any], None] | None = None) -> Snapshot:
        """Read the table. Parts that are no piece of a snapshot go to `on_other`."""
        builder = _filled(
            SnapshotBuilder, self.header.columns, self.parts(), self._limits, on_other
        )
        return builder.build(current_caller().owner)

    def row_count(self) -> int:
        """Check all that `snapshot` does, but keep no row."""
        checking = partial(SnapshotBuilder, keep_rows=False)
        return (
            _filled(checking, self.header.columns, self.parts(), self._limits)
            .build()
            .table.shape[0]
        )


def read_query(names: Sequence[str], query: corrector_pb2.Query, limits: Limits) -> Snapshot:
    parts = query.rows, query.flagged, query.labels, query.repairs, query.suspects
    return read_snapshot(names, parts, limits)


def read_snapshot(names: Sequence[str], parts: Iterable[Any], limits: Limits) -> Snapshot:
    return _filled(SnapshotBuilder, names, parts, limits).build()


def _filled(
    new_builder: Callable[[Sequence[str]], SnapshotBuilder],
    names: Sequence[str],
    parts: Iterable[Any],
    limits: Limits,
    on_other: Callable[[Any], None] | None = None,
) -> SnapshotBuilder:
    """Checks the limits after each part, so that an oversized upload is refused as it arrives."""
    limits.check("max_columns", len(names), "the table has more than {} columns")
    if _longest(names) > _MAX_NAME_BYTES:
        raise LimitError(f"a column's name is longer than {_MAX_NAME_BYTES:,} bytes")
    builder, received = new_builder(names), 0
    for part in parts:
        size = part.ByteSize()
        received += size + _FRAME_BYTES
        limits.check("max_upload_bytes", received, "the upload is larger than {} bytes")
        if size > limits.max_cell_bytes:
            holders = part.columns if isinstance(part, table_pb2.RowBatch) else [part]
            longest = max((_longest(getattr(h, "values", ())) for h in holders), default=0)
            limits.check("max_cell_bytes", longest, "a cell is longer than {} bytes")
        if isinstance(part, Batch):
            builder.add(part)
            limits.check("max_rows", builder.row_count, "the table has more than {} rows")
        elif on_other:
            on_other(part)
    return builder


def _longest(values: Iterable[str]) -> int:
    return max(map(len, map(str.encode, values)), default=0)
