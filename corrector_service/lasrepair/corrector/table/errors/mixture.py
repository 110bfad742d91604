"""p(dirty | value) for a batch of cells: the error types and the column's formats, mixed."""

import numpy as np

from lasrepair.corrector.table.errors.error_types import ERROR_TYPES
from lasrepair.corrector.table.errors.pairs import Channel, Pairs
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.v1.table import Floats

FIRST_FORMAT = len(ERROR_TYPES)
"""The place of the first format among the mixture's components, after the error types."""


def component_reason(component: int) -> str:
    if component >= FIRST_FORMAT:
        return "the old value is this in another format"
    return ERROR_TYPES[component].REASON if component >= 0 else ""


class Mixture:
    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self.types = [kind(pairs) for kind in ERROR_TYPES]
        self._table = np.zeros((FIRST_FORMAT + len(pairs.flagged.formats), len(pairs)))
        self._add_formats()

    def likelihoods(self, channel: Channel, typos: TypoModel) -> Floats:
        """(components, pairs): p(dirty | value) under each. The next call overwrites it."""
        for row, each in zip(self._table, self.types, strict=False):
            row[:] = each.likelihoods(channel, typos)
        return self._table

    def mixed(self, channel: Channel, likelihoods: Floats) -> Floats:
        """(entries,): p(dirty | value), given what `likelihoods` returned."""
        mixed: Floats = (np.array(channel.weights) @ likelihoods)[self.pairs.cases.pair]
        for weight, each in zip(channel.weights, self.types, strict=False):
            if each.by_entry is not None:
                mixed += weight * each.by_entry
        return mixed

    def _add_formats(self) -> None:
        """A format explains a pair outright if it turns the dirty value into the candidate."""
        pairs, values = self.pairs, self.pairs.cases.values
        made = pairs.flagged.reformatted(pairs.dirty_values)
        if found := [(d, i, value) for d, own in enumerate(made) for i, value in own.items()]:
            dirty, formats, texts = zip(*found, strict=True)
            ids, width = values.ids(texts), len(values) + 1
            places = np.searchsorted(pairs.dirty * width + pairs.ids, np.array(dirty) * width + ids)
            self._table[FIRST_FORMAT + np.array(formats), places] = 1
