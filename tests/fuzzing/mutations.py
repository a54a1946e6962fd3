"""Random damage to text, bytes, archives and the values of a spec or a model."""

import copy
import io
import re
import zipfile

# fmt: off
_PIECES = (
    *"\"',;|\t\n\r\\#%{}[]()<>=-+.:/@?&* \0\x0c\x1a\x85\ufeff\u2028²٣é時", "\r\n", "\n\n", '""',
    "---", "NULL", "Total", "1e999", "-0", "99999999999999999999", "0000-00-00", "24:60", "sep=",
    "%ff", "\\u0000", "\\ud800", "&#0;", "<![", "<table>", "</tr>", "@data", "(3 rows)",
)
_NUMBERS = ("0", "-1", "1", "255", "65536", "1048576", "2147483648", "9" * 20, "9" * 5000, "1e400")
_VALUES = (
    None, True, False, 0, -1, 1, 2, 7, 10**6, 2**31, 2**63, 10**30, 0.5, -0.0, 1e-320, 1e308,
    -1e308, float("inf"), float("nan"), "", " ", "*", "\0", "'", '"', "x" * 5000, "auto", "age",
    "region", "fastmap_x", "2024-02-30", [], [[]], [None], [1, "a"], ["age", "age"], {}, {"": {}},
)
# fmt: on


def damaged_text(text, random):
    """`text` after one to four edits."""
    for _ in range(random.randint(1, 4)):
        start = random.randint(0, len(text))
        end = min(len(text), start + random.choice((0, 1, 1, 3, 20)))
        lines, numbers = text.splitlines(keepends=True), list(re.finditer(r"\d+", text))
        match random.randrange(9):
            case 0:
                text = text[:start] + text[end:]
            case 1:
                text = text[:start] if random.random() < 0.5 else text[start:]
            case 2:
                run = random.choice((text[start:end], *random.sample(_PIECES, 3)))
                text = text[:start] + run * random.choice((3, 40, 600)) + text[end:]
            case 3 if lines:
                line = random.choice((random.choice(lines), lines[0], "\n"))
                lines.insert(random.randint(0, len(lines)), line)
                del lines[random.randrange(len(lines)) :][: random.randrange(2)]
                text = "".join(lines)
            case 4 if numbers:
                number = random.choice(numbers)
                text = text[: number.start()] + random.choice(_NUMBERS) + text[number.end() :]
            case 5 if text[start:end] and len(text) < 20_000:
                text = text.replace(text[start], random.choice(("", *_PIECES)))
            case 6 if lines:
                del lines[random.randrange(len(lines))]
                text = "".join(lines)
            case _:
                text = text[:start] + random.choice(_PIECES) + text[end:]
    return text


def damaged_bytes(raw, random):
    """`raw` with a few bytes changed, or cut short."""
    changed = bytearray(raw)
    for _ in range(random.choice((1, 1, 2, 5))):
        place = random.randrange(len(changed))
        piece = random.choice((random.randbytes(1), b"\0", b"\xff", b"\xff\xff\xff\x7f"))
        changed[place : place + len(piece)] = piece
    return bytes(changed[: random.randint(1, len(changed))] if random.random() < 0.1 else changed)


def archive_of(parts):
    """A zip archive whose bytes depend on its `parts` alone."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def damaged_archive(parts, random):
    """An archive of the texts `parts`, with one of them damaged, or else its own bytes."""
    if random.random() < 0.2:
        return damaged_bytes(archive_of(parts), random)
    [name] = random.choices(list(parts), [len(text) for text in parts.values()])
    return archive_of(parts | {name: damaged_text(parts[name], random)})


def damaged_tree(tree, random):
    """A copy of nested dicts and lists, with one or two values replaced, removed or repeated."""
    tree = copy.deepcopy(tree)
    for _ in range(random.choice((1, 1, 2))):
        parent, key = tree, random.choice(list(tree))
        while isinstance(inner := parent[key], dict | list) and inner and random.random() < 0.9:
            keys = list(inner) if isinstance(inner, dict) else range(len(inner))
            parent, key = inner, random.choice(keys)
        value, edit = parent[key], random.random()
        if edit < 0.15:
            del parent[key]
        elif edit < 0.25 and isinstance(parent, list):
            parent.append(value)
        elif edit < 0.45 and isinstance(value, str):
            parent[key] = damaged_text(value, random)
        else:
            alike = [other for other in _VALUES if isinstance(other, type(value))]
            parent[key] = copy.deepcopy(random.choice(alike if edit < 0.8 else _VALUES))
    return tree
