"""This package makes new tables from existing ones.

Read `changes.py` first. It lists what can be changed, and applies the changes in order.

- `table_rows.py` takes any mortality apart into rows, and puts rows together as a table.
- `adjustments.py` changes the rows' rates, and `rated_law.py` makes the same changes to a law.
- `joining.py` follows one table with another, from an age or after a select period.
- `cohorts.py` builds a cohort's table from a series of period tables.
"""
