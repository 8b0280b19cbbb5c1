"""Writing an answer out. Read `options.py` first.

A command makes a `Report` and hands it to `OutputOptions.emit`, which picks the columns and the
format. `formats.py` lists the formats. `terminal.py` draws tables, `text.py` writes CSV, JSON and
Markdown, and `destination.py` opens the file. `blocks.py` writes the rows of `batch` as they come.
"""
