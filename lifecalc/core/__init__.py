"""The core holds the mathematics. It works on NumPy arrays, and neither reads nor prints anything.

Each sub-package builds on those before it:

- `numerics` has numerical tools that know nothing of mortality.
- `mortality` has survival by age: tables, laws and formulas.
- `valuation` has lives, interest and present values.
- `derived` makes new tables from existing ones.

Read `mortality/model.py` first, and then `remarks.py`, which explains how a calculation reports a
refusal or a note.
"""
