// What all kernels share: the squared distance from a target to a row. Twin of distances.minkowski.

typedef long long Index;
typedef unsigned long long Word;

enum { STRAIGHT, NUMBER, EQUALITY, LOOKUP };
enum { LINEAR, LOG, EXP };
constexpr int MISSING = -1;
constexpr double GREATEST = 1.7976931348623157e308;

// One attribute, laid out as distances.plan.STEP, with addresses on the device.
struct Step {
    Index method, modifier;
    const void* column;
    const double* table;
    Index width;
    double inverse, gain, half_term, fill, period;
};
static_assert(sizeof(Step) == 80, "Step must match distances.plan.STEP");

// A batch of rows and its targets. Its members are the first parameters of a sweeping kernel.
struct Sweep {
    double p;
    const Step* steps;
    Index attributes;
    const double* values;  // (attributes, targets)
    Index targets, rows;
    double limit;
    int* beyond;  // Set when a square is not below the limit.
};
#define SWEEP_PARAMETERS double p, const Step* steps, Index attributes, const double* values, \
    Index targets, Index rows, double limit, int* beyond
#define SWEEP {p, steps, attributes, values, targets, rows, limit, beyond}

__device__ inline Index thread_index() { return (Index)blockIdx.x * blockDim.x + threadIdx.x; }

// c * t for a difference.
__device__ inline double modified(const Step& step, double difference) {
    const double ratio = difference * step.inverse;
    if (step.modifier == LOG) return step.gain * log1p(ratio);
    return step.gain * (step.modifier == EXP ? expm1(ratio) : ratio);
}

// c * t between a row and a target whose value is y.
__device__ inline double term_of(const Step& step, Index target, double y, Index row) {
    if (step.method == LOOKUP || step.method == EQUALITY) {
        const int code = ((const int*)step.column)[row];
        if (step.method == LOOKUP) return step.table[target * step.width + code + 1];
        if (code == (int)y) return 0.0;
        return code == MISSING || (int)y == MISSING ? step.half_term : step.gain;
    }
    double x = ((const double*)step.column)[row];
    if (!(fabs(x) <= GREATEST)) x = step.fill;
    const double apart = fabs(x - y);
    if (step.method == STRAIGHT) return apart * step.gain;
    if (x != x || y != y) return x != x && y != y ? 0.0 : step.half_term;
    return modified(step, step.period - apart < apart ? step.period - apart : apart);
}

// d², where `term_for(a)` is c * t for attribute a.
template <class TermFor>
__device__ inline double squared_sum(const Sweep& sweep, TermFor term_for) {
    const double p = sweep.p;
    double sum = 0.0, peak = 0.0;
    // The CPU adds a run of up to four STRAIGHT terms as (a + b) + (c + d). So does this, since
    // another order would round differently, and break ties between neighbours differently.
    double first_pair = 0.0, second_pair = 0.0;
    int run = 0;
    for (Index a = 0; a < sweep.attributes; ++a) {
        const double term = term_for(a);
        if (p == 2.0 || p == 1.0) {
            const double power = p == 2.0 ? term * term : term;
            if (++run <= 2) first_pair += power;
            else second_pair += power;
            const bool run_goes_on = run < 4 && a + 1 < sweep.attributes
                && sweep.steps[a].method == STRAIGHT && sweep.steps[a + 1].method == STRAIGHT;
            if (!run_goes_on) sum += first_pair + second_pair, first_pair = second_pair = 0.0, run = 0;
        } else if (p > GREATEST) {
            sum = term > sum ? term : sum;
        } else if (term > peak) {
            // The sum is in units of the largest term so far, so no power overflows.
            sum = 1.0 + (peak > 0.0 ? sum * pow(peak / term, p) : 0.0);
            peak = term;
        } else if (term > 0.0) {
            sum += pow(term / peak, p);
        }
    }
    if (p != 2.0) {
        if (p != 1.0 && p <= GREATEST) sum = peak * pow(sum, 1.0 / p);
        sum *= sum;
    }
    if (!(sum < sweep.limit)) atomicOr(sweep.beyond, 1);
    return sum;
}

__device__ inline double squared_distance(const Sweep& sweep, Index target, Index row) {
    return squared_sum(sweep, [&](Index a) {
        return term_of(sweep.steps[a], target, sweep.values[a * sweep.targets + target], row);
    });
}
