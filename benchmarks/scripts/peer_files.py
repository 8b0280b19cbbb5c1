"""What a user would write around a peer's library: the csv module, a row at a time."""

import csv
import sys


def survivors() -> list[float]:
    with open(sys.argv[1]) as table:
        return [float(row["lx"]) for row in csv.DictReader(table)]


def answer(survival) -> None:
    """One probability, or one for each row if a member file is named."""
    if len(sys.argv) == 2:
        print(survival(65, 10))
        return
    with open(sys.argv[2]) as members:
        rows, out = csv.reader(members), csv.writer(sys.stdout)
        out.writerow([*next(rows), "r"])
        out.writerows([*row, survival(float(row[1]), float(row[2]))] for row in rows)
