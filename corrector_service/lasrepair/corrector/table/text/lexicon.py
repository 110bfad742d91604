"""The values that a column is known to hold, and what they say about values it might hold."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from rapidfuzz.distance import OSA

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.memo import Memo
from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.table.text.language import LanguageModel
from lasrepair.corrector.table.text.spelling import Speller
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.v1.table import Floats, Ints

# These bound the work.
_SAMPLE_CHARACTERS = 200_000
_STYLE_SAMPLE = 300
_LENGTH_SAMPLE = 100
_NEAR_VALUES = 12
_CROWD = 20_000
_RESPELLINGS_PER_TEXT = 3  # About so many, for the size of their memo.


class Lexicon:
    """A column's known values, in order. All iterations of a job share one, with its memos."""

    def __init__(self, values: Iterable[str]) -> None:
        self.values = sorted(values)
        self.index = {value: i for i, value in enumerate(self.values)}
        mean_length = np.mean(
            [min(len(v), MAX_LENGTH) for v in spread(self.values, _LENGTH_SAMPLE)] or [0]
        )
        self.sample = spread(self.values, int(_SAMPLE_CHARACTERS / (mean_length + 1)))
        self._log_probability = Memo(lambda texts: self.language.log_probability(texts).tolist())
        self.near_values = Memo(self._find_near, entry_size=2)
        self.respellings = Memo(
            lambda texts: self.speller.respell(texts), entry_size=_RESPELLINGS_PER_TEXT
        )

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, value: str) -> bool:
        return value in self.index

    def ids(self, values: Iterable[str]) -> Ints:
        """Each value's id; -1 for one that is not known."""
        return np.array([self.index.get(value, -1) for value in values], dtype=np.int32)

    def log_probability(self, values: Sequence[str]) -> Floats:
        """The log-probability of each string as the next new value of the column."""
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
            # Each further edit is some hundred times less likely.
            edits = [OSA.distance(text, value) for value in close]
            close = [v for v, n in zip(close, edits, strict=True) if n <= edits[0] + self._slack]
            start = bisect_right(self.values, stem := text.rstrip(".\u2026"))
            longer = [v for v in self.values[start : start + _NEAR_VALUES] if v.startswith(stem)]
            yield close + longer

    @property
    def _slack(self) -> int:
        """The edits that a near value may have beyond the nearest. In a crowd, none."""
        return int(len(self) < _CROWD)

    @cached_property
    def _near(self) -> NearIndex:
        return NearIndex(self.values)

    @cached_property
    def language(self) -> LanguageModel:
        return LanguageModel(self.sample or [""])

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.sample, self.log_probability)


class ValueIds:
    """Ids for the values of one query. Known values keep their lexicon ids; new ones follow."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._new: list[str] = []
        self._new_ids: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.lexicon) + len(self._new)

    def ids(self, values: Sequence[str | None]) -> Ints:
        """Each value's id, which a new value gets now; -1 for None."""
        known, found = self.lexicon.index.get, []
        for value in values:
            if (id_ := -1 if value is None else known(value)) is None:
                assert value is not None
                id_ = self._new_ids.setdefault(value, size := len(self.lexicon) + len(self._new))
                if id_ == size:
                    self._new.append(value)
            found.append(id_)
        return np.array(found, dtype=np.int64)

    def ranks(self, ids: Ints) -> Ints:
        """An order of the values in which the other rows of the query play no part."""
        if not self._new:
            return ids
        by_text = np.argsort(np.argsort(np.array(self._new, dtype=object))) + len(self.lexicon)
        return np.where(ids < len(self.lexicon), ids, by_text[(ids - len(self.lexicon)).clip(0)])

    def text(self, id_: int) -> str:
        known = self.lexicon.values
        return known[id_] if id_ < len(known) else self._new[id_ - len(known)]

    def texts(self, ids: Ints) -> list[str]:
        known, new, size = self.lexicon.values, self._new, len(self.lexicon)
        return [known[i] if i < size else new[i - size] for i in ids.tolist()]
