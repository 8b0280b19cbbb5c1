"""The public functions, which `lifecalc` exports and the commands call.

There is about one file for each command. A function turns its arguments into a table and arrays,
asks `core` for the figures, and returns them as named columns. Read `prob.py` first: it is the
shortest example. `public.py` holds the decorator that turns notes into Python warnings.

A call that reads several tables makes one `Opener` and passes it down, so that each file is read
once. A command has an `Opener` of its own. It passes loaded tables to a public function, or calls
the function under the public one with that `Opener`.
"""
