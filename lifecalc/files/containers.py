"""Read a file of any format into sheets. The format is recognised by content, not by name."""

import re

from lifecalc.errors import LifecalcError
from lifecalc.files import soa
from lifecalc.files.decoding import TABLE_ENCODINGS, WESTERN, Decoder, not_text
from lifecalc.files.delimited import read_delimited
from lifecalc.files.sheet import Sheet
from lifecalc.files.stream import WORKBOOK_STARTS

# An object or a list of rows. A header such as "[x],l[x]" also starts with a bracket.
_JSON_START = re.compile(r'\s*(\{|\[\s*[]["{])')
# A tag or a declaration. An age group such as "<1" starts with the same sign.
_XML_START = re.compile(r"\s*<[?!A-Za-z]")


def read_sheets(data: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    """Return the sheets of a file. `name` is for messages, and `encoding` overrides detection."""
    decoder = Decoder(name, encoding, TABLE_ENCODINGS)
    if data.startswith(WORKBOOK_STARTS):
        from lifecalc.files.workbook import read_workbook

        return _with_soa_exports_read(read_workbook(data, name))
    text = decoder.decode(data)
    if "\0" in text:
        raise not_text(name)
    if not text.strip():
        raise LifecalcError(f"{name} is empty.")
    # Many publishers, the Society of Actuaries among them, use Windows-1252 as a matter of course.
    if decoder.encoding != WESTERN:
        decoder.note_legacy_guess()
    if _JSON_START.match(text):
        from lifecalc.files.json_tables import read_json

        return read_json(text, name)
    if _XML_START.match(text):
        from lifecalc.files.xtbml import read_xtbml

        return read_xtbml(text, name)
    return _with_soa_exports_read([read_delimited(text, name)])


def _with_soa_exports_read(sheets: list[Sheet]) -> list[Sheet]:
    """Replace each sheet that the Society of Actuaries' database exported with its tables."""
    result = []
    for sheet in sheets:
        if soa.is_export(sheet):
            result.extend(soa.read_export(sheet))
        else:
            result.append(sheet)
    return result
