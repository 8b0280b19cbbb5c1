"""The command line, which turns options into calls of `api` and prints the answers.

`commands/` has a short file for each command, and `commands/prob.py` is the one to read first.
`options.py` declares the options that commands share, and `output/` writes an answer in each
format. `app.py` builds the Typer application, and `running.py` shows notes and errors.
`help.py` lays out the help, and `completion.py` says what the shell offers when Tab is pressed.
"""
