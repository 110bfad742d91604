"""Fitting a number as a linear function of other columns, or of their logarithms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.table import Floats

# Stated priors.
_MIN_ROWS = 5
_FITS = 5
_MIN_FILLED = 0.7
_MAX_TERMS = 6
_ROUNDING = 0.002  # Of the spread: what rounded inputs may add to the error of an exact formula.
_WORTH_A_TERM = 0.7  # A further column must cut the error to this share.
_SUBSET_SIZES = 1, 2, 3
_EXACT = 1e-9
_COST_OF_A_TERM = 0.1  # Of the error, when estimates are ranked.
_OUTLIER = 3  # Times the mean miss.
_NEARLY_WHOLE = 0.08
_COST_OF_ROUNDING = 1.1  # Whole coefficients are taken if the error grows by less than this factor.
_TRIMMED = 20  # The error leaves out one miss in so many.


@dataclass(frozen=True)
class Estimate:
    """A linear function of some columns, or of their logarithms, which makes it a product."""

    columns: tuple[int, ...]
    styles: tuple[NumberStyle, ...]
    coefficients: tuple[float, ...]
    """One coefficient for each column, then the constant."""
    product: bool

    def __call__(self, rows: Rows) -> Floats:
        inputs = [
            rows.numbers(k, style) for k, style in zip(self.columns, self.styles, strict=True)
        ]
        return _apply(np.column_stack(inputs), self.coefficients, self.product)


def find_estimates(rows: Rows, styles: Mapping[int, NumberStyle], truth: Floats) -> list[Estimate]:
    """The best few sets of columns to compute `truth` from, none with a column to spare."""
    if not styles or np.isfinite(truth).sum() < _MIN_ROWS:
        return []
    columns = list(styles)
    inputs = np.column_stack([rows.numbers(k, styles[k]) for k in columns])
    subsets = [s for size in _SUBSET_SIZES for s in combinations(range(len(columns)), size)]
    spread = _error(truth - np.nanmedian(truth))
    found: list[tuple[float, Estimate]] = []
    for product in False, True:
        errors: dict[tuple[int, ...], float] = {(): spread}
        for subset in [*subsets, *_long_sum(inputs, truth, product)]:
            simpler = min(errors.get(s, spread) for s in combinations(subset, len(subset) - 1))
            errors[subset] = simpler
            if simpler > _EXACT * spread and (fit := _fit(inputs[:, subset], truth, product)):
                errors[subset] = min(fit[0], simpler)
                if fit[0] < _WORTH_A_TERM * simpler:
                    used = tuple(columns[i] for i in subset)
                    estimate = Estimate(used, tuple(styles[k] for k in used), fit[1], product)
                    found.append((fit[0] * (1 + _COST_OF_A_TERM * len(subset)), estimate))
    best: dict[tuple[int, ...], Estimate] = {}
    for _, estimate in sorted(found, key=lambda pair: pair[0]):
        best.setdefault(estimate.columns, estimate)
    return list(best.values())[:_FITS]


def exact_inputs(
    rows: Rows, styles: Mapping[int, NumberStyle], truth: Floats, style: NumberStyle
) -> list[int]:
    """The few columns that give `truth` to its last digit; none if there are no such.

    It is far quicker than `find_estimates`: one fit on all columns, which then lose the least
    needed one at a time.
    """
    numbers = {k: rows.numbers(k, each) for k, each in styles.items()}
    numbers = {k: n for k, n in numbers.items() if np.isfinite(n).mean() >= _MIN_FILLED}
    tolerance = (
        max(10.0**-style.max_decimals, _ROUNDING * _error(truth - np.nanmedian(truth)))
        if np.isfinite(truth).any()
        else 0
    )
    for product in (False, True) if tolerance else ():
        usable = [k for k, n in numbers.items() if not product or np.mean(n > 0) >= _MIN_FILLED]
        columns, exact = usable[: len(truth) // _MIN_ROWS], []
        while columns:
            inputs = np.column_stack([numbers[k] for k in columns])
            if not (fit := _fit(inputs, truth, product)) or fit[0] > tolerance:
                break
            parts = np.abs(fit[1][:-1]) * np.nanstd(_log(inputs) if product else inputs, axis=0)
            order = np.argsort(-parts, kind="stable")[: min(len(columns) - 1, _MAX_TERMS)]
            exact, columns = columns, [columns[i] for i in sorted(order)]
        if 0 < len(exact) <= _MAX_TERMS:
            return exact
    return []


def _long_sum(inputs: Floats, truth: Floats, product: bool) -> list[tuple[int, ...]]:
    """The columns that a fit on all of them uses, if that is more than three."""
    fit = None if product else _fit(inputs, truth, product)
    used = tuple(np.flatnonzero(fit[1][:-1]).tolist()) if fit else ()
    return [used] if len(used) > max(_SUBSET_SIZES) else []


def _fit(inputs: Floats, truth: Floats, product: bool) -> tuple[float, tuple[float, ...]] | None:
    """Least squares without the worst rows, with round coefficients where they do as well."""
    x, y = (_log(inputs), _log(truth)) if product else (inputs, truth)
    usable = np.isfinite(x.sum(axis=1) + y)
    if usable.sum() < _MIN_ROWS + x.shape[1]:
        return None
    x, y = np.column_stack([x[usable], np.ones(usable.sum())]), y[usable]
    inputs, truth = inputs[usable], truth[usable]
    solved = _solve(x, y)
    misses = np.abs(x @ solved - y)
    close = misses <= _OUTLIER * misses.mean()
    solved = _solve(x[close], y[close])
    error = _error(_apply(inputs, solved, product) - truth)
    rounded = np.where(np.abs(solved - solved.round()) < _NEARLY_WHOLE, solved.round(), solved)
    if (rounded != solved).any():
        constant = float(np.median(y - x[:, :-1] @ rounded[:-1]))
        for rounded[-1] in round(constant), constant:
            if (
                again := _error(_apply(inputs, rounded, product) - truth)
            ) <= _COST_OF_ROUNDING * error + _EXACT:
                return again, tuple(rounded.tolist())
    return (error, tuple(solved.tolist())) if np.isfinite(error) else None


def _solve(x: Floats, y: Floats) -> Floats:
    return np.linalg.lstsq(x, y, rcond=None)[0]


def _apply(inputs: Floats, coefficients: Sequence[float] | Floats, product: bool) -> Floats:
    *slopes, constant = coefficients
    with np.errstate(all="ignore"):
        if product:
            result: Floats = np.prod(inputs ** np.array(slopes), axis=1) * np.exp(constant)
        else:
            result = (inputs * np.array(slopes)).sum(axis=1) + constant
    return np.where(np.isfinite(result), result, np.nan)


def _log(numbers: Floats) -> Floats:
    return np.log(np.where(numbers > 0, numbers, np.nan))


def _error(misses: Floats) -> float:
    """The mean absolute miss, without the worst twentieth."""
    ordered = np.sort(np.abs(misses[np.isfinite(misses)]))
    return (
        float(ordered[: len(ordered) - len(ordered) // _TRIMMED].mean()) if len(ordered) else np.inf
    )
