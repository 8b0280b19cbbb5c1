"""The commands, each in a file of its own name. Read `prob.py` first.

Each file has a function `command`. Its parameters are the options, its docstring is the help, and
it returns the exit code, or None for 0. A parameter whose type is a dataclass, such as
`TableOptions`, stands for all the options of that class.

The docstring's first line is also the command's line in the main help, and its examples are run by
a test. `COLUMNS` names every column that the answer can have, for the shell to offer after -c.
"""
