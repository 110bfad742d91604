"""A short, static view of the changes, which takes its colours from the notebook's theme."""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from html import escape

from lasrepair.files import Changes

_ROWS, _CHARACTERS = 20, 120
_HEADINGS = ("row", "column", "old", "value", "confidence", "status", "reason")
_CELL = 'style="text-align:left;white-space:pre-wrap"'
_REMOVED = '<del style="background:rgba(229,72,77,.3);text-decoration:none">{}</del>'
_ADDED = '<ins style="background:rgba(48,164,108,.35);text-decoration:none">{}</ins>'


def notebook_html(names: Sequence[str], changes: Changes) -> str:
    if not len(changes):
        return "<p>No cell was flagged, so nothing changed.</p>"
    totals = ", ".join(f"{n:,} {status}" for status, n in Counter(changes.statuses).most_common())
    lines = [_line("th", _HEADINGS)]
    for i in range(min(len(changes), _ROWS)):
        place = str(changes.cells.rows[i]), escape(names[changes.cells.columns[i]])
        verdict = f"{changes.confidences[i]:.2f}", changes.statuses[i], escape(changes.reasons[i])
        lines.append(_line("td", (*place, *_marked(changes.old[i], changes.values[i]), *verdict)))
    rest = len(changes) - _ROWS
    more = f"<p>and {rest:,} more in <code>.changes</code></p>" if rest > 0 else ""
    # The classes keep Jupyter from typesetting what lies between two dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{totals}</b></p>'
        f"<table>{''.join(lines)}</table>{more}</div>"
    )


def _line(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag} {_CELL}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _marked(old: str, new: str) -> tuple[str, str]:
    """Both as HTML, with the differing characters marked."""
    old, new = (text[:_CHARACTERS] + "…" * (len(text) > _CHARACTERS) for text in (old, new))
    before = after = ""
    for kind, i, j, k, m in SequenceMatcher(None, old, new).get_opcodes():
        before += ("{}" if kind in ("equal", "insert") else _REMOVED).format(escape(old[i:j]))
        after += ("{}" if kind in ("equal", "delete") else _ADDED).format(escape(new[k:m]))
    return before, after
