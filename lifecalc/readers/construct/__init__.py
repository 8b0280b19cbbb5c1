"""Make a mortality model from a table's checked figures.

Read `life_table.py` first, which builds on lx, qx, px or dx. `central_rates.py` builds on mx,
`person_years.py` adds what Lx, Tx or ex say, and `select_rates.py` adds a select period.
"""
