/* The path attribute, as a receiver reads it and a sender carries it on. */
#include "roa-attach/receiver.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor value = wb_cursor_of(data, size), records;
    struct wb_buffer out = {0};
    struct wb_attached_roa roa;

    if (wb_receiver_read(value, &roa) == WB_ATTACHED_ROA)
        wb_receiver_verify(roa.file, value, value, &out, NULL);
    wb_buffer_clear(&out);
    wb_attribute_carry_on(&out, size / 2, value);
    if (out.size > size / 2 ||
        (out.size != 0 && !wb_attribute_open(wb_buffer_cursor(&out), &records, NULL)))
        abort();
    wb_buffer_free(&out);
    return 0;
}
