"""This package reads a yield curve from the sheets of a file.

`terms.py` finds the terms, and `locating.py` finds the curves beside them, in the same blocks and
under the same headings as life tables. `picking.py` chooses one curve, `figures.py` reads its
numbers, and `kinds.py` settles what kind of rates they are. Read `reading.py` first.
"""
