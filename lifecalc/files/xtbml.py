"""XTbML, the XML format of the Society of Actuaries' table database."""

import io
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, InputSource

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.sheet import Sheet
from lifecalc.files.soa import SoaTable, sheets_of


def read_xtbml(text: str, name: str) -> list[Sheet]:
    limits.enforce(text.count("<"), limits.XML_TAGS, f"tags in an XML file, in {name}")
    parser, handler, source = create_parser(), _Handler(), InputSource()
    parser.setContentHandler(handler)
    source.setCharacterStream(io.StringIO(text.lstrip()))
    try:
        parser.parse(source)
    except SAXParseException as error:
        raise LifecalcError(
            f"{name}, line {error.getLineNumber()}: damaged or cut short XML: {error.getMessage()}."
        ) from None
    except DefusedXmlException:
        raise LifecalcError(f"{name} declares XML entities, which XTbML never needs.") from None
    if not any(table.cells for table in handler.tables):
        raise LifecalcError(f"{name} is XML, but holds no XTbML table.")
    facts = handler.facts
    return sheets_of(
        handler.tables, *(facts.get(f, "") for f in ("tablename", "contenttype", "comments"))
    )


class _Handler(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[SoaTable] = []
        self.facts: dict[str, str] = {}
        self._open: list[str | None] = []
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._open.append(attrs.get("t"))
        limits.enforce(len(self._open), limits.NESTING, "levels of nesting in a file")
        self._text = []
        if _local(name) == "table":
            self.tables.append(SoaTable())

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, text = _local(name), "".join(self._text).strip()
        if not self.tables:
            self.facts[tag] = text
        elif tag == "axisname":
            self.tables[-1].axes.append(text)
        elif tag == "tabledescription":
            self.tables[-1].description = text
        elif tag == "scalingfactor":
            self.tables[-1].scaling = text
        elif tag == "y":
            row, *columns = [key.strip() for key in self._open if key is not None] or [""]
            line = self._locator.getLineNumber()  # type: ignore[attr-defined]
            self.tables[-1].add(row, " ".join(columns), text, line)
        self._open.pop()


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
