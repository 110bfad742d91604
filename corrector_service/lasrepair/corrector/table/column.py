"""The model of one column: it weighs each flagged cell's candidates, and names the best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.table.cases import OTHER, Cases
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.channel import Channel, Evidence, Suspects
from lasrepair.corrector.table.errors.rules import Flagged, Rule, follow
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.reasons import NO_CANDIDATE, explain
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Column, Floats, Ints, Mask

# Spelling alone cannot be checked against the table, so it never makes a repair sure.
_MAX_UNANCHORED = 0.85
_MAX_CONFIDENCE = 0.9999


def flagged_cells(snapshot: Snapshot, j: int, rows: Ints) -> list[Flagged]:
    def texts(k: int) -> list[str | None]:
        if not 0 <= k < snapshot.table.shape[1]:
            return [None] * len(rows)
        column = snapshot.table.columns[k]
        shown = (k == j) | snapshot.suspect_mask[rows, k]
        return list(np.where(shown, column.values[column.codes[rows]], np.array(None)))

    return list(map(Flagged._make, zip(texts(j), texts(j - 1), texts(j + 1), strict=True)))


@dataclass(frozen=True, eq=False)
class ColumnModel:
    index: int
    prior: Prior
    suspects: Suspects
    channel: Channel
    typos: TypoModel
    rules: tuple[Rule, ...]
    reads_dirty: bool

    def predict(
        self, rows: Rows, cells: Sequence[Flagged], top_k: int, forced: Sequence[str | None]
    ) -> list[Prediction]:
        """One prediction for each of `rows`, whose cell in this column is the one in `cells`.

        A row whose context holds earlier repairs is asked twice, with and without them. The answer
        with them counts only as far as they do, or two guesses would confirm each other for ever.
        """
        trust = rows.trust[:, self.prior.panel.columns].astype(np.float64)
        doubted = np.where(trust > 0, trust, 1).min(axis=1, initial=1)
        again = np.flatnonzero(doubted < 1)
        asked = np.concatenate([np.arange(len(rows)), again])
        shown = rows.trust[asked] == 1
        shown[len(rows) :] = True
        cells, forced = [cells[i] for i in asked], [forced[i] for i in asked]

        distinct = dict.fromkeys(cells) if self.reads_dirty else {}
        lexicon = self.prior.target.lexicon
        followed = {cell: follow(self.rules, cell, lexicon) for cell in distinct}
        ruled = [followed.get(cell) for cell in cells]
        named = [r[0] if r and f is None else f for r, f in zip(ruled, forced, strict=True)]
        cases = self.cases(rows.take(asked, shown), cells, named)
        reliabilities = [
            r[1] if r and r[0] == n else 0.0 for r, n in zip(ruled, named, strict=True)
        ]
        posterior, by_rule, ways = self._weigh(cases, np.array(reliabilities))
        posterior *= np.append(np.ones(len(rows)), doubted[again])[cases.cell]

        order = cases.ranked(posterior)
        starts = np.searchsorted(cases.cell, np.arange(len(cases) + 1))
        best = order[starts[:-1]]
        answer = np.arange(len(rows))
        better = posterior[best[len(rows) :]] > posterior[best[again]]
        answer[again[better]] = len(rows) + np.flatnonzero(better)
        is_forced = np.array([value is not None for value in forced])
        best[is_forced] = np.flatnonzero(
            (cases.ids == cases.named_ids[cases.cell]) & is_forced[cases.cell]
        )

        reasons = explain(cases, self.prior, self.index, best, ways[cases.pair[best]], answer)
        predictions = []
        for i, reason in zip(answer.tolist(), reasons, strict=True):
            entry, rule = best[i], ruled[i]
            if cases.ids[entry] == OTHER or not (len(lexicon) or by_rule[entry] or is_forced[i]):
                predictions.append(Prediction(cells[i].own, 0.0, NO_CANDIDATE))
                continue
            top = order[starts[i] : starts[i + 1] - 1][:top_k]
            predictions.append(
                Prediction(
                    cases.candidates.text(cases.ids[entry]),
                    round(min(float(posterior[entry]), _MAX_CONFIDENCE), 6),
                    rule[2] if rule and by_rule[entry] else reason,
                    tuple(cases.candidates.texts(cases.ids[top])),
                    tuple(np.log(posterior[top] + 1e-30).round(6).tolist()),
                )
            )
        return predictions

    def cases(self, rows: Rows, cells: Sequence[Flagged], named: Sequence[str | None]) -> Cases:
        dirty = Column.of(cell.own if self.reads_dirty else "" for cell in cells)
        proposals = self.suspects.proposals(dirty.values.tolist(), self.prior.target.novelty)
        return Cases(self.prior, rows, dirty, proposals, named)

    def _weigh(self, cases: Cases, reliabilities: Floats) -> tuple[Floats, Mask, Ints]:
        """Each entry's probability and whether a rule set it, and each pair's likeliest way."""
        if not self.reads_dirty:
            return (
                cases.prior.copy(),
                np.zeros(len(cases.ids), bool),
                np.full(len(cases.pair_ids), -1),
            )
        evidence = Evidence(cases, self.suspects)
        likelihoods = evidence.likelihoods(self.channel, evidence.typo_likelihoods(self.typos))
        joint = cases.prior * evidence.mixed(self.channel, likelihoods)
        likelihoods *= self.channel.weights
        posterior = joint / (cases.per_cell(joint)[cases.cell] + 1e-300)
        posterior = np.where(cases.anchored, posterior, posterior * _MAX_UNANCHORED)

        # A rule lifts its value to its reliability, unless the table is sure of another.
        named = (cases.ids == cases.named_ids[cases.cell]) & (cases.ids != OTHER)
        rival = cases.per_cell(
            (posterior * (cases.anchored & ~named & evidence.differs[cases.pair])) ** 8
        )
        held = cases.per_cell(posterior * named)
        lifted = np.maximum(held, reliabilities * (1 - rival))
        shrunk = posterior * ((1 - lifted) / (1 - held + 1e-12)).clip(max=1)[cases.cell]
        posterior = np.where(named, lifted[cases.cell], shrunk)
        return posterior, named & (lifted > held)[cases.cell], likelihoods.argmax(axis=1)
