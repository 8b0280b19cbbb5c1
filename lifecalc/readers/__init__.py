"""Turn sheets of cells into figures with a meaning: life tables, scales and yield curves.

Read `tables.py` first. It uses `locate/` to find the blocks of figures, and `interpret/` to learn
what each column is. `figures.py` then reads the chosen table into a `RawTable` (`raw.py`),
`checks/` looks for faults in it, and `construct/` makes a mortality model of it.
"""
