// Each row's nearest targets, through an index of cells. Twin of distances.nearest.CellIndex.search.
//
// A row meets few of the many targets, so no table has a line for each target. Every term comes
// from the pair's two values, and `values` holds the codes of the targets' labels.

enum { BY_RANKS = LOOKUP + 1, BY_MATRIX, BY_EDITS };

// The labels of one string attribute, as gpu.nearest lays them out. A target's label is cut into
// words of 64 characters, and a word lists its distinct letters in order, each with its mask.
struct Strings {
    const Index *lengths, *first_words, *first_letters, *letters;
    const Word* masks;
    const Index* offsets;  // The rows' labels, in UTF-8.
    const unsigned char* data;
};
static_assert(sizeof(Strings) == 56, "Strings must match gpu.nearest");

__device__ inline Index edits_between(
    const Strings& strings, Index target_code, Index code, Word* state, Index stride
) {
    const Index* first_letters = strings.first_letters + strings.first_words[target_code];
    return edit_distance(
        strings.lengths[target_code], strings.offsets[code], strings.offsets[code + 1], state, stride,
        [&](Index& at) { return next_point(strings.data, at); },
        [&](Index point, Index word) {
            const Index first = first_letters[word], count = first_letters[word + 1] - first;
            const Index letter = place_of(point, strings.letters + first, count);
            return letter < count ? strings.masks[first + letter] : 0ULL;
        }
    );
}

// A sorted list of the nearest so far. Among equally near targets the earlier one comes first.
struct Nearest {
    Index* places;
    double* squares;
    Index count;

    __device__ void clear() const {
        for (Index slot = 0; slot < count; ++slot) places[slot] = -1, squares[slot] = GREATEST;
    }

    __device__ void offer(Index place, double square) const {
        Index slot = count;
        while (slot > 0 && (square < squares[slot - 1]
                            || (square == squares[slot - 1] && place < places[slot - 1]))) {
            if (slot < count) places[slot] = places[slot - 1], squares[slot] = squares[slot - 1];
            --slot;
        }
        if (slot < count) places[slot] = place, squares[slot] = square;
    }
};

// One thread searches for one row. The first `cells` targets are the centres, and cell c holds
// order[starts[c]] up to order[starts[c + 1]]. `visited` and `visited_squares` are (rows, visits)
// of scratch, `state` is scratch for strings of more than one word, and the results are (rows, count).
extern "C" __global__ void search_cells(
    SWEEP_PARAMETERS, const Strings* strings, Word* state, const Index* order, const Index* starts,
    Index cells, Index visits, Index* visited, double* visited_squares,
    Index count, Index* places, double* squares
) {
    const Sweep sweep = SWEEP;
    const Index row = thread_index();
    if (row >= rows) return;
    const auto square_to = [&](Index target) {
        return squared_sum(sweep, [&](Index a) {
            const Step& step = steps[a];
            const double y = values[a * targets + target];
            if (step.method < BY_RANKS) return term_of(step, target, y, row);
            const Index code = ((const int*)step.column)[row], target_code = (Index)y;
            if (code == MISSING || target_code == MISSING)
                return code == target_code ? 0.0 : step.half_term;
            if (step.method == BY_MATRIX) return step.table[target_code * step.width + code];
            if (step.method == BY_RANKS)
                return step.table[code < target_code ? target_code - code : code - target_code];
            return step.table[edits_between(strings[a], target_code, code, state + row, rows)];
        });
    };
    const Nearest centres = {visited + row * visits, visited_squares + row * visits, visits};
    const Nearest nearest = {places + row * count, squares + row * count, count};
    centres.clear();
    nearest.clear();
    for (Index cell = 0; cell < cells; ++cell) centres.offer(cell, square_to(cell));
    // An overflow leaves slots empty.
    for (Index visit = 0; visit < visits && centres.places[visit] >= 0; ++visit) {
        const Index cell = centres.places[visit];
        for (Index at = starts[cell]; at < starts[cell + 1]; ++at)
            nearest.offer(order[at], square_to(order[at]));
    }
}
