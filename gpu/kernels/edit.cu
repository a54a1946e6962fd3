// Bit-parallel Levenshtein distance on UTF-8, at any length. Twin of distances.edit.

constexpr int ASCII = 128;

// The mask row of the character at `at`, which moves on to the next one.
__device__ inline Index next_symbol(
    const unsigned char* data, Index& at, const Index* alphabet, Index letters
) {
    const int lead = data[at++];
    if (lead < ASCII) return lead;
    const int size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    Index point = lead & (0x7F >> size);
    for (int more = 1; more < size; ++more) point = (point << 6) | (data[at++] & 0x3F);
    Index low = 0, high = letters;
    while (low < high) {
        const Index middle = (low + high) >> 1;
        if (alphabet[middle] < point) low = middle + 1;
        else high = middle;
    }
    return ASCII + (low < letters && alphabet[low] == point ? low : letters);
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

// Fills `count` columns of a step's lookup table, from column `first`; one thread for each.
// Column 0 is for missing values, and a missing target has a negative length. The first word
// of the state stays in registers, and the others are in `state`, which is (words - 1, 2, count).
extern "C" __global__ void edit_terms(
    const Step* rule, const Word* masks, Index mask_width, const Index* alphabet, Index letters,
    const Index* lengths, Index targets, const Index* offsets, const unsigned char* data,
    Index first, Index count, Word* state, Index width, double* table
) {
    const Index lane = thread_index(), column = first + lane;
    if (lane >= count) return;
    const Word* mask = masks;
    for (Index target = 0; target < targets; ++target) {
        const Index length = lengths[target], words = length > 64 ? (length + 63) / 64 : 1;
        double term = column == 0 && length < 0 ? 0.0 : rule->half_term;
        if (column > 0 && length >= 0) {
            Word up = ~0ULL, down = 0;
            for (Index word = 1; word < words; ++word) {
                state[(2 * word - 2) * count + lane] = up;
                state[(2 * word - 1) * count + lane] = down;
            }
            Index seen = 0;
            for (Index at = offsets[column - 1], stop = offsets[column]; at < stop; ++seen) {
                const Word* match = mask + mask_width * next_symbol(data, at, alphabet, letters);
                Word gain = 1, loss = 0;
                advance(match[0], up, down, gain, loss);
                for (Index word = 1; word < words; ++word) {
                    Word* pair = state + (2 * word - 2) * count + lane;
                    advance(match[word], pair[0], pair[count], gain, loss);
                }
            }
            seen += rise(up, down, length);
            for (Index word = 1; word < words; ++word) {
                const Word* pair = state + (2 * word - 2) * count + lane;
                seen += rise(pair[0], pair[count], length - 64 * word);
            }
            term = modified(*rule, (double)seen);
        }
        table[target * width + column] = term;
        mask += words;
    }
}
