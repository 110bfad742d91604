"""Which cell to blame when a row breaks dependencies: its key, or what the key determines."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.dependency import Votes
from lasrepair.corrector.screen.discovery import Key
from lasrepair.v1.table import Floats, Ints

_MIN_HOLD = 0.7  # A looser dependency blames nobody.


class Blame:
    """For each row, the strength of the dependencies that it keeps and of those that it breaks."""

    def __init__(self, votes: Sequence[Votes], ids: Sequence[Ints]) -> None:
        self._ids, self._votes = ids, votes
        self._by_key = defaultdict[Key, list[Votes]](list)
        self._as_key = defaultdict[int, list[Votes]](list)
        self._as_target = defaultdict[int, list[Votes]](list)
        for each in votes:
            if each.dependency.hold >= _MIN_HOLD:
                self._by_key[each.dependency.key].append(each)
                for column in each.dependency.key.columns:
                    self._as_key[column].append(each)
                self._as_target[each.dependency.target].append(each)

    def of_cells(self, column: int, rows: Ints) -> Features:
        kept, broken = _summed(self._as_key[column], rows)
        return {"as a key keeps": kept, "as a key breaks": broken}

    def of_new_keys(self, column: int, rows: Ints, new: Ints) -> Features:
        """How well each row would fit among the rows that have the new value in this column."""
        kept, broken = np.zeros((2, len(rows)))
        for votes in self._votes:
            dependency, key = votes.dependency, votes.dependency.key
            if column in key.columns:
                ids = {k: new if k == column else self._ids[k][rows] for k in key.columns}
                groups, own, counts = dependency.groups_of(ids), votes.own[rows], dependency.counts
                holding, size = counts.counts[counts.find(groups, own)], counts.sizes[groups]
                kept += dependency.hold * holding / (size + 1)
                broken += dependency.hold * (holding == 0) * (own >= 0) * size / (size + 1)
        return {"new as a key keeps": kept, "new as a key breaks": broken}

    def of_key(self, votes: Votes, rows: Ints) -> Features:
        """What the rest of each row says of the key that `votes` goes by."""
        key = votes.dependency.key
        own = _verdicts(votes, rows) * (votes.dependency.hold >= _MIN_HOLD)
        kept, broken = _summed(self._by_key[key], rows) - own
        as_targets = np.array([_summed(self._as_target[column], rows) for column in key.columns])
        return {
            "key keeps others": kept,
            "key breaks others": broken,
            "key is backed": as_targets[:, 0].min(axis=0),
            "key is disputed": as_targets[:, 1].max(axis=0),
        }


def _summed(votes: Sequence[Votes], rows: Ints) -> Floats:
    return sum((_verdicts(each, rows) for each in votes), np.zeros((2, len(rows)), np.float16))


def _verdicts(votes: Votes, rows: Ints) -> Floats:
    """(2, rows): the strength of the group's leading value where the row has it, and where not."""
    dependency, groups, own = votes.dependency, votes.groups[rows], votes.own[rows]
    leading = dependency.leading[groups]
    agrees = own == dependency.leaders[groups]
    holding = leading - (agrees & (votes.weights is not None))
    strength = dependency.hold * holding.clip(min=0) / (votes.others(rows) + 1) * (own >= 0)
    return np.array([strength * agrees, strength * ~agrees], dtype=np.float16)
