"""Rules that are believed of any table before there is evidence.

Their odds are stated, not measured, and are too low to make a repair sure. Labels and confident
repairs then raise or sink them like any other rule.
"""

from collections.abc import Iterator, Mapping, Sequence

from lasrepair.corrector.table.arrays import spread
from lasrepair.corrector.table.errors.rewrites import ESCAPES, Constant, Cut, Named, Restyle
from lasrepair.corrector.table.errors.rules import RARE_SHAPE, Rule
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.table.text.numbers import NumberStyle, read_number
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.table.text.tokens import MAX_LENGTH


def conventions(
    j: int, lexicons: Mapping[int, Lexicon], dirty: Sequence[str], blank_words: Sequence[str]
) -> Iterator[Rule]:
    """For column j, whose flagged values include `dirty`."""
    lexicon = lexicons[j]
    known = [value[:MAX_LENGTH] for value in spread(lexicon.sample, 200)]
    for name, undo in ESCAPES.items():
        if sum(undo(value) != value for value in known) <= 0.01 * len(known):
            yield Rule(Named(name), reliability=0.95, reason=f"undid {name}")

    for word in blank_words:
        if word in dirty and "" not in lexicon:
            reason = "a word for no value, in a table that leaves such cells blank"
            yield Rule(Constant(word, ""), reliability=0.7, reason=reason)

    numbers = [number for text in dirty if (number := read_number(text))]
    if not len(lexicon) and sum(bool(n.prefix or n.suffix) for n in numbers) > 0.8 * len(dirty):
        reason = "every cell of the column is flagged, and is a number with a unit"
        yield Rule(Restyle(NumberStyle()), reliability=0.7, reason=reason)

    for source, neighbour in enumerate([lexicons.get(j - 1), lexicons.get(j + 1)], start=1):
        for shape, (value, *_) in list(lexicon.shapes.items())[:3] if neighbour else ():
            if neighbour and neighbour.shape_share(value) < RARE_SHAPE < lexicon.shape_share(value):
                reason = "the flagged cell beside it holds this, which looks like this column"
                yield Rule(Cut(Piece(0)), source, shape, reliability=0.85, reason=reason)
