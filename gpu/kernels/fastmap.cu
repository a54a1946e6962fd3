// Distances to the pivots and FastMap's formula, fused. Twin of distances.fastmap.place.

extern "C" __global__ void place(
    SWEEP_PARAMETERS, const double* points, const double* lengths, double* out
) {
    const Sweep sweep = SWEEP;
    const Index row = thread_index();
    if (row >= rows) return;
    double placed[3];
    for (int axis = 0; axis < 3; ++axis) {
        placed[axis] = 0.0;
        if (2 * axis < targets) {
            double to_a = squared_distance(sweep, 2 * axis, row);
            double to_b = squared_distance(sweep, 2 * axis + 1, row);
            for (int earlier = 0; earlier < axis; ++earlier) {
                const double a = placed[earlier] - points[6 * axis + earlier];
                const double b = placed[earlier] - points[6 * axis + 3 + earlier];
                to_a -= a * a;
                to_b -= b * b;
            }
            const double length = lengths[axis];
            placed[axis] = (fmax(to_a, 0.0) - fmax(to_b, 0.0)) * (0.5 / length) + 0.5 * length;
        }
        out[3 * row + axis] = placed[axis];
    }
}
