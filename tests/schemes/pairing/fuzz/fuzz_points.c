#include "schemes/pairing/groups.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A point has one encoding. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor in = wb_cursor_of(data, size);
    struct wb_buffer again = {0};
    struct wb_g1 p;
    struct wb_g2 q;

    if (size < WB_G2_SIZE && wb_g1_take(&in, &p, NULL))
        wb_g1_put(&again, p);
    if (size >= WB_G2_SIZE && wb_g2_take(&in, &q, NULL))
        wb_g2_put(&again, q);
    if (!wb_cursor_equal(wb_buffer_cursor(&again), wb_cursor_of(data, again.size)))
        abort();
    wb_buffer_free(&again);
    return 0;
}
