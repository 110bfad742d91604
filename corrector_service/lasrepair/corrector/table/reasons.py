"""The evidence for each repair, in a few words."""

import numpy as np

from lasrepair.corrector.census import Census, held_by
from lasrepair.corrector.table.cases import Cases
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.neighbours import Neighbours
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.channel import Way
from lasrepair.v1.table import Ints, Mask, Texts, texts

NO_CANDIDATE = "the column has no known value to learn from; label a few of its cells"

_MIN_SHARE = 0.15
_BACKING = 0.5
_BACKING_BY_NEIGHBOURS = 0.1
_WAYS = {
    Way.KEPT: "the value fits as it is",
    Way.TYPO: "the old value looks like a typo of it",
    Way.SHORTENED: "the old value is short for it",
    Way.NOISE: "the old number is close to it",
}


def explain(
    cases: Cases, prior: Prior, census: Census, j: int, best: Ints, ways: Ints, wanted: Ints
) -> list[str]:
    """For the `wanted` cells. `best` is each cell's chosen entry, and `ways` how it went wrong."""
    poll, chosen = cases.poll, cases.ids[best]
    names = poll.rows.table.names
    values = texts(cases.candidates.text(i) if i >= 0 else "" for i in chosen.tolist())
    counts = census.rows_with((j,), [values])
    shares = poll.shares_of(chosen[:, None])[..., 0]
    # The witnesses stand best first, so the first that is about as strong as any is quoted.
    strong = shares[1:] >= np.maximum(0.95 * shares.max(axis=0), _MIN_SHARE)
    tallies = [
        _key_tally(witness, poll.rows, census, j, values)
        if isinstance(witness, Key)
        else votes.tally(chosen)
        for witness, votes in zip(prior.panel.witnesses, poll.votes, strict=True)
    ]
    reasons = []
    for i in wanted.tolist():
        if strong[:, i].any():
            w = int(strong[:, i].argmax())
            agreeing, voters = (int(array[i]) for array in tallies[w])
            evidence = prior.panel.witnesses[w].reason(names, names[j], agreeing, voters)
        else:
            evidence = held_by(int(counts[i]), census.table.shape[0], f"this {names[j]}")
        way = (
            "the old value is this in another format" if ways[i] >= len(Way) else _WAYS.get(ways[i])
        )
        reasons.append(f"{evidence}; {way}" if way else evidence)
    return reasons


def is_backed(cases: Cases, prior: Prior, best: Ints) -> Mask:
    """(cells,): whether a key, a formula or a derivation gives the chosen value.

    It must halve the doubt that the value's frequency alone would leave. The rows that sort nearby
    count as a key only if they leave almost none, as those of one range do.
    """
    chosen = cases.ids[best]
    shares = cases.poll.shares_of(chosen[:, None])[1:, :, 0]
    exact = np.array([not isinstance(each, Neighbours) for each in prior.panel.witnesses], bool)
    most_doubt = np.where(exact, _BACKING, _BACKING_BY_NEIGHBOURS)[:, None]
    backing = 1 - shares <= (1 - prior.target.share(chosen)) * most_doubt
    return np.asarray(backing.any(axis=0))


def _key_tally(key: Key, rows: Rows, census: Census, j: int, values: Texts) -> tuple[Ints, Ints]:
    cells = [rows.table.columns[k].cells() for k in key.columns]
    return census.rows_with((*key.columns, j), [*cells, values]), census.rows_with(
        key.columns, cells
    )
