/* The heart of a convolution: six places by sixteen outputs, which stay in the registers. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { SITES = 6, LANES = 16, MOST_TAPS = 32 };

typedef struct { /* the i-th lies at first + step * i; or, if there are indices, at first + step * indices[i] */
    int16_t *first;
    ptrdiff_t step;
    const int *indices;
} Places;

typedef struct { /* where a place's inputs lie, in runs of equal length */
    int taps;
    ptrdiff_t offsets[MOST_TAPS];
} Window;

typedef struct {
    int32_t bias[LANES], shift[LANES]; /* each output's weights are scaled up by its own power of two */
} Scaling;

typedef struct {
    int groups, pairs;      /* of outputs, and of inputs in a whole window */
    const int16_t *weights; /* groups, pairs, lanes, 2 */
    const Scaling *scalings;
    int16_t least;
} Weights;

static inline int16_t *place(const Places *places, ptrdiff_t at) {
    return places->first + places->step * (places->indices ? places->indices[at] : at);
}

/* In both forms the last group comes first, since its spare lanes spill into the next place. */
static inline void multiply_plainly(const Weights *by, const Places *source, const Window *window, const Places *target,
                                    ptrdiff_t count) {
    for (ptrdiff_t at = 0; at < count; at++)
        for (int group = by->groups - 1; group >= 0; group--) {
            const int16_t *weights = by->weights + (ptrdiff_t)group * by->pairs * 2 * LANES;
            int32_t totals[LANES];
            memcpy(totals, by->scalings[group].bias, sizeof totals);
            for (int tap = 0; tap < window->taps; tap++) {
                const int16_t *two = place(source, at) + window->offsets[tap];
                for (int pair = 0; pair < by->pairs / window->taps; pair++, two += 2, weights += 2 * LANES)
                    for (int lane = 0; lane < LANES; lane++)
                        totals[lane] += two[0] * weights[2 * lane] + two[1] * weights[2 * lane + 1];
            }
            int16_t *out = place(target, at) + group * LANES;
            for (int lane = 0; lane < LANES; lane++) {
                int32_t value = totals[lane] >> by->scalings[group].shift[lane];
                out[lane] = value < by->least ? by->least : value > INT16_MAX ? INT16_MAX : value;
            }
        }
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define LOAD(from) _mm256_loadu_si256((const __m256i *)(from))
#define EACH_SITE _Pragma("GCC unroll 6") for (int site = 0; site < SITES; site++)
/* Left to themselves, compilers put off the sums and run out of registers. */
#define ADD_NOW(total, more) __asm__("vpaddd %1, %0, %0" : "+x"(total) : "x"(more))

__attribute__((target("avx2"))) static inline void multiply_with_avx2(
    const Weights *by, const Places *source, const Window *window, const Places *target, ptrdiff_t count) {
    const ptrdiff_t run = 2 * (by->pairs / window->taps);
    const Places from = *source, to = *target;
    for (ptrdiff_t first = 0; first < count; first += SITES) {
        const int16_t *inputs[SITES];
        int16_t *outputs[SITES];
        EACH_SITE {
            ptrdiff_t at = first + site < count ? first + site : count - 1;
            inputs[site] = place(&from, at), outputs[site] = place(&to, at);
        }
        for (int group = by->groups - 1; group >= 0; group--) {
            const int16_t *weights = by->weights + (ptrdiff_t)group * by->pairs * 2 * LANES;
            const Scaling *scaling = by->scalings + group;
            __m256i low[SITES], high[SITES];
            EACH_SITE low[site] = LOAD(scaling->bias), high[site] = LOAD(scaling->bias + LANES / 2);
            for (int tap = 0; tap < window->taps; tap++)
                for (ptrdiff_t at = window->offsets[tap], end = at + run; at < end; at += 2, weights += 2 * LANES) {
                    __m256i low_weights = LOAD(weights), high_weights = LOAD(weights + LANES);
                    EACH_SITE {
                        int32_t two;
                        memcpy(&two, inputs[site] + at, sizeof two);
                        __m256i values = _mm256_set1_epi32(two);
                        ADD_NOW(low[site], _mm256_madd_epi16(values, low_weights));
                        ADD_NOW(high[site], _mm256_madd_epi16(values, high_weights));
                    }
                }
            __m256i low_shifts = LOAD(scaling->shift), high_shifts = LOAD(scaling->shift + LANES / 2);
            __m256i least = _mm256_set1_epi16(by->least);
            EACH_SITE {
                __m256i values =
                    _mm256_packs_epi32(_mm256_srav_epi32(low[site], low_shifts), _mm256_srav_epi32(high[site], high_shifts));
                values = _mm256_max_epi16(_mm256_permute4x64_epi64(values, 0xD8), least);
                _mm256_storeu_si256((__m256i *)(outputs[site] + group * LANES), values);
            }
        }
    }
}

#define multiply_quickly (__builtin_cpu_supports("avx2") ? multiply_with_avx2 : multiply_plainly)
#else
#define multiply_quickly multiply_plainly
#endif
