"""The rewrites that would turn one dirty value into its repair."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import islice, product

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
from lasrepair.corrector.table.text.pieces import Piece, cuts
from lasrepair.corrector.values.numerals import NumberStyle, read_number
from lasrepair.corrector.values.text import ESCAPES
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape, tokenize

# Stated priors.
MIN_REGROUPED_DIGITS = 5  # Fewer digits make an amount or a year, not a code in groups.
_MAX_REPLACEMENTS = 3
# These bound the work.
_MAX_TEMPLATE_TOKENS = 16
_MAX_TEMPLATES = 40
_TEMPLATES_TRIED = 20 * _MAX_TEMPLATES
_POWERS = (0, 2, -2, 3, -3, 1, -1)


def induce(dirty: str, value: str, style: NumberStyle | None) -> list[Rewrite]:
    """Every rewrite in the language that fits the pair, the more general kinds first."""
    if not dirty or not value or max(len(dirty), len(value)) > MAX_LENGTH:
        return []
    rewrites = [
        *(Named(name) for name in (*ESCAPES, *CASINGS)),
        *_restyles(dirty, value, style),
        *_cuts(dirty, value),
        *_replacements(dirty, value),
        *islice(_templates(dirty, value), _MAX_TEMPLATES),
    ]
    if sum(map(str.isdigit, value)) >= MIN_REGROUPED_DIGITS:
        rewrites.append(Regroup(digit_mask(value)))
    return [rewrite for rewrite in dict.fromkeys(rewrites) if rewrite(dirty) == value]


def digit_mask(value: str) -> str:
    return "".join("0" if "0" <= c <= "9" else c for c in value)


def _restyles(dirty: str, value: str, style: NumberStyle | None) -> Iterator[Rewrite]:
    if not (style := style or NumberStyle.infer([value])):
        return
    for point in ".,":
        if (number := read_number(dirty, point)) and number.value:
            for around in None, (number.prefix, number.suffix):
                for power in _POWERS:
                    yield Restyle(style, point, power, False, around)
            if Restyle(style, point)(dirty) != value:
                yield Restyle(style, point, rounded=True)
            if "," not in dirty:
                return


def _cuts(dirty: str, value: str) -> Iterator[Rewrite]:
    yield from map(Cut, cuts(value, 0, dirty))
    if dirty in value:
        before, _, after = value.partition(dirty)
        yield Cut(Piece(0), before, after)


def _replacements(dirty: str, value: str) -> Iterator[Rewrite]:
    for old, new, whole in (tokenize(dirty), tokenize(value), True), ([*dirty], [*value], False):
        blocks = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
        pairs = {
            ("".join(old[a:b]), "".join(new[c:d])) for tag, a, b, c, d in blocks if tag != "equal"
        }
        if len(pairs) <= _MAX_REPLACEMENTS and all(before for before, _ in pairs):
            yield Replace(
                tuple(sorted(pairs)), whole and all(len(tokenize(b)) == 1 for b, _ in pairs)
            )
            if whole:
                yield Replace(tuple(sorted(pairs)))


def _templates(dirty: str, value: str) -> Iterator[Rewrite]:
    source, target = tokenize(dirty), tokenize(value)
    if max(len(source), len(target)) > _MAX_TEMPLATE_TOKENS:
        return
    made: dict[str, list[tuple[int, str]]] = {}
    for name, transform in TRANSFORMS.items():
        for i, token in enumerate(source):
            # A word that needs no change says nothing about case, so it is only copied.
            if token.isalnum() and (name == "same" or token.isdigit() or transform(token) != token):
                made.setdefault(transform(token), []).append((i, name))
    options: list[list[str | tuple[int, str]]] = [[*made.get(t, [])] or [t] for t in target]
    for parts in islice(product(*options), _TEMPLATES_TRIED):
        used = [part[0] for part in parts if not isinstance(part, str)]
        if used and len(set(used)) == len(used):
            yield Template(shape(dirty)[: max(used) + 1], parts)
