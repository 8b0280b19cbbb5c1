"""These numerical tools know nothing of mortality. Most of them work on many rows at once.

Read `arrays.py` first for the array types, and then `chebyshev.py`, on which every integral rests.

- `quadrature.py` integrates a well-behaved function whose kinks are known.
- `antiderivatives.py` integrates a user's formula, which may have poles or be undefined in places.
- `piecewise.py` fits a force of mortality once, so that any integral of it can be looked up.
- `roots.py` solves one equation in each row, and `newton.py` solves a system of equations.
- `rows.py` has the base class of objects that hold an array for each of their numbers.
"""
