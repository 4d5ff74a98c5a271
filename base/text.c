#include "base/text.h"

enum {
    MARK_SIZE = 3
};

static void put_character(struct wb_text_decoder *decoder, uint32_t code, struct wb_buffer *out) {
    bool is_second_half = code == '\n' && decoder->after_return;
    decoder->after_return = code == '\r';
    if (is_second_half)
        return;
    if (code < 0x80) {
        wb_put_u8(out, code == '\r' ? '\n' : (uint8_t)code);
        return;
    }
    unsigned following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    wb_put_u8(out, (uint8_t)(0xff80U >> following | code >> 6 * following));
    while (following-- > 0)
        wb_put_u8(out, (uint8_t)(0x80 | (code >> 6 * following & 0x3f)));
}

static void decode_utf8(struct wb_text_decoder *decoder, struct wb_cursor in,
                        struct wb_buffer *out) {
    struct wb_cursor run;

    while (in.left != 0) {
        if (decoder->after_return)
            wb_take_word(&in, "\n");
        decoder->after_return = false;
        size_t before = in.left;
        if (!wb_take_until(&in, '\r', &run))
            return;
        wb_put_cursor(out, run);
        if (run.left != before)
            put_character(decoder, '\r', out);
    }
}

static bool decode_unit(struct wb_text_decoder *decoder, uint16_t unit, struct wb_buffer *out) {
    uint32_t high = decoder->high_surrogate;

    if (((unit & 0xfc00) == 0xdc00) != (high != 0))
        return false;
    decoder->high_surrogate = (unit & 0xfc00) == 0xd800 ? unit : 0;
    if (high != 0)
        put_character(decoder, 0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ffU)), out);
    else if (decoder->high_surrogate == 0)
        put_character(decoder, unit, out);
    return true;
}

static bool decode(struct wb_text_decoder *decoder, struct wb_cursor in, struct wb_buffer *out) {
    if (decoder->encoding == WB_TEXT_UTF8) {
        decode_utf8(decoder, in, out);
        return true;
    }
    unsigned high = decoder->encoding == WB_TEXT_UTF16_LE;
    while (wb_take_u8(&in, &decoder->held[decoder->held_size])) {
        decoder->held_size ^= 1;
        uint16_t unit = (uint16_t)(decoder->held[high] << 8 | decoder->held[!high]);
        if (decoder->held_size == 0 && !decode_unit(decoder, unit, out))
            return false;
    }
    return true;
}

/* Without a mark, UTF-16 shows by the zero half of its first character, which is ASCII here. */
static bool decode_start(struct wb_text_decoder *decoder, struct wb_buffer *out) {
    uint8_t first[MARK_SIZE];
    memcpy(first, decoder->held, sizeof first);
    struct wb_cursor start = wb_cursor_of(first, decoder->held_size);
    bool has_unit = start.left >= 2;

    decoder->held_size = 0;
    if (wb_take_word(&start, "\xff\xfe") || (has_unit && first[0] != 0 && first[1] == 0))
        decoder->encoding = WB_TEXT_UTF16_LE;
    else if (wb_take_word(&start, "\xfe\xff") || (has_unit && first[0] == 0 && first[1] != 0))
        decoder->encoding = WB_TEXT_UTF16_BE;
    else
        decoder->encoding = WB_TEXT_UTF8;
    if (decoder->encoding == WB_TEXT_UTF8)
        wb_take_word(&start, "\xef\xbb\xbf");
    return decode(decoder, start, out);
}

bool wb_text_decode(struct wb_text_decoder *decoder, struct wb_cursor piece, struct wb_buffer *out,
                    struct wb_error *err) {
    bool is_end = piece.left == 0, is_sound = true;

    if (decoder->encoding == WB_TEXT_UNKNOWN) {
        while (decoder->held_size < MARK_SIZE &&
               wb_take_u8(&piece, &decoder->held[decoder->held_size]))
            decoder->held_size++;
        if (decoder->held_size < MARK_SIZE && !is_end)
            return true;
        is_sound = decode_start(decoder, out);
    }
    if (!is_sound || !decode(decoder, piece, out))
        return wb_fail(err, NULL, "the UTF-16 text has an unpaired surrogate");
    if (is_end && (decoder->held_size != 0 || decoder->high_surrogate != 0))
        return wb_fail(err, NULL, "the UTF-16 text ends in the middle of a character");
    return !out->failed || wb_fail(err, NULL, "out of memory");
}

bool wb_text_decode_all(struct wb_cursor bytes, struct wb_buffer *out, struct wb_error *err) {
    struct wb_text_decoder decoder = {0};
    return wb_text_decode(&decoder, bytes, out, err) &&
           wb_text_decode(&decoder, (struct wb_cursor){0}, out, err);
}

static bool drop_ending(struct wb_cursor *text, const char *ending) {
    struct wb_cursor tail = *text, head;
    size_t size = strlen(ending);

    if (size > tail.left || !wb_take(&tail, tail.left - size, &head) ||
        !wb_cursor_equal(tail, wb_cursor_of(ending, size)))
        return false;
    *text = head;
    return true;
}

static bool is_space(uint8_t byte) {
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

struct wb_cursor wb_trim(struct wb_cursor text) {
    static const char no_break_space[] = "\xc2\xa0";

    while (text.left != 0) {
        if (is_space(text.at[0]))
            wb_skip(&text, 1);
        else if (is_space(text.at[text.left - 1]))
            text.left--;
        else if (!wb_take_word(&text, no_break_space) && !drop_ending(&text, no_break_space))
            break;
    }
    return text;
}

struct wb_cursor wb_unquote(struct wb_cursor text) {
    static const char *const pairs[][2] = {
        {"\"", "\""},
        {"'", "'"},
        {"\xe2\x80\x9c", "\xe2\x80\x9d"},
        {"\xe2\x80\x98", "\xe2\x80\x99"},
    };

    text = wb_trim(text);
    for (size_t i = 0; i < WB_COUNT(pairs); i++) {
        struct wb_cursor inside = text;
        if (wb_take_word(&inside, pairs[i][0]) && drop_ending(&inside, pairs[i][1]))
            return inside;
    }
    return text;
}

static uint8_t lower(uint8_t byte) {
    return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
}

bool wb_take_word(struct wb_cursor *text, const char *word) {
    struct wb_cursor rest = *text;
    uint8_t byte;

    for (; *word != '\0'; word++)
        if (!wb_take_u8(&rest, &byte) || lower(byte) != lower((uint8_t)*word))
            return false;
    *text = rest;
    return true;
}

bool wb_text_is(struct wb_cursor text, const char *word) {
    return wb_take_word(&text, word) && text.left == 0;
}

bool wb_decimal_parse(struct wb_cursor text, uint64_t most, uint64_t *out) {
    uint64_t value = 0;
    uint8_t digit;

    if (text.left == 0)
        return false;
    while (wb_take_u8(&text, &digit)) {
        digit -= '0';
        if (digit > 9 || digit > most || value > (most - digit) / 10)
            return false;
        value = value * 10 + digit;
    }
    *out = value;
    return true;
}
