/* The heart of a convolution: six places by sixteen outputs, which stay in the registers. */

#include <stdint.h>
#include <string.h>

enum { SITES = 6, LANES = 16 };

typedef struct {
    int32_t bias[LANES], shift[LANES]; /* each output's weights are scaled up by its own power of two */
} Scaling;

typedef struct {
    const int16_t **inputs; /* for each tap in turn, those of each place */
    int taps, pairs;        /* the inputs at a tap come in so many pairs */
    const int16_t *weights; /* taps, pairs, lanes, 2 */
    const Scaling *scaling;
    int16_t least;
    int16_t *outputs[SITES];
} Block;

static void multiply_plainly(const Block *block) {
    int32_t totals[SITES][LANES];
    const int16_t *weights = block->weights;
    for (int site = 0; site < SITES; site++) memcpy(totals[site], block->scaling->bias, sizeof totals[site]);
    for (int tap = 0; tap < block->taps; tap++)
        for (int pair = 0; pair < block->pairs; pair++, weights += 2 * LANES)
            for (int site = 0; site < SITES; site++) {
                const int16_t *two = block->inputs[tap * SITES + site] + 2 * pair;
                for (int lane = 0; lane < LANES; lane++)
                    totals[site][lane] += two[0] * weights[2 * lane] + two[1] * weights[2 * lane + 1];
            }
    for (int site = 0; site < SITES; site++)
        for (int lane = 0; lane < LANES; lane++) {
            int32_t value = totals[site][lane] >> block->scaling->shift[lane];
            block->outputs[site][lane] = value < block->least ? block->least : value > INT16_MAX ? INT16_MAX : value;
        }
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define LOAD(from) _mm256_loadu_si256((const __m256i *)(from))
#define EACH_SITE _Pragma("GCC unroll 6") for (int site = 0; site < SITES; site++)
/* Left to themselves, compilers put off the sums and run out of registers. */
#define ADD_NOW(total, more) __asm__("vpaddd %1, %0, %0" : "+x"(total) : "x"(more))

__attribute__((target("avx2"))) static void multiply_with_avx2(const Block *block) {
    __m256i low[SITES], high[SITES];
    const int16_t *weights = block->weights, **inputs = block->inputs;
    EACH_SITE low[site] = LOAD(block->scaling->bias), high[site] = LOAD(block->scaling->bias + LANES / 2);
    for (int tap = 0; tap < block->taps; tap++, inputs += SITES)
        _Pragma("GCC unroll 2") for (long pair = 0; pair < block->pairs; pair++, weights += 2 * LANES) {
            __m256i low_weights = LOAD(weights), high_weights = LOAD(weights + LANES);
            EACH_SITE {
                int32_t two;
                memcpy(&two, inputs[site] + 2 * pair, sizeof two);
                __m256i values = _mm256_set1_epi32(two);
                ADD_NOW(low[site], _mm256_madd_epi16(values, low_weights));
                ADD_NOW(high[site], _mm256_madd_epi16(values, high_weights));
            }
        }
    EACH_SITE {
        __m256i values = _mm256_packs_epi32(
            _mm256_srav_epi32(low[site], LOAD(block->scaling->shift)),
            _mm256_srav_epi32(high[site], LOAD(block->scaling->shift + LANES / 2)));
        values = _mm256_permute4x64_epi64(values, 0xD8);
        _mm256_storeu_si256((__m256i *)block->outputs[site], _mm256_max_epi16(values, _mm256_set1_epi16(block->least)));
    }
}

#define multiply_quickly (__builtin_cpu_supports("avx2") ? multiply_with_avx2 : multiply_plainly)
#else
#define multiply_quickly multiply_plainly
#endif
