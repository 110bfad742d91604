"""Running the screen's loop on one training table, and keeping what the forest was asked."""

from dataclasses import dataclass
from functools import cache
from random import Random

import numpy as np

from benchmarks.training import errors
from benchmarks.training.corpus import MAX_ROWS, Columns, Source, training_sources
from benchmarks.training.variations import varied, with_sources
from lasrepair.coordinator import screening
from lasrepair.coordinator.settings import Settings
from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Belief, Survey
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.screen.forest import Forests
from lasrepair.corrector.screen.judgement import probabilities
from lasrepair.corrector.screen.screen import Screen
from lasrepair.corrector.values.kind import Change
from lasrepair.serving.rules import Rules
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Column, Floats, Ints, Mask, Table, texts

_MANNERS = {"right": 0.22, "everyday": 0.38, "any": 0.3, "merged": 0.1}
"""How tables come to be wrong. These shares are the prior that the probabilities rest on."""
_ROW_LIMITS = [MAX_ROWS] * 3 + [20_000]
_UNWEIGHTED_SHARE = 0.15  # So that new rows, and the variant without weights, are judged fairly.
_CASES_PER_PASS = 220
_FULL_WEIGHT_CASES = (
    20  # More cases of one type in one column, right or wrong, count by their root.
)
_LEAST_INTEREST = 0.03
_MAX_STRAY_SHARE = 0.1
_MIN_CASE_RATIO = 5
_COMMON_ZIPF, _LONG_WORD, _WORDY = 3.5, 7, 0.7
_MIN_POOL_VALUES = 30


@dataclass(frozen=True, eq=False)
class Examples:
    """The lines of some cases."""

    features: Features
    case: Ints
    right: Mask
    weights: Floats


def table_of(columns: Columns) -> Table:
    return Table(tuple(columns), tuple(map(Column.of, columns.values())))


def collect(
    source: Source, seed: str, forest: Forests | None, pool: list[list[str]]
) -> list[Examples]:
    """Without a `forest` to run the loop with, there is only its first pass."""
    rng = Random(f"{source.package} {source.item} {seed}")
    clean, dirty, _ = _draw(source, pool, rng)
    table = table_of(dirty)
    recorder = _Recorder(table_of(clean), forest, np.random.default_rng(rng.getrandbits(64)))
    survey, found = Survey(table, frozenset()), []

    def one_pass(suspects: Suspects | None, weights: Floats | None) -> Suspects:
        belief = None if suspects is None else Belief(suspects, weights)
        suspects = Screen(survey, Labels(), Rules(), belief, recorder).own_rows(Snapshot(table))
        found.extend(recorder.sample())
        return suspects

    passes = screening.MAX_PASSES if forest else 1
    settings = Settings(max_iterations=passes, weighted=rng.random() > _UNWEIGHTED_SHARE)
    screening.run(one_pass, table.shape, settings)
    return found


def _draw(
    source: Source, pool: list[list[str]], rng: Random
) -> tuple[Columns, Columns, errors.Errors]:
    """A right table, the same with errors, and those errors."""
    clean = varied(source.read(rng.choice(_ROW_LIMITS)), pool, rng)
    (manner,) = rng.choices(list(_MANNERS), list(_MANNERS.values()))
    if manner == "merged":
        clean, sources = with_sources(clean, pool, rng)
        return clean, *errors.spoiled_by_source(clean, sources, rng)
    if manner == "right":
        return clean, clean, {}
    rate = errors.random_rate(
        errors.EVERYDAY_RATES if manner == "everyday" else errors.ALL_RATES, rng
    )
    return clean, *errors.spoiled(clean, rate, rng, everyday=manner == "everyday")


class _Recorder:
    def __init__(self, clean: Table, forest: Forests | None, rng: np.random.Generator) -> None:
        self._clean, self._forest, self._rng = clean, forest, rng
        self._asked: list[tuple[Described, Mask, Floats]] = []

    def __call__(self, described: Described) -> Floats:
        lines = len(described.case)
        log_odds = (
            self._forest.log_odds(described.features) if self._forest else np.full(lines, -4.0)
        )
        right = self._right(described)
        shares = probabilities(np.where(described.is_allowed, log_odds, -np.inf), described.case)
        # The cases that the forest gets wrong teach the most, and are kept more often.
        interest = np.sqrt(sums(described.case, np.abs(shares - right))) + _LEAST_INTEREST
        self._asked.append(
            (described, right, interest * _weights(described) * ~self._is_unclear(described, right))
        )
        return log_odds

    def sample(self) -> list[Examples]:
        """Of the cases since the last call. Weights undo the uneven sampling."""
        asked, self._asked = self._asked, []
        total, found = sum(interest.sum() for _, _, interest in asked), []
        for described, right, interest in asked:
            chances = np.minimum(interest * _CASES_PER_PASS / max(total, 1e-9), 1)
            lines = (self._rng.random(len(chances)) < chances)[
                described.case
            ] & described.is_allowed
            if lines.any():
                features = {
                    name: values[lines].astype(np.float32)
                    for name, values in described.features.items()
                }
                case = described.case[lines]
                found.append(
                    Examples(
                        features,
                        np.unique(case, return_inverse=True)[1],
                        right[lines],
                        _weights(described)[case] / chances[case],
                    )
                )
        return found

    def _right(self, described: Described) -> Mask:
        c = described.candidates
        truth = texts(self._clean.columns[c.j].take(c.rows).cells())
        entries = (c.new.cells() == truth[c.case]) & described.is_allowed[: len(c.case)]
        wrong = c.assessment.column.values[c.old] != truth
        return (
            np.append(entries, wrong & (sums(c.case, entries, len(c)) == 0)) & described.is_allowed
        )

    def _is_unclear(self, described: Described, right: Mask) -> Mask:
        """Cases that a real table may have got wrong itself, which are left out.

        They are broken text, lost zeros, a stray space or case, and a plain typo.
        """
        c = described.candidates

        def of(name: str) -> Floats:
            return described.features.get(name, np.full(len(described.case), np.nan))[: len(c.case)]

        tidies = (c.types == ErrorType.SPACING) & (of("values with the type") < _MAX_STRAY_SHARE)
        tidies |= np.isin(of("change"), (Change.ENCODING, Change.ZEROS))
        tidies |= (
            (c.types == ErrorType.CASE)
            & (of("count ratio") >= _MIN_CASE_RATIO)
            & (of("old length") > 2)
        )
        plain_typo = (of("word zipf") == 0) & (of("fix zipf") >= _COMMON_ZIPF) & (of("edits") == 1)
        tidies |= (
            plain_typo
            & (of("word length") >= _LONG_WORD)
            & (of("column real word share") >= _WORDY)
        )
        return (sums(c.case, tidies, len(c)) > 0) & (sums(described.case, right) == 0)


def _weights(described: Described) -> Floats:
    """(cases,). A thousand like cells of one column are far from a thousand separate lessons."""
    types = described.features["best type"][-len(described.candidates) :].astype(int)
    return np.minimum(1, _FULL_WEIGHT_CASES / np.bincount(types)[types]) ** 0.5


@cache
def phrase_pool() -> list[list[str]]:
    """Real columns of names and phrases."""
    columns = (cells for s in training_sources() if s.text_columns for cells in s.read().values())
    distinct = (sorted(set(cells) - {""}) for cells in columns if any(map(str.isalpha, cells[0])))
    return [values for values in distinct if len(values) >= _MIN_POOL_VALUES]
