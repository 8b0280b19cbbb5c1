"""Read a file of any size as a stream of typed rows, such as the members of a pension scheme.

Start with `reader.py`. It takes blocks of text cells from a source (`sources.py` opens one), reads
them as numbers, money, dates or text for the expressions that use them, and leaves out rows of
totals. `grouping.py` sorts rows by the table that they pick, and `bad_rows.py` reports the rows
that cannot be used. What only the `batch` command needs is in the package `batch`.

Polars does the work on text, so import these modules only when there are records to read.
"""
