"""Evaluate expressions on every record, perhaps over a grid of values, and total the results.

Start with `job.py`, which joins a `Question` to a stream of records and yields their `Results`.
"""
