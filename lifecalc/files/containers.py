"""A file's sheets, whatever holds them. The format is told by content, not by the name."""

import re

from lifecalc.errors import LifecalcError
from lifecalc.files import soa
from lifecalc.files.delimited import read_text
from lifecalc.files.sheet import Sheet
from lifecalc.files.stream import WORKBOOK_STARTS, decode


def read_sheets(data: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    if data.startswith(WORKBOOK_STARTS):
        from lifecalc.files.workbook import read_workbook

        sheets = read_workbook(data, name)
    else:
        text = decode(data, name, encoding)
        if not text.strip():
            raise LifecalcError(f"{name} is empty.")
        if re.match(r'\s*(\{|\[\s*[]["{])', text):
            from lifecalc.files.json_tables import read_json

            return read_json(text, name)
        if re.match(r"\s*<[?!A-Za-z]", text):
            from lifecalc.files.xtbml import read_xtbml

            return read_xtbml(text, name)
        sheets = [read_text(text, name)]
    return [
        s for sheet in sheets for s in (soa.read_export(sheet) if soa.is_export(sheet) else [sheet])
    ]
