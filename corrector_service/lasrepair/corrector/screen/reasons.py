"""Why a cell may be wrong, in a few words. Counts are of the table as it was uploaded."""

import numpy as np

from lasrepair.corrector.census import held_by, quoted, shared_by
from lasrepair.corrector.screen.discovery import Key
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Query
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.screen.profile import Profile
from lasrepair.corrector.table.context.predictor import listed
from lasrepair.corrector.values.kind import Change
from lasrepair.v1.table import Ints, Texts, texts

_TYPES = {
    ErrorType.CASE: "it is {} in another case",
    ErrorType.ACCENT: "it is {} with other accents",
    ErrorType.TYPO: "it looks like a typo of {}",
    ErrorType.MISSPELT_WORD: "it looks like a misspelling of {}",
    ErrorType.STRAY_MARK: "it is {} with other marks or spaces",
    ErrorType.SIGN: "nearly all other numbers have the other sign",
    ErrorType.COLUMN_SHIFT: "a value seems to have slid into the next cell",
}
_MIN_QUOTED_STRENGTH = 0.3


def entry_reasons(described: Described, entries: Ints) -> Texts:
    """What went wrong with the value, then what in the table speaks for the new one."""
    c = described.candidates
    profile, values = c.assessment.profile, c.new.values[c.new.codes[entries]]
    support = np.array(
        [
            held_by(n, profile.rows, "that") if n > 1 else ""
            for n in profile.count(c.new_ids[entries]).tolist()
        ],
        dtype=object,
    )
    predicted = np.isin(c.types[entries], (ErrorType.MISSING_VALUE, ErrorType.BROKEN_DEPENDENCY))
    strong = predicted | (described.features["key strength"][entries] >= _MIN_QUOTED_STRENGTH)
    for k, votes in enumerate(c.query.votes[c.j]):
        if len(here := np.flatnonzero((described.key[entries] == k) & strong)):
            rows = c.rows[c.case[entries[here]]]
            support[here] = key_reasons(c.query, votes.dependency.key, c.j, rows, values[here])
    if (is_computed := described.is_computed[entries]).any() and (
        computed := c.query.evidence.survey.computed(c.j)
    ):
        support[is_computed] = computed.predictor.reason(c.query.assessed.table.names)
    errors = map(_error, c.types[entries].tolist(), c.details[entries, 1].tolist(), values)
    return texts("; ".join(filter(None, parts)) for parts in zip(errors, support, strict=True))


def key_reasons(query: Query, key: Key, j: int, rows: Ints, values: Texts) -> Texts:
    survey, names = query.evidence.survey, query.assessed.table.names
    ids = [
        np.full(len(rows), key.default) if key.default >= 0 else query.ids[k][rows]
        for k in key.columns
    ]
    cells = [survey.profiles[k].values[each] for k, each in zip(key.columns, ids, strict=True)]
    sizes = survey.census.rows_with(key.columns, cells)
    agreeing = survey.census.rows_with((*key.columns, j), [*cells, values])
    which = f"with this {listed(names, key.columns)}"
    if key.default >= 0 and len(rows):
        sizes = survey.profiles[j].rows - sizes
        agreeing = survey.census.rows_with((j,), [values]) - agreeing
        which = f"whose {names[key.columns[0]]} is not {quoted(cells[0][0])}"
    counts = zip(agreeing.tolist(), sizes.tolist(), values, strict=True)
    return texts(shared_by(n, size, which, quoted(value)) for n, size, value in counts)


def value_reason(old: str, profile: Profile) -> str:
    """The reason to doubt a cell that has nothing to put in its place."""
    if profile.is_missing(texts([old]))[0]:
        filled = profile.rows - int(profile.counts[profile.missing].sum())
        what = "a placeholder" if old.strip() else "blank"
        return f"it is {what}, where {filled:,} of {profile.rows:,} rows have a value"
    found = profile.writing.format
    if loss := profile.writing.loss(old):
        return loss
    if not found.conforms(old):
        kind = ", ".join(filter(None, (found.KIND, found.describe())))
        return f"it does not fit the column ({kind})"
    return (
        "it is unlike the column's other values"
        if profile.is_odd(old)
        else "it does not fit the rest of the table"
    )


def _error(error_type: int, change: float, value: str) -> str:
    return _TYPES.get(ErrorType(error_type), Change(int(change)).words).format(quoted(value))
