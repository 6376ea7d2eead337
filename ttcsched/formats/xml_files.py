"""XML text to a tree, within limits."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ttcsched.formats.text import file_error
from ttcsched.model.ceilings import MAX_NESTING

_CHUNK = 1 << 16


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*(\s+[\w:.-]+\s*=|\s*/?>\s*<))", text[:2000]))


def parse_xml(text: str, path: Path) -> Element:
    """Return the root, with every tag freed of its namespace."""
    if "<!ENTITY" in text:
        raise file_error(path, "declares XML entities, which its format has no use for")
    root: Element | None = None
    depth = 0
    try:
        for event, element in _events(re.sub(r"^<\?xml.*?\?>", "", text.lstrip())):
            if root is None:
                root = element
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_NESTING:
                raise file_error(path, f"nests its elements deeper than the limit of {MAX_NESTING}")
    except ElementTree.ParseError as error:
        raise file_error(path, f"is not valid XML: {error}", error.position[0]) from None
    assert root is not None
    return root


def xml_fields(element: Element) -> dict[str, str]:
    """Return the text of each element within this one, by its tag."""
    return {each.tag: (each.text or "").strip() for each in element.iter()}


def _events(text: str) -> Iterator[Any]:
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    for at in range(0, len(text), _CHUNK):
        parser.feed(text[at : at + _CHUNK])
        yield from parser.read_events()
    parser.close()
    yield from parser.read_events()
