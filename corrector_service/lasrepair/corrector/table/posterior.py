"""A candidate's probability, in the three steps of docs/table-corrector.md. Arrays are by entry."""

import numpy as np

from lasrepair.corrector.table.cases import Cases
from lasrepair.v1.table import Floats, Mask

SMALLEST_TOTAL = 1e-300
_ROUNDING = 1e-12
# Stated priors.
_MAX_UNATTESTED = 0.85
_SURENESS = 8  # A probability to this power is near 1 only if it is itself very near 1.


def bayes(cases: Cases, likelihoods: Floats) -> Floats:
    """p(value | row) = p(value | context) p(dirty | value), over its sum for the cell."""
    joint = cases.prior * likelihoods
    return joint / (cases.per_cell(joint)[cases.cell] + SMALLEST_TOTAL)


def discounted(cases: Cases, posterior: Floats) -> Floats:
    """The posterior, lowered where it rests on spelling alone, which the table cannot check."""
    return np.where(cases.is_attested, posterior, posterior * _MAX_UNATTESTED)


def with_rules(cases: Cases, posterior: Floats, reliabilities: Floats) -> tuple[Floats, Mask]:
    """A rule lifts its value to its reliability, unless the table is sure of another repair.

    The other values shrink alike. Also returns which entries were lifted.
    """
    named = cases.is_named
    repairs = (
        cases.is_attested & ~named & (cases.ids != cases.dirty_ids[cases.dirty.codes][cases.cell])
    )
    sure_of_another = cases.per_cell((posterior * repairs) ** _SURENESS)
    held = cases.per_cell(posterior * named)
    lifted = np.maximum(held, reliabilities * (1 - sure_of_another))
    shrunk = posterior * ((1 - lifted) / (1 - held + _ROUNDING)).clip(max=1)[cases.cell]
    return np.where(named, lifted[cases.cell], shrunk), named & (lifted > held)[cases.cell]
