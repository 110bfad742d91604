"""A corrector simple enough to work out by hand: rows with the same context vote, by weight."""

import json
import math
from collections import Counter, defaultdict

from lasrepair.corrector.interface import Prediction


def known_rows(snapshot):
    """With labels and repairs written in, and None for a pending cell that has no repair."""
    rows = [list(row) for row in snapshot.labelled_table().to_rows()]
    for i, j in zip(snapshot.pending.rows, snapshot.pending.columns, strict=True):
        rows[i][j] = None
    cells = snapshot.repairs.cells
    for i, j, value in zip(cells.rows, cells.columns, snapshot.repairs.values, strict=True):
        rows[i][j] = value
    return rows


class VotingCorrector:
    def __init__(self):
        self.trainings, self.queries = [], []

    def train(self, training, parent, progress):
        self.trainings.append(training)
        votes = defaultdict(Counter)
        for i, row in enumerate(known_rows(training.snapshot)):
            for j, context in enumerate(training.contexts):
                for k in context:
                    if row[k] is not None and not training.snapshot.pending_mask[i, j]:
                        votes[f"{j} {k} {row[k]}"][row[j]] += training.weights[i]
        return VotingModel(votes, self.queries)

    def load(self, folder):
        return VotingModel(json.loads((folder / "votes.json").read_text()), self.queries)


class VotingModel:
    def __init__(self, votes, queries):
        self._votes, self._queries = votes, queries

    def generate(self, query, progress, *, top_k=0, first_tokens=None):
        self._queries.append(query)
        rows, cells, predictions = known_rows(query), query.pending, []
        forced = first_tokens or [None] * len(cells)
        for i, j, old, token in zip(
            cells.rows, cells.columns, query.table.at(cells), forced, strict=True
        ):
            keys = (f"{j} {k} {value}" for k, value in enumerate(rows[i]))
            votes = sum((Counter(self._votes.get(key, {})) for key in keys), Counter())
            if not votes:
                predictions.append(Prediction(old, 0, "no row has this context"))
                continue
            ranked = [value for value, _ in votes.most_common()]
            value = ranked[0] if token is None else token
            top = tuple(ranked[:top_k]), tuple(math.log(votes[v]) for v in ranked[:top_k])
            predictions.append(Prediction(value, votes[value] / votes.total(), "voted", *top))
        return predictions

    def top_k_logits(self, query, progress, k):
        return self.generate(query, progress, top_k=k)

    def save(self, folder):
        (folder / "votes.json").write_text(json.dumps(self._votes))
