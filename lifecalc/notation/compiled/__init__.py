"""The fast evaluator, which runs a model's defined functions on many rows.

The plain evaluator defines every answer. This one traces the functions once, with the time known
and the columns left as symbols, and then replays the resulting list of NumPy calls on each block of
rows. It makes no refusals or notes. Wherever it meets one, or anything else that it does not know,
it gives NaN, and that row goes to the plain evaluator.

Read `model.py` first, and then `plan.py`, which applies these passes in order:

    tracing.py         unrolls the sums and recursions into a graph (`graph.py`, `columns.py`)
    factors.py         takes a column that multiplies every term out of a sum
    tabulation.py      replaces what depends only on small whole numbers with a table
    unchanged_rows.py  repeats a costly step only on the rows whose operands have changed
    schedule.py        orders the graph by time, and replays it on rows sorted by their term
    repeated_rows.py   saves replaying a row that has been met before

`kernels.py` holds the arithmetic.
"""
