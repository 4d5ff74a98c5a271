/* Whatever the fast decoder takes, the plain one must read alike. */
#include "base/encoding.h"
#include "rp/fetch/base64_stream.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    struct wb_cursor text = wb_cursor_of(bytes, size), rest = text, first;
    struct wb_base64_stream stream = {0};
    struct wb_buffer fast = {0}, plain = {0};

    if (wb_take(&rest, size / 3, &first) && wb_base64_stream_add(&stream, first, &fast) &&
        wb_base64_stream_add(&stream, rest, &fast) && wb_base64_stream_is_whole(&stream) &&
        !(wb_base64_parse(text, &plain) &&
          wb_cursor_equal(wb_buffer_cursor(&fast), wb_buffer_cursor(&plain))))
        abort();
    wb_buffer_free(&fast);
    wb_buffer_free(&plain);
    return 0;
}
