"""The commands, each in a file of its own name. Read `prob.py` first.

Each file has a function `command`. Its parameters are the options, its docstring is the help, and
it returns the exit code, or None for 0. A parameter whose type is a dataclass, such as
`TableOptions`, stands for all the options of that class.
"""
