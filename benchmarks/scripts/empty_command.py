"""The floor for a one-liner: a Typer command that imports NumPy and does nothing."""

import numpy
import typer


def main(age: float) -> None:
    print(numpy.float64(age))


typer.run(main)
