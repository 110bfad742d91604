"""The report: one HTML file that holds its data, style and script, and may load nothing."""

import base64
import hashlib
import html
import json
import math
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from lasrepair.files import Changes, Document
from lasrepair.files.formulas import FORMULA
from lasrepair.report.grouping import Grouping, Section
from lasrepair.v1 import coordinator_pb2
from lasrepair.v1.table import Cells, Column, Texts

# In the order in which they run. Together they are one module.
_SCRIPTS = (
    "elements.js",
    "review.js",
    "storage.js",
    "downloads.js",
    "overview.js",
    "rows.js",
    "groups.js",
    "list.js",
    "toolbar.js",
)
_CONTEXT_CELLS, _CONTEXT_CHARACTERS = 3, 60


def report_html(
    document: Document,
    changes: Changes,
    summary: coordinator_pb2.JobSummary,
    title: str,
    *,
    streamed_rows: int | None = None,
) -> str:
    """The review page. For a streamed file, give any batch, and changes numbered in the file."""
    script = "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(
        _data(document, changes, summary, streamed_rows), ensure_ascii=False, separators=(",", ":")
    )
    title = html.escape(title.encode(errors="replace").decode())
    return Template(_asset("page.html")).substitute(
        title=title,
        # The browser keeps verdicts under it, so those of two reports never mix.
        digest=hashlib.sha256(f"{title}\n{data}".encode(errors="replace")).hexdigest(),
        style=_asset("page.css"),
        # With no "<" in it, no cell can close the element that holds the data.
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _data(
    document: Document,
    changes: Changes,
    summary: coordinator_pb2.JobSummary,
    streamed_rows: int | None,
) -> dict[str, Any]:
    cells, contexts = changes.cells, summary.instruction.contexts
    return {
        "names": document.table.names,
        "rowCount": streamed_rows or document.table.shape[0],
        "rows": cells.rows.tolist(),
        "columns": cells.columns.tolist(),
        "old": _packed(document.respell(cells, changes.old)),
        "value": _packed(document.respell(cells, changes.values)),
        "confidences": changes.shown_confidences.tolist(),
        "status": _packed(changes.statuses),
        "reason": _packed(changes.reasons),
        "contextCells": [
            _packed(_context_cells(document, cells, summary, k))
            for k in range(0 if streamed_rows else _CONTEXT_CELLS)
        ],
        "contexts": [
            [
                {"column": c.column, "score": round(c.score, 3), "parent": c.parent}
                for c in x.columns
            ]
            for x in contexts
        ],
        **_groups(document, changes),
        "screenings": _passes(summary.screenings),
        "iterations": _passes(summary.iterations),
        "errorRates": [
            {"column": each.column, "type": each.error_type, "rate": each.rate}
            for each in summary.error_rates
            if math.isfinite(each.rate)
        ],
        "converged": summary.converged,
        "notes": list(summary.notes),
        "formula": FORMULA.pattern,
    }


def _groups(document: Document, changes: Changes) -> dict[str, Any]:
    grouping = Grouping()
    groups, positions = grouping.groups_of(grouping.add(document, changes))
    return {
        "sections": [
            {"name": each.name.lower(), "heading": each.heading, "hasNewValue": each.has_new_value}
            for each in Section
        ],
        "groups": [[g.section, g.description, g.is_uniform] for g in groups],
        "group": positions,
    }


def _passes(steps: Iterable[coordinator_pb2.Iteration]) -> list[list[float | None]]:
    """A mean over no cells may be NaN, which JSON cannot hold."""
    figures = ((step.changed_cells, step.mean_confidence, step.weight_change) for step in steps)
    return [[x if math.isfinite(x) else None for x in line] for line in figures]


def _packed(values: Texts) -> tuple[list[str], list[int]]:
    column = Column.of(values)
    return column.values.tolist(), column.codes.tolist()


def _context_cells(
    document: Document, cells: Cells, summary: coordinator_pb2.JobSummary, rank: int
) -> Texts:
    """For each cell, its row's value in the context column of that rank: what a reader checks."""
    sources = np.full(document.table.shape[1], -1)
    for j, context in enumerate(summary.instruction.contexts):
        if rank < len(context.columns):
            sources[j] = context.columns[rank].column
    known = sources[cells.columns] >= 0
    beside = Cells(cells.rows, sources[cells.columns])[known]
    found = np.full(len(cells), "", dtype=object)
    found[known] = [
        value if len(value) <= _CONTEXT_CHARACTERS else value[:_CONTEXT_CHARACTERS] + "…"
        for value in document.respell(beside, document.table.at(beside))
    ]
    return found
