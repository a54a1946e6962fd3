"""Levenshtein distance over code points, bit-parallel, straight from Arrow's UTF-8 buffers.

The method is Myers's (1999) in Hyyrö's form (2003). A column of the edit table is kept as two
bit sets, the places where it goes up and where it goes down, 64 places of the pattern to a word.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import utf8_of
from distances.columns import Indices
from distances.jit import kernel, popcount
from distances.threads import Tick, in_parallel, no_tick, ranges

_Words = NDArray[np.unsignedinteger[Any]]
_Bytes = NDArray[np.uint8]

_ONE = np.uint64(1)
_ALL = ~np.uint64(0)
_ASCII = 128
_LANES = 64  # Patterns that advance together, in vector registers.
_FEWEST_TOGETHER = 8  # Fewer patterns than this are quicker one by one.
_TEXTS = 120  # Texts that are compared with one pattern side by side.
_STEPS_PER_TASK = 500_000


def edit_distances(
    patterns: pa.LargeStringArray, texts: pa.LargeStringArray, tick: Tick = no_tick
) -> NDArray[np.int32]:
    """The (patterns, texts) table of distances. Neither array holds nulls."""
    table = np.empty((len(patterns), len(texts)), np.int32)
    offsets, data = utf8_of(texts)
    code_points = [
        np.frombuffer(text.encode("utf-32-le"), np.uint32) for text in patterns.to_pylist()
    ]
    lengths = np.array([len(points) for points in code_points], np.int64)
    short = np.flatnonzero(lengths <= 64)
    if len(short) < _FEWEST_TOGETHER:
        short = short[:0]
    groups = [short[start:stop] for start, stop in ranges(len(short), _LANES)]
    groups += [
        np.array([index]) for index in sorted({*range(len(code_points))} - {*short.tolist()})
    ]
    mean_bytes = 4 + int(offsets[-1] - offsets[0]) // max(1, len(texts))

    tasks = []
    for group in groups:
        alphabet, masks = pattern_masks([code_points[index] for index in group])
        if len(group) == 1 and lengths[group[0]] <= 32:
            masks = masks.astype(np.uint32)  # Twice as many texts fit a vector register.
        size = max(1, _STEPS_PER_TASK // (mean_bytes * max(1, masks.shape[1] // _FEWEST_TOGETHER)))
        tasks += [(group, alphabet, masks, *part) for part in ranges(len(texts), size)]

    def measure(task: tuple[Indices, Indices, _Words, int, int]) -> None:
        group, alphabet, masks, start, stop = task
        bounds = offsets[start : stop + 1]
        if len(group) > 1:
            _many_short(masks, alphabet, lengths[group], bounds, data, table, group, start)
        else:
            compare = _one_short if masks.shape[1] == 1 else _one_long
            compare(masks, alphabet, lengths[group[0]], bounds, data, table[group[0], start:stop])

    in_parallel(measure, tasks, tick)
    return table


def pattern_masks(patterns: list[NDArray[np.uint32]]) -> tuple[Indices, _Words]:
    """The patterns' sorted code points beyond ASCII, and where each symbol stands in them.

    The masks have a row for each ASCII character, then for each of those code points, then an
    empty one for all others. Each pattern takes as many columns as it needs words.
    """
    points = np.concatenate(patterns).astype(np.int64)
    alphabet = np.array(sorted({*points[points >= _ASCII].tolist()}), np.int64)
    symbols = np.where(points < _ASCII, points, _ASCII + np.searchsorted(alphabet, points))
    words = [max(1, -(-len(pattern) // 64)) for pattern in patterns]
    firsts = np.cumsum([0, *words[:-1]])
    places = np.concatenate(
        [
            64 * first + np.arange(len(pattern))
            for first, pattern in zip(firsts, patterns, strict=True)
        ]
    )
    masks = np.zeros((_ASCII + len(alphabet) + 1, sum(words)), np.uint64)
    np.bitwise_or.at(masks, (symbols, places // 64), _ONE << (places % 64).astype(np.uint64))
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
def _rise(up: Any, down: Any, places: int) -> int:
    """How much a column rises over the first `places` places of one word."""
    used = _ALL if places >= 64 else (_ONE << np.uint64(places)) - _ONE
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
            # `_advance`, with each step cast back: Numba would widen a narrow word to 64 bits.
            match, up, down = matches[at, text], ups[text], downs[text]
            diagonal = word((word(word(match & up) + up) ^ up) | match | down)
            gains = word(word(down | word(~word(diagonal | up))) << _ONE | _ONE)
            losses = word(word(diagonal & up) << _ONE)
            live = np.int32(at) < sizes[text]
            ups[text] = word(losses | word(~word(diagonal | gains))) if live else up
            downs[text] = word(gains & diagonal) if live else down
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
    lanes = masks.shape[1]
    state = np.empty((2, lanes), np.uint64)
    for text in range(len(offsets) - 1):
        at, stop, distance = offsets[text], offsets[text + 1], 0
        for lane in range(lanes):
            state[0, lane], state[1, lane] = _ALL, ~_ALL
        while at < stop:
            symbol: Any = np.int64(data[at])
            if symbol < _ASCII:
                at += 1
            else:
                symbol, at = _wide_symbol(data, at, alphabet)
            for lane in range(lanes):
                state[0, lane], state[1, lane], _, _ = _advance(
                    masks[symbol, lane], state[0, lane], state[1, lane], _ONE, ~_ALL
                )
            distance += 1
        for lane in range(lanes):
            rise = _rise(state[0, lane], state[1, lane], lengths[lane])
            table[group[lane], start + text] = distance + rise
