"""Yes and no. The CLDR has these words, but Babel does not ship them."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample

# For each language, the spellings of yes and of no. A word counts in any column, and a letter only
# in a column of its own language, or where it is English or a digit.
_ANSWERS = (
    ("yes y true t 1 1.0 ✓ ✔", "no n false f 0 0.0 ✗ ✘"),
    ("ja j wahr waar sant", "nein nee nej nei n falsch onwaar falskt"),
    ("oui o vrai v", "non n faux f"),
    ("sí si sì sim s verdadero verdadeiro vero v", "no não nao n falso f"),
    ("tak t prawda", "nie n fałsz"),
    ("evet e doğru", "hayır hayir h yanlış"),
    ("да д истина так", "нет н ложь ні"),
    ("ano igen kyllä ναι نعم כן हाँ", "ne nem ei όχι لا לא नहीं"),
    ("是 はい 예 네", "否 いいえ 아니요 아니오"),
)
_LANGUAGES = [
    dict.fromkeys(yes.split(), True) | dict.fromkeys(no.split(), False) for yes, no in _ANSWERS
]
_WORDS = {
    w: truth for words in _LANGUAGES for w, truth in words.items() if len(w) > 1 or not w.islower()
}
_OPPOSITES = {"yes": "no", "true": "false", "oui": "non", "ja": "nein", "да": "нет"}
_OPPOSITES |= {no: yes for yes, no in _OPPOSITES.items()}
# Stated priors.
_MIN_SHARE = 0.5
_MIN_SHARE_IF_UNSURE = 0.9  # For letters and digits, which are as often codes and counts.


@dataclass(frozen=True, eq=False)
class BooleanFormat(Format):
    KIND = "yes/no"

    spellings: dict[bool, str]
    words: dict[str, bool]

    @classmethod
    def learn(cls, sample: Sample) -> BooleanFormat | None:
        counts = Counter(sample.counts)
        commonest = _key(counts.most_common(1)[0][0])
        options = (cls._in(language, counts) for language in _LANGUAGES if commonest in language)
        return max(options, key=lambda found: found[0], default=(0, None))[1]

    @classmethod
    def _in(
        cls, language: dict[str, bool], counts: Counter[str]
    ) -> tuple[int, BooleanFormat | None]:
        """The format in one language, if it fits, and how many rows have its two spellings."""
        words = _LANGUAGES[0] | _WORDS | language
        answers = [(v, rows) for v, rows in counts.most_common() if _key(v) in words]
        spellings = {words[_key(value)]: value for value, _ in reversed(answers)}
        unsure = len(answers[0][0]) == 1 or answers[0][0][0].isdigit()
        least = _MIN_SHARE_IF_UNSURE if unsure or len(spellings) == 1 else _MIN_SHARE
        counting = any(value.isdigit() and _key(value) not in words for value in counts)
        if sum(rows for _, rows in answers) < least * counts.total() or (unsure and counting):
            return 0, None
        usual = answers[0][0]
        if opposite := _OPPOSITES.get(_key(usual)):
            # One stray spelling of the rarer answer does not set the column's way.
            cased = (
                opposite.upper()
                if usual.isupper()
                else opposite.title()
                if usual.istitle()
                else opposite
            )
            if counts[spellings.get(not words[_key(usual)], "")] < 2:
                spellings[not words[_key(usual)]] = cased
        if len(spellings) < 2:
            return 0, None
        return sum(counts[value] for value in spellings.values()), cls(spellings, words)

    def conforms(self, text: str) -> bool:
        return text in self.spellings.values()

    def meanings(self, text: str) -> set[Hashable]:
        return {self.words[key]} if (key := _key(text)) in self.words else set()

    def rewritings(self, text: str) -> list[Rewriting]:
        if (key := _key(text)) not in self.words:
            return []
        value = self.spellings[self.words[key]]
        # The French "o" may be what is left of "no".
        if (
            key.isalpha()
            and key in _key(self.spellings[not self.words[key]])
            and key not in _key(value)[:1]
        ):
            return []
        return [Rewriting(value, Change.CASE if _key(value) == key else Change.SYNONYM)]

    def describe(self) -> str:
        return f"written {self.spellings[True]} and {self.spellings[False]}"


def _key(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip().removeprefix("'").lower())
