"""Training the `table` corrector: each column's prior, then the channels, then the rules."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from lasrepair.corrector.arrays import sample, spread
from lasrepair.corrector.census import Census
from lasrepair.corrector.interface import Model, Progress, Training
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.parallel import Workers
from lasrepair.corrector.table import storage
from lasrepair.corrector.table.column import ColumnModel, flagged_cells
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.training import new_prior, with_trained_ranker
from lasrepair.corrector.table.errors.conventions import conventions
from lasrepair.corrector.table.errors.fitting import ChannelFit, fit_channels, untaught_channel
from lasrepair.corrector.table.errors.flagged import FlaggedValues
from lasrepair.corrector.table.errors.formats import guess_formats
from lasrepair.corrector.table.errors.mixture import Mixture
from lasrepair.corrector.table.errors.pairs import Pairs
from lasrepair.corrector.table.errors.rules import Example, Flagged, learn_rules
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.model import TableModel
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.v1.table import Column, Floats, Ints, Mask, Table

_FITTED_CELLS = 600
_MIN_ROWS_FOR_THREADS = 5000
_PRIORS_DONE, _CHANNELS_DONE = 0.8, 0.9  # For the progress bar.
# Stated priors.
_SURE = 0.9
_SELDOM_FILLED = 0.35
_MIN_UNSURE_SHARE = 0.03
_ROWS_PER_CELL, _MIN_ROWS = 10, 400  # A column with few flagged cells is trained on fewer rows.


@dataclass(frozen=True, eq=False)
class _Draft:
    """A column whose prior is trained, with the flagged cells that will teach its channel."""

    model: ColumnModel
    cells: list[Flagged]
    labelled: Mask
    fit: ChannelFit | None


class TableCorrector:
    def __init__(self, threads: int | None = None) -> None:
        self._workers = Workers(threads)
        # The matrices are small: BLAS threads would only spin against the column threads.
        threadpool_limits(1, user_api="blas")

    def train(self, training: Training, parent: Model | None, progress: Progress) -> TableModel:
        memory = Rows.of(training.snapshot, remembered=True)
        earlier = parent.columns if isinstance(parent, TableModel) else {}
        columns = _wanted(training)
        pairs = zip(memory.table.columns, training.snapshot.table.columns, strict=True)
        uploaded = Table(memory.table.names, tuple(Column(a.values, b.codes) for a, b in pairs))
        census, failures = Census(uploaded), dict[int, str]()

        def draft(j: int) -> _Draft | None:
            progress(_PRIORS_DONE * columns.index(j) / len(columns))
            with isolated(j, failures):
                return _draft(training, memory, census, j, earlier.get(j))
            return None

        is_large = len(memory) >= _MIN_ROWS_FOR_THREADS
        drafts = list(filter(None, self._workers.map(draft, columns, worth_it=is_large)))
        typos = next((model.typos for model in earlier.values()), TypoModel())
        typos, mix = fit_channels([draft.fit for draft in drafts if draft.fit], typos)
        progress(_CHANNELS_DONE)
        blanks = _blank_words(drafts) if _has_blanks(memory) else []
        lexicons = {d.model.index: d.model.prior.target.lexicon for d in drafts}
        models = {}
        for each in drafts:
            with isolated(each.model.index, failures):
                models[each.model.index] = _finish(each, typos, mix, lexicons, blanks)
        return TableModel(memory, models, uploaded, dict(sorted(failures.items())), self._workers)

    def load(self, folder: Path) -> TableModel:
        return TableModel(*storage.load(folder), self._workers)


def _wanted(training: Training) -> list[int]:
    """The columns to learn."""
    wanted = training.snapshot.wrong_mask.any(axis=0) | training.settings.all_columns
    return [int(j) for j in np.flatnonzero(wanted)]


def _draft(
    training: Training, memory: Rows, census: Census, j: int, parent: ColumnModel | None
) -> _Draft:
    snapshot, settings = training.snapshot, training.settings
    rng = np.random.default_rng([settings.seed, j])
    pending = np.flatnonzero(snapshot.pending_mask[:, j])
    if parent and not set(parent.prior.ensemble.inputs) <= set(training.contexts[j]):
        parent = None
    prior = _prior(training, memory, j, pending, parent, rng)

    labelled = np.flatnonzero(snapshot.wrong_mask[:, j] & ~snapshot.pending_mask[:, j])
    rows = np.concatenate([sample(some, _FITTED_CELLS, rng) for some in (labelled, pending)])
    rows = rows[:0] if settings.hide_dirty_value else rows
    cells = flagged_cells(snapshot, j, rows)
    flagged = _flagged_values([cell.own for cell in cells], prior.target.lexicon, parent)
    channel = untaught_channel(flagged.formats)
    model = ColumnModel(
        j, prior, flagged, channel, TypoModel(), (), not settings.hide_dirty_value, census
    )
    is_labelled = ~snapshot.pending_mask[rows, j]
    if not len(rows):
        return _Draft(model, cells, is_labelled, None)

    column = memory.table.columns[j]
    labels = np.where(is_labelled, column.values[column.codes[rows]], np.array(None))
    cases = model.cases(memory.take(rows), cells, labels.tolist())
    belief = np.where(is_labelled[cases.cell], cases.is_named, cases.prior)
    return _Draft(model, cells, is_labelled, ChannelFit(Mixture(Pairs(cases, flagged)), belief))


def _prior(
    training: Training,
    memory: Rows,
    j: int,
    pending: Ints,
    parent: ColumnModel | None,
    rng: np.random.Generator,
) -> Prior:
    """A column's prior, which keeps a parent model's predictors.

    The parent's ranker trains on, unless nearly all repairs are sure.
    """
    target = Target.of(memory, j, training.weights, parent.prior.target.lexicon if parent else None)
    settings = training.settings
    # A model that is to be saved will meet other cells than these.
    effort = len(memory) if settings.all_columns else max(_ROWS_PER_CELL * len(pending), _MIN_ROWS)
    if not parent:
        prior = new_prior(memory, target, training.contexts[j], effort, rng)
    else:
        prior = Prior(parent.prior.ensemble, memory, target)
        if len(pending) and np.mean(memory.trust[pending, j] < _SURE) < _MIN_UNSURE_SHARE:
            return prior
    settings = replace(settings, sample_rows=min(settings.sample_rows, effort))
    return with_trained_ranker(prior, memory, pending, settings, rng)


def _flagged_values(
    dirty: list[str], lexicon: Lexicon, parent: ColumnModel | None
) -> FlaggedValues:
    if parent and parent.flagged.lexicon is lexicon:
        return parent.flagged
    distinct = spread(sorted(set(dirty)), _FITTED_CELLS)
    return FlaggedValues(distinct, guess_formats(dirty, lexicon), lexicon)


def _finish(
    draft: _Draft,
    typos: TypoModel,
    mix: Floats,
    lexicons: dict[int, Lexicon],
    blank_words: list[str],
) -> ColumnModel:
    model, fit = draft.model, draft.fit
    channel = fit.channel if fit else untaught_channel(model.flagged.formats, mix)
    believed = [*conventions(model.index, lexicons, draft.cells, blank_words)]
    rules = learn_rules(_examples(draft, fit) if fit else [], believed, lexicons[model.index])
    return replace(model, channel=channel, typos=typos, rules=rules)


def _examples(draft: _Draft, fit: ChannelFit) -> list[Example]:
    """The labels, and the repairs that are sure and that the table vouches for."""
    cases = fit.cases
    labelled = draft.labelled[cases.cell]
    is_label = cases.is_named
    taught = np.flatnonzero(
        np.where(labelled, is_label, cases.is_attested & (fit.posterior > _SURE))
    )
    # Context picked the sure repairs, so for them a guess with no rule is a guess with no context.
    chances = np.where(labelled[taught], cases.prior[taught], cases.base(cases.ids[taught]))
    return [
        Example(draft.cells[cases.cell[e]], cases.values.text(cases.ids[e]), p, labelled[e])
        for e, p in zip(taught.tolist(), chances.tolist(), strict=True)
    ]


def _blank_words(drafts: list[_Draft]) -> list[str]:
    """Null words that context can seldom fill in anywhere, and so may just mean a blank."""
    confidences: dict[str, list[float]] = {}
    for draft in drafts:
        if fit := draft.fit:
            cases = fit.cases
            best = np.zeros(len(cases))
            np.maximum.at(best, cases.cell, fit.posterior * cases.is_attested)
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
