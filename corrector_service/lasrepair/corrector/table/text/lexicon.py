"""The values that a column is known to hold, and what they say about values it might hold."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.memo import Memo
from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.table.text.language import LanguageModel
from lasrepair.corrector.table.text.spelling import Speller
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.v1.table import Floats, Ints

_SAMPLE_CHARACTERS = 200_000
_STYLE_SAMPLE = 300
_NEAR_VALUES = 12


class Lexicon:
    """It depends on the known cells alone, so all iterations of a job share one, with its memos."""

    def __init__(self, values: Iterable[str]) -> None:
        self.values = sorted(values)
        self._ids = {value: i for i, value in enumerate(self.values)}
        mean_length = np.mean([min(len(v), MAX_LENGTH) for v in spread(self.values, 100)] or [0])
        self.sample = spread(self.values, int(_SAMPLE_CHARACTERS / (mean_length + 1)))
        self._log_probability = Memo(lambda texts: self.language.log_probability(texts).tolist())
        self.near_values = Memo(self._find_near, entry_size=2)
        self.respellings = Memo(lambda texts: self.speller.respell(texts), entry_size=3)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, value: str) -> bool:
        return value in self._ids

    def ids(self, values: Iterable[str]) -> Ints:
        """-1 for a value that is not known."""
        return np.array([self._ids.get(value, -1) for value in values], dtype=np.int32)

    def log_probability(self, values: Sequence[str]) -> Floats:
        """Of each string, as the next new value of the column."""
        return np.array(self._log_probability(values), dtype=np.float64)

    @cached_property
    def number_style(self) -> NumberStyle | None:
        return NumberStyle.infer(spread(self.sample, _STYLE_SAMPLE))

    @cached_property
    def shapes(self) -> dict[str, list[str]]:
        """Sampled values by their shape, the commonest shape first."""
        groups: dict[str, list[str]] = {}
        for value in spread(self.sample, _STYLE_SAMPLE):
            groups.setdefault(shape(value), []).append(value)
        sizes = Counter({key: len(values) for key, values in groups.items()})
        return {key: groups[key] for key, _ in sizes.most_common()}

    @cached_property
    def alphabet(self) -> frozenset[str]:
        return frozenset().union(*(value[:MAX_LENGTH] for value in self.sample))

    def shape_share(self, value: str) -> float:
        """The share of the distinct values that have this one's shape."""
        alike = self.shapes.get(shape(value), ())
        return len(alike) / max(min(len(self.sample), _STYLE_SAMPLE), 1)

    def _find_near(self, texts: list[str]) -> Iterator[list[str]]:
        """Known values that are a few edits from each text, or that start with it."""
        near = self._near.near(texts, [(len(text) + 1) // 2 for text in texts], _NEAR_VALUES)
        for text, close in zip(texts, near, strict=True):
            start = bisect_right(self.values, stem := text.rstrip(".\u2026"))
            longer = [v for v in self.values[start : start + _NEAR_VALUES] if v.startswith(stem)]
            yield close + longer

    @cached_property
    def _near(self) -> NearIndex:
        return NearIndex(self.values)

    @cached_property
    def language(self) -> LanguageModel:
        return LanguageModel(self.sample or [""])

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.sample, self.log_probability)


class Candidates:
    """Ids for the values of one query. Known values keep their lexicon ids; new ones follow."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._new: list[str] = []
        self._new_ids: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.lexicon) + len(self._new)

    def ids(self, values: Sequence[str | None]) -> Ints:
        """-1 for None."""
        ids = self.lexicon.ids("" if value is None else value for value in values).astype(np.int64)
        for i, value in enumerate(values):
            if value is None:
                ids[i] = -1
            elif ids[i] < 0:
                ids[i] = self._new_ids.setdefault(value, len(self))
                if ids[i] == len(self):
                    self._new.append(value)
        return ids

    def text(self, id_: int) -> str:
        known = self.lexicon.values
        return known[id_] if id_ < len(known) else self._new[id_ - len(known)]

    def texts(self, ids: Ints) -> list[str]:
        return list(map(self.text, ids.tolist()))
