"""Telling the user the command that was meant, after one that was nearly right has failed.

Read `search.py` first. It puts a `CommandLine` through the repairs in `words.py`,
`arguments.py`, `tables.py` and `expressions.py`, and `trials.py` runs each result safely.
`calls.py` translates other libraries' functions, and `synonyms.py` lists other people's names for
things. Nothing here is imported until a command has failed.
"""
