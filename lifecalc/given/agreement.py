"""Comparing fits, to tell what the facts fix from what they leave open."""

from collections.abc import Sequence

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.given.fitting import Fit

# Two fits might agree by chance, so an answer needs at least this many.
ENOUGH_FITS = 3
# The starts differ in the first digit, so fits that agree this closely are forced to by the facts.
_SAME_ANSWER = 1e-9
# An agreed value is rounded to the digits that the fits share, within these bounds.
_FEWEST_DIGITS = 9
_MOST_DIGITS = 12
# Two values further apart than this come from different solutions.
_DIFFERENT_SOLUTIONS = 1e-8
# More distinct values than this are taken as a sample of a whole range, and not as a few solutions.
_MOST_SOLUTIONS = 3
# A name that agrees this closely is worth sweeping for a distant solution. A needless sweep does
# no harm, so this is looser than the test of an answer.
_SAME_SCALAR = 1e-7
# The gap in a redundant fact is a difference of two close values, so it has few correct digits.
_SAME_GAP = 1e-4


def agreed_values(values: Array, noise: float) -> Array:
    """Return the value on which the fits agree, or NaN where they differ.

    `values` has a row for each fit. Values that are all smaller than `noise` count as 0.
    """
    spread = np.ptp(values, axis=0)
    size = np.abs(values).max(axis=0)
    median = np.sort(values, axis=0)[len(values) // 2]
    digits = np.clip(np.floor(np.log10(size / spread)), _FEWEST_DIGITS, _MOST_DIGITS)
    rounded = _round_to_digits(median, np.nan_to_num(digits, nan=_MOST_DIGITS))
    agreed = np.where(spread <= _SAME_ANSWER * size, rounded, np.nan)
    agreed = np.where(size <= noise, 0.0, agreed)
    return np.where(spread == 0, median, agreed)


def _round_to_digits(values: Array, digits: Array) -> Array:
    pairs = zip(values.ravel(), digits.ravel(), strict=True)
    return floats([float(f"{value:.{int(count)}g}") for value, count in pairs]).reshape(
        values.shape
    )


def separate_solutions(values: Array) -> list[float]:
    """Return the distinct values of an answer, if the fits keep landing on the same few.

    The list is empty if the values are spread out, as they are when the facts leave it open.
    """
    ordered = np.sort(values)
    is_new = np.diff(ordered) > _DIFFERENT_SOLUTIONS * np.abs(ordered[1:])
    distinct = [float(ordered[0]), *ordered[1:][is_new].tolist()]
    repeats = len(values) - len(distinct)
    return distinct if 1 < len(distinct) <= _MOST_SOLUTIONS and repeats >= 2 else []


def agreed_scalars(fits: Sequence[Fit]) -> list[str]:
    """Return the solved names, including the rate, that have the same value in every fit."""
    first, *others = [fit.scalars() for fit in fits]
    return [
        name
        for name, value in first.items()
        if np.allclose([other[name] for other in others], value, rtol=_SAME_SCALAR, atol=0)
    ]


def is_same_solution(fit: Fit, other: Fit) -> bool:
    """Say whether two fits give the same value to each solved name, and to the rate."""
    return len(agreed_scalars([fit, other])) == len(fit.scalars())


def has_repeated_value(fits: Sequence[Fit], name: str) -> bool:
    """Say whether two fits give an age or a term the same value, as they do if the facts fix it."""
    values = np.sort([fit.name_values()[name] for fit in fits])
    return bool((np.diff(values) < _DIFFERENT_SOLUTIONS * values[1:]).any())


def held_names_vary(fits: Sequence[Fit], held: frozenset[str]) -> bool:
    """Say whether the facts were met at two or more values of each held age and term."""
    return all(len({fit.setup.start_values[name] for fit in fits}) >= 2 for name in held)


def have_same_redundant_gaps(fits: Sequence[Fit]) -> bool:
    """Say whether each redundant fact is off by the same amount in every fit."""
    gaps = [fit.redundant_gaps() for fit in fits]
    return all(np.allclose(gap, gaps[0], rtol=_SAME_GAP, atol=0) for gap in gaps)
