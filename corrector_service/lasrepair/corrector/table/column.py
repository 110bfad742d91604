"""The model of one column: it weighs each flagged cell's candidates, and names the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasrepair.corrector.census import Census
from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.safeguard import safeguarded
from lasrepair.corrector.table.cases import OTHER, Cases
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.channel import Channel, Evidence, Suspects, Way
from lasrepair.corrector.table.errors.rules import Flagged, Rule, Ruling, follow
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.reasons import NO_CANDIDATE, explain, is_backed
from lasrepair.corrector.values.column import ColumnFormat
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
        shown = (k == j) | snapshot.wrong_mask[rows, k]
        return list(np.where(shown, column.values[column.codes[rows]], np.array(None)))

    return list(map(Flagged._make, zip(texts(j), texts(j - 1), texts(j + 1), strict=True)))


def _with_first_token(found: Prediction, top_k: int) -> Prediction:
    """With the value first among the tokens, and the others sharing what is left."""
    if not found.confidence or not top_k:
        return replace(found, tokens=(), logits=())
    rest = {
        t: math.exp(x) for t, x in zip(found.tokens, found.logits, strict=True) if t != found.value
    }
    scale = min(1, min(1 - found.confidence, found.confidence) / (sum(rest.values()) + 1e-30))
    shares = {found.value: found.confidence} | {t: p * scale for t, p in rest.items()}
    logits = tuple(round(math.log(share + 1e-30), 6) for share in shares.values())
    return replace(found, tokens=tuple(shares)[:top_k], logits=logits[:top_k])


@dataclass(frozen=True, eq=False)
class ColumnModel:
    index: int
    prior: Prior
    suspects: Suspects
    channel: Channel
    typos: TypoModel
    rules: tuple[Rule, ...]
    reads_dirty: bool
    census: Census

    @cached_property
    def writing(self) -> ColumnFormat:
        target = self.prior.target
        counts = dict(zip(target.lexicon.values, target.counts.tolist(), strict=False))
        return ColumnFormat.learn(self.census.table.names[self.index], counts, self.suspects.sample)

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

        best_ways = ways[cases.pair[best]]
        reasons = explain(cases, self.prior, self.census, self.index, best, best_ways, answer)
        backed = is_backed(cases, self.prior, best)
        predictions = []
        for i, reason in zip(answer.tolist(), reasons, strict=True):
            entry, rule = best[i], ruled[i]
            found = Prediction(cells[i].own, 0.0, NO_CANDIDATE)
            if cases.ids[entry] != OTHER and (len(lexicon) or by_rule[entry] or is_forced[i]):
                top = order[starts[i] : starts[i + 1] - 1][:top_k]
                found = Prediction(
                    cases.candidates.text(cases.ids[entry]),
                    round(min(float(posterior[entry]), _MAX_CONFIDENCE), 6),
                    rule.reason if rule and by_rule[entry] else reason,
                    tuple(cases.candidates.texts(cases.ids[top])),
                    tuple(np.log(posterior[top] + 1e-30).round(6).tolist()),
                )
            if self.reads_dirty and not is_forced[i]:
                rule = rule if rule and rule.value == found.value else None
                found = self._safeguarded(found, cells[i].own, rule, backed[i], best_ways[i], top_k)
            predictions.append(found)
        return predictions

    def _safeguarded(
        self, found: Prediction, old: str, rule: Ruling | None, backed: bool, way: int, top_k: int
    ) -> Prediction:
        writing, lexicon = self.writing, self.prior.target.lexicon
        if rule and rule.from_label:
            return found
        # If the column has two values, that one is wrong leaves the other.
        backed = backed or (len(lexicon) == 2 and old in lexicon)
        # Text that many flagged cells have gained or lost alike was nobody's meaning.
        systematic = bool(rule) or way >= len(Way)
        if systematic and not (
            writing.format.meanings(old) or writing.loss(old) or writing.rewritings(old)
        ):
            return found
        kept = safeguarded(found, old, writing, backed=backed)
        return found if kept is found else _with_first_token(kept, top_k)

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
