"""This package describes survival by age, whether it comes from a table, a law or a formula.

Read `model.py` first. It defines `Mortality`, the few questions that every kind must answer. Then
read `table.py`, the most common kind, and `assumptions.py`, which fills in the ages between rows.

- `laws.py` and `formulas.py` give survival by a formula.
- `conversions.py` and `mccutcheon.py` turn central death rates into survival.
- `closing.py` ends a table that stops with lives left, and `select.py` follows a select life.
- `partial_table.py` and `trial_tables.py` deal with tables that are known only in part.
- `improvement.py` holds improvement scales, which the package `derived` applies.
"""
