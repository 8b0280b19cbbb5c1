"""This package finds where the figures are on a sheet, without deciding what they mean.

It finds the columns of ages (age_columns.py and age_cells.py), sorts the rows into figures and
text (rows.py), and cuts the sheet into blocks, each with its own header (splitting.py). labels.py
then finds the sex and the year of a block and of its columns.

Read blocks.py first, and then splitting.py. The package `interpret` works on the blocks.
"""
