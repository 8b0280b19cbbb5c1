"""Read XTbML, the XML format of the Society of Actuaries' table database.

A figure is a Y element. Its own attribute t and those of the Axis elements around it give its row
and its column, so <Axis t="40"><Axis><Y t="2">0.001</Y></Axis></Axis> is age 40 at duration 2.
"""

import io
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, InputSource, Locator

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.sheet import Sheet
from lifecalc.files.soa import SoaTable, soa_sheets


def read_xtbml(text: str, name: str) -> list[Sheet]:
    limits.enforce(text.count("<"), limits.XML_TAGS, f"tags in an XML file, in {name}")
    collector = _TableCollector()
    parser = create_parser()
    parser.setContentHandler(collector)
    source = InputSource()
    source.setCharacterStream(io.StringIO(text.lstrip()))
    try:
        parser.parse(source)
    except SAXParseException as error:
        raise LifecalcError(
            f"{name}, line {error.getLineNumber()}: damaged or cut short XML: {error.getMessage()}."
        ) from None
    except DefusedXmlException:
        raise LifecalcError(f"{name} declares XML entities, which XTbML never needs.") from None
    if not any(table.cells for table in collector.tables):
        raise LifecalcError(f"{name} is XML, but holds no XTbML table.")
    facts = collector.facts
    return soa_sheets(
        collector.tables,
        name=facts.get("tablename", ""),
        content_type=facts.get("contenttype", ""),
        comments=facts.get("comments", ""),
    )


class _TableCollector(ContentHandler):
    """Collects the tables, and the facts that come before the first, as the XML is parsed."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[SoaTable] = []
        self.facts: dict[str, str] = {}
        self._position = Locator()
        self._axis_values: list[str | None] = []
        """This holds the attribute t of each element that is open, outermost first."""
        self._text: list[str] = []

    def setDocumentLocator(self, locator: Locator) -> None:
        self._position = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._axis_values.append(attrs.get("t"))
        limits.enforce(len(self._axis_values), limits.NESTING, "levels of nesting in a file")
        self._text = []
        if _tag_without_prefix(name) == "table":
            self.tables.append(SoaTable())

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag = _tag_without_prefix(name)
        text = "".join(self._text).strip()
        if not self.tables:
            self.facts[tag] = text
        elif tag == "axisname":
            self.tables[-1].axes.append(text)
        elif tag == "tabledescription":
            self.tables[-1].description = text
        elif tag == "scalingfactor":
            self.tables[-1].scaling = text
        elif tag == "y":
            keys = [value.strip() for value in self._axis_values if value is not None]
            row = keys[0] if keys else ""
            self.tables[-1].add(row, " ".join(keys[1:]), text, self._position.getLineNumber() or 0)
        self._axis_values.pop()


def _tag_without_prefix(name: str) -> str:
    return name.rpartition(":")[2].lower()
