/* A route list is read to its end, and gives only sound prefixes. */
#include "base/rows.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_error err = {0};
    struct wb_input *input = wb_input_open_bytes(wb_cursor_of(data, size), &err);
    if (input == NULL)
        return 0;
    struct wb_rows *rows = wb_route_rows_open(input);
    struct wb_route_row route;
    enum wb_row_result result;
    while ((result = wb_route_rows_next(rows, &route, &err)) == WB_ROW_READ || result == WB_ROW_BAD)
        if (result == WB_ROW_READ && !wb_prefix_is_canonical(&route.prefix))
            abort();
    wb_rows_close(rows);
    wb_input_close(input);
    return 0;
}
