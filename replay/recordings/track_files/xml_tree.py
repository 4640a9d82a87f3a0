"""XML with entities off, and names in lower case without their namespaces."""

from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from replay.recordings.notes import FileLog

_MAX_DEPTH = 100
_MAX_ELEMENTS = 2_000_000


def parse_xml(text: str, log: FileLog) -> Element:
    """All that comes before any damage: a logger that loses power leaves its file unfinished."""
    top = Element("")
    path = [top]
    pieces: list[str] = []
    count = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(path) > _MAX_DEPTH or count > _MAX_ELEMENTS:
            limits = f"{_MAX_ELEMENTS:,} elements, {_MAX_DEPTH} deep"
            raise log.error(f"its XML is over the limit of {limits}")
        lowered = {key.lower(): value for key, value in attributes.items()}
        path.append(SubElement(path[-1], name.rpartition(":")[2].lower(), lowered))
        pieces.clear()

    def end(_: str) -> None:
        path.pop().text = "".join(pieces).strip()
        pieces.clear()

    def refuse_entity(*_: object) -> None:
        raise log.error("it declares XML entities, which are not read; remove its DOCTYPE")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = refuse_entity
    first, last = text.find("<"), text.rfind(">")
    try:
        parser.Parse(text[first : last + 1].encode(), True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, first)
        cause = f"is cut short or damaged ({expat.ErrorString(error.code)})"
        log.skip("damaged_file", 1, f"line {line}: from here the XML {cause}")
    return top


def child_text(element: Element, path: str) -> str:
    return element.findtext(path) or ""
