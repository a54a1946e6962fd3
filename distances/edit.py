"""Levenshtein distance over code points, bit-parallel, straight from Arrow's UTF-8 buffers.

The method is Myers's (1999) in Hyyrö's form (2003). A column of the edit table is kept as two
bit sets, the places where it goes up and where it goes down, 64 places of the pattern to a word.
"""

import math
import operator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import utf8_of
from distances.columns import Indices
from distances.jit import kernel, popcount
from distances.long_strings import LONG_BYTES, LONG_LANES, measured_once
from distances.threads import Tick, fixed_tick, in_parallel, no_tick, ranges

_Words = NDArray[np.unsignedinteger[Any]]
_Bytes = NDArray[np.uint8]

_ONE = np.uint64(1)
_ALL = ~np.uint64(0)
_ASCII = 128
_LANES = 64  # Patterns that advance together, in vector registers.
_FEWEST_TOGETHER = 8  # Fewer patterns than this are quicker one by one.
_FEWEST_LONG = 4  # Likewise, of patterns that take several words.
_MOST_LONG_SYMBOLS = 2048  # Long patterns with more go one by one, or their masks would be vast.
_VERY_LONG_BYTES = 1000  # From this length, a string's masks cost little beside one comparison.
_TEXTS = 120  # Texts that are compared with one pattern side by side.
_BLOCK_TEXTS = 32
_STEPS_PER_TASK = 500_000
_GROUPS_AT_ONCE = 8  # Whose masks are held at one time.


def edit_distances(
    patterns: pa.LargeStringArray, texts: pa.LargeStringArray, tick: Tick = no_tick
) -> NDArray[np.int32]:
    """The (patterns, texts) table of distances. Neither array holds nulls."""
    length = math.sqrt(_mean_bytes(patterns) * _mean_bytes(texts))
    # The distance is symmetric. Masks cost time for each pattern, and idle lanes cost time too.
    if length >= _VERY_LONG_BYTES:
        swap = len(patterns) < min(LONG_LANES, len(texts))
    else:
        swap = len(patterns) > len(texts) >= _LANES // 2
    sides = (texts, patterns) if swap else (patterns, texts)
    is_long = length >= LONG_BYTES
    table = measured_once(_measured, *sides, tick) if is_long else _measured(*sides, tick)
    return table.T if swap else table


def _mean_bytes(texts: pa.LargeStringArray) -> float:
    offsets, _ = utf8_of(texts)
    return int(offsets[-1] - offsets[0]) / max(1, len(texts))


def _measured(
    patterns: pa.LargeStringArray, texts: pa.LargeStringArray, tick: Tick
) -> NDArray[np.int32]:
    table = np.empty((len(patterns), len(texts)), np.int32)
    offsets, data = utf8_of(texts)
    strings: list[str] = patterns.to_pylist()
    lengths = np.array([len(text) for text in strings], np.int64)
    mean_bytes = 4 + int(_mean_bytes(texts))

    def measure(group: Indices, alphabet: Indices, masks: _Words, part: tuple[int, int]) -> None:
        start, stop = part
        bounds = offsets[start : stop + 1]
        if len(group) > 1:
            together = _many_short if masks.ndim == 2 else _many_long
            together(masks, alphabet, lengths[group], bounds, data, table, group, start)
        else:
            alone = _one_short if masks.shape[1] == 1 else _one_long
            alone(masks, alphabet, lengths[group[0]], bounds, data, table[group[0], start:stop])

    groups = _groups(strings, lengths)
    for first, last in ranges(len(groups), _GROUPS_AT_ONCE):
        tasks = []
        for group in groups[first:last]:
            alphabet, masks = _group_masks([strings[place] for place in group])
            size = _STEPS_PER_TASK // (mean_bytes * max(1, masks[0].size // _FEWEST_TOGETHER))
            parts = ranges(len(texts), max(1, size))
            tasks += [partial(measure, group, alphabet, masks, part) for part in parts]
        in_parallel(operator.call, tasks, fixed_tick(tick, first, len(groups)))
    return table


def _groups(strings: list[str], lengths: Indices) -> list[Indices]:
    """The places of the patterns that advance together, which are of like lengths."""
    order, short = np.argsort(lengths, kind="stable"), int(np.count_nonzero(lengths <= 64))
    groups: list[Indices] = []
    for start, stop in ranges(short, _LANES):
        group = order[start:stop]
        groups += [group] if len(group) >= _FEWEST_TOGETHER else list(group[:, None])
    for start, stop in ranges(len(order) - short, LONG_LANES):
        group = order[short + start : short + stop]
        text = "".join(strings[place] for place in group)
        pays = len(text) >= _FEWEST_LONG * 0.9 * lengths[group[-1]]
        fits = text.isascii() or len(set(text)) <= _MOST_LONG_SYMBOLS
        groups += [group] if pays and fits else list(group[:, None])
    return groups


def _group_masks(patterns: list[str]) -> tuple[Indices, _Words]:
    """`pattern_masks` as the kernels take them: for several long ones, by symbol, word and lane."""
    longest = max(map(len, patterns))
    if len(patterns) > 1 and longest > 64:
        points, lanes, places = _characters(patterns)
        words = -(-longest // 64)
        alphabet, masks = _masks(
            points, places // 64 * LONG_LANES + lanes, places, words * LONG_LANES
        )
        return alphabet, masks.reshape(len(masks), words, LONG_LANES)
    alphabet, masks = pattern_masks(patterns)
    # Twice as many narrow words fit a vector register.
    return alphabet, masks.astype(np.uint32) if longest <= 32 else masks


def pattern_masks(patterns: list[str]) -> tuple[Indices, _Words]:
    """The patterns' sorted code points beyond ASCII, and where each symbol stands in them.

    The masks have a row for each ASCII character, then for each of those code points, then an
    empty one for all others. Each pattern takes as many columns as it needs words.
    """
    points, owners, places = _characters(patterns)
    firsts = np.cumsum([0, *(max(1, -(-len(pattern) // 64)) for pattern in patterns)])
    return _masks(points, firsts[owners] + places // 64, places, int(firsts[-1]))


def _characters(patterns: list[str]) -> tuple[Indices, Indices, Indices]:
    """For each character of the patterns: its code point, its pattern, and its place in that."""
    points = np.frombuffer("".join(patterns).encode("utf-32-le"), np.uint32).astype(np.int64)
    lengths = np.array([len(pattern) for pattern in patterns], np.int64)
    owners = np.repeat(np.arange(len(patterns)), lengths)
    return points, owners, np.arange(len(points)) - (np.cumsum(lengths) - lengths)[owners]


def _masks(
    points: Indices, columns: Indices, places: Indices, width: int
) -> tuple[Indices, _Words]:
    alphabet = np.array(sorted({*points[points >= _ASCII].tolist()}), np.int64)
    symbols = np.where(points < _ASCII, points, _ASCII + np.searchsorted(alphabet, points))
    masks = np.zeros((_ASCII + len(alphabet) + 1, width), np.uint64)
    # No bit is set twice, so adding does for "or", and NumPy adds far more quickly.
    np.add.at(masks.reshape(-1), symbols * width + columns, _ONE << (places % 64).astype(np.uint64))
    return alphabet, masks


@kernel()
def _wide_symbol(data: _Bytes, at: int, alphabet: Indices) -> tuple[int, int]:
    """The mask row of the multi-byte character at `at`, and where the next character starts."""
    lead = np.int64(data[at])
    size = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    point = lead & (0x7F >> size)
    for place in range(at + 1, at + size):
        point = (point << 6) | (np.int64(data[place]) & 0x3F)
    low, high = 0, len(alphabet)
    while low < high:
        middle = (low + high) >> 1
        if alphabet[middle] < point:
            low = middle + 1
        else:
            high = middle
    known = low < len(alphabet) and alphabet[low] == point
    return _ASCII + (low if known else len(alphabet)), at + size


@kernel()
def _advance(match: Any, up: Any, down: Any, gain: Any, loss: Any) -> tuple[Any, Any, Any, Any]:
    """One word of the next column. `gain` and `loss` carry the horizontal step between words."""
    match |= loss
    diagonal = (((match & up) + up) ^ up) | match | down
    gains = down | ~(diagonal | up)
    losses = diagonal & up
    shifted = (gains << _ONE) | gain
    up = (losses << _ONE) | loss | ~(diagonal | shifted)
    return up, shifted & diagonal, gains >> np.uint64(63), losses >> np.uint64(63)


@kernel()
def _advance_alone(word: Any, match: Any, up: Any, down: Any) -> tuple[Any, Any]:
    """`_advance` for a pattern of one `word`. Uncast, Numba would widen each step to 64 bits."""
    diagonal = word((word(word(match & up) + up) ^ up) | match | down)
    gains = word(word(down | word(~word(diagonal | up))) << _ONE | _ONE)
    losses = word(word(diagonal & up) << _ONE)
    return word(losses | word(~word(diagonal | gains))), word(gains & diagonal)


@kernel()
def _used(places: int) -> Any:
    """A word with its first `places` bits set."""
    return _ALL if places >= 64 else (_ONE << np.uint64(places)) - _ONE


@kernel()
def _rise(up: Any, down: Any, places: int) -> int:
    """How much a column rises over the first `places` places of one word."""
    used = _used(places)
    return popcount(up & used) - popcount(down & used)


@kernel()
def _one_by_one(
    masks: _Words, alphabet: Indices, length: int, offsets: Indices, data: _Bytes, out: Any
) -> None:
    for text in range(len(out)):
        at, stop, distance = offsets[text], offsets[text + 1], 0
        up, down = _ALL, ~_ALL
        while at < stop:
            symbol: Any = np.int64(data[np.uint64(at)])
            if symbol < _ASCII:
                at += 1
            else:
                symbol, at = _wide_symbol(data, at, alphabet)
            up, down, _, _ = _advance(masks[np.uint64(symbol), 0], up, down, _ONE, ~_ALL)
            distance += 1
        out[text] = distance + _rise(up, down, length)


@kernel()
def _ascii_block(masks: _Words, length: int, offsets: Indices, data: _Bytes, out: Any) -> bool:
    """One short pattern against texts side by side, if they are ASCII and of like lengths."""
    count, longest, high = len(out), 0, np.uint8(0)
    for text in range(count):
        longest = max(longest, offsets[text + 1] - offsets[text])
    block_bytes = data[offsets[0] : offsets[count]]
    for at in range(len(block_bytes)):
        high = np.uint8(high | block_bytes[at])
    if high >= _ASCII or longest > min(64, 2 * len(block_bytes) // count):
        return False
    if offsets[count] + longest > len(data):
        return False
    # Reading on into the next text keeps every loop the same length, which the CPU predicts.
    word, symbols = masks.dtype.type, masks.reshape(-1)
    matches = np.empty((longest, count), masks.dtype)
    sizes = np.empty(count, np.int32)
    for text in range(count):
        start = np.uint64(offsets[text])
        sizes[text] = offsets[text + 1] - offsets[text]
        for at in range(longest):
            matches[at, text] = symbols[data[start + np.uint64(at)] & np.uint8(_ASCII - 1)]
    ups, downs = np.empty(count, masks.dtype), np.empty(count, masks.dtype)
    for text in range(count):
        ups[text], downs[text] = _ALL, ~_ALL
    for at in range(longest):
        for text in range(count):
            up, down = ups[text], downs[text]
            next_up, next_down = _advance_alone(word, matches[at, text], up, down)
            live = np.int32(at) < sizes[text]
            ups[text], downs[text] = next_up if live else up, next_down if live else down
    for text in range(count):
        out[text] = sizes[text] + _rise(ups[text], downs[text], length)
    return True


@kernel()
def _one_short(
    masks: _Words, alphabet: Indices, length: int, offsets: Indices, data: _Bytes, out: Any
) -> None:
    for start in range(0, len(out), _TEXTS):
        bounds, part = offsets[start:], out[start : start + _TEXTS]
        if not _ascii_block(masks, length, bounds, data, part):
            _one_by_one(masks, alphabet, length, bounds, data, part)


@kernel()
def _one_long(
    masks: _Words, alphabet: Indices, length: int, offsets: Indices, data: _Bytes, out: Any
) -> None:
    words = masks.shape[1]
    state = np.empty((2, words), np.uint64)
    for text in range(len(out)):
        at, stop, distance = offsets[text], offsets[text + 1], 0
        for word in range(words):
            state[0, word], state[1, word] = _ALL, ~_ALL
        while at < stop:
            symbol: Any = np.int64(data[at])
            if symbol < _ASCII:
                at += 1
            else:
                symbol, at = _wide_symbol(data, at, alphabet)
            gain, loss = _ONE, ~_ALL
            for word in range(words):
                state[0, word], state[1, word], gain, loss = _advance(
                    masks[symbol, word], state[0, word], state[1, word], gain, loss
                )
            distance += 1
        for word in range(words):
            distance += _rise(state[0, word], state[1, word], length - 64 * word)
        out[text] = distance


@kernel()
def _many_short(
    masks: _Words,
    alphabet: Indices,
    lengths: Indices,
    offsets: Indices,
    data: _Bytes,
    table: Any,
    group: Indices,
    start: int,
) -> None:
    word, lanes = masks.dtype.type, masks.shape[1]
    ups, downs = np.empty(lanes, masks.dtype), np.empty(lanes, masks.dtype)
    used = np.empty(lanes, masks.dtype)
    for lane in range(lanes):
        used[lane] = _used(lengths[lane])
    # Distances gather in a small block, since the table's rows lie far apart in memory.
    block = np.empty((_BLOCK_TEXTS, lanes), np.int32)
    for first in range(0, len(offsets) - 1, _BLOCK_TEXTS):
        count = min(_BLOCK_TEXTS, len(offsets) - 1 - first)
        for text in range(count):
            at, stop, distance = offsets[first + text], offsets[first + text + 1], 0
            for lane in range(lanes):
                ups[lane], downs[lane] = _ALL, ~_ALL
            while at < stop:
                symbol: Any = np.int64(data[np.uint64(at)])
                if symbol < _ASCII:
                    at += 1
                else:
                    symbol, at = _wide_symbol(data, at, alphabet)
                for lane in range(lanes):
                    ups[lane], downs[lane] = _advance_alone(
                        word, masks[np.uint64(symbol), lane], ups[lane], downs[lane]
                    )
                distance += 1
            for lane in range(lanes):
                up, down = np.uint64(ups[lane] & used[lane]), np.uint64(downs[lane] & used[lane])
                block[text, lane] = distance + popcount(up) - popcount(down)
        for lane in range(lanes):
            row = np.uint64(group[lane])
            for text in range(count):
                table[row, np.uint64(start + first + text)] = block[text, lane]


@kernel()
def _many_long(
    masks: _Words,
    alphabet: Indices,
    lengths: Indices,
    offsets: Indices,
    data: _Bytes,
    table: Any,
    group: Indices,
    start: int,
) -> None:
    _, words, lanes = masks.shape
    ups, downs = np.empty((words, lanes), np.uint64), np.empty((words, lanes), np.uint64)
    gains, losses = np.empty(lanes, np.uint64), np.empty(lanes, np.uint64)
    for text in range(len(offsets) - 1):
        at, stop, size = offsets[text], offsets[text + 1], 0
        for word in range(words):
            for lane in range(lanes):
                ups[word, lane], downs[word, lane] = _ALL, ~_ALL
        while at < stop:
            symbol: Any = np.int64(data[at])
            if symbol < _ASCII:
                at += 1
            else:
                symbol, at = _wide_symbol(data, at, alphabet)
            row = np.uint64(symbol)
            for lane in range(lanes):
                gains[lane], losses[lane] = _ONE, ~_ALL
            for word in range(words):
                for lane in range(lanes):
                    match, up, down = masks[row, word, lane], ups[word, lane], downs[word, lane]
                    ups[word, lane], downs[word, lane], gains[lane], losses[lane] = _advance(
                        match, up, down, gains[lane], losses[lane]
                    )
            size += 1
        for lane in range(len(group)):
            distance = size
            for word in range((lengths[lane] + 63) // 64):
                distance += _rise(ups[word, lane], downs[word, lane], lengths[lane] - 64 * word)
            table[group[lane], start + text] = distance
