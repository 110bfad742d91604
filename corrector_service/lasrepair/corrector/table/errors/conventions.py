"""Rules that are believed of any table before there is evidence.

Their odds are stated, not measured, and are too low to make a repair sure. Labels and confident
repairs then raise or sink them like any other rule.
"""

from collections.abc import Iterator, Mapping, Sequence

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.table.errors.rewrites import Constant, Cut, Named, Restyle
from lasrepair.corrector.table.errors.rules import RARE_SHAPE, Flagged, Rule
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.numerals import NumberStyle, read_number
from lasrepair.corrector.values.text import ESCAPES
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.corrector.values.units import unit_of

# Stated priors: the probability that each convention is real.
_ESCAPE_PRIOR = 0.95
_BLANK_WORD_PRIOR = 0.7
_UNIT_PRIOR = 0.7
_SHIFT_PRIOR = 0.85
# Stated priors: when a convention applies.
_MAX_ESCAPED_SHARE = 0.01  # Where more of the known values have an escape, it belongs there.
_MIN_UNIT_SHARE = 0.8
_MIN_SHIFTED_LEAD = (
    0.6  # By this share, flagged neighbours hold a value more often than known ones.
)
# These bound the work.
_KNOWN_SAMPLE = 200
_SHIFTED_SHAPES = 3


def conventions(
    j: int, lexicons: Mapping[int, Lexicon], cells: Sequence[Flagged], blank_words: Sequence[str]
) -> Iterator[Rule]:
    """The conventions that apply to column j, given a sample of its flagged cells."""
    lexicon, dirty = lexicons[j], [cell.own for cell in cells]
    known = [value[:MAX_LENGTH] for value in spread(lexicon.sample, _KNOWN_SAMPLE)]
    for name, undo in ESCAPES.items():
        if sum(undo(value) != value for value in known) <= _MAX_ESCAPED_SHARE * len(known):
            yield Rule(Named(name), reliability=_ESCAPE_PRIOR, reason=f"undid {name}")

    for word in blank_words:
        if word in dirty and "" not in lexicon:
            reason = "a word for no value, in a table that leaves such cells blank"
            yield Rule(Constant(word, ""), reliability=_BLANK_WORD_PRIOR, reason=reason)

    if not len(lexicon) and has_one_unit(dirty):
        reason = "every cell of the column is flagged, and is a number with the same unit"
        yield Rule(Restyle(NumberStyle()), reliability=_UNIT_PRIOR, reason=reason)

    for source, k in (1, j - 1), (2, j + 1):
        if neighbour := lexicons.get(k):
            yield from _shifts(source, neighbour, lexicon, cells)


def has_one_unit(texts: Sequence[str]) -> bool:
    """Whether nearly all texts are numbers with a unit, and no number has another."""
    numbers = [number for text in texts if (number := read_number(text))]
    # Words after the unit, as in "5 kg net", are no part of it.
    units = [
        unit_of(n.prefix, n.suffix) or unit_of(n.prefix, " " + "".join(n.suffix.split()[:1]))
        for n in numbers
    ]
    return len(set(units)) == 1 and bool(units[0]) and len(units) > _MIN_UNIT_SHARE * len(texts)


def _shifts(
    source: int, neighbour: Lexicon, lexicon: Lexicon, cells: Sequence[Flagged]
) -> Iterator[Rule]:
    """Rules for column shifts.

    The neighbour holds this cell's value, alone or as its nearer word, where it seldom would.
    """
    reason = "the flagged cell beside it holds this, which looks like this column"
    for shape, (value, *_) in list(lexicon.shapes.items())[:_SHIFTED_SHAPES]:
        if neighbour.shape_share(value) < RARE_SHAPE < lexicon.shape_share(value):
            yield Rule(Cut(Piece(0)), source, shape, reliability=_SHIFT_PRIOR, reason=reason)

    word = Piece(0, " ", -1) if source == 1 else Piece(0, " ", 0, 1)
    beside = [text for cell in cells if may_be_missing(cell.own) and (text := cell[source])]
    flagged, usual = (
        sum(word.cut(text) in lexicon for text in texts) / (len(texts) + 1)
        for texts in (beside, spread(neighbour.sample, _KNOWN_SAMPLE))
    )
    if flagged > _MIN_SHIFTED_LEAD + usual:
        yield Rule(Cut(word), source, reliability=_SHIFT_PRIOR, reason=reason)
