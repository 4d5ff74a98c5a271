#include "rp/fetch/base64_stream.h"

#include <pthread.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum {
    NOT_A_DIGIT = 0x80,
    SPARE_BYTES = 32, /* The vector loop writes past what it has decoded. */
};

static uint8_t values[256];
static bool has_vectors;
static pthread_once_t prepared = PTHREAD_ONCE_INIT;

static void prepare(void) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    memset(values, NOT_A_DIGIT, sizeof values);
    for (uint8_t value = 0; value < 64; value++)
        values[(uint8_t)digits[value]] = value;
#ifdef __x86_64__
    has_vectors = __builtin_cpu_supports("avx2");
#endif
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2")))

/* For each character from `first` to `last`, what to add to it to get its value; else zero. */
AVX2 static __m256i shift_for(__m256i text, char first, char last, int value_of_first) {
    __m256i inside = _mm256_and_si256(_mm256_cmpgt_epi8(text, _mm256_set1_epi8((char)(first - 1))),
                                      _mm256_cmpgt_epi8(_mm256_set1_epi8((char)(last + 1)), text));
    return _mm256_and_si256(inside, _mm256_set1_epi8((char)(value_of_first - first)));
}

/* Decodes 32 digits at a time, up to the first block that has anything else. */
AVX2 static uint8_t *decode_blocks(struct wb_cursor *in, uint8_t *out) {
    const __m256i three_of_four = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, -1, -1, -1, -1));
    struct wb_cursor rest = *in, block;

    for (; wb_take(&rest, 32, &block); *in = rest, out += 24) {
        __m256i text = _mm256_loadu_si256((const void *)block.at);
        __m256i shift = shift_for(text, 'A', 'Z', 0) | shift_for(text, 'a', 'z', 26) |
                        shift_for(text, '0', '9', 52) | shift_for(text, '+', '+', 62) |
                        shift_for(text, '/', '/', 63);
        if (_mm256_movemask_epi8(_mm256_cmpeq_epi8(shift, _mm256_setzero_si256())) != 0)
            break;
        __m256i pairs =
            _mm256_maddubs_epi16(_mm256_add_epi8(text, shift), _mm256_set1_epi16(0x0140));
        __m256i groups = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x00011000));
        __m256i bytes = _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(groups, three_of_four),
                                                    _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7));
        _mm256_storeu_si256((void *)out, bytes);
    }
    return out;
}
#endif

static uint8_t *put_group(uint8_t *out, uint32_t bits) {
    out[0] = (uint8_t)(bits >> 16);
    out[1] = (uint8_t)(bits >> 8);
    out[2] = (uint8_t)bits;
    return out + 3;
}

/* Decodes up to the first group that has anything but digits. */
static uint8_t *decode_groups(struct wb_cursor *in, uint8_t *out) {
#ifdef __x86_64__
    if (has_vectors)
        out = decode_blocks(in, out);
#endif
    struct wb_cursor rest = *in, done = rest, group;

    for (; wb_take(&rest, 4, &group); done = rest) {
        uint32_t a = values[group.at[0]], b = values[group.at[1]];
        uint32_t c = values[group.at[2]], d = values[group.at[3]];
        if (((a | b | c | d) & NOT_A_DIGIT) != 0)
            break;
        out = put_group(out, a << 18 | b << 12 | c << 6 | d);
    }
    *in = done;
    return out;
}

bool wb_base64_stream_add(struct wb_base64_stream *stream, struct wb_cursor text,
                          struct wb_buffer *out) {
    pthread_once(&prepared, prepare);
    if (!wb_buffer_reserve(out, text.left / 4 * 3 + SPARE_BYTES))
        return false;
    uint8_t *next = out->bytes + out->size, character;

    for (;;) {
        if (stream->digits == 0 && stream->padding == 0)
            next = decode_groups(&text, next);
        if (!wb_take_u8(&text, &character))
            break;
        if (character == '\n' || character == ' ' || character == '\r' || character == '\t')
            continue;
        if (character == '=' && stream->digits >= 2)
            stream->padding++;
        else if (values[character] == NOT_A_DIGIT || stream->padding != 0)
            return false;
        stream->bits = stream->bits << 6 | (values[character] & 63);
        if (++stream->digits == 4) {
            next = put_group(next, stream->bits) - stream->padding;
            stream->digits = 0;
        }
    }
    out->size = (size_t)(next - out->bytes);
    return true;
}

bool wb_base64_stream_is_whole(const struct wb_base64_stream *stream) {
    return stream->digits == 0;
}
