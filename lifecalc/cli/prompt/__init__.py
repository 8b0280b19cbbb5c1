"""What `lifecalc eval TABLE` does when it is given no expression.

On a terminal it opens a prompt. Read `session.py` first: it takes a line and returns a reply, and
knows nothing of terminals. `lines.py` says what kind of line was typed, `definitions.py` keeps the
names, `settings.py` changes the table, the rate and the facts, and `answering.py` gives the values.
Only `terminal.py` uses prompt_toolkit. With a pipe in place of a terminal, `piped.py` reads the
expressions from it.
"""
