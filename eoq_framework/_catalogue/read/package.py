"""Unpacks the XML parts of an xlsx file, a record at a time.

openpyxl's own reader pads each row to its last styled cell, drops `x005F_` from text, gives a
cell's formula or its value but not both, and refuses Strict Open XML.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from .limits import check_markup, check_unpacking

_BLOCK = 1 << 16
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
# A cell or row may leave its address to follow from the one before, which must then stay.
_BLANK_CELLS = re.compile(rb'<c r="(?:[^>]*+(?:(?<=/)>|></c>)(?:<c r="|(?=</row>)))++')
_BLANK_ROWS = re.compile(rb'<row r="(?:[^>]*+(?:(?<=/)>|></row>)<row r=")++')


class Package:
    def __init__(self, file: BinaryIO) -> None:
        self._archive = zipfile.ZipFile(file)
        self._parts = {_normal(part.filename): part for part in self._archive.infolist()}
        self._opened: set[str] = set()
        self.packed = self._unpacked = 0
        """The bytes of the parts that have been opened."""

    def __contains__(self, name: str) -> bool:
        return name in self._parts

    def links(self, name: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the link's id."""
        folder, base = posixpath.split(name)
        listing = _normal(f"{folder}/_rels/{base}.rels")
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                _normal(posixpath.join(folder, link.attrib["Target"])),
            )
            for link in (self.records(listing) if listing in self else ())
        }

    def records(self, name: str, depth: int = 1) -> Iterator[Element]:
        """The elements that lie `depth` below the root. Each is forgotten once it is given."""
        if name not in self._parts:
            raise ValueError(f"it has no {name}")
        part, builder = self._parts[name], TreeBuilder()
        if name not in self._opened:
            self._opened.add(name)
            self.packed += part.compress_size
            self._unpacked += part.file_size
            check_unpacking(self.packed, self._unpacked)
        # An element around the root lets us reach the tree while it grows.
        document, parser = builder.start("document", {}), XMLParser(target=builder)
        with self._archive.open(part) as markup:
            while block := markup.read(_BLOCK):
                if not len(document) and b"<!DOCTYPE" in block:
                    raise ValueError("it declares a document type")
                parser.feed(_without_blanks(block))
                check_markup(document)
                yield from _take(document, depth, growing=True)
        parser.close()
        yield from _take(document, depth, growing=False)


def _take(parent: Element, depth: int, *, growing: bool) -> Iterator[Element]:
    children = list(parent)
    complete = children[:-1] if growing else children
    if depth:
        for place, child in enumerate(children):
            yield from _take(child, depth - 1, growing=place >= len(complete))
    else:
        yield from complete
    del parent[: len(complete)]


def _without_blanks(block: bytes) -> bytes:
    """Cells and rows with nothing but a style may be most of a sheet, and are slow to parse."""
    block = _BLANK_CELLS.sub(lambda run: b"" if run[0].endswith(b">") else b'<c r="', block)
    return _BLANK_ROWS.sub(b'<row r="', block)


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def local(name: str) -> str:
    """Without the namespace, which is all that sets Strict Open XML apart here."""
    return name.rpartition("}")[2]


def is_on(flag: str | None) -> bool:
    return flag in ("1", "true")


def unescaped(text: str) -> str:
    """Excel writes a character that XML cannot hold as `_xHHHH_`, in units of UTF-16."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def text_of(string: Element) -> str:
    """The runs of a string joined, without its phonetic guide."""
    if len(string) == 1 and string[0].tag.endswith("}t"):
        return unescaped(string[0].text or "")
    runs = [*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t")]
    return "".join(unescaped(run.text or "") for run in runs)
