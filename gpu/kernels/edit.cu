// Bit-parallel Levenshtein distance on UTF-8, at any length. Twin of distances.edit.

constexpr int ASCII = 128;

// The code point of the character at `at`, which moves on to the next one.
__device__ inline Index next_point(const unsigned char* data, Index& at) {
    const int lead = data[at++];
    if (lead < ASCII) return lead;
    const int size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    Index point = lead & (0x7F >> size);
    for (int more = 1; more < size; ++more) point = (point << 6) | (data[at++] & 0x3F);
    return point;
}

// The place of a code point in a sorted alphabet, or `letters` if it is not there.
__device__ inline Index place_of(Index point, const Index* alphabet, Index letters) {
    Index low = 0, high = letters;
    while (low < high) {
        const Index middle = (low + high) >> 1;
        if (alphabet[middle] < point) low = middle + 1;
        else high = middle;
    }
    return low < letters && alphabet[low] == point ? low : letters;
}

// One word of the next column. `gain` and `loss` carry the horizontal step between words.
__device__ inline void advance(Word match, Word& up, Word& down, Word& gain, Word& loss) {
    match |= loss;
    const Word diagonal = (((match & up) + up) ^ up) | match | down;
    const Word gains = down | ~(diagonal | up), losses = diagonal & up;
    const Word shifted = (gains << 1) | gain;
    up = (losses << 1) | loss | ~(diagonal | shifted);
    down = shifted & diagonal;
    gain = gains >> 63;
    loss = losses >> 63;
}

// How much a column rises over the first `places` places of one word.
__device__ inline int rise(Word up, Word down, Index places) {
    const Word used = places >= 64 ? ~0ULL : (1ULL << places) - 1;
    return __popcll(up & used) - __popcll(down & used);
}

__device__ inline Index words_of(Index length) { return length > 64 ? (length + 63) / 64 : 1; }

// The distance from a pattern of `length` characters to the text from `at` to `stop`. `read(at)`
// takes the text's next symbol, and `match(symbol, word)` is where a word of the pattern has it.
// The first word of the state stays in registers, and the others are in `state`, `stride` apart.
template <class Read, class Match>
__device__ inline Index edit_distance(
    Index length, Index at, Index stop, Word* state, Index stride, Read read, Match match
) {
    const Index words = words_of(length);
    Word up = ~0ULL, down = 0;
    for (Index word = 1; word < words; ++word) {
        Word* pair = state + (2 * word - 2) * stride;
        pair[0] = up, pair[stride] = down;
    }
    Index edits = 0;
    for (; at < stop; ++edits) {
        const Index symbol = read(at);
        Word gain = 1, loss = 0;
        advance(match(symbol, 0), up, down, gain, loss);
        for (Index word = 1; word < words; ++word) {
            Word* pair = state + (2 * word - 2) * stride;
            advance(match(symbol, word), pair[0], pair[stride], gain, loss);
        }
    }
    edits += rise(up, down, length);
    for (Index word = 1; word < words; ++word) {
        const Word* pair = state + (2 * word - 2) * stride;
        edits += rise(pair[0], pair[stride], length - 64 * word);
    }
    return edits;
}

// Fills `count` columns of a step's lookup table, from column `first`; one thread for each.
// Column 0 is for missing values, and a missing target has a negative length.
// `state` is (words - 1, 2, count).
extern "C" __global__ void edit_terms(
    const Step* rule, const Word* masks, Index mask_width, const Index* alphabet, Index letters,
    const Index* lengths, Index targets, const Index* offsets, const unsigned char* data,
    Index first, Index count, Word* state, Index width, double* table
) {
    const Index lane = thread_index(), column = first + lane;
    if (lane >= count) return;
    const Word* mask = masks;
    const auto read = [&](Index& at) {
        const Index point = next_point(data, at);
        return point < ASCII ? point : ASCII + place_of(point, alphabet, letters);
    };
    const auto match = [&](Index symbol, Index word) { return mask[mask_width * symbol + word]; };
    for (Index target = 0; target < targets; ++target) {
        const Index length = lengths[target];
        double term = column == 0 && length < 0 ? 0.0 : rule->half_term;
        if (column > 0 && length >= 0) {
            const Index at = offsets[column - 1], stop = offsets[column];
            const Index edits = edit_distance(length, at, stop, state + lane, count, read, match);
            term = modified(*rule, (double)edits);
        }
        table[target * width + column] = term;
        mask += words_of(length);
    }
}
