#include "tests/support/hex.h"

#include "base/alloc.h"
#include "base/encoding.h"
#include "tests/support/unit.h"

struct wb_cursor from_hex(const char *digits) {
    static uint8_t *bytes;
    struct wb_buffer packed = {0};
    for (; *digits != '\0'; digits++)
        if (*digits != ' ')
            wb_put_u8(&packed, (uint8_t)*digits);
    size_t size = packed.size / 2;
    free(bytes);
    bytes = wb_alloc(size, 1);
    assert_true(wb_hex_parse(wb_buffer_cursor(&packed), bytes, size));
    wb_buffer_free(&packed);
    return wb_cursor_of(bytes, size);
}
