from dataclasses import replace

import numpy as np

from lifecalc.api.complete import complete
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import (
    Ages,
    Groups,
    Interest,
    Radix,
    TableName,
    TableOptions,
    number,
    numbers,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns
from lifecalc.errors import show


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    groups: Groups = None,
    radix: Radix = None,
    interest: Interest = None,
) -> None:
    """The whole life table from any one column.

    With -i, also the commutation columns, the annuity-due and the insurance. The output, as CSV or
    JSON, reads back as the same table.

    \b
    Examples:
      lifecalc complete lx@80:250,217,161,107,62,28,0
      lifecalc complete sult -x 60:65 -i 5%
    """
    model = reading.load(table)
    columns = complete(
        model,
        numbers(age, "-x"),
        radix=number(radix, "--radix"),
        interest=interest,
        groups=numbers(groups, "--groups"),
    )
    subject = "Life table" + (f" at i = {interest}" if interest else "")
    out.emit(table_report(model, columns, subject).at_interest(interest))


def table_report(model: Mortality, columns: Columns, subject: str) -> Report:
    report = Report.on(model, columns, subject, "n")
    remarks = []
    if model.known_to < np.inf:
        remarks.append(
            f"It stops at {show(model.known_to)} with lives left; --close fills the rest."
        )
    if (open_row := np.isnan(columns["n"]) & (columns["qx"] == 1)).any():
        remarks.append(f"The row at {show(columns['age'][open_row][0])} covers all later ages.")
    return replace(report, caption=[*report.caption, *remarks])
