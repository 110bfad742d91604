"""The evidence for each repair, in a few words."""

import numpy as np

from lasrepair.corrector.table.cases import Cases
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.errors.channel import Way
from lasrepair.v1.table import Ints

NO_CANDIDATE = "the column has no known value to learn from; label a few of its cells"

_MIN_SHARE = 0.15
_WAYS = {
    Way.KEPT: "the value fits as it is",
    Way.TYPO: "the old value looks like a typo of it",
    Way.SHORTENED: "the old value is short for it",
    Way.NOISE: "the old number is close to it",
}


def explain(cases: Cases, prior: Prior, j: int, best: Ints, ways: Ints, wanted: Ints) -> list[str]:
    """For the `wanted` cells. `best` is each cell's chosen entry, and `ways` how it went wrong."""
    poll, chosen = cases.poll, cases.ids[best]
    names, counts = poll.rows.table.names, prior.target.count(chosen)
    shares = poll.shares_of(chosen[:, None])[..., 0]
    # The witnesses stand best first, so the first that is about as strong as any is quoted.
    strong = shares[1:] >= np.maximum(0.95 * shares.max(axis=0), _MIN_SHARE)
    tallies = [votes.tally(chosen) for votes in poll.votes]
    reasons = []
    for i in wanted.tolist():
        if strong[:, i].any():
            w = int(strong[:, i].argmax())
            agreeing, voters = (int(array[i]) for array in tallies[w])
            evidence = prior.panel.witnesses[w].reason(names, names[j], agreeing, voters)
        elif count := counts[i]:
            evidence = f"{count} of {len(prior.target.rows)} rows have this {names[j]}"
        else:
            evidence = f"no row has this {names[j]}"
        way = (
            "the old value is this in another format" if ways[i] >= len(Way) else _WAYS.get(ways[i])
        )
        reasons.append(f"{evidence}; {way}" if way else evidence)
    return reasons
