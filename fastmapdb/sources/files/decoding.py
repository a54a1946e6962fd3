"""Turns a file's bytes into text, block by block. It decompresses, and guesses the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.file_formats import file_labels
from fastmapdb.base.formatting import alternatives, counted
from fastmapdb.base.limits import LONGEST_CELL
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.code_pages import encoding_of

BLOCK = 1 << 20

_OPTION = Option("encoding")
_BYTE_ORDER_MARKS = {  # UTF-32 first, since its mark begins like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ESCAPED = re.compile("[\udc80-\udcff]")


class Decoder:
    """The text of a file. Its `encoding` and `warnings` are final once `blocks` has ended."""

    def __init__(self, path: Path, encoding: str | None, progress: Progress) -> None:
        self.path = path
        self._given = encoding and _codec_name(encoding)
        self.progress = progress
        self.encoding = "utf-8"
        self.is_plain_utf8 = True  # The file itself is valid UTF-8.
        self._guessed = False
        self._bad_bytes = 0
        self._example = ""

    def blocks(self) -> Iterator[str]:
        """The text from its start, without a byte-order mark or NULs. No block is empty."""
        try:
            yield from filter(None, self._decoded())
        except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            raise SourceError(f'"{self.path}" cannot be read: {error}.') from error
        except UnicodeError as error:
            cause = f'"{self.path}" is not {self.encoding} text{_bad_byte_context(error)}. '
            raise SourceError(Message(cause, "Give its encoding with ", _OPTION, ".")) from error

    def lines(self) -> Iterator[str]:
        """The text line by line, each ending in a line feed."""
        rest = ""
        for block in self.blocks():
            *whole, rest = re.split(r"\r*\n|\r(?!\r*\Z)", rest + block)
            yield from (f"{line}\n" for line in whole)
            if len(rest) > LONGEST_CELL:
                raise SourceError(f'"{self.path}" has a line of over {LONGEST_CELL:,} bytes.')
        if rest:
            yield rest.rstrip("\r") + "\n"

    @property
    def warnings(self) -> list[str]:
        name, causes = f'"{self.path.name}"', []
        if self._guessed:
            causes.append(f"{name} is not UTF-8, and was read as {self.encoding}")
        if self._bad_bytes:
            bad = counted(self._bad_bytes, "byte")
            causes.append(f"{name} has {bad} outside {self.encoding}, read as cp1252")
        advice = Message("If that is wrong, ", Remedy("pass", _OPTION), ".")
        return [f'{cause}, as in "{self._example}". ' + advice for cause in causes]

    def _decoded(self) -> Iterator[str]:
        with self.path.open("rb") as raw:
            stream = _decompressed(raw)
            size, block = self.path.stat().st_size, stream.read(BLOCK)
            marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if block.startswith(mark))
            encoding = self._given or next(marked, None) or self._wide_encoding(block)
            self.encoding, self._bad_bytes, self._guessed = encoding or "utf-8", 0, False
            self.is_plain_utf8 = stream is raw and self.encoding == "utf-8"
            decoder, first = codecs.getincrementaldecoder(self.encoding)(), True
            while block:
                self.progress("Opening", raw.tell(), size)
                if not encoding and not block.isascii():
                    block += stream.readline(BLOCK)
                    encoding = self.encoding = encoding_of(block)
                    self._guessed = encoding != "utf-8"
                    self.is_plain_utf8 &= not self._guessed
                    decoder = codecs.getincrementaldecoder(encoding)()
                text = self._decode(decoder, block)
                if "\0" in text:
                    text, self.is_plain_utf8 = text.replace("\0", ""), False
                yield text.lstrip("\ufeff") if first else text
                block, first = stream.read(BLOCK), False
            yield self._decode(decoder, b"")

    def _decode(self, decoder: codecs.IncrementalDecoder, block: bytes) -> str:
        state = decoder.getstate()
        try:
            text = decoder.decode(block, not block)
        except UnicodeDecodeError:
            if self._given or self.encoding.startswith(("utf-16", "utf-32")):
                raise
            decoder.setstate(state)
            decoder.errors = "surrogateescape"
            escaped = decoder.decode(block, not block)
            decoder.errors = "strict"
            text, count = _ESCAPED.subn(_as_western, escaped)
            if not self._bad_bytes and (match := _ESCAPED.search(escaped)):
                self._example = _word_at(text, match.start())
            self._bad_bytes, self.is_plain_utf8 = self._bad_bytes + count, False
        if self._guessed and not self._example and (match := re.search(r"[^\0-\x7f]", text)):
            self._example = _word_at(text, match.start())
        return text

    def _wide_encoding(self, start: bytes) -> str | None:
        """UTF-16 or UTF-32, told by where the zeros are; None for text of single bytes."""
        start = start[:4096]
        if b"\0" not in start:
            return None
        for encoding in ("utf-32-le", "utf-32-be", *_likelier_utf16(start)):
            try:
                text = codecs.getincrementaldecoder(encoding)().decode(start)
            except UnicodeDecodeError:
                continue
            ascii_share = sum(map(str.isascii, text)) / max(len(text), 1)
            if ascii_share > 0.2 and not re.search(r"[\0-\x08\x0e-\x19]", text):
                return encoding
        if re.search(rb"[\x01-\x08\x0e-\x19]", start) or 4 * start.count(0) > len(start):
            raise SourceError(
                f'"{self.path}" is not {alternatives(file_labels())}. Unpack it, or save it as CSV.'
            )
        return None


def _decompressed(raw: io.BufferedReader) -> Any:
    """A stream of the file's content: `raw` itself, unless it is gzip, zstd, bzip2 or xz."""
    start = raw.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", start):
        return io.BufferedReader(pa.CompressedInputStream(raw, "zstd"))
    if re.match(rb"BZh[1-9]1AY&SY", start):
        return bz2.BZ2File(raw)
    return lzma.LZMAFile(raw) if start.startswith(b"\xfd7zXZ\0") else raw


def _likelier_utf16(start: bytes) -> tuple[str, ...]:
    return ("utf-16-le",) if start[1::2].count(0) >= start[::2].count(0) else ("utf-16-be",)


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        advice = Message("Give ", _OPTION, " one such as utf-8 or cp1252.")
        raise SpecError(f'There is no encoding "{encoding}". ' + advice) from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def _bad_byte_context(error: UnicodeError) -> str:
    if not isinstance(error, UnicodeDecodeError):
        return ""
    before = error.object[max(error.start - 20, 0) : error.start].decode("ascii", "ignore")
    shown = "".join(filter(str.isprintable, before.rpartition("\n")[2]))
    return f': it has the byte {error.object[error.start]:#x} after "{shown}"'


def _as_western(escape: re.Match[str]) -> str:
    return bytes([ord(escape[0]) - 0xDC00]).decode("cp1252", "replace")


def _word_at(text: str, place: int) -> str:
    before = re.split(r'[,;|"\t\r\n]', text[max(place - 15, 0) : place])[-1]
    return (before + re.split(r'[,;|"\t\r\n]', text[place : place + 15])[0]).strip()
