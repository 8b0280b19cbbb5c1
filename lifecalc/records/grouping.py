"""Sort the rows of a block by the tables that they pick, as in "table.csv#sex={sex}"."""

from collections.abc import Iterator, Mapping

import numpy as np

from lifecalc.core.numerics.arrays import Index, sort_into_runs

# Keys above this are renumbered from 0, because small keys sort faster and cannot overflow.
_LARGEST_KEY = 2**14


def group_rows(
    fields: Mapping[str, tuple[list[str], Index]], row_count: int
) -> Iterator[tuple[dict[str, str], Index]]:
    """Yield each combination of the fields' texts that occurs, with its rows in ascending order.

    Each field is given as its distinct texts, and each row's index among them.
    """
    if not fields:
        yield {}, np.arange(row_count)
        return
    keys = np.zeros(row_count, dtype=np.intp)
    for texts, indices in fields.values():
        keys = keys * len(texts) + indices
        if keys.max() > _LARGEST_KEY:
            _, keys = np.unique(keys, return_inverse=True)
    order, starts = sort_into_runs(keys)
    for rows in np.split(order, starts[1:-1]):
        yield {name: texts[indices[rows[0]]] for name, (texts, indices) in fields.items()}, rows
