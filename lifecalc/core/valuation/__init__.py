"""The expected present value of payments that depend on lives.

A value has four parts: a life (`lives.py`), an event and an amount (`legs.py`), and a discount
(`discounting.py`). Read `legs.py` first, and then `present_value.py`, which values any such four.
`contracts.py`, `policies.py`, `lifetimes.py` and `columns.py` build the usual quantities on it.

`summation.py` is the plain sum, which defines the answer. `shared_sums.py` gives the same answer
faster for many lives. `distribution.py` finds the distribution of any function of a lifetime.
"""
