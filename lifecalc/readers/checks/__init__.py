"""The rules that a table's figures must obey. Each rule yields `Finding`s about a `RawTable`.

Read `errors.py` first. Its rules, with those of `contradictions.py` and `plausibility.py`, run
whenever a table is loaded. `lifecalc check` runs those of `warnings.py` and `scales.py` as well.
"""
