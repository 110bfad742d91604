"""The influence matrix as a CSV file that people can edit."""

import csv
import io

from lasrepair.errors import InputError
from lasrepair.files import ReadOptions, open_table
from lasrepair.files.formulas import guard, unguard
from lasrepair.v1.instructor_pb2 import InfluenceMatrix

_CORNER = "influence of \\ on"


def influence_text(matrix: InfluenceMatrix) -> str:
    """Each line holds one column's influence on the others, in full so that it reads back equal."""
    names = [guard(name) for name in matrix.columns]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([_CORNER, *names])
    for i, name in enumerate(names):
        writer.writerow([name, *matrix.scores[i * len(names) : (i + 1) * len(names)]])
    return text.getvalue()


def read_influence(path: str) -> InfluenceMatrix:
    """Lines and columns may come in any order. A blank score is 0."""
    table = open_table(path, ReadOptions(skip_empty_rows=True)).table
    names = [unguard(name) for name in table.names[1:]]
    rows = {unguard(row[0]): row[1:] for row in table.to_rows()}
    if not names or table.shape[0] != len(names) or set(rows) != set(names):
        raise InputError(
            f"{path}: its first column must name the same columns as its header, each once; "
            "start from a matrix that `lasrepair context -o` saved"
        )
    scores = [
        _score(text, f"{path}: the influence of {source!r} on {target!r}")
        for source in names
        for target, text in zip(names, rows[source], strict=True)
    ]
    return InfluenceMatrix(columns=names, scores=scores)


def _score(text: str, what: str) -> float:
    try:
        if 0 <= (score := float(text.strip().replace(",", ".") or 0)) <= 1:
            return score
    except ValueError:
        pass
    raise InputError(f"{what} is {text[:40]!r}, but must be a number from 0 to 1")
