#include "validator/tal.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_error err = {0};
    struct wb_tal tal;
    if (wb_tal_parse(wb_cursor_of(data, size), &tal, WB_FIRST_FAULT(&err)) && tal.uri_count == 0)
        abort();
    wb_tal_free(&tal);
    return 0;
}
