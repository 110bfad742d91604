"""Training the `table` corrector: each column's prior, then the channels, then the rules."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from lasrepair.corrector.arrays import sample, spread
from lasrepair.corrector.census import Census
from lasrepair.corrector.interface import Model, Progress, Training
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.table import storage
from lasrepair.corrector.table.column import ColumnModel, flagged_cells
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.training import train_prior
from lasrepair.corrector.table.errors.channel import Evidence, Suspects
from lasrepair.corrector.table.errors.conventions import conventions
from lasrepair.corrector.table.errors.fitting import Lesson, fit_channels, untaught_channel
from lasrepair.corrector.table.errors.formats import guess_formats
from lasrepair.corrector.table.errors.rules import Example, Flagged, learn_rules
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.model import TableModel
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.v1.table import Column, Floats, Mask, Table

_LESSON_CELLS = 600
_SURE = 0.9
_LITTLE = 0.03
_SELDOM_FILLED = 0.35
_MAX_THREADS = 4


@dataclass(frozen=True, eq=False)
class _Draft:
    """A column whose prior is trained, with the flagged cells that will teach its channel."""

    model: ColumnModel
    cells: list[Flagged]
    labelled: Mask
    lesson: Lesson | None


class TableCorrector:
    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or min(os.cpu_count() or 1, _MAX_THREADS)
        # The matrices are small: BLAS threads would only spin against the column threads.
        threadpool_limits(1, user_api="blas")

    def train(self, training: Training, parent: Model | None, progress: Progress) -> TableModel:
        memory = Rows.of(training.snapshot, remembered=True)
        if isinstance(parent, TableModel) and _little_changed(parent, memory, training):
            return parent
        earlier = parent.columns if isinstance(parent, TableModel) else {}
        columns = _wanted(training)
        pairs = zip(memory.table.columns, training.snapshot.table.columns, strict=True)
        uploaded = Table(memory.table.names, tuple(Column(a.values, b.codes) for a, b in pairs))
        census, failures, drafts = Census(uploaded), dict[int, str](), list[_Draft]()

        def draft(j: int) -> _Draft | None:
            progress(0.8 * len(drafts) / len(columns))
            with isolated(j, failures):
                return _draft(training, memory, census, j, earlier.get(j))
            return None

        with ThreadPoolExecutor(self._threads) as pool:
            drafts.extend(filter(None, pool.map(draft, columns)))
        typos = next((model.typos for model in earlier.values()), TypoModel())
        typos, mix = fit_channels([draft.lesson for draft in drafts if draft.lesson], typos)
        progress(0.9)
        blanks = _blank_words(drafts) if _has_blanks(memory) else []
        lexicons = {d.model.index: d.model.prior.target.lexicon for d in drafts}
        models = {}
        for each in drafts:
            with isolated(each.model.index, failures):
                models[each.model.index] = _finish(each, typos, mix, lexicons, blanks)
        return TableModel(memory, models, uploaded, dict(sorted(failures.items())))

    def load(self, folder: Path) -> TableModel:
        return TableModel(*storage.load(folder))


def _little_changed(parent: TableModel, memory: Rows, training: Training) -> bool:
    """Whether training again would only add noise, which would keep the loop from settling."""
    old, pending = parent.memory, training.snapshot.pending_mask
    if old.trust.shape != pending.shape or ((old.trust < 1) != pending).any():
        return False
    if list(parent.columns) != _wanted(training):
        return False
    changed = 0
    for k in range(pending.shape[1]):
        before, after = (rows.keys((k,)) * rows.visible((k,)) for rows in (old, memory))
        if (before != after)[~pending[:, k]].any():
            return False
        changed += int((before != after).sum())
    for j, model in parent.columns.items():
        moved = np.abs(model.prior.target.weights - training.weights).mean()
        if moved > _LITTLE or not _continues(model, training.contexts[j]):
            return False
    return bool(changed <= _LITTLE * pending.sum())


def _wanted(training: Training) -> list[int]:
    """The columns to learn."""
    wanted = training.snapshot.wrong_mask.any(axis=0) | training.settings.all_columns
    return [int(j) for j in np.flatnonzero(wanted)]


def _continues(parent: ColumnModel, context: tuple[int, ...]) -> bool:
    return set(parent.prior.panel.columns) <= set(context)


def _draft(
    training: Training, memory: Rows, census: Census, j: int, parent: ColumnModel | None
) -> _Draft:
    snapshot, settings = training.snapshot, training.settings
    rng = np.random.default_rng([settings.seed, j])
    pending = np.flatnonzero(snapshot.pending_mask[:, j])
    context = training.contexts[j]
    if parent and not _continues(parent, context):
        parent = None
    target = Target.of(memory, j, training.weights, parent.prior.target.lexicon if parent else None)
    panel = parent.prior.panel if parent else None
    prior = train_prior(memory, target, pending, context, panel, settings, rng)

    labelled = np.flatnonzero(snapshot.wrong_mask[:, j] & ~snapshot.pending_mask[:, j])
    rows = np.concatenate([sample(some, _LESSON_CELLS, rng) for some in (labelled, pending)])
    rows = rows[:0] if settings.hide_dirty_value else rows
    cells = flagged_cells(snapshot, j, rows)
    dirty = [cell.own for cell in cells]
    if parent and parent.suspects.lexicon is target.lexicon:
        suspects = parent.suspects
    else:
        distinct = spread(sorted(set(dirty)), _LESSON_CELLS)
        suspects = Suspects(distinct, guess_formats(dirty, target.lexicon), target.lexicon)
    channel = untaught_channel(suspects.formats)
    model = ColumnModel(
        j, prior, suspects, channel, TypoModel(), (), not settings.hide_dirty_value, census
    )
    is_labelled = ~snapshot.pending_mask[rows, j]
    if not len(rows):
        return _Draft(model, cells, is_labelled, None)

    column = memory.table.columns[j]
    labels = np.where(is_labelled, column.values[column.codes[rows]], np.array(None))
    cases = model.cases(memory.take(rows), cells, labels.tolist())
    is_label = cases.ids == cases.named_ids[cases.cell]
    belief = np.where(is_labelled[cases.cell], is_label, cases.prior)
    return _Draft(model, cells, is_labelled, Lesson(Evidence(cases, suspects), belief, channel))


def _finish(
    draft: _Draft,
    typos: TypoModel,
    mix: Floats,
    lexicons: dict[int, Lexicon],
    blank_words: list[str],
) -> ColumnModel:
    model, lesson = draft.model, draft.lesson
    channel = lesson.channel if lesson else untaught_channel(model.suspects.formats, mix)
    believed = [*conventions(model.index, lexicons, draft.cells, blank_words)]
    rules = learn_rules(_examples(draft, lesson) if lesson else [], believed, lexicons[model.index])
    return replace(model, channel=channel, typos=typos, rules=rules)


def _examples(draft: _Draft, lesson: Lesson) -> list[Example]:
    """The labels, and the repairs that are sure and that the table vouches for."""
    cases = lesson.evidence.cases
    labelled = draft.labelled[cases.cell]
    is_label = cases.ids == cases.named_ids[cases.cell]
    taught = np.flatnonzero(
        np.where(labelled, is_label, cases.anchored & (lesson.posterior > _SURE))
    )
    # Context picked the sure repairs, so for them a guess with no rule is a guess with no context.
    chances = np.where(labelled[taught], cases.prior[taught], cases.base(cases.ids[taught]))
    return [
        Example(draft.cells[cases.cell[e]], cases.candidates.text(cases.ids[e]), p, labelled[e])
        for e, p in zip(taught.tolist(), chances.tolist(), strict=True)
    ]


def _blank_words(drafts: list[_Draft]) -> list[str]:
    """Null words that context can seldom fill in anywhere, and so may just mean a blank."""
    confidences: dict[str, list[float]] = {}
    for draft in drafts:
        if lesson := draft.lesson:
            cases = lesson.evidence.cases
            best = np.zeros(len(cases))
            np.maximum.at(best, cases.cell, lesson.posterior * cases.anchored)
            for cell, confidence in zip(draft.cells, best, strict=True):
                if cell.own and may_be_missing(cell.own):
                    confidences.setdefault(cell.own, []).append(confidence)
    return [word for word, found in confidences.items() if np.mean(found) < _SELDOM_FILLED]


def _has_blanks(memory: Rows) -> bool:
    """Whether any known cell is blank."""
    return any(
        (column.values == "")[column.codes[memory.trust[:, k] == 1]].any()
        for k, column in enumerate(memory.table.columns)
    )
