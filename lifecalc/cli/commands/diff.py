from typing import Annotated

import numpy as np
from typer import Argument, Option

from lifecalc.api.diff import diff
from lifecalc.api.diff_scales import as_scales, diff_scales
from lifecalc.cli.options import Ages, Interest, TableName, TableOptions, numbers
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.cli.running import NO
from lifecalc.core.numerics.arrays import Columns, Mask
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.syntax import values

_HEADERS = {
    "qx_a": "qₓ a", "qx_b": "qₓ b", "ratio": "b / a", "ex_a": "e̊ₓ a", "ex_b": "e̊ₓ b",
    "ex_change": "b − a", "adue_a": "äₓ a", "adue_b": "äₓ b", "adue_change": "b − a",
}  # fmt: skip


def command(
    table: TableName,
    other: Annotated[str, Argument(metavar="TABLE", help="The table to compare it with.")],
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    tolerance: Annotated[
        str, Option(metavar="SHARE", help="The relative change in qx to overlook.")
    ] = "1e-9",
    interest: Interest = None,
) -> int | None:
    """Compare two tables or improvement scales age by age, and exit with 1 if they differ.

    It shows the ages that differ or that only one table has, or else those of -x. Options apply to
    both tables; one table's own go after a #, as in uk.xlsx#sheet=2018-2020,sex=f.

    \b
    Examples:
      lifecalc diff sult sssm
      lifecalc adjust sult --scale 90% | lifecalc diff sult - -x 60:80:10 -i 5%
    """
    if table.partition("#")[0] == other.partition("#")[0] == "-":
        raise LifecalcError("only one of the two tables can come from standard input.")
    allowed, ages = values.number(tolerance, "--tolerance"), numbers(age, "-x")
    if scales := as_scales(table, other, reading.reading()):
        if interest:
            raise LifecalcError("-i has no effect on improvement scales. Leave it out.")
        columns, names = diff_scales(*scales, ages, allowed), [scale.name for scale in scales]
        lead = [f"Rates that differ: {columns['differs'].sum()}."]
    else:
        a, b = reading.load(table), reading.load(other)
        columns, names = diff(a, b, ages, tolerance=allowed, interest=interest), [a.label, b.label]
        lead = _summary(columns, columns["differs"])
    differs, keys = columns.pop("differs"), ("age", "year", "selected_at")
    basis = list(zip("ab", names, strict=True))
    title = "   ".join(map(": ".join, basis))
    out.emit(
        Report(columns, title, keys, lead, headers=_HEADERS, basis=basis).at_interest(interest)
    )
    return NO if differs.any() else None


def _summary(columns: Columns, differs: Mask) -> list[str]:
    if not differs.any():
        return ["No qₓ differs."]
    ages, in_both = columns["age"], differs & ~np.isnan(columns["ratio"])
    lines = []
    if in_both.any():
        row = np.argmax(np.where(in_both, np.abs(np.log(columns["ratio"])), -1))
        lines.append(
            f"qₓ differs at {in_both.sum()} of the ages, most at {show(ages[row])}: "
            f"{100 * (columns['ratio'][row] - 1):+.4g}%."
        )
    if not np.isnan(columns["ex_change"]).all():
        row = np.nanargmax(np.abs(columns["ex_change"]))
        lines.append(
            f"Life expectancy changes most at {show(ages[row])}: {columns['ex_change'][row]:+.4g} "
            "years."
        )
    if (only := differs & ~in_both).any():
        lines.append(f"Ages that only one table has: {only.sum()}.")
    return lines
