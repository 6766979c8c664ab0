"""XML read a piece at a time, within limits, and never with entities."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from lxml import etree

from kgtcat.formats.base import Reading
from kgtcat.formats.source import Source

Element = Any
Leaves = dict[str, str]
"""An element's texts and attributes by path, such as `time/value` and `waveformID/@stationCode`."""

MAX_NESTING = 256
"""libxml2's own limit, which `huge_tree=False` keeps."""
MAX_MARKS = 3_000_000
MAX_BYTES = 100_000_000
"""Tags and attributes, and bytes, in one event or station: what must be in memory at once."""

_CHUNK_BYTES = 1 << 16
_SAFE = {"resolve_entities": False, "load_dtd": False, "no_network": True, "huge_tree": False}
_PROLOG_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?![?!])(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def root_name(source: Source) -> str | None:
    """The name of an XML file's root element, without its prefix; None for any other file."""
    head = "\n".join(source.head_lines).lstrip()
    if not head.startswith("<"):
        return None
    return next((found[1] for found in _PROLOG_OR_TAG.finditer(head) if found[1]), None)


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def elements(reading: Reading, names: Collection[str], parents: Collection[str]) -> Iterator[Element]:
    """Each whole element with one of the names and parents. It is emptied once the next is asked for."""
    tags = [f"{{*}}{name}" for name in names]
    parser = etree.XMLPullParser(tag=tags, remove_comments=True, remove_pis=True, **_SAFE)
    marks = size = 0
    try:
        for chunk in _chunks_without_doctype(reading):
            marks, size = marks + chunk.count(b"<") + chunk.count(b"="), size + len(chunk)
            if marks > MAX_MARKS or size > MAX_BYTES:
                raise reading.error(
                    f"one event or station has over {MAX_MARKS:,} tags and attributes, "
                    f"or over {MAX_BYTES // 10**6} MB.",
                    "Check that it is the right file, or split it.",
                )
            parser.feed(chunk)
            for _, element in parser.read_events():
                if element.getparent() is not None and local_name(element.getparent()) in parents:
                    yield element
                    _forget(element)
                    marks = size = 0
        parser.close()
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg.lower():
            cause = f"its elements are nested over {MAX_NESTING} deep."
        else:
            cause = (
                f"it is not well-formed XML ({re.sub(r', line [0-9]+, column.*', '', error.msg).strip()})."
            )
        raise reading.error(cause, "Check that the file was saved or copied whole.", error.lineno) from None


class _Prolog:
    """A parser's target that sees a DOCTYPE in any encoding, before what it declares is read."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.ended = reading, False

    def doctype(self, *_: object) -> None:
        raise self.reading.error(
            "it has a DOCTYPE, which this format does not use. Entities are never expanded or fetched.",
            "Remove the DOCTYPE, and write out any entity that the file uses.",
        )

    def start(self, tag: str, attributes: object) -> None:
        self.ended = True

    def close(self) -> None:
        """lxml calls this."""


def _chunks_without_doctype(reading: Reading) -> Iterator[bytes]:
    prolog = _Prolog(reading)
    guard = etree.XMLParser(target=prolog, **_SAFE)
    with reading.source.open() as file:
        # Blank lines before the declaration are common but illegal. Moving them keeps the line numbers.
        chunk = re.sub(rb"\A(\s+)(<\?xml[^>]*>)", rb"\2\1", file.read(_CHUNK_BYTES))
        while chunk:
            if not prolog.ended:
                guard.feed(chunk)
            yield chunk
            chunk = file.read(_CHUNK_BYTES)


def _forget(element: Element) -> None:
    element.clear()
    while (parent := element.getparent()) is not None:
        while element.getprevious() is not None:
            del parent[0]
        element = parent


def leaves(element: Element, apart: dict[str, list[Element]] | None = None) -> Leaves:
    """An element flattened. A name of another namespace keeps it, and repeated texts are joined by newlines.

    Children whose names are keys of `apart` are appended there instead.
    """
    found = {f"@{name}": value for name, value in element.items()}
    namespace = element.tag[: element.tag.find("}") + 1]
    _flatten(element, namespace, "", found, apart or {})
    return found


def _flatten(
    parent: Element, namespace: str, prefix: str, found: Leaves, apart: dict[str, list[Element]]
) -> None:
    for child in parent:
        path = prefix + child.tag.removeprefix(namespace)
        if path in apart:
            apart[path].append(child)
            continue
        for name, value in child.items():
            found[f"{path}/@{name}"] = value
        if len(child):
            _flatten(child, namespace, path + "/", found, apart)
        elif text := child.text:
            found[path] = f"{found[path]}\n{text}" if path in found else text
