"""Guesses the encoding of text that may not be UTF-8, also from a few short words."""

import codecs
import re
from collections import Counter
from collections.abc import Sequence, Set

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
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
# Korean and Chinese share their codes, but a few syllables make up most Korean text.
_COMMON_HANGUL = frozenset(
    "가각간갈감강같개객거건검것게격견결경계고곡곤골공과관광교구국군권귀규균그극근글금급기길김까"
    "나낙난날남낮내냉너네녀년노녹논농높뇨누눈는능니님다단달담답당대더덕데도독동되된두드득든들등"
    "디때또라락란람랑래량러런레려력련렬령례로록론료룡루류률르른를름릉리린림립마막만많말망매머먼"
    "메며면명모목몸못무문물미민밀및바박반발밤방배백버번벌범법베변별병보복본봄봉부북분불브비빈빨"
    "사산살삼상새색생서석선설섬성세센소속손송쇼수숙순술쉬스습승시식신실심싱아악안않알암압앙애액"
    "야약양어억언엄업없었에여역연열염영예오옥온올와완왕외요용우욱운울움웃원월위유육윤율으은을음"
    "응의이익인일임입있자작잔장재저적전절점접정제조족존졸종좋좌주죽준중즈즉증지직진질집징짜차착"
    "찬참창채책처천철첨청체초촌총최추축춘출충취측층치친칠침카커컴코콘쿠크큰클키타탁탄탈탕태택터"
    "테토통퇴투트특티팀파판팔패페편평폐포폭표푸품풍프플피필하학한할함합항해했행향허험혁현혈협형"
    "혜호혼홍화확환활황회획효후훈휴흐흑흡흥희"
)
_COMMON_CYRILLIC = frozenset("оеаинтсрвлкмдпуі")
_CYRILLIC_CAPITALS = rb"[\0-\x7f\xa8\xaa\xaf\xb2\xc0-\xdf]*"  # In Windows-1251.
# A word of letters beyond ASCII only, other than the Latin ones that can stand alone.
_FOREIGN_WORD = (
    rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xff]{2}|[\xc2-\xc4\xc6\xca-\xd2\xe2\xe3\xe6\xeb\xec\xef-\xf2])"
    rb"(?![A-Za-z\x80-\xff])"
)


def encoding_of(block: bytes) -> str:
    """The likeliest encoding of lines that are not all ASCII."""
    text = block.decode("utf-8", "replace")
    bad = text.count("\ufffd") and text.count("\ufffd") - block.count("\ufffd".encode())
    if not bad:
        return "utf-8"
    # Only the words that are not ASCII tell one code page from another.
    words = [word for word in re.split(rb'[,;"\t\r\n ]+', block) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    if page := _east_asian(sample):
        return page
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * bad:
        return "utf-8"
    high = len(sample) - len(sample.decode("ascii", "ignore"))
    runs = rb"[\x80-\xff]{3,}|(?:[\x81-\x83][\x40-\xfc]){2,}|" + _FOREIGN_WORD
    in_runs = sum(map(len, re.findall(runs, sample)))
    if 2 * in_runs > high and (other := _other_script(sample)):
        return other
    # Windows-1252 is by far the commonest, so another must fit clearly better.
    return max(_ALPHABETS, key=lambda page: _latin_fit(sample, page) + 0.2 * (page == "cp1252"))


def encoding_that_spells(wanted: Set[str], names: Sequence[str], encoding: str) -> str | None:
    """Another encoding in which `names`, read in `encoding`, become the `wanted` ones they lack.

    A saved spec or model may hold names that an earlier, wrong guess gave.
    """
    lacking = {name for name in wanted if not name.isascii()}.difference(names)
    written = [name.encode(encoding, "replace") for name in names if lacking]
    for page in (*_ALPHABETS, *_OTHER_SCRIPTS, *_RARER) if lacking else ():
        if lacking <= {name.decode(page, "replace").strip() for name in written}:
            return page
    return None


def encoding_that_garbles(labels: Set[str], cells: Set[str], encoding: str) -> str | None:
    """Another encoding in which more of `cells`, read in `encoding`, would be among `labels`."""
    written = [cell.encode(encoding, "replace") for cell in cells if not cell.isascii()]

    def matches(page: str) -> int:
        return len(labels & {cell.decode(page, "replace").strip() for cell in written})

    best = max((encoding, *_ALPHABETS, *_OTHER_SCRIPTS, *_RARER), key=matches)
    return None if best == encoding else best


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


def _east_asian(sample: bytes) -> str | None:
    """The first two-byte code page in which the sample is nearly all everyday characters."""
    for page, everyday in _EVERYDAY.items():
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        characters = re.findall(r"[^\0-\x7f]", text)
        # One such character inside a Latin word is an accent or an apostrophe.
        apart = re.sub(
            r"(?<=[A-Za-z])[^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f](?=[a-z]|[A-Z]{3})",
            "",
            text,
        )
        usual = [c for c in apart if re.fullmatch(everyday, c.encode(page, "replace"), re.S)]
        share, variety = len(usual) / len(characters), len(set(usual))
        if page == "cp932":
            narrow = "".join(re.findall("[ｦ-ﾟ]{2,}", text))  # Half-width kana, of one byte each.
            # Cyrillic capitals have the same bytes, but for these.
            is_japanese = 10 * len(re.findall("[ｱｳ-ｿ]", narrow)) > len(narrow)
            is_voiced = is_japanese and re.search("[ｶ-ﾄﾊ-ﾎ]ﾞ", narrow)
            is_kana = share > 0.1 or (is_voiced and _is_not_two_byte(sample))
            fits = share + bool(is_kana) * len(narrow) / len(characters) >= 0.75
        elif page == "cp949":
            common = sum(c in _COMMON_HANGUL for c in usual)
            fits = share >= 0.9 and common >= (0.5 if variety >= 10 else 0.65) * len(usual)
        elif page == "euc_jp":
            has_kana = re.search("[ぁ-ヶ]{2}", text)
            fits = share >= 0.9 if has_kana else share >= 0.98 and variety >= 30
        else:
            is_capitals = variety >= 4 and re.fullmatch(_CYRILLIC_CAPITALS, sample)
            fits = share >= 0.75 and variety >= (4 if page == "cp950" else 1) and not is_capitals
        if fits:
            return page
    return None


def _is_not_two_byte(sample: bytes) -> bool:
    return any(len(run) % 2 for run in re.findall(rb"[\xa1-\xfe]+", sample))


def _cyrillic_fit(sample: bytes, page: str) -> float:
    """The share of the bytes beyond ASCII that are common letters, in words of a usual case."""
    text = sample.decode(page, "replace")
    words = [w for w in re.findall("[Ѐ-ӿ]+", text) if w.isupper() or w[1:] == w[1:].lower()]
    common = sum(letter in _COMMON_CYRILLIC for letter in "".join(words).lower())
    return common / len(re.findall(r"[^\0-\x7f]", text))


def _other_script(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=[*_OTHER_SCRIPTS, *_RARER])
    best = matches.best()
    if best is not None and best.coherence > 0.3 and len(sample) > 200:
        return codecs.lookup(best.encoding).name
    # Too few words for their letters' frequencies to tell.
    if re.fullmatch(rb"(?:[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]++|[\0-\x7f])*+", sample):
        return "cp1251"
    pages = ("cp1251", "koi8-r") if re.search(rb"[\xe0-\xff]", sample) else ("cp1251",)
    page = max(pages, key=lambda page: _cyrillic_fit(sample, page))
    if _cyrillic_fit(sample, page) >= 0.7:
        return page
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x83]", sample):
        return "cp1251"  # Only initials, such as М and Ж.
    return None if best is None else codecs.lookup(best.encoding).name
