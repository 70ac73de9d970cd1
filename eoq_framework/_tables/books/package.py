"""Unpacks the XML parts of an xlsx or ods file, a block at a time."""

import codecs
import posixpath
import re
import zipfile
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, BinaryIO

from ..limits import check_nesting, check_unpacking
from .markup import Markup

_BLOCK = 1 << 21
_ASIDE = re.compile(rb"<!--.*?(-->|\Z)|<\?.*?(\?>|\Z)|<!\[CDATA\[(.*?)(\]\]>|\Z)", re.DOTALL)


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
        if listing not in self:
            return {}
        markup = self.whole(listing)
        links = markup.records(markup.find("Relationship"), "Id", "Type", "Target")
        return {
            link: (posixpath.basename(kind), _normal(posixpath.join(folder, target)))
            for link, kind, target in links
        }

    def whole(self, name: str) -> Markup:
        [markup] = self.blocks(name, "no such element")
        return markup

    def blocks(self, name: str, record: str) -> Generator[Markup, None, None]:
        """Each but the first starts with an element named `record`. One is unpacked ahead."""
        if name not in self._parts:
            raise ValueError(f"it has no {name}")
        part, depth = self._parts[name], 0
        if name not in self._opened:
            self._opened.add(name)
            self.packed += part.compress_size
            self._unpacked += part.file_size
            check_unpacking(self.packed, self._unpacked)
        with self._archive.open(part) as file, ThreadPoolExecutor(1) as ahead:
            unread = map(Markup, _cut(_as_utf8(file), f"<{record}".encode()))
            block = next(unread, None)
            while block:
                coming = ahead.submit(next, unread, None)
                check_nesting(depth + int(block.depths.max(initial=0)))
                depth += int(block.depths[-1:].sum())
                yield block
                block = coming.result()
        if depth:
            raise ValueError(f"its {name} is incomplete")


def _as_utf8(file: IO[bytes]) -> Callable[[int], bytes]:
    head = file.read(200)
    file.seek(0)
    declared = re.match(rb"<\?xml[^>]*encoding\s*=\s*.([\w-]+)", head)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif not declared or (encoding := declared[1].decode().lower()).startswith("utf"):
        return file.read
    decoder = codecs.getincrementaldecoder(encoding)()
    return lambda size: decoder.decode(file.read(size)).encode()


def _cut(read: Callable[[int], bytes], opening: bytes) -> Iterator[bytes]:
    """Nothing but elements and text, cut only before `opening`.

    If that has no prefix, the elements lose the root's.
    """
    rest, prefix = b"", b"" if b":" in opening else None
    while True:
        # A long stretch without a cut doubles each time, or copying it would be quadratic.
        more = read(max(_BLOCK, len(rest)))
        data, unclosed = _without_asides(rest + more)
        if prefix is None and (root := re.search(rb"<([\w.-]+:)?[\w.-]+[\s/>]", data)):
            prefix = root[1] or b""
        if prefix:
            data = data.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        if not more:
            yield _with_line_feeds(data + unclosed)
            return
        cut = max(data.rfind(opening), 0)
        rest = data[cut:] + unclosed
        if cut:
            yield _with_line_feeds(data[:cut])


def _without_asides(data: bytes) -> tuple[bytes, bytes]:
    """Drops comments and instructions, and escapes CDATA. One that is still open comes second."""
    if not any(mark in data and b"<" + mark in data for mark in (b"!", b"?")):
        return data, b""
    unclosed = []

    def plain(aside: re.Match[bytes]) -> bytes:
        if not (aside[1] or aside[2] or aside[4]):
            unclosed.append(aside[0])
            return b""
        return (aside[3] or b"").replace(b"&", b"&amp;").replace(b"<", b"&lt;")

    data = _ASIDE.sub(plain, data)
    if b"<!DOCTYPE" in data:
        raise ValueError("it declares a document type")
    return data, b"".join(unclosed)


def _with_line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()
