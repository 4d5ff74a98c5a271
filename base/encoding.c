#include "base/encoding.h"

#include "base/text.h"

#define ALPHANUMERIC "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

static void put_hex(struct wb_buffer *out, struct wb_cursor bytes, const char *digits) {
    for (uint8_t byte; wb_take_u8(&bytes, &byte);)
        wb_put(out, (const char[]){digits[byte >> 4], digits[byte & 15]}, 2);
}

void wb_put_hex(struct wb_buffer *out, struct wb_cursor bytes) {
    put_hex(out, bytes, "0123456789abcdef");
}

void wb_put_hex_upper(struct wb_buffer *out, struct wb_cursor bytes) {
    put_hex(out, bytes, "0123456789ABCDEF");
}

static int hex_value(uint8_t digit) {
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    digit |= 0x20;
    return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

bool wb_hex_parse(struct wb_cursor text, uint8_t *out, size_t size) {
    uint8_t pair[2];

    for (size_t i = 0; i < size; i++) {
        if (!wb_take_copy(&text, pair, 2) || hex_value(pair[0]) < 0 || hex_value(pair[1]) < 0)
            return false;
        out[i] = (uint8_t)(hex_value(pair[0]) << 4 | hex_value(pair[1]));
    }
    return text.left == 0;
}

static void put_base64(struct wb_buffer *out, struct wb_cursor bytes, const char *digits,
                       bool is_padded) {
    while (bytes.left != 0) {
        uint8_t group[3] = {0};
        size_t size = WB_MIN(bytes.left, sizeof group);
        wb_take_copy(&bytes, group, size);
        uint32_t bits = (uint32_t)group[0] << 16 | (uint32_t)group[1] << 8 | group[2];
        char text[4] = {'=', '=', '=', '='};
        for (size_t i = 0; i <= size; i++)
            text[i] = digits[bits >> (18 - 6 * i) & 63];
        wb_put(out, text, is_padded ? sizeof text : size + 1);
    }
}

void wb_put_base64(struct wb_buffer *out, struct wb_cursor bytes) {
    put_base64(out, bytes, ALPHANUMERIC "+/", true);
}

void wb_put_base64url(struct wb_buffer *out, struct wb_cursor bytes) {
    put_base64(out, bytes, ALPHANUMERIC "-_", false);
}

static int base64_value(uint8_t digit) {
    if (digit >= 'A' && digit <= 'Z')
        return digit - 'A';
    if (digit >= 'a' && digit <= 'z')
        return digit - 'a' + 26;
    if (digit >= '0' && digit <= '9')
        return digit - '0' + 52;
    if (digit == '+' || digit == '-')
        return 62;
    return digit == '/' || digit == '_' ? 63 : -1;
}

bool wb_base64_parse(struct wb_cursor text, struct wb_buffer *out) {
    unsigned bits = 0, bit_count = 0;
    size_t padding = 0;

    for (uint8_t digit; wb_take_u8(&text, &digit);) {
        int value = base64_value(digit);
        if (digit == '=') {
            padding++;
        } else if (value >= 0 && padding == 0) {
            bits = bits << 6 | (unsigned)value;
            bit_count += 6;
        } else if (digit != ' ' && (digit < '\t' || digit > '\r')) {
            return false;
        }
        if (bit_count >= 8) {
            bit_count -= 8;
            wb_put_u8(out, (uint8_t)(bits >> bit_count));
        }
    }
    return bit_count != 6 && (padding == 0 || padding == bit_count / 2) && !out->failed;
}

/* Takes one UTF-8 character and returns its code, or takes one stray byte and returns -1. */
static int32_t take_character(struct wb_cursor *in, struct wb_cursor *bytes) {
    static const int32_t least[] = {0, 0x80, 0x800, 0x10000};
    struct wb_cursor rest = *in;
    uint8_t first = 0, next = 0;

    wb_take_u8(&rest, &first);
    unsigned following = first >= 0xf0 ? 3 : first >= 0xe0 ? 2 : first >= 0xc0 ? 1 : 0;
    bool is_sound = first < 0x80 || (first >= 0xc0 && first < 0xf8);
    int32_t code = following == 0 ? first : first & 0x3f >> following;
    for (unsigned i = 0; i < following && is_sound; i++) {
        is_sound = wb_take_u8(&rest, &next) && (next & 0xc0) == 0x80;
        code = code << 6 | (next & 0x3f);
    }
    is_sound = is_sound && code >= least[following] && code <= 0x10ffff &&
               (code < 0xd800 || code > 0xdfff);
    *bytes = (struct wb_cursor){0};
    wb_take(in, is_sound ? following + 1 : 1, bytes);
    return is_sound ? code : -1;
}

static bool is_control(int32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || code == 0x2028 || code == 0x2029;
}

void wb_put_json_string(struct wb_buffer *out, struct wb_cursor text) {
    struct wb_cursor bytes;

    wb_put_u8(out, '"');
    while (text.left != 0) {
        int32_t code = take_character(&text, &bytes);
        if (code < 0)
            wb_put_text(out, REPLACEMENT_CHARACTER);
        else if (code == '"' || code == '\\')
            wb_put(out, (const char[]){'\\', (char)code}, 2);
        else if (is_control(code) || code == '<') /* "<" could end a script element. */
            wb_put_format(out, "\\u%04x", (unsigned)code);
        else
            wb_put_cursor(out, bytes);
    }
    wb_put_u8(out, '"');
}

void wb_put_markup(struct wb_buffer *out, struct wb_cursor text) {
    struct wb_cursor bytes;

    while (text.left != 0) {
        int32_t code = take_character(&text, &bytes);
        if (code == '<' || code == '>' || code == '&' || code == '"' || code == '\'')
            wb_put_format(out, "&#%d;", code);
        else if (is_control(code) && code != '\n' && code != '\t')
            wb_put_text(out, REPLACEMENT_CHARACTER);
        else
            wb_put_cursor(out, bytes);
    }
}

void wb_put_csv_field(struct wb_buffer *out, struct wb_cursor text) {
    bool needs_quotes = false;
    struct wb_cursor scan = text;
    uint8_t byte;

    bool is_formula = wb_take_u8(&scan, &byte) && wb_is_one_of(byte, "=+-@\t\r");
    for (scan = text; wb_take_u8(&scan, &byte);)
        needs_quotes |= wb_is_one_of(byte, ",;\"\t\r\n");

    if (needs_quotes)
        wb_put_u8(out, '"');
    if (is_formula)
        wb_put_u8(out, '\'');
    while (wb_take_u8(&text, &byte))
        wb_put(out, (const uint8_t[]){byte, byte}, byte == '"' ? 2 : 1);
    if (needs_quotes)
        wb_put_u8(out, '"');
}

void wb_put_printable(struct wb_buffer *out, struct wb_cursor text) {
    struct wb_cursor bytes;

    while (text.left != 0) {
        if (!is_control(take_character(&text, &bytes))) {
            wb_put_cursor(out, bytes);
            continue;
        }
        for (uint8_t byte; wb_take_u8(&bytes, &byte);)
            wb_put_format(out, "\\x%02x", byte);
    }
}
