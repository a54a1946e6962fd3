"""Turns a file's bytes into text, block by block. It unpacks gzip and guesses the encoding."""

import codecs
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.file_formats import file_labels
from fastmapdb.base.formatting import alternatives, counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress

BLOCK = 1 << 20

_OPTION = Option("encoding")
_BYTE_ORDER_MARKS = {  # UTF-32 first, since its mark begins like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé")
_ICELANDIC = "áðéíóúýþæö"
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıi̇öşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "iso8859-2": _CENTRAL,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_SIGNS = "€£¥°µ²³§©®±×½¼–—‘’“”«»…•·\xa0"
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_RARER = ("koi8_r", "cp866", "euc_jp", "cp874")
# The two-byte codes of each script's everyday characters.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x9f][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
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
        except (OSError, EOFError, zlib.error) as error:
            raise SourceError(f'"{self.path}" cannot be read: {error}.') from error
        except UnicodeError as error:
            cause = f'"{self.path}" is not {self.encoding} text{_bad_byte_context(error)}. '
            raise SourceError(Message(cause, "Give its encoding with ", _OPTION, ".")) from error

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
            is_gzip = raw.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=raw) if is_gzip else raw
            size, block = self.path.stat().st_size, stream.read(BLOCK)
            marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if block.startswith(mark))
            encoding = self._given or next(marked, None) or self._wide_encoding(block)
            self.encoding, self._bad_bytes, self._guessed = encoding or "utf-8", 0, False
            self.is_plain_utf8 = not is_gzip and self.encoding == "utf-8"
            decoder, first = codecs.getincrementaldecoder(self.encoding)(), True
            while block:
                self.progress("Opening", raw.tell(), size)
                if not encoding and not block.isascii():
                    block += stream.readline(BLOCK)
                    encoding = self.encoding = _encoding_of(block)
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


def _encoding_of(block: bytes) -> str:
    """The likeliest encoding of lines that are not all ASCII."""
    text = block.decode("utf-8", "replace")
    bad = text.count("\ufffd") and text.count("\ufffd") - block.count("\ufffd".encode())
    if not bad or len(text) - len(text.encode("ascii", "ignore")) >= 2 * bad:
        return "utf-8"
    # Only the words that are not ASCII tell one code page from another.
    words = [word for word in re.split(rb'[,;"\t\r\n ]+', block) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    high = len(sample) - len(sample.decode("ascii", "ignore"))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x83][\x40-\xfc]){2,}", sample)))
    if 2 * in_runs > high and (other := _other_script(sample)):
        return other
    # Windows-1252 is by far the commonest, so another must fit clearly better.
    return max(_ALPHABETS, key=lambda page: _latin_fit(sample, page) + 0.2 * (page == "cp1252"))


def _latin_fit(sample: bytes, page: str) -> float:
    """The share of the characters beyond ASCII that one language of the code page explains."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return -1
    counts = Counter(re.findall(r"[^\0-\x7f]", text.lower()))
    signs = len(re.findall(rf"(?<![^\W\d])[{_SIGNS}]|[{_SIGNS}](?![^\W\d])|[’\xa0–—]", text))
    letters = max(sum(counts[letter] for letter in alphabet) for alphabet in _ALPHABETS[page])
    if page == "cp1252":  # A list of names mixes its languages.
        letters = max(letters, sum(counts[letter] for letter in set("".join(_WESTERN))) * 3 // 4)
        if any(counts[letter] for letter in "áíóú"):  # Without these, ðýþ are Turkish ğış.
            letters = max(letters, sum(counts[letter] for letter in _ICELANDIC))
    capitals = sum(pair[1].isupper() for pair in re.findall(r"[a-z][^\0-\x7f]", text))
    return (letters + signs * (page == "cp1252") - capitals) / max(counts.total(), 1)


def _other_script(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=[*_OTHER_SCRIPTS, *_RARER])
    best = matches.best()
    if best is not None and best.coherence > 0.3 and len(sample) > 200:
        return codecs.lookup(best.encoding).name
    # Too few words for their letters' frequencies to tell.
    if re.fullmatch(rb"(?:[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]++|[\0-\x7f])*+", sample):
        return "cp1251"
    for page, pair in _EVERYDAY.items():
        if re.fullmatch(rb"(?:%b|[\0-\x7f])*+" % pair, sample):
            return page
    return None if best is None else codecs.lookup(best.encoding).name
