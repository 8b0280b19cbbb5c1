"""The distribution of any function g(T) of a lifetime, and its mean and variance.

`pieces.py` cuts time into pieces on which g is a polynomial and survival is smooth. A density can
be infinite, so the expectation on a piece from a to b is taken by parts, which needs only survival:

    g(a) Pr(a <= T < b) + the integral from a to b of g'(t) Pr(t <= T < b).

Where g is constant the integral is 0, so the table need only give survival at a and at b.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import EPSILON, Array, Mask, floats
from lifecalc.core.valuation.lives import Life
from lifecalc.core.valuation.pieces import (
    chance_between,
    cut_into_pieces,
    deaths_after_nodes,
    level_pieces,
)
from lifecalc.core.valuation.poles import total_up_to_pole
from lifecalc.core.valuation.random_variables import NoDistribution, Variable
from lifecalc.core.valuation.reach import DIVERGES, reach_of

# A mean below this share of its terms is their rounding error, as for the loss at a net premium.
_ROUNDING_OF_MEAN = 1e-14
# Two estimates of a geometric tail must agree to this share of the whole.
_TAILS_AGREE = 1e-10
# A ratio this near to 1 may be 1 itself but for rounding, and then the series diverges.
_HIGHEST_RATIO = 1 - 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """A variable on one life, as pieces of time from `low` to `high`. The last has no end."""

    life: Life
    low: Array
    high: Array
    values: Array
    """These are the variable's values at the nodes of each piece, one piece to a column."""
    approaches: tuple[Array, ...]
    """For each pole of the variable, this has the edges of the spans that lead up to it."""
    tail_edges: Array
    """If deaths in the last piece still count, these are the edges of three spans before it."""

    @cached_property
    def masses(self) -> Array:
        """Return the chance of death in each piece."""
        return chance_between(self.life, self.low, self.high)

    @cached_property
    def _varies(self) -> Mask:
        return ~level_pieces(self.values)

    @cached_property
    def _later_deaths(self) -> Array:
        return deaths_after_nodes(self.life, self.low[self._varies], self.high[self._varies])

    def expected(self, values: Array) -> float:
        """Return the expectation of any function of the variable, from its values at the nodes."""
        # A piece on which the function is 0 adds nothing, even if its chance is unknown.
        by_piece = values[0] * np.where(values[0] == 0, 0.0, self.masses)
        varying = values[:, self._varies]
        # The first node lies just inside its piece, so this corrects it to the piece's start.
        to_start = chebyshev.at_start(chebyshev.fit(varying - varying[0]))
        integrand = chebyshev.slopes(varying) * self._later_deaths
        integrals = chebyshev.mean(chebyshev.fit(integrand))
        by_piece[self._varies] += to_start * self.masses[self._varies] + integrals
        for edges in self.approaches:
            self._correct_near_pole(by_piece, edges)
        if self.tail_edges.size:
            by_piece[-1] = self._geometric_tail(by_piece)
        return float(by_piece.sum())

    def _correct_near_pole(self, by_piece: Array, edges: Array) -> None:
        """Replace what the pieces on the approach to a pole add by the limit of their sum."""
        positions = np.searchsorted(self.low, edges)
        spans = [slice(min(ends), max(ends)) for ends in pairwise(positions)]
        # The last span touches the pole, so its figure is the one that cannot be trusted.
        by_span = floats([by_piece[span].sum() for span in spans[:-1]])
        by_piece[positions.min() : positions.max()] = 0
        by_piece[positions.min()] = total_up_to_pole(by_span, edges)

    def _geometric_tail(self, by_piece: Array) -> float:
        """Return what the last piece adds, if the three spans before it fall in a fixed ratio."""
        first, second, third, _ = np.add.reduceat(
            by_piece, np.searchsorted(self.low, self.tail_edges)
        )
        whole = np.abs(by_piece[:-1]).sum()
        if abs(third) <= EPSILON * whole:
            return 0.0
        ratios = np.array([second / first, third / second])
        check, tail = third * ratios / (1 - ratios)
        is_geometric = abs(tail - check) <= _TAILS_AGREE * (whole + abs(tail))
        if not (is_geometric and (np.abs(ratios) < _HIGHEST_RATIO).all()):
            raise NoDistribution(DIVERGES)
        return float(tail)

    def mean(self) -> float:
        mean = self.expected(self.values)
        size_of_terms = np.nansum(np.abs(self.values[0] * self.masses))
        return 0.0 if abs(mean) < _ROUNDING_OF_MEAN * size_of_terms else mean

    def variance(self) -> float:
        if (self.values == self.values[0, 0]).all():
            return 0.0 if np.isfinite(self.masses.sum()) else np.nan
        return self.expected((self.values - self.mean()) ** 2)

    def last_time_needed(self) -> float:
        """Return the last time at which the distribution depends on survival."""
        return float(self.low[-1])


def distribution(
    life: Life, variable: Variable, power: int = 1, level: float = 0.5
) -> Distribution:
    """Return the distribution of a variable on one life.

    `power` is the highest moment that will be asked for, or 0 for the percentile at `level`.
    """
    reach = reach_of(life, variable, power)
    pieces = cut_into_pieces(life, variable, reach, power, level)
    return Distribution(life, *pieces, reach.tail_edges)
