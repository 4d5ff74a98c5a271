#include "rp/walk/result.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    struct wb_batch_builder *builder = wb_batch_builder_new();
    wb_result_free(wb_result_decode(wb_cursor_of(bytes, size), builder));
    wb_batch_builder_free(builder);
    return 0;
}
