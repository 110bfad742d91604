"""The model of one column: it weighs each flagged cell's candidates, and names the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.census import Census
from lasrepair.corrector.table import posterior
from lasrepair.corrector.table.answer import DECIMALS, TINY, Answer
from lasrepair.corrector.table.cases import OTHER, Cases
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.flagged import FlaggedValues
from lasrepair.corrector.table.errors.mixture import FIRST_FORMAT, Mixture, component_reason
from lasrepair.corrector.table.errors.pairs import Channel, Pairs
from lasrepair.corrector.table.errors.rules import Flagged, Rule, Ruling, follow
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.reasons import evidence, is_backed
from lasrepair.corrector.values.column import SAMPLE_VALUES, ColumnFormat
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Column, Floats, Ints, Mask, texts

_WRITING_SAMPLE = 20 * SAMPLE_VALUES


def flagged_cells(snapshot: Snapshot, j: int, rows: Ints) -> list[Flagged]:
    def of(k: int) -> list[str | None]:
        if not 0 <= k < snapshot.table.shape[1]:
            return [None] * len(rows)
        column = snapshot.table.columns[k]
        shown = (k == j) | snapshot.wrong_mask[rows, k]
        return list(np.where(shown, column.values[column.codes[rows]], np.array(None)))

    return list(map(Flagged._make, zip(of(j), of(j - 1), of(j + 1), strict=True)))


@dataclass(frozen=True, eq=False)
class _Weighed:
    """The candidates' probabilities, and what explains each. Arrays are by entry."""

    probabilities: Floats
    by_rule: Mask
    components: Ints
    """The component of the mixture that best explains the dirty value, or -1."""


@dataclass(frozen=True, eq=False)
class ColumnModel:
    index: int
    prior: Prior
    flagged: FlaggedValues
    channel: Channel
    typos: TypoModel
    rules: tuple[Rule, ...]
    reads_dirty: bool
    census: Census

    @cached_property
    def writing(self) -> ColumnFormat:
        target = self.prior.target
        values, every = target.lexicon.values, range(len(target.lexicon))
        commonest = np.argsort(-target.counts[:-1], kind="stable")[:SAMPLE_VALUES].tolist()
        some = [*commonest, *spread(every, _WRITING_SAMPLE)]
        counts = {values[i]: int(target.counts[i]) for i in sorted(some)}
        name = self.census.table.names[self.index]
        return ColumnFormat.learn(name, counts, self.flagged.sample, len(values))

    def answers(
        self, rows: Rows, cells: Sequence[Flagged], forced: Sequence[str | None], top_k: int
    ) -> list[Answer]:
        """One answer for each of `rows`, whose cell in this column is the one in `cells`."""
        rulings = self._rulings(cells, forced)
        named = [r.value if r else value for r, value in zip(rulings, forced, strict=True)]
        cases = self.cases(rows, cells, named)
        weighed = self._weighed(cases, np.array([r.probability if r else 0.0 for r in rulings]))
        top = cases.best(weighed.probabilities, max(top_k, 1))
        is_forced = np.array([value is not None for value in forced])
        chosen = top[:, 0].copy()
        chosen[is_forced] = np.flatnonzero(cases.is_named & is_forced[cases.cell])
        return self._described(cases, weighed, chosen, top[:, :top_k], rulings, is_forced)

    def cases(self, rows: Rows, cells: Sequence[Flagged], named: Sequence[str | None]) -> Cases:
        dirty = Column.of(cell.own if self.reads_dirty else "" for cell in cells)
        return Cases(self.prior, rows, dirty, self.flagged, named)

    def _rulings(
        self, cells: Sequence[Flagged], forced: Sequence[str | None]
    ) -> list[Ruling | None]:
        """What the rules make of each cell, unless another value is forced."""
        distinct = dict.fromkeys(cells) if self.reads_dirty and self.rules else {}
        followed = {cell: follow(self.rules, cell, self.prior.target.lexicon) for cell in distinct}
        pairs = zip(map(followed.get, cells), forced, strict=True)
        return [r if r and value in (None, r.value) else None for r, value in pairs]

    def _weighed(self, cases: Cases, reliabilities: Floats) -> _Weighed:
        if not self.reads_dirty:
            return _Weighed(
                cases.prior, np.zeros(len(cases.ids), bool), np.full(len(cases.ids), -1)
            )
        mixture = Mixture(Pairs(cases, self.flagged))
        likelihoods = mixture.likelihoods(self.channel, self.typos)
        found = posterior.bayes(cases, mixture.mixed(self.channel, likelihoods))
        found = posterior.discounted(cases, found)
        found, by_rule = posterior.with_rules(cases, found, reliabilities)
        components = (likelihoods * np.array(self.channel.weights)[:, None]).argmax(axis=0)
        return _Weighed(found, by_rule, components[cases.pair])

    def _described(
        self,
        cases: Cases,
        weighed: _Weighed,
        chosen: Ints,
        top: Ints,
        rulings: Sequence[Ruling | None],
        is_forced: Mask,
    ) -> list[Answer]:
        """Each cell's answer. `chosen` has its entry and `top` its best ones, with -1 for none."""
        ids = np.where(chosen >= 0, cases.ids[chosen], OTHER)
        values = np.full(len(cases), "", dtype=object)
        values[ids != OTHER] = cases.values.texts(ids[ids != OTHER])
        shares = cases.pool.shares_of(ids[:, None])[1:, :, 0]
        reasons = evidence(cases, self.prior, self.census, self.index, ids, values, shares)
        by_rule, components = weighed.by_rule[chosen] & (chosen >= 0), weighed.components[chosen]
        for component in np.unique(components).tolist():
            if words := component_reason(component):
                reasons[components == component] += f"; {words}"
        offered = (ids != OTHER) & (by_rule | is_forced | bool(len(self.prior.target.lexicon)))
        tokens = np.full(top.shape, None)
        tokens[top >= 0] = texts(cases.values.texts(cases.ids[top[top >= 0]]))
        agreeing = [r if r and r.value == v else None for r, v in zip(rulings, values, strict=True)]
        reasons[by_rule] = [ruling.reason for ruling in compress(rulings, by_rule) if ruling]
        fields = (
            np.where(offered, values, np.array(None)),
            weighed.probabilities[chosen] * offered,
            reasons,
            tokens,
            np.log(weighed.probabilities[top] + TINY).round(DECIMALS),
            is_backed(self.prior, ids, shares),
            components >= FIRST_FORMAT,
        )
        return list(map(Answer, *(field.tolist() for field in fields), agreeing))
