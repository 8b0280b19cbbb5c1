"""A pivot must put each value under its own labels, in whatever order those labels come."""

from itertools import permutations, product

import numpy as np

import lifecalc


def test_each_cell_keeps_its_labels_in_every_order():
    for ages, terms in product(permutations([40, 50, 60]), permutations([5, 10, 20])):
        age, term = np.array(list(product(ages, terms)), dtype=float).T
        table = lifecalc.pivot({"age": age, "term": term, "value": 100 * age + term}, "term")
        expected = {"age": list(ages)} | {str(n): [100 * x + n for x in ages] for n in terms}
        assert [(name, list(column)) for name, column in table.items()] == list(expected.items())
