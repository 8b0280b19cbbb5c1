"""These functions write tables in the formats that publishers use, for the tests to read."""

import io

import numpy as np
import openpyxl
import xlwt
from odf import opendocument
from odf import table as ods


def saved(save):
    """Return the bytes that a workbook's `save` method writes."""
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Table")
    for (r, c), cell in np.ndenumerate(np.array(rows, dtype=object)):
        sheet.write(r, c, cell)
    return saved(book.save)


def open_document(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), ods.Table(name="Table")
    for cells in rows:
        sheet.addElement(row := ods.TableRow())
        for cell in cells:
            kind = (
                {"valuetype": "string", "stringvalue": cell}
                if isinstance(cell, str)
                else {"valuetype": "float", "value": cell}
            )
            row.addElement(ods.TableCell(**kind))
    book.spreadsheet.addElement(sheet)
    return saved(book.write)


def xtbml(*tables, content="Population Mortality"):
    """Return an XTbML file. Each table is the names of its axes and a nested dict of rates."""

    def table(axes, values):
        definitions = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        about = f"<MetaData><ScalingFactor>0</ScalingFactor>{definitions}</MetaData>"
        return f"<Table>{about}<Values>{axis(values)}</Values></Table>"

    def axis(values):
        if isinstance(next(iter(values.values())), dict):
            return "".join(f'<Axis t="{t}">{axis(inner)}</Axis>' for t, inner in values.items())
        return "<Axis>" + "".join(f'\n<Y t="{t}">{y}</Y>' for t, y in values.items()) + "</Axis>"

    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f'<?xml version="1.0"?>\n<XTbML>{about}{"".join(table(*t) for t in tables)}</XTbML>'
