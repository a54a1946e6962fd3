// A row's place among its nearest anchors. Twin of distances.neighbour_placing, which gives the
// steps. `places` and `squares` are (rows, nearest), as search_cells leaves them.

struct Point { double x, y, z; };

extern "C" __global__ void place_among(
    Index rows, Index nearest, const Index* places, const double* squares,
    const double* points, const double* reaches, const double* centre, double grain,
    double sharpness, Index candidates, Index row_steps, double* out
) {
    const Index row = thread_index();
    if (row >= rows) return;
    places += row * nearest, squares += row * nearest, out += 3 * row;
    Index count = 0;
    while (count < nearest && places[count] >= 0) ++count;
    if (count == 0) {
        for (int axis = 0; axis < 3; ++axis) out[axis] = centre[axis];
        return;
    }
    const double *first = points + 3 * places[0], least = squares[0];

    // Points are in grains, from the nearest anchor.
    const auto anchor = [&](Index j) {
        const double* point = points + 3 * places[j];
        return Point{
            (point[0] - first[0]) / grain, (point[1] - first[1]) / grain, (point[2] - first[2]) / grain
        };
    };
    // Moves `at` to the anchors' mean by their counts there, and gives the total of the counts.
    const auto move_to_mean = [&](Point& at) {
        double total = 0.0, x = 0.0, y = 0.0, z = 0.0;
        for (Index j = 0; j < count; ++j) {
            const Point point = anchor(j);
            const double dx = point.x - at.x, dy = point.y - at.y, dz = point.z - at.z;
            const double weight = (1 - sharpness) / (squares[j] / least - sharpness);
            const double share = weight / (1 + dx * dx + dy * dy + dz * dz);
            total += share, x += share * dx, y += share * dy, z += share * dz;
        }
        at.x += x / total, at.y += y / total, at.z += z / total;
        return total;
    };
    Point at = {0.0, 0.0, 0.0};
    if (least > 0) {
        double most = 0.0;
        for (Index j = 0; j < count && j < candidates; ++j) {
            Point candidate = anchor(j);
            const double total = move_to_mean(candidate);
            if (total > most) most = total, at = anchor(j);
        }
        for (Index step = 0; step < row_steps; ++step) move_to_mean(at);
    }
    out[0] = first[0] + at.x * grain, out[1] = first[1] + at.y * grain, out[2] = first[2] + at.z * grain;

    const double distance = sqrt(least), reach = reaches[places[0]];
    if (distance <= reach) return;
    const double move = distance - reach * reach / distance;
    double length = 0.0;
    for (int axis = 0; axis < 3; ++axis)
        length += (out[axis] - centre[axis]) * (out[axis] - centre[axis]);
    if (length == 0) out[0] += move;
    else for (int axis = 0; axis < 3; ++axis) out[axis] += (out[axis] - centre[axis]) / sqrt(length) * move;
}
