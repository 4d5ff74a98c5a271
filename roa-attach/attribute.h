/* The value of the path attribute (docs/attribute.md): a version byte, then typed records. */
#pragma once

#include "base/buffer.h"
#include "base/digest.h"
#include "base/error.h"

enum {
    WB_ATTRIBUTE_VERSION = 1,
    WB_RECORD_HEADER_SIZE = 3,
};

enum wb_record_type {
    WB_RECORD_ROA = 1,      /* The ROA's file. */
    WB_RECORD_ROA_HASH = 2, /* Its SHA-256. */
};

struct wb_record {
    uint8_t type;
    struct wb_cursor value;
};

/* Checks the version and every record's length. `records` borrows from `value`. */
bool wb_attribute_open(struct wb_cursor value, struct wb_cursor *records, struct wb_error *err);
/* False at the end. */
bool wb_take_record(struct wb_cursor *records, struct wb_record *out);

/* Adds a record to the value in `out`, which starts empty. If the value would then be longer than
 * `budget`, adds nothing and returns false. */
bool wb_attribute_add(struct wb_buffer *out, size_t budget, struct wb_record record);
/* Adds the records of a received value as far as they fit, but not those about the ROA, nor those
 * of a type that `out` had already. */
void wb_attribute_carry_on(struct wb_buffer *out, size_t budget, struct wb_cursor received);
