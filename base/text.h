/* Text as people save it. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Turns UTF-8 or UTF-16, with or without a byte order mark and with any kind of line end, into
 * UTF-8 with "\n", piece by piece. Zero it to start. */
struct wb_text_decoder {
    enum {
        WB_TEXT_UNKNOWN,
        WB_TEXT_UTF8,
        WB_TEXT_UTF16_LE,
        WB_TEXT_UTF16_BE,
    } encoding;
    uint8_t held[4]; /* The first bytes of the text, or half a UTF-16 unit. */
    size_t held_size;
    uint16_t high_surrogate;
    bool after_return;
};

/* Appends the decoded piece to `out`. An empty piece marks the end of the text. */
bool wb_text_decode(struct wb_text_decoder *decoder, struct wb_cursor piece, struct wb_buffer *out,
                    struct wb_error *err);
/* The same for a whole text. */
bool wb_text_decode_all(struct wb_cursor bytes, struct wb_buffer *out, struct wb_error *err);

/* Never true of NUL, unlike strchr(). */
static inline bool wb_is_one_of(uint8_t byte, const char *set) {
    return byte != 0 && strchr(set, byte) != NULL;
}

/* Removes white space, no-break spaces included, from both ends. */
struct wb_cursor wb_trim(struct wb_cursor text);
/* Trims, then removes one pair of single or double quotes. */
struct wb_cursor wb_unquote(struct wb_cursor text);
/* Compares without regard to ASCII letter case. */
bool wb_text_is(struct wb_cursor text, const char *word);
/* Skips `word`, in any letter case, if the text starts with it. */
bool wb_take_word(struct wb_cursor *text, const char *word);
/* Reads a whole text of decimal digits, up to `most`. */
bool wb_decimal_parse(struct wb_cursor text, uint64_t most, uint64_t *out);

/* The arguments for "%.*s", cut to a length that suits a message. */
#define WB_QUOTE(cursor) (int)WB_MIN((cursor).left, (size_t)80), (const char *)(cursor).at
