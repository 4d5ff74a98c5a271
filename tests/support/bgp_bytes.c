#include "tests/support/bgp_bytes.h"

#include "base/encoding.h"
#include "router-ext/bgp/path.h"
#include "tests/support/unit.h"

#include <stdio.h>

/* Returns the text after the closing bracket. */
static const char *put_until_bracket(struct wb_buffer *out, const char *text) {
    while (*text != '\0' && strchr(")]}", *text) == NULL) {
        if (strchr("([{", *text) != NULL) {
            size_t width = *text == '(' ? 1 : *text == '[' ? 2 : 4, start = out->size;
            wb_put_space(out, width);
            text = put_until_bracket(out, text + 1);
            for (size_t size = out->size - start - width; width-- != 0; size >>= 8)
                out->bytes[start + width] = (uint8_t)size;
        } else if (*text == ' ') {
            text++;
        } else {
            assert_true(wb_hex_parse(wb_cursor_of(text, 2), wb_put_space(out, 1), 1));
            text += 2;
        }
    }
    return *text != '\0' ? text + 1 : text;
}

void put_hex_bytes(struct wb_buffer *out, const char *text) {
    assert_string_equal(put_until_bracket(out, text), "");
}

void assert_hex_bytes(struct wb_cursor found, const char *expected) {
    struct wb_buffer bytes = {0}, found_text = {0}, expected_text = {0};

    put_hex_bytes(&bytes, expected);
    wb_put_hex(&expected_text, wb_buffer_cursor(&bytes));
    wb_put_hex(&found_text, found);
    assert_string_equal(wb_buffer_text(&found_text), wb_buffer_text(&expected_text));
    wb_buffer_free(&bytes);
    wb_buffer_free(&found_text);
    wb_buffer_free(&expected_text);
}

const char *path_text(struct wb_cursor path) {
    static char text[256];
    struct wb_buffer out = {0};

    wb_bgp_put_path_text(&out, path);
    snprintf(text, sizeof text, "%s", wb_buffer_text(&out));
    wb_buffer_free(&out);
    return text;
}
