"""Rewrites to try before any repair is known, from how flagged values differ from known ones.

These are only hypotheses: the channel learns which of them, if any, happened.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.table.errors.induction import MIN_REGROUPED_DIGITS, digit_mask
from lasrepair.corrector.table.errors.rewrites import (
    CASINGS,
    TRANSFORMS,
    Cut,
    Named,
    Regroup,
    Replace,
    Restyle,
    Rewrite,
    Template,
)
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.numerals import read_number
from lasrepair.corrector.values.text import ESCAPES
from lasrepair.corrector.values.tokens import DIGITS, MAX_LENGTH, kind, shape, tokenize

# Stated priors.
_MIN_MASK_SHARE = 0.6  # So many known values must group their digits alike.
_STRAY_LIFT = 4  # A stray end is over so many times as common in flagged values as in known ones.
_VALUES_PER_STRAY = 200  # It must also occur twice, and once more for so many flagged values.
_USUAL_END_SHARE = 0.8  # An end is lost if more known values have it, and fewer flagged ones.
_MIN_SHAPE_SHARE = 0.25
_LUCK = 4.0  # Nats by which one value can outscore another as good.
_MIN_GAIN = 0.8  # Nats a value, beyond luck.
_SEEN_TOKEN_BONUS = 0.5  # For a token that known values have, beside 1 for looking like theirs.
# These bound the work.
_MASK_SAMPLE = 100
_AFFIX_SAMPLE = 300
_AFFIX_TOKENS = 4
_AFFIXES = 6
_AFFIXES_TRIED = 20 * _AFFIXES
_WORDS = 12
_WORDS_TRIED = 100
_SHAPES = 6
_EXAMPLES = 12
_KNOWN_EXAMPLES = 40
_TEMPLATES = 3
_TEMPLATES_TRIED = 60
_MAX_SLOTS = 7
_MAX_REORDERED, _DATE_TOKENS = 4, 3


def guess_formats(dirty: Sequence[str], lexicon: Lexicon) -> tuple[Rewrite, ...]:
    """The rewrites worth trying. `dirty` is a sample of the flagged values, with their repeats."""
    if not len(lexicon):
        return ()
    dirty = [text for text in dirty if 0 < len(text) <= MAX_LENGTH]
    dirty = [text for text in dirty if all(undo(text) == text for undo in ESCAPES.values())]
    found: list[Rewrite] = [Named(name) for name in (*ESCAPES, *CASINGS)]
    found += [
        *_restyles(dirty, lexicon),
        *_affixes(dirty, lexicon),
        *_respelt_words(dirty, lexicon),
    ]
    sampled = min(len(lexicon), _MASK_SAMPLE)
    mask, count = Counter(map(digit_mask, spread(lexicon.sample, _MASK_SAMPLE))).most_common(1)[0]
    if mask.count("0") >= MIN_REGROUPED_DIGITS and count > _MIN_MASK_SHARE * sampled:
        found.append(Regroup(mask))
    return tuple(dict.fromkeys([*found, *_reshapes(dirty, lexicon, found)]))


def _restyles(dirty: Sequence[str], lexicon: Lexicon) -> Iterator[Rewrite]:
    if not (style := lexicon.number_style):
        return
    numbers = filter(None, (read_number(text) or read_number(text, ",") for text in dirty))
    common = Counter((n.prefix, n.suffix) for n in numbers).most_common(_AFFIXES)
    for around in {("", ""): 0, (style.prefix, style.suffix): 0, **dict(common)}:
        for point in ".," if any("," in text for text in dirty) else ".":
            yield Restyle(style, point, around=around)
        if ("%" in around[1]) != ("%" in style.suffix):
            yield Restyle(style, power=-2 if "%" in around[1] else 2, around=around)


def _affixes(dirty: Sequence[str], lexicon: Lexicon) -> Iterator[Rewrite]:
    """Ends that flagged values share far more often than known ones do, to cut; and the reverse."""

    def ends(values: Sequence[str]) -> Counter[tuple[str, str]]:
        counts: Counter[tuple[str, str]] = Counter()
        for value, repeats in Counter(values).items():
            tokens = tokenize(value[:MAX_LENGTH])
            for n in range(1, min(len(tokens), _AFFIX_TOKENS + 1)):
                counts["".join(tokens[:n]), ""] += repeats
                counts["", "".join(tokens[-n:])] += repeats
            if len(tokens) > 2 and not tokens[0].isalnum() and not tokens[-1].isalnum():
                counts[tokens[0], tokens[-1]] += repeats
        return counts

    known = spread(lexicon.sample, _AFFIX_SAMPLE)
    flagged, usual = ends(dirty), ends(known)
    stray = [
        end
        for end, count in flagged.most_common(_AFFIXES_TRIED)
        if count / len(dirty) > _STRAY_LIFT * usual[end] / len(known)
        and count >= 2 + len(dirty) / _VALUES_PER_STRAY
    ]
    yield from (Cut(Piece(0, prefix=before, suffix=after)) for before, after in stray[:_AFFIXES])
    lost = [end for end, count in usual.items() if count > max(_USUAL_END_SHARE * len(known), 2)]
    yield from (
        Cut(Piece(0), *end)
        for end in lost[:_AFFIXES]
        if flagged[end] < _USUAL_END_SHARE * len(dirty)
    )


def _respelt_words(dirty: Sequence[str], lexicon: Lexicon) -> Iterator[Rewrite]:
    """Unknown words that recur in flagged values, each to a known word that it may stand for."""
    counts = Counter(t for text in dict.fromkeys(dirty) for t in tokenize(text) if t.isalpha())
    recurring = [word for word, count in counts.most_common(_WORDS_TRIED) if count > 2]
    pairs = ((word, known) for word in recurring for known in lexicon.speller.meanings(word))
    return (Replace((pair,), whole_tokens=True) for pair in islice(pairs, _WORDS))


def _reshapes(
    dirty: Sequence[str], lexicon: Lexicon, plain: Sequence[Rewrite]
) -> Iterator[Rewrite]:
    """The likeliest templates that move a common flagged shape's tokens into a common known one."""
    groups: dict[str, list[str]] = {}
    for text in dict.fromkeys(dirty):
        groups.setdefault(shape(text), []).append(text)
    usual = [
        k
        for k in list(lexicon.shapes.values())[:2]
        if lexicon.shape_share(k[0]) >= _MIN_SHAPE_SHARE
    ]
    for source, texts in sorted(groups.items(), key=lambda group: -len(group[1]))[:_SHAPES]:
        texts = spread(texts, _EXAMPLES)
        templates = [
            t
            for known in usual
            for t in islice(_arrangements(source, texts, known), _TEMPLATES_TRIED)
        ]
        in_order = [template for template in templates if not template.reorders]
        yield from _improving(in_order, [], texts, lexicon)
        # Parts are moved only where that reads clearly better than leaving them in place.
        moving = [template for template in templates if template.reorders]
        yield from _improving(moving, [*plain, *in_order], texts, lexicon)


def _improving(
    templates: Sequence[Template], others: Sequence[Rewrite], texts: Sequence[str], lexicon: Lexicon
) -> list[Template]:
    """The few templates that make the texts read better than they do now, or than `others` do."""
    if not templates:
        return []
    rewrites: list[Rewrite] = [*templates, *others]
    made = [rewrite(text) or text for rewrite in rewrites for text in texts] + list(texts)
    scores = lexicon.log_probability(made).reshape(-1, len(texts))
    bar = scores[len(templates) :].max(axis=0) + _LUCK
    gains = (scores[: len(templates)] - bar).clip(min=0).mean(axis=1)
    return [
        templates[i] for i in np.argsort(-gains, kind="stable")[:_TEMPLATES] if gains[i] > _MIN_GAIN
    ]


def _arrangements(source: str, texts: Sequence[str], known: Sequence[str]) -> Iterator[Template]:
    """Templates that fill the known shape's varying tokens, and drop none that varies."""
    given = list(zip(*map(tokenize, texts), strict=True))
    wanted = list(zip(*map(tokenize, spread(known, _KNOWN_EXAMPLES)), strict=True))
    words = [i for i, tokens in enumerate(given) if tokens[0].isalnum()]
    slots = [j for j, tokens in enumerate(wanted) if tokens[0].isalnum()]
    if len(slots) > len(words):
        slots = [j for j in slots if len(set(wanted[j])) > 1]
    if len(words) > len(slots) and len(texts) > 2:
        words = [i for i in words if len(set(given[i])) > 1]
    if len(words) != len(slots) or not 1 < len(slots) <= _MAX_SLOTS:
        return
    fits = {(i, j): _fitting_transforms(given[i], wanted[j]) for i in words for j in slots}
    # A long value is a date and a time, say: only its first three tokens are reordered.
    moved = len(words) if len(words) <= _MAX_REORDERED else _DATE_TOKENS
    for head in permutations(words[:moved]):
        pairs = list(zip([*head, *words[moved:]], slots, strict=True))
        for names in product(*(fits[pair] for pair in pairs)):
            if {"short year", "long year"} <= set(names):
                continue  # It would make a day of the year, and a year of the day.
            filled = {j: (i, name) for (i, j), name in zip(pairs, names, strict=True)}
            yield Template(source, tuple(filled.get(j, t[0]) for j, t in enumerate(wanted)))


def _fitting_transforms(given: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The transform, if any, that makes the most of these tokens look like those."""

    def look(token: str) -> tuple[object, ...]:
        if kind(token) == DIGITS:
            return len(token), len(token) > 1 and token[0] == "0"
        return (token.islower(), token.isupper())

    looks, seen = set(map(look, wanted)), set(wanted)
    scores = {}
    for name, transform in TRANSFORMS.items():
        made = [token for token in map(transform, given) if token and look(token) in looks]
        if len(made) > len(given) / 2 and name != "initial":
            scores[name] = len(made) + _SEEN_TOKEN_BONUS * sum(token in seen for token in made)
    return [max(scores, key=lambda name: scores[name])] if scores else []
