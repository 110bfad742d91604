"""Asking one column's model about a query's cells."""

from collections.abc import Callable, Sequence

import numpy as np

from lasrepair.corrector.arrays import MIX
from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.table.answer import Answer
from lasrepair.corrector.table.column import ColumnModel
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.rules import Flagged
from lasrepair.v1.table import Ints, Mask

_CELLS_AT_ONCE = 1000


def predict(
    model: ColumnModel,
    rows: Rows,
    cells: Sequence[Flagged],
    forced: Sequence[str | None],
    top_k: int,
    check: Callable[[], None],
) -> list[Prediction]:
    """One prediction for each of `rows`, whose cell in this column is the one in `cells`.

    A row whose context holds earlier repairs is asked twice, without and with them. The answer
    with them counts only as far as they do, or two guesses would confirm each other for ever.
    """

    def ask(at: Ints, shown: Mask) -> list[Answer]:
        asked = rows.take(at, shown)
        places = at.tolist()
        questions = [cells[i] for i in places], [forced[i] for i in places]
        return _answers(model, asked, *questions, top_k, check)

    answers = ask(np.arange(len(rows)), rows.trust == 1)
    trust = rows.trust[:, model.prior.ensemble.inputs].astype(np.float64)
    weakest = np.where(trust > 0, trust, 1).min(axis=1, initial=1)
    again = np.flatnonzero((weakest < 1) & (weakest > [each.probability for each in answers]))
    for i, second in zip(again.tolist(), ask(again, rows.trust[again] > 0), strict=True):
        if second.probability * weakest[i] > answers[i].probability:
            answers[i] = second.scaled(float(weakest[i]))
    return _predictions(model, answers, cells, forced)


def _answers(
    model: ColumnModel,
    rows: Rows,
    cells: Sequence[Flagged],
    forced: Sequence[str | None],
    top_k: int,
    check: Callable[[], None],
) -> list[Answer]:
    """The model's answer for each cell. Those alike in context and dirty text are scored once."""
    keys = np.fromiter(map(hash, zip(cells, forced, strict=True)), np.int64, len(cells))
    for k in model.prior.ensemble.inputs if len(cells) > 1 else ():
        keys = keys * MIX + (rows.keys((k,)) | 1) * rows.visible((k,))
    _, firsts, alike = np.unique(keys, return_index=True, return_inverse=True)
    order, found = np.argsort(firsts), np.empty(len(firsts), dtype=object)
    for start in range(0, len(order), _CELLS_AT_ONCE):
        check()
        places = firsts[some := order[start : start + _CELLS_AT_ONCE]]
        asked = rows if len(places) == len(rows) else rows.take(places)
        answers = model.answers(
            asked, [cells[i] for i in places], [forced[i] for i in places], top_k
        )
        found[some] = np.fromiter(answers, dtype=object)
    return list(found[alike])


def _predictions(
    model: ColumnModel,
    answers: list[Answer],
    cells: Sequence[Flagged],
    forced: Sequence[str | None],
) -> list[Prediction]:
    lexicon, made = model.prior.target.lexicon, dict[int, Prediction]()
    has_two_values = len(lexicon) == 2
    for answer, (old, _, _), value in zip(answers, cells, forced, strict=True):
        if id(answer) in made:
            continue
        if model.reads_dirty and value is None:
            by_elimination = has_two_values and old in lexicon
            made[id(answer)] = answer.safeguarded(old, model.writing, by_elimination=by_elimination)
        else:
            made[id(answer)] = answer.prediction(old)
    return [made[id(answer)] for answer in answers]
