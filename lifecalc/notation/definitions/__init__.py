"""The functions that a user defines, such as V(t) = if(t == 20, 1, v*(q(45+t) + p(45+t)*V(t+1))).

A function is a `Definition`, and a call of it is a `UserCall`. Both are in `syntax/tree.py`.

- `reading.py` parses the definitions among a command's expressions, and `slips.py` checks them.
- `outside.py` keeps what names mean outside any sum or call, which is what a function sees.
- `calls.py` works out the values, each of them once. Read it first.
- `memo.py` holds those values.
- `single_values.py` is a quicker way to work out one value, which a deep recursion needs.
"""
