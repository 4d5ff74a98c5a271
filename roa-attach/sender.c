#include "roa-attach/sender.h"

bool wb_sender_fits_whole(size_t file_size, size_t budget) {
    return 1 + WB_RECORD_HEADER_SIZE + file_size <= WB_MIN(budget, (size_t)UINT16_MAX);
}

unsigned wb_sender_attach(struct wb_buffer *out, size_t budget, const uint8_t hash[WB_SHA256_SIZE],
                          struct wb_cursor file) {
    struct wb_record whole = {WB_RECORD_ROA, file};
    struct wb_record by_hash = {WB_RECORD_ROA_HASH, wb_cursor_of(hash, WB_SHA256_SIZE)};

    if (file.left != 0 && wb_attribute_add(out, budget, whole))
        return WB_RECORD_ROA;
    return wb_attribute_add(out, budget, by_hash) ? WB_RECORD_ROA_HASH : 0;
}
